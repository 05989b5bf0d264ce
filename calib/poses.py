"""Poses as 4x4 arrays, singly or in stacks. `T_a_b` takes points in frame b to frame a."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Array: TypeAlias = NDArray[Any]


class Unsolvable(Exception):
    """The measurements do not determine an answer. The message says what would."""


@dataclass(frozen=True, eq=False)
class Sighting:
    """A board in one picture."""

    poses: list[
        Array
    ]  # `T_camera_board`. A flat thing can seem tilted either way: the better first.
    covariance: Array | None = None  # Of a shift and a turn of the board, in its own frame.


def from_vector(vector: Array) -> Array:
    """From a position and a rotation vector."""
    T = np.tile(np.eye(4), (*vector.shape[:-1], 1, 1))
    T[..., :3, 3], T[..., :3, :3] = (
        vector[..., :3],
        Rotation.from_rotvec(vector[..., 3:]).as_matrix(),
    )
    return T


def to_vector(T: Array) -> Array:
    return np.concatenate([T[..., :3, 3], Rotation.from_matrix(T[..., :3, :3]).as_rotvec()], -1)


def mean(poses: Array) -> Array:
    rotation = Rotation.from_matrix(poses[:, :3, :3]).mean()
    return from_vector(np.r_[poses[:, :3, 3].mean(axis=0), rotation.as_rotvec()])


def apart(poses: Array, T: Array) -> tuple[Array, Array]:
    """Each pose's distance and angle from `T`."""
    vectors = to_vector(np.linalg.inv(T) @ poses)
    return np.linalg.norm(vectors[..., :3], axis=-1), np.linalg.norm(vectors[..., 3:], axis=-1)
