"""Draws a task's objects, and places for them, from a seed."""

import colorsys
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from pyctrl.sim.task import Task, Way
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import Array, pose, rotate, yaw
from pyctrl.world.scene import SceneObject, Shape

WORKSPACE_M = np.array([[0.38, -0.28], [0.68, 0.28]])  # Corners of where centres may lie.
WALL_M = 0.005
PLACING_M, PLACING_RAD = 0.003, 0.04  # How imprecisely a person puts things down.
_START_GAP_M = 0.03
_TRIES = 3000

Layout: TypeAlias = dict[str, Array]


@dataclass(frozen=True)
class Prop:
    shape: Shape
    rgb: tuple[float, float, float]

    @property
    def top_m(self) -> float:
        """Above its centre: where something that is put on or in it comes to rest."""
        height_m = self.shape.size_m[2]
        return (self.shape.floor_m or height_m) - height_m / 2


def draw_props(task: Task, rng: Generator) -> dict[str, Prop]:
    count = len(task.objects)
    hues = (rng.random() + (rng.permutation(count) + rng.uniform(-0.25, 0.25, count)) / count) % 1
    props = {}
    for (name, kind), hue in zip(task.objects.items(), hues, strict=True):
        ranges = kind.box or kind.cylinder or []
        size = [rng.uniform(min(limits), max(limits)) for limits in ranges]
        square = kind.cylinder or ranges[0] == ranges[1]
        sizes = size[0], size[0] if square else size[1], size[-1]
        r, g, b = kind.rgb or colorsys.hsv_to_rgb(
            hue, rng.uniform(0.55, 0.9), rng.uniform(0.6, 0.95)
        )
        props[name] = Prop(Shape(kind.box is None, sizes, WALL_M if kind.open else 0.0), (r, g, b))
    return props


def heading_rad(T: Array) -> float:
    return float(np.arctan2(T[1, 0], T[0, 0]))


def gap_m(a: Prop, T_a: Array, b: Prop, T_b: Array) -> float:
    return SceneObject("a", a.shape, T_a).gap_m(SceneObject("b", b.shape, T_b))


def _anywhere(prop: Prop, rng: Generator) -> Array:
    position = (*rng.uniform(*WORKSPACE_M), prop.shape.size_m[2] / 2)
    return pose(position, yaw(rng.uniform(-np.pi, np.pi)))


def _no_room() -> BadInput:
    width, depth = np.diff(WORKSPACE_M, axis=0)[0]
    return BadInput(
        f"The task does not fit the twin's {width:.2f} by {depth:.2f} m workspace. "
        "Use fewer or smaller objects, or offsets that keep them near each other but apart."
    )


def _spread(props: dict[str, Prop], rng: Generator, layout: Layout, keep_off: Layout) -> bool:
    """Adds the objects that `layout` lacks, clear of it and of the others' `keep_off` places."""
    for name in [name for name in props if name not in layout]:
        taken = [*layout.items(), *(item for item in keep_off.items() if item[0] != name)]
        for _ in range(100):
            T = _anywhere(props[name], rng)
            if all(gap_m(props[name], T, props[n], U) > _START_GAP_M for n, U in taken):
                layout[name] = T
                break
        else:
            return False
    return True


def scatter(props: dict[str, Prop], rng: Generator) -> Layout:
    for _ in range(_TRIES // 100):
        layout: Layout = {}
        if _spread(props, rng, layout, {}):
            return layout
    raise _no_room()


def _arrange(props: dict[str, Prop], way: Way, rng: Generator) -> Layout:
    end: Layout = {}
    for step in way.steps:
        T = _anywhere(props[step.move], rng)
        turned_rad = 0.0
        if step.x is not None:
            T[0, 3] = step.x + rng.normal(0, PLACING_M)
        if step.reference:
            base = end.setdefault(step.reference, _anywhere(props[step.reference], rng))
            turned_rad = heading_rad(base) if step.own_axes else 0.0
            T[:2, 3] = base[:2, 3] + rotate(np.array(step.offset), turned_rad)
            T[:2, 3] += rng.normal(0, PLACING_M / (1.5 if step.on else 1), 2)
            T[2, 3] += base[2, 3] + props[step.on].top_m if step.on else 0.0
        if step.turn_deg is not None:
            T[:3, :3] = yaw(turned_rad + np.radians(step.turn_deg) + rng.normal(0, PLACING_RAD))
        end[step.move] = T
    return end


def demonstration(props: dict[str, Prop], way: Way, rng: Generator) -> tuple[Layout, Layout]:
    """A start, and an end that a person can reach from it in the way's steps."""
    moved = {step.move for step in way.steps}
    stacked = {step.move for step in way.steps if step.on}
    for _ in range(_TRIES):
        end = _arrange(props, way, rng)
        places = np.array([T[:2, 3] for T in end.values()])
        if (places < WORKSPACE_M[0]).any() or (places > WORKSPACE_M[1]).any():
            continue
        standing = combinations(end.keys() - stacked, 2)
        if any(gap_m(props[a], end[a], props[b], end[b]) < 0 for a, b in standing):
            continue
        start = {name: T for name, T in end.items() if name not in moved}
        if _spread(props, rng, start, end):
            return start, start | end
    raise _no_room()
