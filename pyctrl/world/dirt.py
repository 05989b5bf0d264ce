"""Dirt on the table: small loose bits, and the ellipses around those that lie together."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from pyctrl.world.geometry import Array, rotate

BIT_M = 0.008  # The side of the square that one bit stands for.
MAX_BITS = 1000
_PATCH_M = 0.08


@dataclass(frozen=True, eq=False)
class Patch:
    bits: Array  # Rows of x and y.
    centre: Array
    radii_m: Array  # The longer first.
    heading_rad: float

    @staticmethod
    def around(bits: Array) -> "Patch":
        """Along their principal axes, and just wide enough for them all."""
        axis = np.linalg.svd(bits - bits.mean(axis=0), full_matrices=False)[2][0]
        heading_rad = float(np.arctan2(axis[1], axis[0]))
        own = rotate(bits, -heading_rad)
        middle, radii_m = (own.min(axis=0) + own.max(axis=0)) / 2, np.ptp(own, axis=0) / 2 + 1e-9
        radii_m *= np.linalg.norm((own - middle) / radii_m, axis=1).max()
        return Patch(bits, rotate(middle, heading_rad), radii_m + BIT_M / 2, heading_rad)

    @staticmethod
    def filled(centre: Array, radii_m: Array, heading_rad: float) -> "Patch":
        """Where only the ellipse is known, it is taken to be dirty all over."""
        step_m = max(2 * BIT_M, radii_m.max() / 8)
        own = step_m * np.mgrid[-8:9, -8:9].reshape(2, -1).T
        own = own[np.linalg.norm(own / radii_m, axis=1) <= 1]
        return Patch(centre + rotate(own, heading_rad), centre, radii_m, heading_rad)

    def outline(self) -> Array:
        angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        own = np.c_[np.cos(angles), np.sin(angles)] * self.radii_m
        return self.centre + rotate(own, self.heading_rad)


def patches(bits: Array, width_m: float = _PATCH_M) -> tuple[Patch, ...]:
    """No two bits of one patch are further apart than `width_m`."""
    labels = np.ones(len(bits))
    if len(bits) > 1:
        labels = fcluster(linkage(bits, "complete"), width_m, "distance")
    return tuple(Patch.around(bits[labels == label]) for label in np.unique(labels))


def bits_of(dirt: Iterable[Patch]) -> Array:
    return np.vstack([np.zeros((0, 2)), *(patch.bits for patch in dirt)])


def apart_m(points: Array, others: Array) -> Array:
    """From each point to the nearest of the others."""
    return np.linalg.norm(points[:, None] - others, axis=2).min(axis=1, initial=np.inf)


def thinned(xy: Array, cell_m: float) -> tuple[Array, Array]:
    """The mean and the count of the points in each square."""
    cells = np.unique(np.floor(xy / cell_m), axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(cells)
    return np.stack([np.bincount(cells, axis) for axis in xy.T], axis=1) / counts[:, None], counts
