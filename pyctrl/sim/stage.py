"""Builds the simulated cell: the arm, a table, the task's objects, a person's hand, cameras."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import cv2
import numpy as np
from numpy.random import Generator

from pyctrl.sim import dust, furniture, prints, room
from pyctrl.sim.arm_model import arm_spec
from pyctrl.sim.described import placed, wxyz
from pyctrl.sim.engine import mujoco
from pyctrl.sim.props import CARD_M, NOTCH, WALL_M, Prop
from pyctrl.sim.task import Stand, Task
from pyctrl.world.arms import reach_m
from pyctrl.world.geometry import Array, pose, yaw
from pyctrl.world.robot import Robot

WIDTH, HEIGHT = 640, 480
FOVY_DEG = 46.0
HAND_PARTS = ("palm", "thumb", "fingers")
_DENSITY_KG_M3 = 600.0
_ROUND_WALLS = 24
_G = mujoco.mjtGeom
_FULL_REACH_M = 0.9

Sheet: TypeAlias = tuple[Array, tuple[float, float]]  # A grey picture, and its size.


@dataclass(frozen=True, eq=False)
class Rig:
    """What is truly built: the arm with all its errors, and where the camera is."""

    robot: Robot
    on_hand: bool = False
    board: Sheet | None = None
    stand: Mapping[str, float] = field(default_factory=dict)  # In place of the task's ranges.
    light: int = 0  # Any other than 0 picks the lamps and the table top, in place of the seed.

    @cached_property
    def T_world_base(self) -> Array:
        """A short arm stands nearer to the objects."""
        return pose(
            (round(min(0.26, 0.8 * max(0.0, _FULL_REACH_M - reach_m(self.robot))), 2), 0, 0)
        )


def look_at(eye: Array, target: Array) -> Array:
    """A level camera's pose: x right, y down, z forward."""
    forward = (target - eye) / np.linalg.norm(target - eye)
    right = np.cross(forward, (0, 0, 1))
    right /= np.linalg.norm(right)
    return pose(eye, np.stack([right, np.cross(forward, right), forward], axis=1))


def draw_camera(stand: Stand, given: Mapping[str, float], rng: Generator) -> Array:
    stand = stand.model_copy(update={key: [value, value] for key, value in given.items()})
    bearing, slope = (
        np.radians(rng.uniform(min(r), max(r))) for r in (stand.bearing_deg, stand.slope_deg)
    )
    target = stand.aim + np.r_[rng.uniform(-0.02, 0.02, 2), 0]
    away = yaw(bearing) @ (np.cos(slope), 0, np.sin(slope))
    return look_at(target + away * rng.uniform(min(stand.distance), max(stand.distance)), target)


def draw_hand_camera(robot: Robot, rng: Generator) -> Array:
    """On the flange, beside the gripper, and looking past its fingers."""
    tilt = cv2.Rodrigues(rng.normal(0, 0.03, 3))[0]
    beside = pose((*rng.normal((-0.085, 0), 0.004), 0.03), yaw(np.pi / 2) @ tilt)
    return pose(rotation=robot.T_flange_tool[:3, :3]) @ beside


def _add_camera(body: Any, name: str, T: Array) -> None:
    looks_along_minus_z = T @ np.diag([1, -1, -1, 1])
    body.add_camera(name=name, fovy=FOVY_DEG, **placed(looks_along_minus_z))


def _add_paper(spec: Any, name: str, rgb: Array) -> Any:
    texture = spec.add_texture(name=name, type=mujoco.mjtTexture.mjTEXTURE_2D)
    texture.height, texture.width = rgb.shape[:2]
    texture.data = rgb.tobytes()
    material = spec.add_material(name=name, specular=0)
    material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = name
    return material


def _add_board(spec: Any, body: Any, sheet: Sheet) -> None:
    """It is invisible until someone puts it up. It faces along its own z."""
    grey, (width_m, height_m) = sheet
    shrink = 3.5 / max(grey.shape) * 128  # Near the size at which it is seen, or it would alias.
    grey = cv2.resize(
        grey, None, fx=min(shrink, 1), fy=min(shrink, 1), interpolation=cv2.INTER_AREA
    )
    _add_paper(spec, "board", np.repeat(grey[..., None], 3, axis=2)).emission = 0.2
    size = width_m / 2, height_m / 2, 0.0002
    ghost = {"contype": 0, "conaffinity": 0, "mass": 0, "group": 4}
    body.add_geom(
        name="board",
        type=_G.mjGEOM_BOX,
        size=size,
        pos=(0.1, 0.1, 0.1),
        quat=(1, 1, 1, 0),
        material="board",
        **ghost,
    )


