"""Welschehold's motion model: a second-order system, drawn by a Gaussian mixture over time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.special import softmax

from pyctrl.world.geometry import Array

_COMPONENTS, _ROUNDS = 8, 15
_RATE = 25.0  # Of the critically damped system, over a move that takes one unit of time.
_FINE = 200


def _attractors(take: Array) -> Array:
    """Rows of time, and of the point that would draw the system along the take."""
    time = np.linspace(0, 1, _FINE)
    fine = np.stack([np.interp(time, np.linspace(0, 1, len(take)), c) for c in take.T], axis=1)
    speed = np.gradient(gaussian_filter1d(fine, 3, axis=0, mode="nearest"), time, axis=0)
    return np.c_[time, fine + 2 * speed / _RATE + np.gradient(speed, time, axis=0) / _RATE**2]


def _log_densities(points: Array, means: Array, covariances: Array) -> Array:
    off = points[:, None] - means
    squares = np.einsum("nki,kij,nkj->nk", off, np.linalg.inv(covariances), off)
    return -(squares + np.linalg.slogdet(covariances)[1]) / 2


@dataclass(frozen=True, eq=False)
class MixtureSystem:
    priors: Array
    means: Array
    covariances: Array

    @staticmethod
    def fit(takes: Sequence[Array]) -> "MixtureSystem":
        """By expectation maximisation, from even slices of time."""
        points = np.vstack([_attractors(take) for take in takes])
        slices = np.minimum((points[:, 0] * _COMPONENTS).astype(int), _COMPONENTS - 1)
        shares, floor = np.eye(_COMPONENTS)[slices], np.diag(1e-6 + 5e-3 * points.var(axis=0))
        for _ in range(_ROUNDS):
            counts = shares.sum(axis=0) + 1e-9
            means = shares.T @ points / counts[:, None]
            off = points[:, None] - means
            spreads = np.einsum("nk,nki,nkj->kij", shares / counts, off, off) + floor
            shares = softmax(np.log(counts) + _log_densities(points, means, spreads), axis=1)
        return MixtureSystem(counts / counts.sum(), means, spreads)

    def roll_out(self, start: Array, goal: Array, count: int) -> Array:
        """What is left of the way to the goal at the end is spread over the whole move."""
        time, spreads = np.linspace(0, 1, _FINE)[:, None], self.covariances
        log_shares = _log_densities(time, self.means[:, :1], spreads[:, :1, :1])
        shares = softmax(np.log(self.priors) + log_shares, axis=1)
        slopes = spreads[:, 0, 1:] / spreads[:, 0, :1]
        drawn = shares @ self.means[:, 1:] + (shares * (time - self.means[:, 0])) @ slopes
        pole = np.exp(-_RATE / _FINE)
        way = start + lfilter([0, (1 - pole) ** 2], [1, -2 * pole, pole**2], drawn - start, axis=0)
        way += time * (goal - way[-1])
        return np.stack([np.interp(np.linspace(0, 1, count), time[:, 0], c) for c in way.T], axis=1)
