"""An arm on wheels. The base is the first three joints of its chain: x, y and heading."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pyctrl.world.geometry import Array, apply, pose, rounded, yaw
from pyctrl.world.robot import Robot, robot_from_json

BASE_JOINTS = 3
_TURNS_RAD = 100.0  # Its heading is counted on through whole turns.
_UNDER_M = 0.06  # Between the floor and what is checked, so that the floor itself is no obstacle.


@dataclass(frozen=True)
class Base:
    """A drum with the arm on top. The arm's foot is at z = 0, as it is without a base."""

    radius_m: float = 0.25
    height_m: float = 0.75
    area_min: tuple[float, ...] = (-3.0, -2.0)
    area_max: tuple[float, ...] = (3.0, 2.0)
    speed_m_s: float = 0.5
    turn_rad_s: float = 1.0


def _drum(base: Base) -> list[list[float]]:
    """Spheres in rings, which bulge a little past it."""
    ball_m = min(base.radius_m / 2, base.height_m / 4)
    ring_m, count = base.radius_m - 0.8 * ball_m, int(2 * np.pi * base.radius_m / ball_m)
    low_m, high_m = _UNDER_M + ball_m - base.height_m, -ball_m - 0.01
    levels = np.linspace(low_m, high_m, int((high_m - low_m) / ball_m) + 2)[:12]
    spokes = [
        yaw(a)[:2, 0] * ring_m for a in np.linspace(0, 2 * np.pi, min(count, 30), endpoint=False)
    ]
    return rounded([(*xy, z, ball_m) for z in levels for xy in spokes], 4)


def mounted(arm: Robot, base: Base) -> Robot:
    limits = [*zip(base.area_min, base.area_max, strict=True), (-_TURNS_RAD, _TURNS_RAD)]
    joints = [
        {
            "T_parent_joint": np.eye(4).tolist(),
            "axis": np.eye(3)[i].tolist(),
            "sliding": i < 2,
            "lower": lower,
            "upper": upper,
            "max_speed": (speed := base.speed_m_s if i < 2 else base.turn_rad_s),
            "max_acceleration": 1.5 * speed,
            "spheres": [] if i < 2 else _drum(base) + arm.description["base_spheres"],
        }
        for i, (lower, upper) in enumerate(limits)
    ]
    place = [*np.clip(0.0, base.area_min, base.area_max).tolist(), 0.0]
    fields = {"joints": joints + arm.description["joints"], "home": place + arm.home.tolist()}
    return robot_from_json(
        arm.description | fields | {"base_spheres": [], "mobile": True}, arm.name
    )


def place_of(robot: Robot) -> Array:
    return robot.home[: BASE_JOINTS * robot.is_mobile]


def T_world_foot(place: Array) -> Array:
    return pose((*place[:2], 0), yaw(place[2])) if len(place) else np.eye(4)


def standing_at(robot: Robot, q: Array) -> Robot:
    """Home is the arm's own, wherever the base stands."""
    if not robot.is_mobile:
        return robot
    return replace(robot, home=np.r_[q[:BASE_JOINTS], robot.home[BASE_JOINTS:]])


@lru_cache(32)
def _parked(robot: Robot, place: tuple[float, ...]) -> Robot:
    T, joints = T_world_foot(np.array(place)), robot.description["joints"]
    first, drum = joints[BASE_JOINTS], robot.spheres[BASE_JOINTS]
    first = first | {"T_parent_joint": (T @ first["T_parent_joint"]).tolist()}
    fields = {
        "joints": [first, *joints[BASE_JOINTS + 1 :]],
        "home": robot.home[BASE_JOINTS:].tolist(),
        "base_spheres": np.c_[apply(T, drum[:, :3]), drum[:, 3]].tolist(),
    }
    return robot_from_json(robot.description | fields | {"mobile": False}, robot.name)


def parked(robot: Robot, place: Array | None = None) -> Robot:
    """The arm alone, as if it were bolted down where the base stands."""
    if not robot.is_mobile:
        return robot
    return _parked(robot, tuple((place_of(robot) if place is None else place).tolist()))
