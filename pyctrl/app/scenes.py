"""Reads the scenes that `plan` is given, and plans for them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from firmware_io.devices import ArmFacts
from pyctrl.app.lessons import is_camera_file, read_still
from pyctrl.app.settings import Settings
from pyctrl.app.sites.site import robot_for
from pyctrl.learning.skill import Skill
from pyctrl.perception.see import see
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.files import read_json
from pyctrl.world.forms import scene_from_json
from pyctrl.world.frame import Frame
from pyctrl.world.joints import Assembly
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene


def read_scene(
    path: Path, assemblies: Sequence[Assembly] = (), sweeping: bool = False
) -> tuple[Scene, Frame | None]:
    if not path.is_dir() and not is_camera_file(path):
        return scene_from_json(read_json(path), path), None
    frame = read_still(path)
    return see(frame, None, assemblies, sweeping).scene, frame


def checked_path(path: str | os.PathLike[str] | None) -> str | None:
    """Of a scene file for a run. The station may run in another folder."""
    if path is None:
        return None
    scene_from_json(read_json(Path(path)), path)
    return str(Path(path).absolute())


def _without_the_arm(scene: Scene, robot: Robot) -> Scene:
    """A saved frame has no joint readings, so the arm in it shows as obstacles where it rests."""

    def is_arm(id: str) -> bool:
        thing = scene[id]
        if not thing.is_obstacle:
            return False
        return not robot.core.is_free(robot.home, 0.0, [thing.body()], [thing.T_base_object])

    points = scene.points
    if points is not None and scene.T_base_camera is not None:
        points = robot.beyond(points, robot.home)
    return replace(
        scene, objects=tuple(o for o in scene.objects if not is_arm(o.id)), points=points
    )


def own_arm(settings: Settings) -> Robot:
    """As far as the settings tell, without asking the arm."""
    likely = "xarm6" if settings.arm.driver == "xarm" else "ur5e"
    return robot_for(settings, ArmFacts(models=(likely,)), None)


def plan_for(
    skill: Skill, scene: Scene, arm: str | None, options: Options, own: Callable[[], Robot]
) -> Plan:
    """By default the cell's `own` arm is checked unless nothing tells where it stands."""
    if (arm or "").lower() == "none" or not (arm or scene.calibrated):
        return plan(skill, scene, None, options)
    robot = load_robot(arm) if arm else own()
    return plan(skill, _without_the_arm(scene, robot), robot, options)
