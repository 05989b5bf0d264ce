"""The camera's view in characters: how far each part stands out from the table."""

import numpy as np

from pyctrl.world.glimpse import Glimpse

COLUMNS, ROWS = 46, 16
_STEPS_M = (-0.05, 0.012, 0.05, 0.12, 0.25)
_MARKS = np.array(list(" .oO#@?"))  # Below the table, the table, ever higher; no reading.


def sketch(glimpse: Glimpse | None) -> list[str]:
    """It needs no calibration, since that may be what is wrong."""
    if glimpse is None:
        return []
    points, valid = glimpse.points(np.eye(4)), glimpse.depth_m.ravel() > 0
    if valid.sum() < 100:
        return ["?" * COLUMNS] * ROWS
    sample, rng = points[valid][::7], np.random.default_rng(0)
    a, b, c = sample[rng.integers(len(sample), size=(3, 60))]
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12
    near = np.abs(sample @ normals.T - (a * normals).sum(axis=1)) < 0.01
    flat = sample[near[:, (near.sum(axis=0) * normals.any(axis=1)).argmax()]]
    up = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[2][-1]
    height_m = (points - flat.mean(axis=0)) @ up * -np.sign(up @ flat.mean(axis=0))
    marks = np.where(valid, np.digitize(height_m, _STEPS_M), -1).reshape(glimpse.depth_m.shape)
    cells = [np.array_split(band, COLUMNS, axis=1) for band in np.array_split(marks, ROWS)]
    return ["".join(_MARKS[np.sort(c, None)[int(0.7 * c.size)]] for c in row) for row in cells]
