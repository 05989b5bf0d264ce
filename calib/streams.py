"""Pairs two streams of poses whose clocks differ: the hand's, and the camera's against a board."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation, Slerp

from calib.handeye import closed_form, scatter
from calib.poses import Array, Unsolvable, from_vector

MAX_OFFSET_S = 0.25
_PAIRS = 68


def _at(rows: Array, times_s: Array) -> Array:
    position = [np.interp(times_s, rows[:, 0], column) for column in rows[:, 1:4].T]
    turn = Slerp(rows[:, 0], Rotation.from_quat(rows[:, 4:]))(times_s)
    return from_vector(np.c_[np.transpose(position), turn.as_rotvec()])


def pair_up(hand: Array, camera: Array, on_hand: bool) -> tuple[Array, Array, Array, float]:
    """From rows of time, position and quaternion (xyzw), of `T_base_flange` and `T_board_camera`.

    Gives the times, `T_base_flange` and `T_camera_board` of evenly spread pairs, and the time to
    add to the camera's clock.
    """
    first_s, last_s = hand[0, 0] + MAX_OFFSET_S, hand[-1, 0] - MAX_OFFSET_S
    camera = camera[(camera[:, 0] >= first_s) & (camera[:, 0] <= last_s)]
    if len(camera) < 4:
        raise Unsolvable(
            "The two logs hardly overlap in time. Stamp both in seconds, by one clock."
        )
    camera = camera[np.unique(np.linspace(0, len(camera) - 1, _PAIRS).astype(int))]
    B = np.linalg.inv(_at(camera, camera[:, 0]))

    def spread_m(offset_s: float) -> float:
        flanges = _at(hand, camera[:, 0] + offset_s)
        A = flanges if on_hand else np.linalg.inv(flanges)
        off_m, off_rad = scatter(A, B, closed_form(A, B))
        return off_m + 0.5 * off_rad

    bounds = -MAX_OFFSET_S, MAX_OFFSET_S
    offset_s = float(minimize_scalar(spread_m, bounds=bounds, method="bounded").x)
    return camera[:, 0], _at(hand, camera[:, 0] + offset_s), B, offset_s
