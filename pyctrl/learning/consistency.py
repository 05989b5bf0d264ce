"""How much better the demonstrations predict each other than chance does."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from pyctrl.world.geometry import Array

_OUTLIER = 0.15  # The chance that a demonstration is like no other.
_WIDENINGS = np.array([1, 1.5, 2.2, 3.3, 5])
_ONE_SHOWING = 1.4  # With nothing to compare, the bandwidth is this much above its floor.
_SAME_VOTE = 4.0  # Bandwidths.


@dataclass(frozen=True, eq=False)
class Consistency:
    evidence: float  # Log Bayes factor against chance; 0 for a single demonstration.
    bandwidth: float
    apart: Array  # Between each two demonstrations, in bandwidths.

    @property
    def share_alone(self) -> float:
        """Of the demonstrations, those that agree with no other."""
        return float(((self.apart < _SAME_VOTE).sum(axis=1) == 1).mean())


def consistency(
    differences: Array, floor: float, span: float, mirrored: Array | None = None
) -> Consistency:
    """Fits a bandwidth of at least `floor`, by leaving out one demonstration at a time.

    `differences` is indexed by two demonstrations, the alternatives that symmetry allows, and
    the axis. By chance each axis is uniform over `span`. A demonstration that mirrors another
    speaks for the relation too, though less.
    """
    count, _, _, axes = differences.shape
    apart = np.linalg.norm(differences, axis=3).min(axis=2)
    if count == 1:
        return Consistency(0.0, _ONE_SHOWING * floor, apart)

    def evidence(bandwidth: float) -> float:
        def kernel(d: Array) -> Array:
            return np.exp(-(d**2).sum(axis=3) / (2 * bandwidth**2)).mean(axis=2)

        alike = kernel(differences)
        alike = alike if mirrored is None else 0.7 * alike + 0.3 * kernel(mirrored)
        others = (alike.sum(axis=1) - alike.diagonal()) / (count - 1)
        ratio = others * (span / (bandwidth * np.sqrt(2 * np.pi))) ** axes
        # The first demonstration could have been anything, so n of them make n - 1 predictions.
        return float(np.log(_OUTLIER + (1 - _OUTLIER) * ratio).mean() * (count - 1))

    scores = np.array([evidence(floor * w) - np.log(w) for w in _WIDENINGS])
    bandwidth = float(floor * _WIDENINGS[scores.argmax()])
    return Consistency(float(scores.max()), bandwidth, apart / bandwidth)


def clusters(parts: list[Consistency], examples: list[int]) -> tuple[tuple[int, ...], ...]:
    """Groups the demonstrations that agree in all parts, the largest group first."""
    if len(examples) == 1:
        return (tuple(examples),)
    apart = np.sqrt(sum((part.apart**2 for part in parts), np.zeros((len(examples),) * 2)))
    tree = linkage(squareform(np.maximum(apart, apart.T), checks=False), "complete")
    labels = fcluster(tree, _SAME_VOTE, "distance")
    groups = [tuple(np.array(examples)[labels == label].tolist()) for label in np.unique(labels)]
    return tuple(sorted(groups, key=lambda group: (-len(group), group)))
