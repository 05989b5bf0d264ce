"""Poses as 4x4 arrays. `T_a_b` takes points in frame b to frame a."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

Array: TypeAlias = NDArray[Any]


def pose(position: ArrayLike = (0, 0, 0), rotation: Array | None = None) -> Array:
    T = np.eye(4)
    T[:3, 3] = position
    if rotation is not None:
        T[:3, :3] = rotation
    return T


def yaw(angle_rad: float) -> Array:
    c, s = math.cos(angle_rad), math.sin(angle_rad)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


def inverse(T: Array) -> Array:
    return pose(-T[:3, :3].T @ T[:3, 3], T[:3, :3].T)


def apply(T: Array, points: Array) -> Array:
    return points @ T[:3, :3].T + T[:3, 3]


def rotate(xy: Array, angle_rad: float) -> Array:
    return xy @ yaw(angle_rad)[:2, :2].T


def wrap(angle_rad: float, turns: int = 1) -> float:
    """The smallest angle that looks the same with `turns`-fold symmetry; 0 turns is round."""
    return math.remainder(angle_rad, math.tau / turns) if turns else 0.0


def quaternion_xyzw(T: Array) -> Array:
    return Rotation.from_matrix(T[:3, :3]).as_quat(canonical=True)


def from_quaternion(position: ArrayLike, xyzw: ArrayLike) -> Array:
    return pose(position, Rotation.from_quat(xyzw).as_matrix())


def rounded(values: ArrayLike, digits: int = 6) -> Any:
    """Plain lists of short floats, for JSON."""
    return (np.round(np.asarray(values, float), digits) + 0.0).tolist()


def planar(place: ArrayLike, height_m: float = 0.0) -> Array:
    """From x, y and heading."""
    x, y, heading_rad = np.asarray(place, float)
    return pose((x, y, height_m), yaw(heading_rad))


def flattened(T: Array) -> Array:
    """To x, y and heading."""
    return np.array([T[0, 3], T[1, 3], np.arctan2(T[1, 0], T[0, 0])])
