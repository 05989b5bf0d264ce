"""The plain distances between descriptors. Each takes two sets of rows, and gives a matrix."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import rel_entr

from pyctrl.world.geometry import Array

Distance: TypeAlias = Callable[[Array, Array], Array]
_EMPTY = 1e-6  # What an empty bin counts as, where that would give no finite answer.


def _shares(rows: Array) -> Array:
    return (rows + _EMPTY) / (rows + _EMPTY).sum(axis=1, keepdims=True)


def euclidean(a: Array, b: Array) -> Array:
    return cdist(a, b)


def chi_square(a: Array, b: Array) -> Array:
    return np.array([((b - row) ** 2 / (b + row + 1e-12)).sum(axis=1) / 2 for row in a])


def _kullback_leibler(a: Array, b: Array) -> Array:
    others = _shares(b)
    return np.array([rel_entr(row, others).sum(axis=1) for row in _shares(a)])


PLAIN: dict[str, Distance] = {
    "euclidean": euclidean,
    "chi2": chi_square,
    "bhattacharyya": lambda a, b: -np.log(np.sqrt(_shares(a)) @ np.sqrt(_shares(b)).T),
    "correlation": lambda a, b: cdist(a, b, "correlation"),
    "kl": _kullback_leibler,
    "js": lambda a, b: np.nan_to_num(cdist(_shares(a), _shares(b), "jensenshannon")) ** 2,
}
