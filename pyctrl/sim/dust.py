"""Beads on the twin's table, a pan or a bin for them, and the count of those that are in it."""

import colorsys
from typing import Any

import numpy as np
from numpy.random import Generator

from pyctrl.sim.described import wxyz
from pyctrl.sim.engine import mujoco
from pyctrl.sim.furniture import DULL
from pyctrl.sim.layout import Layout
from pyctrl.sim.props import WALL_M, Prop
from pyctrl.sim.task import Dirt, Task
from pyctrl.world import paths
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import Array, apply, inverse, pose
from pyctrl.world.scene import SceneObject

CLEARED = 0.95
_SHEET_M, _LIP_M = 0.001, 0.012  # A pan's floor, and the ramp that leads onto it.
_SUNK_M = 0.02  # A bin's rim under the table's top.
_CLEAR_M, _HEAP_M = 0.03, 0.016
_G = mujoco.mjtGeom


def bead_body(index: int) -> str:
    return f"bead{index}"


def add_beads(spec: Any, dirt: Dirt, rng: Generator) -> None:
    rgb = dirt.rgb or colorsys.hsv_to_rgb(rng.random(), *rng.uniform((0.55, 0.4), 0.9))
    spec.visual.quality.numslices, spec.visual.quality.numstacks = 12, 8
    spec.option.enableflags |= mujoco.mjtEnableBit.mjENBL_SLEEP  # Or a heap costs most of the time.
    spec.option.sleep_tolerance = 0.002
    for i in range(dirt.beads):
        body = spec.worldbody.add_body(name=bead_body(i))
        body.add_freejoint()
        size = dirt.size / 2, 0, 0
        body.add_geom(type=_G.mjGEOM_SPHERE, size=size, rgba=(*rgb, 1), density=1200, **DULL)


def add_pan(body: Any, prop: Prop) -> None:
    """It has no wall at +x."""
    x, y, z = np.array(prop.shape.size_m) / 2
    common = {"type": _G.mjGEOM_BOX, "rgba": (*prop.rgb, 1), "density": 1200}
    wall, sheet = WALL_M / 2, _SHEET_M / 2
    body.add_geom(size=(x - _LIP_M / 2, y, sheet), pos=(-_LIP_M / 2, 0, sheet - z), **common)
    body.add_geom(size=(wall, y, z), pos=(wall - x, 0, 0), **common)
    for side in (-1, 1):
        body.add_geom(size=(x, wall, z), pos=(0, side * (y - wall), 0), **common)
    slope = paths.rotations(np.array([[0, 0.8 * _SHEET_M / _LIP_M, 0]]))[0]
    lip = x - _LIP_M / 2, 0, sheet - z
    body.add_geom(size=(_LIP_M / 2, y, 0.1 * _SHEET_M), pos=lip, quat=wxyz(slope), **common)


def edge_m(task: Task, props: dict[str, Prop]) -> float | None:
    """The y at which the table ends, if a bin hangs there."""
    for step in task.start:
        if props[step.move].hung and step.y:
            return float(step.y - np.sign(step.y) * props[step.move].shape.size_m[1] / 2)
    return None


def hung(prop: Prop, T: Array, edge_m: float) -> Array:
    """Against the table's edge, with its near wall under the top."""
    _, y, z = prop.shape.size_m
    return pose((T[0, 3], edge_m + np.sign(edge_m) * (y / 2 - WALL_M), -_SUNK_M - z / 2))


def scattered(dirt: Dirt, props: dict[str, Prop], layout: Layout) -> Array:
    """The beads' centres. The same layout gives the same places."""
    rng = np.random.default_rng(np.array([*layout.values(), np.eye(4)]).ravel().view(np.uint32))
    low, high = np.sort([dirt.x, dirt.y]).T
    tries = rng.uniform(low, high, (200 * dirt.beads, 2))
    if dirt.heaps:
        tries = rng.normal(tries[rng.integers(dirt.heaps, size=len(tries))], _HEAP_M)
    for name, T in layout.items():
        level = np.c_[tries, np.full(len(tries), T[2, 3])]
        tries = tries[SceneObject(name, props[name].shape, T).distance(level) > _CLEAR_M]
    places = tries[:1]
    for xy in tries:
        if np.linalg.norm(places - xy, axis=1).min() > 1.05 * dirt.size:
            places = np.r_[places, [xy]]
        if len(places) == dirt.beads:
            return np.c_[places, np.full(len(places), dirt.size / 2)]
    raise BadInput(f"{dirt.beads} beads do not fit their area. Widen x and y under [dirt].")


def are_in(beads: Array, prop: Prop, T: Array) -> Array:
    """In a pan or a bin, or on a card."""
    own, half = apply(inverse(T), beads), np.array(prop.shape.size_m) / 2
    level = (own[:, 2] > -half[2]) & (own[:, 2] < half[2] + 0.015 * prop.is_card)
    return (np.abs(own[:, :2]) < half[:2]).all(axis=1) & level


def fault(beads: Array, name: str, prop: Prop, T: Array) -> str | None:
    count = int(are_in(beads, prop, T).sum())
    return None if count >= CLEARED * len(beads) else f"{count} of {len(beads)} beads are in {name}"
