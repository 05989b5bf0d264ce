"""Cabinets, their doors and drawers, lids, and the balls in a cup, as MuJoCo bodies."""

from typing import Any

import numpy as np

from pyctrl.sim.engine import mujoco
from pyctrl.sim.props import BALL_M, WALL_M, Prop
from pyctrl.world.geometry import Array

_G, _J = mujoco.mjtGeom, mujoco.mjtJoint
_BAR_M = 0.016
DULL = {"condim": 6, "friction": (0.4, 0.002, 0.0003), "solref": (0.005, 1.5), "priority": 1}


def _board(body: Any, rgb: Any, centre: Any, size: Any, **more: Any) -> None:
    common = {"rgba": (*rgb, 1), "density": 500, "friction": (0.7, 0.005, 0.0001)}
    body.add_geom(type=_G.mjGEOM_BOX, size=np.array(size) / 2, pos=centre, **common | more)


def add_shell(body: Any, prop: Prop, missing: tuple[int, int]) -> None:
    """Five boards. `missing` is the axis and the sign of the sixth."""
    size = np.array(prop.shape.size_m)
    for axis, sign in {(a, s) for a in range(3) for s in (-1, 1)} - {missing}:
        along = np.eye(3)[axis]
        _board(body, prop.rgb, sign * along * (size - WALL_M) / 2, size + along * (WALL_M - size))


def add_handle(body: Any, prop: Prop) -> None:
    """On a lid a knob; otherwise a bar on two posts."""
    centre, size = np.reshape(prop.shape.handle, (2, 3))
    dark = 0.45 * np.array(prop.rgb)
    if prop.joint is None:
        return _board(body, dark, centre, size)
    out, along = np.array([1, 0, 0]), np.eye(3)[1 + int(size[2] > size[1])]
    _board(body, dark, centre + out * (size[0] - _BAR_M) / 2, (_BAR_M, *size[1:]))
    for end in (-1, 1):
        _board(body, dark, centre + end * along * (size - 0.01) / 2, size + along * (0.01 - size))


def add_part(spec: Any, parent: Any, name: str, prop: Prop) -> None:
    joint = prop.joint
    assert joint
    body = parent.add_body(name=name, pos=prop.seat)
    sliding = joint.point is None
    body.add_joint(
        name=name,
        type=_J.mjJNT_SLIDE if sliding else _J.mjJNT_HINGE,
        axis=joint.axis,
        pos=(0, 0, 0) if sliding else joint.point,
        range=(
            0,
            0.85 * prop.shape.size_m[0]
            if sliding
            else np.radians(135)
            if not spec.compiler.degree
            else 135,
        ),
        limited=True,
        damping=5.0 if sliding else 3 * prop.shape.size_m[1] ** 3,
        frictionloss=2.0 if sliding else 0.1,
        armature=0.001,
    )
    if prop.shape.floor_m:
        add_shell(body, prop, (2, 1))
    else:
        _board(body, prop.rgb, (0, 0, 0), prop.shape.size_m, density=200)
    add_handle(body, prop)
    spec.add_exclude(bodyname1=parent.name, bodyname2=name)


def ball_body(holder: str, index: int) -> str:
    return f"{holder}-ball{index}"


def add_balls(spec: Any, holder: str, count: int) -> None:
    for i in range(count):
        body = spec.worldbody.add_body(name=ball_body(holder, i))
        body.add_freejoint()
        body.add_geom(
            type=_G.mjGEOM_SPHERE,
            size=(BALL_M / 2, 0, 0),
            rgba=(0.9, 0.9, 0.85, 1),
            density=1200,
            **DULL,
        )


def heap(prop: Prop) -> Array:
    """Where its balls lie, in its frame: in layers of four."""
    i = np.arange(prop.balls)
    floor_m = WALL_M - prop.shape.size_m[2] / 2
    return 1.02 * BALL_M * np.c_[i % 2 - 0.5, i // 2 % 2 - 0.5, i // 4 + 0.5] + (0, 0, floor_m)
