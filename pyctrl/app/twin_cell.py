"""Puts the twin where the controller expects devices."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyctrl.app.lessons import from_frames
from pyctrl.execution.cell import Cell
from pyctrl.sim.devices import TwinArm, TwinCamera, TwinGripper
from pyctrl.sim.layout import scatter
from pyctrl.sim.task import load_task, shipped_tasks
from pyctrl.sim.teacher import Teacher
from pyctrl.sim.twin import ARM, Twin
from pyctrl.store.store import Lesson
from pyctrl.world.frame import Frame
from pyctrl.world.progress import Progress
from pyctrl.world.robot import load_robot


class TwinCell:
    """The same task and seed give the same objects, light and camera."""

    def __init__(self, task: str, seed: int) -> None:
        self.twin = Twin(load_task(task), seed)
        self.task = task.lower() if task.lower() in shipped_tasks() else str(Path(task).absolute())
        self._seed = seed

    def _cell(self, *episode: int) -> tuple[Cell, Teacher]:
        twin = self.twin
        twin.watchers.clear()
        rng = np.random.default_rng([self._seed, *episode])
        twin.reset(scatter(twin.props, rng))
        camera, teacher = TwinCamera(twin, rng.spawn(1)[0]), Teacher(twin, rng)
        devices = camera, TwinArm(twin), TwinGripper(twin), teacher
        return Cell(*devices, load_robot(ARM), twin.calibration), teacher

    def demonstrate(self, index: int, seed: int) -> Iterator[Frame]:
        """The teacher takes the task's ways in turn."""
        cell, teacher = self._cell(1, index, seed)
        ways = self.twin.task.ways
        teacher.begin(ways[index % len(ways)])
        return cell.record()

    def lesson(
        self, index: int, seed: int, scratch: Path, progress: Progress, source: str = "the twin"
    ) -> Lesson:
        lesson = from_frames(self.demonstrate(index, seed), source, scratch, progress, arm=ARM)
        return replace(lesson, twin=(self.task, self._seed))

    def new_start(self, seed: int) -> Cell:
        return self._cell(2, seed)[0]

    def close(self) -> None:
        self.twin.close()
