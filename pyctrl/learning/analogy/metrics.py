"""Large margin nearest neighbours: linear, chi-square and gradient-boosted (Abdo 6.3).

Labels are a matrix: 1 where two rows show the same relation, -1 where not, 0 where nobody said.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist
from scipy.special import softmax

from pyctrl.learning.analogy.distances import PLAIN, Distance, chi_square, euclidean
from pyctrl.world.geometry import Array

Mapping: TypeAlias = Callable[[Array], Array]
_TARGETS = 5
_STEPS = 30
_CHI_MARGIN = 0.01  # Of the usual distance to a target. This mapping can only shrink distances.
_TREES, _DEPTH, _RATE = 25, 4, 0.002


@dataclass(frozen=True)
class Metric:
    between: Distance
    mapping: Mapping = np.asarray

    def __call__(self, a: Array, b: Array) -> Array:
        return self.between(self.mapping(a), self.mapping(b))


class Margins:
    """Equation 6.5, with a margin and a trade-off of one."""

    def __init__(self, rows: Array, labels: Array) -> None:
        apart = np.where(labels > 0, euclidean(rows, rows), np.inf)
        np.fill_diagonal(apart, np.inf)
        targets = np.argsort(apart, axis=1, kind="stable")[:, :_TARGETS]
        self.own, rank = np.nonzero(np.isfinite(np.take_along_axis(apart, targets, axis=1)))
        self.target, self._unlike = targets[self.own, rank], labels[self.own] < 0
        pairs = np.arange(len(self.own))
        self._by_row = coo_array((np.ones(len(pairs)), (self.own, pairs)), (len(rows), len(pairs)))

    def usual(self, squares: Array) -> float:
        return float(squares[self.own, self.target].mean()) + 1e-9

    def loss(self, squares: Array) -> tuple[float, Array]:
        """From the squared distances; with its slope by each of them."""
        pulled = squares[self.own, self.target]
        hinges = 1 + pulled[:, None] - squares[self.own]
        active = (hinges > 0) & self._unlike
        slopes = -(self._by_row @ active.astype(float))
        slopes[self.own, self.target] += 1 + active.sum(axis=1)
        return float(pulled.sum() + hinges[active].sum()), slopes

    def of_points(self, points: Array) -> tuple[float, Array]:
        """With its slope by each point."""
        lengths = (points**2).sum(axis=1)
        loss, slopes = self.loss(lengths[:, None] + lengths - 2 * points @ points.T)
        both = slopes + slopes.T
        return loss, 2 * (both.sum(axis=1)[:, None] * points - both @ points)

    def of_histograms(self, rows: Array, unit: float) -> tuple[float, Array]:
        loss, slopes = self.loss(chi_square(rows, rows) / unit)
        i, j = np.nonzero(both := slopes + slopes.T)
        t = (rows[i] - rows[j]) / (rows[i] + rows[j] + 1e-12)
        weights = coo_array((both[i, j], (i, np.arange(len(i)))), (len(rows), len(i)))
        return loss, weights @ (t - t * t / 2) / unit


def _descend(loss: Callable[[Array], tuple[float, Array]], start: Array) -> Array:
    def flat(values: Array) -> tuple[float, Array]:
        value, slope = loss(values.reshape(start.shape))
        return value, slope.ravel()

    found = minimize(flat, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": _STEPS})
    return found.x.reshape(start.shape)


def _linear(rows: Array, margins: Margins) -> Mapping:
    # In these units, bins that vary little are learned as quickly as the others.
    spread = rows.std(axis=0)
    units = spread + 0.1 * spread.mean() + 1e-9
    scaled = rows / units

    def loss(L: Array) -> tuple[float, Array]:
        value, slope = margins.of_points(scaled @ L)
        return value, scaled.T @ slope

    start = np.diag(units) / np.sqrt(margins.usual(cdist(rows, rows, "sqeuclidean")))
    L = _descend(loss, start) / units[:, None]
    return lambda new: new @ L


def _chi_square(rows: Array, margins: Margins) -> Mapping:
    """Each bin is shared out among all bins, so histograms stay histograms (Kedem et al.)."""
    unit = _CHI_MARGIN * margins.usual(chi_square(rows, rows))

    def loss(logits: Array) -> tuple[float, Array]:
        L = softmax(logits, axis=1)
        value, slope = margins.of_histograms(rows @ L, unit)
        by_L = rows.T @ slope
        return value, L * (by_L - (by_L * L).sum(axis=1, keepdims=True))

    L = softmax(_descend(loss, 6 * np.eye(rows.shape[1])), axis=1)
    return lambda new: new @ L


def _boosted(rows: Array, margins: Margins) -> Mapping:
    from sklearn.tree import DecisionTreeRegressor  # Slow to import.

    linear, trees = _linear(rows, margins), []
    loss, slope = margins.of_points(points := linear(rows))
    for _ in range(_TREES):
        tree = DecisionTreeRegressor(max_depth=_DEPTH, random_state=0).fit(rows, -slope)
        step = tree.predict(rows)
        for rate in _RATE / 4.0 ** np.arange(4):
            if (after := margins.of_points(points + rate * step))[0] < loss:
                break
        else:
            break
        points, (loss, slope) = points + rate * step, after
        trees.append((rate, tree))
    return lambda new: linear(new) + sum(rate * tree.predict(new) for rate, tree in trees)


_LEARNED = {
    "lmnn": (_linear, euclidean),
    "chi2-lmnn": (_chi_square, chi_square),
    "gb-lmnn": (_boosted, euclidean),
}
METRICS = (*PLAIN, *_LEARNED)


def learn_metric(name: str, rows: Array, labels: Array, start: Metric | None = None) -> Metric:
    """With a `start`, it goes on from that metric. A plain distance learns nothing."""
    if name in PLAIN:
        return Metric(PLAIN[name])
    learn, between = _LEARNED[name]
    first = start or Metric(between)
    margins = Margins(mapped := first.mapping(rows), labels)
    if not (labels[margins.own] < 0).any():
        return first
    then = learn(mapped, margins)
    return Metric(between, lambda new: then(first.mapping(new)))
