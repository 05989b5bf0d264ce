"""Hinges and slides as they are found in paths, and the things that have moving parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from pyctrl.world import paths
from pyctrl.world.geometry import Array, apply, inverse
from pyctrl.world.scene import WALL_M, SceneObject

_FLUSH_M = 0.03


@dataclass(frozen=True, eq=False)
class Joint:
    """In the moving part's own frame, in which it is the same however far the part has moved."""

    axis: Array
    point: Array | None  # On a hinge's axis. A slide has none.

    def poses(self, values: Array) -> Array:
        """From where the part stands, by radians or metres."""
        along = np.asarray(values, float)[:, None] * self.axis
        if self.point is None:
            return paths.stack(along, np.eye(3))
        R = paths.rotations(along)
        return paths.stack(self.point - R @ self.point, R)

    def values(self, path: Array) -> Array:
        """How far each pose, given in the part's frame at 0, has come."""
        if self.point is None:
            return path[:, :3, 3] @ self.axis
        turns = Rotation.from_matrix(path[:, :3, :3]).as_rotvec() @ self.axis
        # The centre's place on its circle and the part's own turn are two measurements.
        spoke = (self.point @ self.axis) * self.axis - self.point
        now = path[:, :3, 3] - self.point
        swings = np.arctan2(np.cross(spoke, now) @ self.axis, now @ spoke)
        share = spoke @ spoke / (spoke @ spoke + paths.LEVER_M**2)
        return np.unwrap(turns + share * np.angle(np.exp(1j * (swings - turns))))

    def misses_m(self, path: Array) -> Array:
        """Rows of six, by which each pose is off the joint."""
        on = self.poses(self.values(path))
        turns = Rotation.from_matrix(path[:, :3, :3] @ on[:, :3, :3].transpose(0, 2, 1))
        return np.c_[path[:, :3, 3] - on[:, :3, 3], paths.LEVER_M * turns.as_rotvec()]

    @property
    def lever_m(self) -> float:
        """By how much one unit moves the part, roughly."""
        return 1.0 if self.point is None else max(float(np.linalg.norm(self.point)), paths.LEVER_M)


def fit_joint(takes: Sequence[Array], sliding: bool) -> Joint:
    """Each take is a path in any frame. Its first pose is no surer than the others."""
    moves = np.concatenate([inverse(take[0]) @ take for take in takes])
    spread = moves[:, :3, 3] if sliding else Rotation.from_matrix(moves[:, :3, :3]).as_rotvec()
    axis = np.linalg.svd(spread, full_matrices=False)[2][0]
    axis *= np.sign(spread.sum(axis=0) @ axis) or 1
    rows = np.vstack([*(np.eye(3) - moves[:, :3, :3]), 10 * axis[None]])
    point = np.linalg.lstsq(rows, np.r_[moves[:, :3, 3].ravel(), 0])[0]

    def joint_of(x: Array) -> Joint:
        unit = x[:3] / np.linalg.norm(x[:3])
        return Joint(unit, None if sliding else x[3:6] - (x[3:6] @ unit) * unit)

    def misses(x: Array) -> Array:
        joint, starts = joint_of(x), paths.from_coordinates(x[6:].reshape(-1, 6), np.eye(3))
        own = (inverse(take[0] @ start) @ take for take, start in zip(takes, starts, strict=True))
        gauge = x[:3] @ axis - 1, x[3:6] @ axis, *(sliding * x[3:6])
        return np.r_[np.concatenate([joint.misses_m(p) for p in own]).ravel(), 0.02 * x[6:], gauge]

    first = np.r_[axis, point * (not sliding), np.zeros(6 * len(takes))]
    return joint_of(least_squares(misses, first, loss="soft_l1", f_scale=0.004, max_nfev=12).x)


def opened_by(body: SceneObject, part: SceneObject) -> SceneObject:
    """A box with no wall at the side that `part` covers, if it covers one."""
    if body.shape.cylinder or body.shape.open_side >= 0 or body.T_base_object[2, 2] < 0.9:
        return body
    corners = apply(inverse(body.T_base_object) @ part.T_base_object, part.shape.corners())
    low, high, half = corners.min(axis=0), corners.max(axis=0), np.array(body.shape.size_m) / 2
    covered = (np.minimum(high, half) - np.maximum(low, -half)) / (2 * half)
    for side, outer_m in enumerate((high[0], high[1], -low[0], -low[1])):
        across = covered[1 - side % 2] > 0.35 and covered[2] > 0.5
        if across and abs(outer_m - half[side % 2]) < _FLUSH_M + 0.01:
            floor_m = body.shape.floor_m or WALL_M
            return replace(body, shape=replace(body.shape, floor_m=floor_m, open_side=side))
    return body


@dataclass(frozen=True, eq=False)
class Assembly:
    """A body and its part, as they stood at the start of a demonstration."""

    body: SceneObject
    part: SceneObject
    joint: Joint | None = None  # A lid has none.
    span: tuple[float, float] = (0.0, 0.0)  # The joint's values that were seen.

    @property
    def T_body_part(self) -> Array:
        return inverse(self.body.T_base_object) @ self.part.T_base_object
