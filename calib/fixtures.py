"""The table and the fingertips, from depth that a calibrated camera measured."""

from collections.abc import Sequence

import numpy as np

from calib.poses import Array

_SEARCH_M = 0.05  # How much longer or shorter than described a tool may be.
_LEAST_POINTS = 25


def table(planes: Array) -> Array:
    """One plane, as a point and a normal, from several measurements of it."""
    normal = np.median(planes[:, 1], axis=0)
    normal /= np.linalg.norm(normal)
    point = planes[:, 0].mean(axis=0)
    return np.array([point + normal * np.median((planes[:, 0] - point) @ normal), normal])


def tool(clouds: Sequence[Array], pad: Array) -> tuple[float, float] | None:
    """How much further out than described the open fingers end, and how they are turned.

    `clouds` are in the described tool frame. `pad` is one finger's tip there, as a box of centre
    and half sizes. None if the views do not agree.
    """
    apart_m, tip_m = abs(pad[1]), pad[2] + pad[5]
    near = []
    for cloud in clouds:
        ring = np.abs(np.hypot(cloud[:, 0], cloud[:, 1]) - apart_m) < pad[4] + 0.003
        near.append(cloud[ring & (np.abs(cloud[:, 2] - tip_m) < _SEARCH_M + 0.01)])
    points = np.vstack(near)
    if len(points) < 4 * _LEAST_POINTS:
        return None
    ends = points[points[:, 2] > np.percentile(points[:, 2], 95) - 1.5 * pad[5]]
    bearing = np.exp(2j * (np.arctan2(ends[:, 1], ends[:, 0]) - np.pi / 2)).mean()
    turn_rad = float(np.angle(bearing) / 2)
    across = np.array([np.cos(turn_rad), np.sin(turn_rad)])
    tips_m = []
    for cloud in near:
        z = np.sort(cloud[np.abs(cloud[:, :2] @ across) < pad[3] + 0.002, 2])
        # The end of the finger is where points stop being dense; beyond it only strays fly.
        crowd = np.searchsorted(z, z, "right") - np.searchsorted(z, z - 0.004)
        if len(z) >= _LEAST_POINTS:
            tips_m.append(z[crowd >= 0.6 * np.median(crowd)].max())
    if abs(bearing) < 0.7 or len(tips_m) < 4:
        return None
    middle_m = float(np.percentile(tips_m, 70))  # Most views miss the very end, and few overshoot.
    agree = np.median(np.abs(np.array(tips_m) - middle_m)) < 0.004
    return (middle_m - float(tip_m), turn_rad) if agree else None
