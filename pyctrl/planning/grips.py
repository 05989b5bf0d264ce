"""Where the gripper can hold or press a thing, nearest to the person's grip first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pyctrl import _core
from pyctrl.world.geometry import Array, apply, pose, yaw
from pyctrl.world.robot import Robot
from pyctrl.world.scene import SceneObject, Shape

_ROOM_M = (0.013, 0.005)  # Between each pad and the thing, on the way in.
_SHORTER_M = (0.0, 0.005, 0.01)
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_PRESS = 2.0  # To hold is safer than to press.
_SWING = 1.0


@dataclass(frozen=True, eq=False)
class Grip:
    T_object_tool: Array
    opening_m: float
    cost: float
    holds: bool = True
    back: Array | None = None  # In the object's frame: away from a surface that is pressed.


def _tool(tip: Array, closing: Array, pointing: Array) -> Array:
    return pose(tip, np.c_[np.cross(closing, pointing), closing, pointing])


def _pinches(robot: Robot, shape: Shape, wish: Array, prefer: Array) -> Iterator[Grip]:
    """In the shape's own frame."""
    half, pad_m = np.array(shape.size_m) / 2, robot.description["gripper"]["pad_length_m"]
    sides = [yaw(a)[:, 0] for a in _ANGLES] if shape.cylinder else [*np.eye(3), *-np.eye(3)]
    for closing in sides:
        width_m = 2 * (half[0] if shape.cylinder else float(np.abs(closing) @ half))
        if width_m + 0.004 > robot.max_opening_m or (shape.floor_m and abs(closing[2]) > 0.5):
            continue
        first = np.eye(3)[2 if abs(closing[2]) < 0.5 else 0]
        inner = np.maximum(half - pad_m / 2, 0) * (
            (0, 0, 1) if shape.cylinder else 1 - np.abs(closing)
        )
        for angle in _ANGLES:
            pointing = np.cos(angle) * first + np.sin(angle) * np.cross(closing, first)
            centre, steps = np.clip(wish, -inner, inner), np.arange(0, 2 * half.max() + 0.01, 0.002)
            inside_m = steps[shape.distance(centre - np.outer(steps, pointing)) < 0].max(initial=0)
            beyond_m = steps[shape.distance(centre + np.outer(steps, pointing)) < 0].max(initial=0)
            most_m = min(pad_m / 2, beyond_m - 0.006, pad_m + 0.008 * shape.cylinder - inside_m)
            askew = np.abs(pointing).max() < 0.99 and not shape.cylinder
            for ahead_m, room_m in product(most_m - np.array(_SHORTER_M), _ROOM_M):
                # The pads must cover a round thing's axis, and a good part of a flat side.
                if ahead_m < (0.004 if shape.cylinder else min(most_m, 0.018 - inside_m)):
                    continue
                tip, opening_m = centre + ahead_m * pointing, width_m + 2 * room_m
                cost = 8 * np.linalg.norm(tip - pad_m / 2 * pointing - wish) + 3 * width_m
                cost += 0.5 * (1 - pointing @ prefer) + 0.2 * askew + 1.5 * (room_m < _ROOM_M[0])
                tool = _tool(tip, closing, pointing)
                yield Grip(tool, min(opening_m, robot.max_opening_m), float(cost))


def touching(robot: Robot, thing: SceneObject, grip: Grip) -> Grip | None:
    """Moved along `back` to where the fingers just meet the thing."""
    assert grip.back is not None
    collider = _core.Collider(robot.core, grip.opening_m, [thing.body()], [np.eye(4)])
    collider.allow_gripper_at(0)
    free = None
    for off_m in np.arange(np.linalg.norm(thing.shape.size_m[:2]) / 2 + 0.08, -0.02, -0.002):
        if collider.tool_hit(T := pose(off_m * grip.back) @ grip.T_object_tool) >= 0:
            return free
        free = replace(grip, T_object_tool=pose(0.001 * grip.back) @ T)
    return None


def _presses(robot: Robot, thing: SceneObject, wish: Array, going: Array) -> Iterator[Grip]:
    half, axis = np.array(thing.shape.size_m) / 2, int(np.abs(going).argmax())
    into = np.sign(going[axis]) * np.eye(3)[axis]
    spot = np.clip(wish, -np.maximum(half - 0.02, 0), np.maximum(half - 0.02, 0)) * (
        1 - np.abs(into)
    )
    for closing in (side for side in (*np.eye(3), *-np.eye(3)) if abs(side @ into) < 0.5):
        for lean in (0.0, 0.7, -0.7):
            pointing = np.cos(lean) * into + np.sin(lean) * np.cross(closing, into)
            grip = Grip(_tool(spot, closing, pointing), 0.0, _PRESS + abs(lean), False, -into)
            if found := touching(robot, thing, grip):
                yield found


def grips(
    robot: Robot, thing: SceneObject, path: Array, wish: Array, prefer: Array, tied: bool
) -> list[Grip]:
    """`wish` and `prefer`, in the thing's frame, are where the hand was and whence it came."""
    found = list(_pinches(robot, thing.shape, wish, prefer))
    if handle := thing.shape.handle:
        at, (x, y, z) = np.array(handle[:3]), handle[3:]
        near = np.clip(wish - at, -np.array(handle[3:]) / 6, np.array(handle[3:]) / 6)
        found = [replace(grip, cost=grip.cost + 1) for grip in found] + [
            replace(grip, T_object_tool=pose(at) @ grip.T_object_tool)
            for grip in _pinches(robot, Shape(False, (x, y, z)), near, prefer)
        ]
    if tied:
        going = path[0, :3, :3].T @ (apply(path[1], wish) - apply(path[0], wish))
        found += _presses(robot, thing, wish, going)
    else:  # What is tipped must not spill over the hand, nor be covered by it.
        up = path[0, 2, :3]
        down = -path[(path[:, 2, :3] @ up).argmin(), 2, :3]
        spill = down - (down @ up) * up
        spill /= max(float(np.linalg.norm(spill)), 0.5)
        ways = [(grip, -grip.T_object_tool[:3, 2]) for grip in found]
        tipped = np.linalg.norm(spill) > 0.9
        found = [g for g, back in ways if not tipped or (back @ spill < 0.25 and back @ up < 0.8)]
        if tipped:  # Tipped about the line between the pads, it would swing down between them.
            axis = np.cross(up, spill)
            swings = (abs(float(g.T_object_tool[:3, 1] @ axis)) for g in found)
            found = [
                replace(g, cost=g.cost + _SWING * s) for g, s in zip(found, swings, strict=True)
            ]
    return sorted(found, key=lambda grip: grip.cost)
