"""How much better the demonstrations predict each other than chance does."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from pyctrl.world.geometry import Array

_OUTLIER = 0.15  # The chance that a demonstration is like no other.
_WIDENINGS = np.array([1, 1.5, 2.2, 3.3, 5])
_ONE_SHOWING = 1.4  # With nothing to compare, the bandwidth is this much above its floor.
SAME_VOTE = 4.0  # Bandwidths.
_MOST_COMPARED = 24


def compared(count: int) -> Array:
    """The demonstrations that all others are held against: few, so that work grows in line."""
    return np.linspace(0, count - 1, min(count, _MOST_COMPARED)).round().astype(int)


@dataclass(frozen=True, eq=False)
class Consistency:
    evidence: float  # Log Bayes factor against chance; 0 for a single demonstration.
    bandwidth: float
    apart: Array  # From each demonstration to each compared one, in bandwidths.

    @property
    def share_alone(self) -> float:
        """Of the demonstrations, those that agree with no other."""
        return float((self.between.min(axis=1) >= SAME_VOTE).mean())

    @property
    def is_steady(self) -> bool:
        """Whether most demonstrations agree with most others, or fall into two clear ways."""
        agreeing = (self.between < SAME_VOTE / 1.5).sum(axis=1) / max(self.apart.shape[1] - 1, 1)
        return bool(
            self.evidence > 1 and np.median(agreeing) > (0.35 if len(agreeing) > 4 else 0.6)
        )

    @property
    def between(self) -> Array:
        """`apart`, with each demonstration infinitely far from itself."""
        count = len(self.apart)
        return np.where(np.arange(count)[:, None] == compared(count), np.inf, self.apart)


def consistency(
    differences: Array, floor: float, span: float, widest: float, mirrored: Array | None = None
) -> Consistency:
    """Fits a bandwidth from `floor` to `widest`, by leaving out one demonstration at a time.

    `differences` is indexed by the demonstration, the compared one, the alternatives that symmetry
    allows, and the axis. By chance each axis is uniform over `span`. A demonstration that
    mirrors another speaks for the relation too, though less.
    """
    count, _, _, axes = differences.shape
    squared = (differences**2).sum(axis=3)
    apart = np.sqrt(squared.min(axis=2))
    if count == 1:
        return Consistency(0.0, _ONE_SHOWING * floor, apart)

    widenings = _WIDENINGS[(_WIDENINGS == 1) | (floor * _WIDENINGS <= widest)]
    bandwidths = floor * widenings

    def kernel(squares: Array) -> Array:
        return np.exp(np.multiply.outer(-0.5 / bandwidths**2, squares)).mean(axis=3)

    alike = kernel(squared)
    if mirrored is not None:
        alike = 0.7 * alike + 0.3 * kernel((mirrored**2).sum(axis=3))
    is_other = np.arange(count)[:, None] != compared(count)
    others = (alike * is_other).sum(axis=2) / is_other.sum(axis=1)
    ratio = others * (span / (bandwidths[:, None] * np.sqrt(2 * np.pi))) ** axes
    # The first demonstration could have been anything, so n of them make n - 1 predictions.
    scores = np.log(_OUTLIER + (1 - _OUTLIER) * ratio).mean(axis=1) * (count - 1)
    scores -= np.log(widenings)
    bandwidth = float(bandwidths[scores.argmax() if scores.max() > 0 else 0])
    return Consistency(float(scores.max()), bandwidth, apart / bandwidth)


def clusters(parts: list[Consistency], examples: list[int]) -> tuple[tuple[int, ...], ...]:
    """Groups the demonstrations that agree in all parts, the largest group first."""
    if len(examples) == 1:
        return (tuple(examples),)
    apart = np.max([part.apart for part in parts], axis=0)
    among = apart[compared(len(examples))]
    tree = linkage(squareform(np.maximum(among, among.T), checks=False), "average")
    labels = fcluster(tree, SAME_VOTE, "distance")[apart.argmin(axis=1)]
    labels = np.where(apart.min(axis=1) < SAME_VOTE, labels, -np.arange(len(labels)))
    groups = [tuple(np.array(examples)[labels == label].tolist()) for label in np.unique(labels)]
    return tuple(sorted(groups, key=lambda group: (-len(group), group)))
