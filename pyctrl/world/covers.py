"""Spheres that cover a mesh, and stick out of it only a little."""

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.distance import cdist

from pyctrl.world.geometry import Array
from pyctrl.world.meshes import split

OUT_M = 0.004  # About how far a sphere sticks out. A link that would need too many gets more.
MOST = 128
_MAX_CELLS = 70  # Along a link.
_SAMPLES = 4000


def _inside(points: Array, cell_m: float) -> Array:
    """Points on a grid within a surface, or within its hull if it is not closed."""
    low = points.min(axis=0) - 2 * cell_m
    cells = np.rint((points - low) / cell_m).astype(int)
    shell = np.zeros(cells.max(axis=0) + 3, bool)
    shell[tuple(cells.T)] = True
    within = np.argwhere(ndimage.binary_fill_holes(shell) & ~shell) * cell_m + low
    hull = ConvexHull(points[:: len(points) // _SAMPLES + 1], qhull_options="QJ")
    if len(within) * cell_m**3 > 0.15 * hull.volume:
        return within
    within = np.argwhere(~shell) * cell_m + low
    for plane in np.unique(hull.equations.round(4), axis=0):
        within = within[within @ plane[:3] + plane[3] < 0]
    return within


def _thinned(points: Array, rng: np.random.Generator) -> Array:
    return points[rng.permutation(len(points))[:_SAMPLES]]


def _greedy(covers: Array) -> list[int]:
    """Rows that together cover every column, each time the one that adds most."""
    gains, left, chosen = covers.sum(axis=1), covers.any(axis=0), list[int]()
    while left.any() and len(chosen) <= MOST:
        chosen.append(int(gains.argmax()))
        new = covers[chosen[-1]] & left
        gains -= covers[:, new].sum(axis=1)
        left &= ~new
    return chosen


def spheres(triangles: Array) -> Array:
    """Rows of centre and radius. Each triangle lies inside one, and they fill what is enclosed."""
    rng, size_m = np.random.default_rng(0), np.ptp(triangles.reshape(-1, 3), axis=0)
    cell_m = max(OUT_M, float(size_m.max()) / _MAX_CELLS)
    small = split(triangles, cell_m)
    middles = small.mean(axis=1)
    even = middles[np.unique(np.rint(middles / (0.7 * cell_m)), axis=0, return_index=True)[1]]
    inside, surface = _inside(small.reshape(-1, 3), cell_m), KDTree(even)
    # A sphere that reaches `out_m` past the nearest surface sticks out by no more than that.
    centres = np.vstack([_thinned(inside, rng), _thinned(even, rng)[: _SAMPLES // 4]])
    depths_m = surface.query(centres)[0]
    targets = np.vstack([_thinned(even, rng), _thinned(inside, rng)[: _SAMPLES // 8]])
    out_m = cdist(centres, targets).astype(np.float32) - depths_m[:, None].astype(np.float32)
    allowed_m = OUT_M
    while len(chosen := _greedy(out_m < allowed_m)) > MOST:
        allowed_m *= 1.3
    centres, depths_m = centres[chosen], depths_m[chosen]

    # The samples chose the spheres. Now each triangle and each cell is given to one, wholly.
    radii_m = np.zeros(len(centres))
    for corners, spare_m in ((small, 0.0), (inside[:, None], cell_m * np.sqrt(3) / 2)):
        for part in np.array_split(corners, len(corners) // 20_000 + 1):
            needed_m = spare_m + np.max(
                [cdist(corner, centres) for corner in part.swapaxes(0, 1)], 0
            )
            # One that is large enough already takes it, or else the one that sticks out least.
            own = np.where(needed_m <= radii_m, -np.inf, needed_m - depths_m).argmin(axis=1)
            np.maximum.at(radii_m, own, needed_m[np.arange(len(part)), own])
    return np.c_[centres, radii_m + 0.0002][radii_m > 0]