def _draw_room(rng: Generator) -> tuple[Array, Array]:
    """The table top's picture, and the way that the light falls."""
    grain = cv2.resize(rng.normal(0, 0.03, (64, 6)), (256, 256), interpolation=cv2.INTER_CUBIC)
    tint = rng.uniform(0.45, 0.75) * (1 + rng.uniform(-0.3, 1) * np.array([0.12, 0, -0.18]))
    top = (np.clip(tint * (1 + grain[..., None]), 0, 1) * 255).astype(np.uint8)
    return top, np.r_[rng.uniform(-0.6, 0.6, 2), -1]


def _add_room(spec: Any, rng: Generator, rig: Rig, edge_m: float | None) -> None:
    right_m, left_m = sorted((edge_m, -0.7 * np.sign(edge_m))) if edge_m else (-0.7, 0.7)
    near_m, far_m = room.TABLE_X_M if rig.robot.is_mobile else (-0.2, 1.0)
    top, falling = _draw_room(rng)  # Always, so that what is drawn after it stays the same.
    if rig.light:
        top, falling = _draw_room(np.random.default_rng([rig.light, 7]))
    wood = spec.add_texture(name="wood", type=mujoco.mjtTexture.mjTEXTURE_2D, width=256, height=256)
    wood.data = top.tobytes()
    spec.add_material(name="wood", specular=0.05).textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = (
        "wood"
    )
    world = spec.worldbody
    world.add_geom(
        name="table",
        type=_G.mjGEOM_BOX,
        size=((far_m - near_m) / 2, (left_m - right_m) / 2, 0.02),
        pos=((far_m + near_m) / 2, (left_m + right_m) / 2, -0.02),
        material="wood",
    )
    world.add_geom(
        type=_G.mjGEOM_PLANE, size=(9, 9, 9), pos=(0, 0, -0.75), rgba=(0.3, 0.3, 0.33, 1)
    )
    world.add_light(
        dir=falling,
        type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL,
        diffuse=(0.45, 0.45, 0.45),
        specular=(0.05, 0.05, 0.05),
        castshadow=False,
    )
    light = spec.visual.headlight
    light.ambient, light.diffuse, light.specular = (0.3,) * 3, (0.3,) * 3, (0.0,) * 3


def _add_prop(spec: Any, name: str, prop: Prop) -> None:
    body = spec.worldbody.add_body(name=name, mocap=prop.is_card or prop.fixed)
    if prop.shape.open_side == 0:
        return furniture.add_shell(body, prop, (0, 1))
    if prop.shape.handle:
        furniture.add_handle(body, prop)
    furniture.add_balls(spec, name, prop.balls)
    half = np.array(prop.shape.size_m) / 2
    if prop.is_card or prop.is_printed:
        _add_paper(spec, name, prints.sheet(prop))
        size = *half[:2] * (0.7 if prop.shape.cylinder else 1), CARD_M / 2
        ghost = {"contype": 0, "conaffinity": 0, "mass": 0}
        body.add_geom(type=_G.mjGEOM_BOX, size=size, pos=(0, 0, half[2]), material=name, **ghost)
    if prop.is_card:
        return
    if not prop.fixed:
        body.add_freejoint(name=name)
    if prop.pan:
        return dust.add_pan(body, prop)
    common = {"rgba": (*prop.rgb, 1), "density": _DENSITY_KG_M3, "friction": (0.7, 0.005, 0.0001)}
    if prop.notch:
        for x, y, *at in ((1, 1 - NOTCH, 0, -NOTCH), (1 - NOTCH, NOTCH, -NOTCH, 1 - NOTCH)):
            body.add_geom(type=_G.mjGEOM_BOX, size=half * (x, y, 1), pos=half * (*at, 0), **common)
        return
    thick_m = prop.shape.floor_m / 2 or half[2]
    body.add_geom(
        type=_G.mjGEOM_CYLINDER if prop.shape.cylinder else _G.mjGEOM_BOX,
        size=(half[0], thick_m, 0) if prop.shape.cylinder else (*half[:2], thick_m),
        pos=(0, 0, thick_m - half[2]),
        **common,
    )
    walls = 0 if not prop.shape.floor_m else _ROUND_WALLS if prop.shape.cylinder else 4
    for i in range(walls):
        facing = yaw(2 * np.pi * i / walls)
        length_m = half[0] * np.tan(np.pi / walls) if prop.shape.cylinder else half[1 - i % 2]
        body.add_geom(
            type=_G.mjGEOM_BOX,
            size=(WALL_M / 2, length_m, half[2] - 0.0005),
            pos=facing @ (half[i % 2] - WALL_M / 2, 0, 0.0005),
            quat=wxyz(facing),
            **common,
        )


