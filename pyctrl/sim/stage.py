"""Builds the simulated cell: the arm, a table, the task's objects, a person's hand, cameras."""

from typing import Any

import cv2
import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from pyctrl.sim.arm_model import arm_spec
from pyctrl.sim.engine import mujoco
from pyctrl.sim.layout import WALL_M, WORKSPACE_M, Prop
from pyctrl.world.geometry import Array, pose, yaw

WIDTH, HEIGHT = 640, 480
FOVY_DEG = 46.0
HAND_PARTS = ("palm", "thumb", "fingers")
_DENSITY_KG_M3 = 600.0
_ROUND_WALLS = 24
_G = mujoco.mjtGeom


def look_at(eye: Array, target: Array) -> Array:
    """A level camera's pose: x right, y down, z forward."""
    forward = (target - eye) / np.linalg.norm(target - eye)
    right = np.cross(forward, (0, 0, 1))
    right /= np.linalg.norm(right)
    return pose(eye, np.stack([right, np.cross(forward, right), forward], axis=1))


def draw_camera(rng: Generator) -> Array:
    """Somewhere across the table from the arm."""
    bearing, slope = np.radians(rng.uniform(-50, 50)), np.radians(rng.uniform(42, 62))
    target = np.r_[WORKSPACE_M.mean(axis=0) + rng.uniform(-0.02, 0.02, 2), 0.02]
    away = yaw(bearing) @ (np.cos(slope), 0, np.sin(slope))
    return look_at(target + away * rng.uniform(0.9, 1.05), target)


def wxyz(R: Array) -> Array:
    return np.roll(Rotation.from_matrix(R).as_quat(), 1)


def _add_camera(spec: Any, name: str, T: Array) -> None:
    looks_along_minus_z = T[:3, :3] @ np.diag([1, -1, -1])
    spec.worldbody.add_camera(
        name=name, pos=T[:3, 3], quat=wxyz(looks_along_minus_z), fovy=FOVY_DEG
    )


def _add_room(spec: Any, rng: Generator) -> None:
    grain = cv2.resize(rng.normal(0, 0.03, (64, 6)), (256, 256), interpolation=cv2.INTER_CUBIC)
    tint = rng.uniform(0.45, 0.75) * (1 + rng.uniform(-0.3, 1) * np.array([0.12, 0, -0.18]))
    wood = spec.add_texture(name="wood", type=mujoco.mjtTexture.mjTEXTURE_2D, width=256, height=256)
    wood.data = (np.clip(tint * (1 + grain[..., None]), 0, 1) * 255).astype(np.uint8).tobytes()
    spec.add_material(name="wood", specular=0.05).textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = (
        "wood"
    )
    world = spec.worldbody
    world.add_geom(
        name="table",
        type=_G.mjGEOM_BOX,
        size=(0.6, 0.7, 0.02),
        pos=(0.4, 0, -0.02),
        material="wood",
    )
    world.add_geom(
        type=_G.mjGEOM_PLANE, size=(9, 9, 9), pos=(0, 0, -0.75), rgba=(0.3, 0.3, 0.33, 1)
    )
    world.add_light(
        dir=(*rng.uniform(-0.6, 0.6, 2), -1),
        type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL,
        diffuse=(0.45, 0.45, 0.45),
        specular=(0.05, 0.05, 0.05),
        castshadow=False,
    )
    light = spec.visual.headlight
    light.ambient, light.diffuse, light.specular = (0.3,) * 3, (0.3,) * 3, (0.0,) * 3


def _add_prop(spec: Any, name: str, prop: Prop) -> None:
    body = spec.worldbody.add_body(name=name)
    body.add_freejoint(name=name)
    half = np.array(prop.shape.size_m) / 2
    common = {"rgba": (*prop.rgb, 1), "density": _DENSITY_KG_M3, "friction": (0.7, 0.005, 0.0001)}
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
    limbs = [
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


def build(props: dict[str, Prop], T_base_camera: Array, rng: Generator) -> Any:
    spec = arm_spec()
    spec.visual.quality.offsamples = 0
    spec.visual.global_.offwidth, spec.visual.global_.offheight = WIDTH, HEIGHT
    spec.stat.extent = 2.0  # With the two below: clipping planes at 0.1 and 10 m.
    spec.visual.map.znear, spec.visual.map.zfar = 0.05, 5.0
    _add_room(spec, rng)
    _add_hand(spec, rng)
    for i, prop in enumerate(props.values()):
        _add_prop(spec, prop_body(i), prop)
    _add_camera(spec, "sensor", T_base_camera)
    _add_camera(spec, "onlooker", look_at(np.array([1.25, -0.6, 0.7]), np.array([0.4, 0, 0.2])))
    return spec.compile()
