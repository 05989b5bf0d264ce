"""Puts the twin where the controller expects devices."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from calib.boards import Board
from firmware_io.devices import ArmFacts
from pyctrl.app.lessons import from_frames
from pyctrl.app.settings import Settings
from pyctrl.app.sites.site import limits_for, on_wheels, read_calibration, robot_for, setup_for
from pyctrl.execution.cell import LiveCell
from pyctrl.execution.drive import SteppedDrive
from pyctrl.execution.streamer import Streamer
from pyctrl.sim import fitter, room
from pyctrl.sim.devices import TwinArm, TwinBase, TwinCamera, TwinGripper
from pyctrl.sim.diners import Diners
from pyctrl.sim.layout import WORKSPACE_M, remedy
from pyctrl.sim.partner import Partner
from pyctrl.sim.stage import Rig
from pyctrl.sim.task import load_task, shipped_tasks
from pyctrl.sim.teacher import Teacher
from pyctrl.sim.twin import PERIOD_S, Twin
from pyctrl.store.store import Lesson
from pyctrl.world import arms
from pyctrl.world.calibration import Calibration
from pyctrl.world.errors import BadInput
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, flattened, inverse, pose, wrap, yaw
from pyctrl.world.mobile import BASE_JOINTS, parked, place_of
from pyctrl.world.progress import Progress
from pyctrl.world.robot import Robot

_UNDO_AFTER_S = 3.0


def task_name(task: str) -> str:
    return task.lower() if task.lower() in shipped_tasks() else str(Path(task).absolute())


def _overlooking(arm: Robot, above: Array) -> Array:
    """With the camera, and not the tool, over that point, and its wide side across the table."""
    posture, tool = arm.home, arm.tool(arm.home)
    aside_rad = wrap(np.pi - np.arctan2(tool[1, 0], tool[0, 0]))  # The camera is at the tool's -x.
    turned = pose(tool[:3, 3], yaw(aside_rad) @ tool[:3, :3]) @ inverse(arm.T_flange_tool)
    if (q := arm.core.chain.inverse(turned, posture, 0)) is not None:
        posture = q
    return fitter.posture_at(replace(arm, home=posture), above + (-0.085, 0, 0.04))


def rig_for(settings: Settings, board: Board | None = None) -> Rig:
    rig = Rig(robot_for(settings, ArmFacts(), None), settings.camera.on == "hand")
    robot, own = rig.robot, settings.twin
    if (foot := flattened(rig.T_world_base)).any() and not settings.arm.foot:
        robot = arms.changed(robot, robot.name, foot=foot.tolist())  # As its fitter would say.
    if rig.on_hand and not settings.arm.home:  # From home, the camera must see the table.
        above = np.r_[WORKSPACE_M.mean(axis=0) - rig.T_world_base[:2, 3], 0.55]
        arm = parked(robot)
        posture = fitter.posture_at(arm, above) if board else _overlooking(arm, above)
        robot = arms.changed(robot, robot.name, home=[*place_of(robot), *posture.tolist()])
    sheet = (board.image(), board.size_m) if board else None
    return Rig(robot, rig.on_hand, sheet, own.camera.model_dump(exclude_none=True), own.light)


class TwinCell:
    """The same task and seed give the same objects, light and camera."""

    def __init__(
        self, task: str, seed: int, settings: Settings | None = None, rig: Rig | None = None
    ) -> None:
        self._settings = settings or Settings.model_validate({})
        rig, own = rig or rig_for(self._settings), self._settings.twin
        self.twin = twin = Twin(load_task(task), seed, rig, own.sideboards)
        self.task = task_name(task)
        self.seed = seed
        self.robot = twin.rig.robot  # As the controller knows it.
        self.calibration = Calibration(twin.calibration, twin.rig.on_hand)
        self.serial = f"twin {self.task} {seed} {self.robot.name} {self._settings.camera.on}"
        self.serial += "".join(f" {key} {value}" for key, value in twin.rig.stand.items())
        self.teacher = Teacher(twin, np.random.default_rng(seed))
        self.diners: Diners | None = None
        self.mislaid = own.mislaid

    def _devices(
        self, *episode: int, begun: bool = False, mislaid: Mapping[str, list[float]] | None = None
    ) -> LiveCell:
        twin, robot, known = self.twin, self.robot, self.calibration
        twin.watchers.clear()
        rng = np.random.default_rng([self.seed, *episode])
        twin.reset(twin.mislaying(twin.new_start(rng, begun), mislaid or {}))
        camera, self.teacher = TwinCamera(twin, rng.spawn(1)[0], self.serial), Teacher(twin, rng)
        if known.tool_longer_m or known.tool_turn_rad:
            robot = arms.with_tool(robot, known.tool_longer_m, known.tool_turn_rad)
        limits = limits_for(self._settings, ArmFacts(), robot, known)
        if twin.task.room:
            twin.jog(np.r_[room.outside(rng), robot.home[BASE_JOINTS:]])
        arm = (
            on_wheels(TwinArm(twin), TwinBase(twin), self._settings)
            if robot.is_mobile
            else TwinArm(twin)
        )
        streamer = Streamer(arm, TwinGripper(twin), robot, limits, lambda: twin.time_s)
        twin.advance(0.12)  # The gripper finds that it is at rest.
        drive = SteppedDrive(streamer, PERIOD_S, lambda: twin.advance(PERIOD_S))
        twin.watchers.append(drive.step)
        return LiveCell(camera, drive, setup_for(self._settings, robot, limits, known, PERIOD_S))

    def showing(self, index: int, seed: int) -> LiveCell:
        if self.twin.task.room:
            raise BadInput("The twin's teacher does not show the room. Teach the task `cabinet`.")
        cell = self._devices(1, index, seed)
        self.teacher.begin(self.twin.task.shown_way(index))
        return cell

    def demonstrate(self, index: int, seed: int, guided: bool = False) -> Iterator[Frame]:
        cell = self.showing(index, seed)
        if guided:
            cell.drive.complete("guide")
        return self.filmed(cell)

    def filmed(self, cell: LiveCell) -> Iterator[Frame]:
        return (cell.frame() for _ in iter(lambda: self.teacher.is_busy, False))

    def lesson(
        self,
        index: int,
        seed: int,
        scratch: Path,
        progress: Progress,
        source: str = "the twin",
        guided: bool = False,
    ) -> Lesson:
        frames = self.demonstrate(index, seed, guided)
        lesson = from_frames(frames, source, scratch, progress, robot=self.robot)
        return replace(lesson, twin=(self.task, self.seed))

    def new_start(self, seed: int) -> LiveCell:
        """Where a task has a way that the person begins, every second start is that."""
        cell = self._devices(2, seed, begun=seed % 2 == 1, mislaid=self.mislaid)
        if self.twin.task.play == "turns":
            Partner(self.twin, self.teacher, np.random.default_rng([self.seed, 4, seed]))
        if self.twin.task.diners:
            self.diners = Diners(self.twin, np.random.default_rng([self.seed, 5, seed]))
            cell.on_wait, self.teacher = self.diners.beat, self.diners
        return cell

    def answer(self) -> None:
        """The teacher shows what the robot has asked for, on the table as it stands."""
        twin = self.twin
        if self.diners:
            self.diners.show()
        else:
            rng = np.random.default_rng([self.seed, 6])
            self.teacher.make(remedy(twin.task, twin.props, twin.layout(), rng))

    def close(self) -> None:
        self.twin.close()


class TwinSite:
    """`pace` is how many times faster than the clock the twin may run; None is no limit."""

    def __init__(
        self,
        home: Path,
        settings: Settings,
        twin_for: Callable[[str, str | None], tuple[str, int]],
        pace: float | None,
    ) -> None:
        self._home, self._settings, self._twin_for, self._pace = home, settings, twin_for, pace
        self.cell: TwinCell | None = None
        self._kept = (0.0, 0.0)  # A moment in the twin's time, and on the clock.
        self._undone = 0
        self._ran: str | None = None  # The skill for whose run the table was last set.
        self.current: LiveCell | None = None
        self._noise = np.random.default_rng(0)

    def _twin(self, task: str, seed: int, board: Board | None = None) -> TwinCell:
        if (
            self.cell is None
            or (self.cell.task, self.cell.seed) != (task_name(task), seed)
            or board
        ):
            load_task(task)  # Bad input leaves the present twin standing.
            self.disconnect()
            self.cell = cell = TwinCell(task, seed, self._settings, rig_for(self._settings, board))
            saved = read_calibration(self._home)
            if saved and saved.camera_serial == cell.serial:
                cell.calibration = saved
        return self.cell

    def _keep_time(self) -> None:
        assert self.cell and self._pace
        twin_s, now_s = self.cell.twin.time_s, time.monotonic()
        ahead_s = (twin_s - self._kept[0]) / self._pace - (now_s - self._kept[1])
        if abs(ahead_s) > 0.3:
            self._kept = twin_s, now_s
        elif ahead_s > 0.005:
            time.sleep(ahead_s)

    def _use(self, cell: LiveCell) -> LiveCell:
        assert self.cell
        if self._pace:
            self.cell.twin.watchers.append(self._keep_time)
        self.current, self._ran = cell, None
        return cell

    def connected(self) -> LiveCell:
        return self.current or self.for_run("", None, 0)

    def for_run(self, skill: str, task: str | None, start: int) -> LiveCell:
        cell = self._use(self._twin(*self._twin_for(skill, task)).new_start(start))
        self._ran = skill
        return cell

    def for_teaching(self, skill: str, task: str | None, index: int, seed: int) -> LiveCell:
        return self._use(self._twin(*self._twin_for(skill, task)).showing(index, seed))

    def as_it_stands(self, skill: str, start: int, answering: bool) -> LiveCell:
        """A twin that was made for one command has gone, so that run's start stands in."""
        twin = self._twin(*self._twin_for(skill, None))
        cell = (
            self.current
            if self.current and self._ran == skill
            else self.for_run(skill, None, start)
        )
        if answering:
            twin.answer()
        return cell

    def for_calibration(self, board: Board) -> LiveCell:
        twin = self._twin(*self._twin_for("", None), board)
        cell = twin.new_start(0)
        fitter.put_up_board(twin.twin)
        return self._use(cell)

    def onlook(self) -> Frame | None:
        if not (self.cell and self.current):
            return None
        camera = TwinCamera(self.cell.twin, self._noise)  # The controller's keeps its own noise.
        return self.current.placed(camera.shoot(self.cell.twin.time_s))

    def serials(self) -> tuple[str, str]:
        return self.cell.serial if self.cell else "", ""

    def twin(self) -> tuple[str, int] | None:
        return (self.cell.task, self.cell.seed) if self.cell else None

    def teacher_is_busy(self) -> bool:
        return bool(self.cell and self.cell.teacher.is_busy)

    def after_watched_run(self) -> None:
        """A little later, someone scatters the objects again."""
        assert self.cell
        twin, self._undone = self.cell.twin, self._undone + 1
        due_s, rng = twin.time_s + _UNDO_AFTER_S, np.random.default_rng([3, self._undone])

        def undo() -> None:
            if twin.time_s >= due_s:
                twin.watchers.remove(undo)
                twin.lay_out(twin.new_start(rng))

        twin.watchers.append(undo)

    def disconnect(self) -> None:
        cell, self.cell, self.current = self.cell, None, None
        if cell:
            cell.close()

    close = disconnect