def _add_hand(spec: Any, rng: Generator) -> None:
    """The forearm runs along the palm's x axis; the digits point down from their knuckles."""
    skin = (*np.array([0.92, 0.7, 0.58]) * rng.uniform(0.45, 1), 1)
    sleeve = (*rng.uniform(0.1, 0.8, 3), 1)
    palm, thumb, fingers = (
        spec.worldbody.add_body(name=name, mocap=True, pos=(0, 0, -2)) for name in HAND_PARTS
    )
    ghost = {"contype": 0, "conaffinity": 0}
    palm.add_geom(type=_G.mjGEOM_ELLIPSOID, size=(0.055, 0.046, 0.02), rgba=skin, **ghost)
    chest = spec.worldbody.add_body(name="chest", mocap=True, pos=(0, 0, -2))
    limbs = [
        (chest, (0, 0, 0, 0.45, 0, -0.1), 0.14, sleeve),
        (palm, (0.04, 0, 0.008, 0.2, 0, 0.07), 0.028, skin),
        (palm, (0.2, 0, 0.07, 0.55, 0, 0.22), 0.04, sleeve),
        (thumb, (0.015, 0, 0, 0, 0, -0.055), 0.01, skin),
        *((fingers, (x, 0, 0, x, 0, -0.06), 0.008, skin) for x in (-0.018, 0, 0.018)),
    ]
    for body, ends, radius_m, rgba in limbs:
        body.add_geom(
            type=_G.mjGEOM_CAPSULE, fromto=ends, size=(radius_m, 0, 0), rgba=rgba, **ghost
        )


def prop_body(index: int) -> str:
    return f"prop{index}"


def build(
    task: Task, props: dict[str, Prop], rig: Rig, T_mount_camera: Array, rng: Generator
) -> Any:
    """The camera's mount is the world, or the flange."""
    spec = arm_spec(rig.robot, rig.T_world_base)
    world, last = spec.worldbody, spec.site("flange").parent
    spec.visual.quality.offsamples = 0
    spec.visual.global_.offwidth, spec.visual.global_.offheight = WIDTH, HEIGHT
    spec.stat.extent = 2.0  # With the two below: clipping planes at 0.1 and 10 m.
    spec.visual.map.znear, spec.visual.map.zfar = 0.05, 5.0
    _add_room(spec, rng, rig, dust.edge_m(task, props))
    _add_hand(spec, rng)
    if task.dirt:
        dust.add_beads(spec, task.dirt, rng)
    for i, prop in enumerate(props.values()):
        if prop.joint:
            parent = spec.body(prop_body(list(props).index(prop.part_of or "")))
            furniture.add_part(spec, parent, prop_body(i), prop)
        else:
            _add_prop(spec, prop_body(i), prop)
    if rig.on_hand:
        _add_camera(last, "sensor", rig.robot.description["T_last_flange"] @ T_mount_camera)
    else:
        _add_camera(world, "sensor", T_mount_camera)
    if rig.board:
        _add_board(spec, world if rig.on_hand else last, rig.board)
    side = -0.6 if T_mount_camera[1, 3] < 0.8 else 0.9  # Furniture faces the camera.
    eye, aim = (
        ((1.2, 2.4, 1.9), (-0.7, 0, 0))
        if rig.robot.is_mobile
        else ((1.25, side, 0.7), (0.4, 0, 0.2))
    )
    _add_camera(world, "onlooker", look_at(np.array(eye), np.array(aim)))
    return spec.compile()
