"""One frame to one scene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from pyctrl.perception.dirt import Dirt
from pyctrl.perception.locating import Furnishing
from pyctrl.perception.outlets import for_sweeping
from pyctrl.perception.table import find_table
from pyctrl.perception.tracker import Look, Tracker
from pyctrl.perception.view import View
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array
from pyctrl.world.joints import Assembly
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Scene


@dataclass(frozen=True, eq=False)
class Sight:
    frame: Frame
    scene: Scene
    labels: Array  # At the frame's size: n for the scene's object n, 0 for table and obstacles.
    obstacles: Array  # The pixels of what is above the table without lying on it.

    @staticmethod
    def of(look: Look) -> "Sight":
        scene, view = look.with_points(look.scene()), look.view
        labels, obstacles = np.zeros((2, *view.depth_m.shape), np.uint8)
        for index, thing in enumerate(scene.objects):
            if thing.id in look.pixels:
                (obstacles if thing.fixed else labels).flat[look.pixels[thing.id]] = index
        size = view.frame.depth.shape[::-1]
        labels, obstacles = (
            cv2.resize(a, size, interpolation=cv2.INTER_NEAREST) for a in (labels, obstacles)
        )
        return Sight(view.frame, scene, labels, obstacles > 0)


def see(
    frame: Frame,
    robot: Robot | None = None,
    assemblies: Sequence[Assembly] = (),
    sweeping: bool = False,
) -> Sight:
    """For `sweeping`, the scene also has the dirt, and where it can go."""
    view = View(frame, find_table(frame), robot)
    dirt = Dirt(view) if sweeping else None
    view = Furnishing(assemblies).locate(dirt.masked() if dirt else view)
    sight = Sight.of(Tracker().look(view))
    return replace(sight, scene=for_sweeping(sight.scene, view, dirt)) if dirt else sight
