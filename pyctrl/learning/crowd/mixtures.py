"""Gaussian mixtures in the plane over an even background, fitted to many data sets at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from pyctrl.learning.crowd.layouts import evenly
from pyctrl.world.geometry import Array

FLOOR_M = 0.004  # Of a cluster's spread.
_SPOT_M, _LINE_M = 0.035, 0.015  # The most spread of a place: any way, or across a line.
_SPAN_M = 0.3  # The least over which placements by chance are spread.
_ONE_PLACE, _ONE_LINE = 3.0, 5.0  # Clusters whose middles are fewer spreads apart.
_SEEDS_M = (0.006, 0.02)
_MOST_CLUSTERS, _MOST_SEEDS, _ROUNDS = 8, 40, 10
_PRIOR, _PRIOR_M = 1.0, 0.008  # So many imagined placements, so far from the middle.


def _squared(gaps: Array, covariances: Array) -> Array:
    """Mahalanobis distances of complex gaps. A covariance is xx, xy and yy."""
    xx, xy, yy = np.moveaxis(covariances, -1, 0)[..., None]
    x, y = gaps.real, gaps.imag
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Its clusters that are places, the most populous first."""

    means: Array  # Complex.
    covariances: Array
    gain: float  # The log likelihood over chance, less the price of its parameters.

    def labels(self, points: Array, spreads: float, near_m: float) -> Array:
        """The cluster of each point, or -1 if all are more than `spreads` and `near_m` away."""
        if not len(self.means):
            return np.full(len(points), -1)
        gaps = points - self.means[:, None]
        squared = np.nan_to_num(_squared(gaps, self.covariances), nan=np.inf)
        squared[(squared > spreads**2) & ~(np.abs(gaps) < near_m)] = np.inf
        return np.where(np.isfinite(squared.min(axis=0)), self._places[squared.argmin(axis=0)], -1)

    @property
    def _places(self) -> Array:
        """Teachers differ in care, so one place may have a narrow cluster within a wide one. And a
        line may be fitted in pieces."""
        gaps = self.means - self.means[:, None]
        along, across = (_squared(way * gaps, self.covariances) for way in (1, 1j))
        same = along < np.where(across > 3 * along, _ONE_LINE, _ONE_PLACE) ** 2
        return np.asarray(connected_components(same, directed=False)[1])


@dataclass(frozen=True, eq=False)
class _Batch:
    """Indexed by data set, then cluster, then point."""

    points: Array
    used: Array
    scales: Array  # Of a cluster's density at each point, over that of chance.
    means: Array
    covariances: Array
    weights: Array

    def __getitem__(self, sets: Array) -> "_Batch":
        return _Batch(*(part[sets] for part in vars(self).values()))

    def odds(self) -> tuple[Array, Array]:
        """Against chance: of each cluster at each point, and of the whole mixture."""
        xx, xy, yy = np.moveaxis(self.covariances, -1, 0)
        peaks = self.weights / (math.tau * np.sqrt(xx * yy - xy * xy))
        squared = _squared(self.points[:, None] - self.means[..., None], self.covariances)
        own = peaks[..., None] * np.exp(-np.minimum(squared, 100) / 2) * self.scales[:, None]
        return own, own.sum(axis=1) + 1 - self.weights.sum(axis=1, keepdims=True)

    def gain(self) -> Array:
        price = 2.5 * np.log(self.used.sum(axis=1) + 1) * self.weights.shape[1]
        return (np.log(self.odds()[1]) * self.used).sum(axis=1) - price

    def refined(self) -> "_Batch":
        """One round of expectation and maximisation."""
        own, whole = self.odds()
        shares = own * (self.used / whole)[:, None]
        counts = shares.sum(axis=2) + 1e-9
        means = (shares * self.points[:, None]).sum(axis=2) / counts
        gaps = self.points[:, None] - means[..., None]
        x, y = gaps.real, gaps.imag
        sums = np.stack([(shares * part).sum(axis=2) for part in (x * x, x * y, y * y)], axis=2)
        round = np.array([1.0, 0.0, 1.0])
        covariances = (sums + _PRIOR * _PRIOR_M**2 * round) / (counts + _PRIOR)[..., None]
        weights = counts / (self.used.sum(axis=1, keepdims=True) + 0.5)
        covariances += FLOOR_M**2 * round
        return _Batch(self.points, self.used, self.scales, means, covariances, weights)

    def grown(self) -> "_Batch":
        """With a new cluster on the point where one would explain most."""
        whole, sets = self.odds()[1], np.arange(len(self.points))
        seeds = self.points[:, evenly(self.points.shape[1], _MOST_SEEDS)]
        squared = np.abs(self.points[:, None] - seeds[..., None]) ** 2
        lifts = []
        for width_m in _SEEDS_M:
            new = np.exp(-np.minimum(squared / width_m**2, 100) / 2) / (math.tau * width_m**2)
            lifts.append(np.log1p(0.2 * new * (self.scales * self.used / whole)[:, None]).sum(2))
        widths, best = np.divmod(np.hstack(lifts).argmax(axis=1), seeds.shape[1])
        covariances = np.outer(np.take(_SEEDS_M, widths) ** 2, [1, 0, 1])[:, None]
        batch = _Batch(
            self.points,
            self.used,
            self.scales,
            np.c_[self.means, seeds[sets, best]],
            np.concatenate([self.covariances, covariances], axis=1),
            np.c_[0.8 * self.weights, np.full(len(sets), 0.2)],
        )
        for _ in range(_ROUNDS):
            batch = batch.refined()
        return batch

    def mixtures(self) -> Iterator[Mixture]:
        """What a loose cluster explains is left to chance."""
        xx, xy, yy = np.moveaxis(self.covariances, -1, 0)
        mean, excess = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        weights = self.weights * ((mean + excess < _SPOT_M**2) | (mean - excess < _LINE_M**2))
        for i, gain in enumerate(replace(self, weights=weights).gain().tolist()):
            order = [k for k in np.argsort(-weights[i]) if weights[i, k]]
            yield Mixture(self.means[i, order], self.covariances[i, order], gain)


def chance_area(points: Array) -> float:
    """Over which such points would lie by chance."""
    return float(np.prod([max(3.5 * part.std(), _SPAN_M) for part in (points.real, points.imag)]))


def fit(points: Array, scales: Array) -> list[Mixture]:
    """For each row of complex points, of which some may be no number.

    `scales` turns a density over the points into odds against chance. Clusters are added for as
    long as they pay their price, as in the Bayesian information criterion.
    """
    used, count = np.isfinite(points), len(points)
    none = np.zeros((count, 0))
    found = [Mixture(np.zeros(0, complex), np.zeros((0, 3)), 0.0)] * count
    given = np.where(used, points, 0), used, np.where(used, scales, 0)
    whole = _Batch(*given, none + 0j, np.zeros((count, 0, 3)), none)
    for sets in np.array_split(np.arange(count), count // 100 + 1):
        batch, gains = whole[sets], np.zeros(len(sets))
        while len(sets) and batch.weights.shape[1] < _MOST_CLUSTERS:
            batch = batch.grown()
            now = batch.gain()
            sets, batch, gains = sets[now > gains], batch[now > gains], now[now > gains]
            for own, mixture in zip(sets, batch.mixtures(), strict=True):
                found[own] = mixture
    return found
