"""The measured surface of a thing that does not fill its shape. It tells which way it is turned."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pyctrl import _core
from pyctrl.world.geometry import Array, apply, inverse, pose, wrap, yaw

MAX_POINTS = 600
_ROUND_TURNS = 36
_SAME, _CLEARLY = 0.1, 0.1  # Misfits: of one form, and how much more any other turn has.
_SKEW_RAD = np.radians(12)


def _symmetries(turns: int) -> list[Array]:
    count = turns or _ROUND_TURNS
    return [pose(rotation=yaw(2 * np.pi * i / count)) for i in range(count)]


@dataclass(frozen=True, eq=False)
class Relief:
    """In the object's axes."""

    points: Array
    normals: Array
    voxel_m: float

    def turned(self, turn_rad: float) -> "Relief":
        """The same surface, in axes that are turned by this much."""
        R = yaw(turn_rad)
        return Relief(self.points @ R, self.normals @ R, self.voxel_m)

    @cached_property
    def _patch(self) -> _core.Patch:
        return _core.Patch(self.points, self.normals, self.voxel_m)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    def _astray(self, other: "Relief", T_other_self: Array) -> float:
        """The share of its upper side, which shows from anywhere, that the other lacks."""
        upper = apply(T_other_self, self.points[self.normals[:, 2] > 0.6])
        apart = other._tree.query(upper)[0] / other.voxel_m
        return float(np.clip(apart - 1, 0, 1).mean()) if len(upper) > 20 else 1.0

    def _misfits(self, other: "Relief", poses: list[Array]) -> list[tuple[float, float]]:
        """Each with the turn of the axes that gives it, the least first."""
        upright = (T for T in poses if T[2, 2] > np.cos(_SKEW_RAD))
        return sorted(
            (
                (self._astray(other, T) + other._astray(self, inverse(T))) / 2,
                float(np.arctan2(T[0, 1], T[0, 0])),
            )
            for T in upright
        )

    def turn_to(self, other: "Relief", turns: int) -> float | None:
        """By how much to turn the axes for it to lie as `other` does, if just one turn will do."""
        registered = _core.align(self._patch, other._patch).T_target_source
        found = self._misfits(other, [registered, *_symmetries(turns)])
        found = [(misfit, turn) for misfit, turn in found if abs(wrap(turn, turns)) < _SKEW_RAD]
        least, turn_rad = found[0]
        rivals = (misfit for misfit, turn in found if abs(wrap(turn - turn_rad)) > np.pi / 3)
        if least > _SAME or min(rivals, default=1) < least + _CLEARLY / 2:
            return None
        return turn_rad - wrap(turn_rad, turns)

    def has_a_front(self, turns: int) -> bool:
        found = self._misfits(self, _symmetries(turns))
        rivals = [misfit for misfit, turn_rad in found if abs(turn_rad) > np.pi / 3]
        return found[0][0] < _SAME and min(rivals, default=0) > _CLEARLY
