"""Dynamic movement primitives for position and orientation.

A damped spring is drawn from the start to the goal, and a learned force bends its way. The system
is linear, so its response to each basis function is integrated once, and a rollout is a product.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from pyctrl.world.geometry import Array

_BASES = 30
_ALPHA = 60.0  # The spring's damping; with a stiffness of a quarter of its square it is critical.
_FINE = 2000
_RIDGE = 1e-4


@lru_cache(16)
def _responses(count: int) -> tuple[Array, Array]:
    """At `count` even times: the share of the way to the goal, and what each weight adds."""
    phase = np.linspace(0, 1, _FINE)
    kernels = np.exp(-((_BASES * (phase[:, None] - np.linspace(0, 1, _BASES))) ** 2))
    forces = np.c_[phase**2 * (3 - 2 * phase), kernels / kernels.sum(axis=1, keepdims=True)]
    pole = np.exp(-_ALPHA / 2 / _FINE)
    moved = lfilter([0, (1 - pole) ** 2], [1, -2 * pole, pole**2], forces, axis=0)
    at = np.linspace(0, 1, count)
    moved = np.stack([np.interp(at, phase, column) for column in moved.T], axis=1)
    share = moved[:, :1] / moved[-1, 0]
    return share, moved[:, 1:] - share * moved[-1, 1:]  # So that it ends at the goal exactly.


@dataclass(frozen=True, eq=False)
class MovementPrimitive:
    """The force is not scaled by the distance to the goal, so a move may end where it began."""

    weights: Array

    @staticmethod
    def fit(takes: Sequence[Array]) -> "MovementPrimitive":
        """Each take has as many rows of coordinates, at even times."""
        share, responses = _responses(len(takes[0]))
        bends = np.mean([take - take[0] - share * (take[-1] - take[0]) for take in takes], axis=0)
        normal = responses.T @ responses + _RIDGE * np.eye(_BASES)
        return MovementPrimitive(np.linalg.solve(normal, responses.T @ bends))

    def roll_out(self, start: Array, goal: Array, count: int) -> Array:
        share, responses = _responses(count)
        return start + share * (goal - start) + responses @ self.weights
