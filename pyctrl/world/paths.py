"""Paths as stacks of poses, of the shape (n, 4, 4)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from pyctrl.world.geometry import Array, rounded

LEVER_M = 0.1  # What a radian counts for beside metres.


def stack(positions: Array, rotations: Array) -> Array:
    path = np.zeros((len(positions), 4, 4))
    path[:, :3, :3], path[:, :3, 3], path[:, 3, 3] = rotations, positions, 1
    return path


def rotations(vectors: Array) -> Array:
    """Rodrigues' formula."""
    angles = np.sqrt((vectors**2).sum(axis=1))[:, None, None] + 1e-12
    K = np.zeros((len(vectors), 3, 3))
    K[:, [2, 0, 1], [1, 2, 0]], K[:, [1, 2, 0], [2, 0, 1]] = vectors, -vectors
    K /= angles
    return np.eye(3) + np.sin(angles) * K + (1 - np.cos(angles)) * (K @ K)


def coordinates(path: Array, about: Array) -> Array:
    """Rows of position and of rotation vector from the orientation `about`, without jumps."""
    quaternions = Rotation.from_matrix(path[:, :3, :3] @ about.T).as_quat()
    flips = np.sign(np.r_[1, (quaternions[1:] * quaternions[:-1]).sum(axis=1) + 1e-12]).cumprod()
    quaternions *= flips[:, None]
    quaternions *= 1 if quaternions[len(path) // 2, 3] >= 0 else -1
    sines = np.linalg.norm(quaternions[:, :3], axis=1) + 1e-12
    vectors = quaternions[:, :3] * (2 * np.arctan2(sines, quaternions[:, 3]) / sines)[:, None]
    return np.c_[path[:, :3, 3], vectors]


def from_coordinates(rows: Array, about: Array) -> Array:
    return stack(rows[:, :3], rotations(rows[:, 3:]) @ about)


def _middle(path: Array) -> Array:
    return path[len(path) // 2, :3, :3]


def smoothed(path: Array, sigma: float) -> Array:
    """Over `sigma` poses. The ends stay where they are."""
    rows, pad = coordinates(path, _middle(path)), int(4 * sigma) + 1
    padded = np.pad(rows, ((pad, pad), (0, 0)), mode="reflect", reflect_type="odd")
    return from_coordinates(gaussian_filter1d(padded, sigma, axis=0)[pad:-pad], _middle(path))


def distances_m(path: Array) -> Array:
    """How far it has come at each pose, turns included."""
    steps = np.diff(coordinates(path, _middle(path)), axis=0) * np.repeat([1, LEVER_M], 3)
    return np.r_[0, np.linalg.norm(steps, axis=1).cumsum()]


def resampled(path: Array, count: int, along: Array | None = None) -> Array:
    """Evenly in `along`, which by default is the distance, so that pauses drop out."""
    along = distances_m(path) + 1e-9 * np.arange(len(path)) if along is None else along
    at, rows = np.linspace(along[0], along[-1], count), coordinates(path, _middle(path))
    return from_coordinates(np.stack([np.interp(at, along, c) for c in rows.T], 1), _middle(path))


def spaced(path: Array, step_m: float) -> Array:
    return resampled(path, int(distances_m(path)[-1] / step_m) + 2)


def tilts_rad(path: Array) -> Array:
    """Of what pointed up in the first pose."""
    return np.arccos(np.clip(path[:, 2, :3] @ path[0, 2, :3], -1, 1))


def as_rows(path: Array) -> list[list[float]]:
    return rounded(np.c_[path[:, :3, 3], Rotation.from_matrix(path[:, :3, :3]).as_quat()], 5)


def from_rows(rows: list[list[float]]) -> Array:
    numbers = np.array(rows, float)
    return stack(numbers[:, :3], Rotation.from_quat(numbers[:, 3:]).as_matrix())


def mean_pose(poses: Array) -> Array:
    mean = Rotation.from_matrix(poses[:, :3, :3]).mean().as_matrix()
    return stack(poses[:, :3, 3].mean(axis=0)[None], mean)[0]


def winds(xy: Array, noise_m: float = 0.003) -> bool:
    """Whether a way is much longer than out and back, as in stirring or wiping."""
    kept = [xy[0]]
    for point in xy:
        kept += [point] if np.linalg.norm(point - kept[-1]) > 0.015 + 3 * noise_m else []
    out_m = np.linalg.norm(xy - xy[0], axis=1) + np.linalg.norm(xy - xy[-1], axis=1)
    return bool(np.linalg.norm(np.diff(kept, axis=0), axis=1).sum() > 1.3 * out_m.max() + 0.15)
