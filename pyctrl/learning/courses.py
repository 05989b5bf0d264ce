"""A stretch of a move as it was shown each time, and its motion model."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from pyctrl.learning.dmp import MovementPrimitive
from pyctrl.learning.mixture import MixtureSystem
from pyctrl.world import paths
from pyctrl.world.geometry import Array

_Model = MovementPrimitive | MixtureSystem
MODELS: dict[str, type[_Model]] = {"dmp": MovementPrimitive, "gmm": MixtureSystem}
POSES = 24


@dataclass(frozen=True, eq=False)
class Course:
    takes: Array  # Paths of one length, in a template's frame.
    _fitted: dict[str, tuple[_Model, Array]] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(takes: list[Array]) -> "Course":
        return Course(np.array([paths.resampled(take, POSES) for take in takes]))

    @property
    def start(self) -> Array:
        return paths.mean_pose(self.takes[:, 0])

    @property
    def goal(self) -> Array:
        return paths.mean_pose(self.takes[:, -1])

    def roll_out(self, method: str, start: Array, goal: Array, count: int = POSES) -> Array:
        """Orientation moves in the tangent space of the one that was shown halfway."""
        if method not in self._fitted:
            about = paths.mean_pose(self.takes[:, self.takes.shape[1] // 2])[:3, :3]
            rows = [paths.coordinates(take, about) for take in self.takes]
            self._fitted[method] = MODELS[method].fit(rows), about
        model, about = self._fitted[method]
        turns = Rotation.from_matrix([start[:3, :3] @ about.T, goal[:3, :3] @ about.T]).as_rotvec()
        first, last = np.c_[[start[:3, 3], goal[:3, 3]], turns]
        return paths.from_coordinates(model.roll_out(first, last, count), about)
