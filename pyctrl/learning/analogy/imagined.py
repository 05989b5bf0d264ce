"""Generated pairings in the thesis's six relations, with shapes and sizes of a household."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from pyctrl.learning.analogy.pairing import Pairing, is_round
from pyctrl.world.geometry import Array, pose, rotate, yaw
from pyctrl.world.scene import WALL_M, SceneObject, Shape

_NOISE_M, _NOISE_RAD = 0.002, math.radians(1.5)  # Of a tracked pose.


def _tilt(angle_rad: float) -> Array:
    return Rotation.from_rotvec((0, angle_rad, 0)).as_matrix()


def _shape(rng: Generator, widths_m: tuple[float, float], heights_m: tuple[float, float]) -> Shape:
    x, y, z = (rng.uniform(*limits_m) for limits_m in (widths_m, widths_m, heights_m))
    cylinder = rng.random() < 0.5
    return Shape(cylinder, (x, x if cylinder else y, z))


def _base(rng: Generator, hollow: bool) -> SceneObject:
    shape = _shape(rng, (0.11, 0.28) if hollow else (0.07, 0.24), (0.04, 0.14))
    shape = Shape(shape.cylinder, shape.size_m, WALL_M * hollow)
    return SceneObject("base", shape, pose((0, 0, shape.size_m[2] / 2)))


def _resting(rng: Generator, xy: Array, bottom_m: float) -> SceneObject:
    """One in four lies on its side."""
    R = yaw(rng.uniform(0, math.tau)) @ _tilt(math.pi / 2 * (rng.random() < 0.25))
    shape = _shape(rng, (0.035, 0.11), (0.03, 0.17))
    return SceneObject("thing", shape, pose((*xy, 0), R)).standing_at(bottom_m)


def _on_top(rng: Generator) -> Pairing | None:
    base = _base(rng, False)
    xy = rng.uniform(-0.25, 0.25, 2) * base.shape.size_m[:2] / 2
    return Pairing(_resting(rng, xy, base.stance.top_m), base)


def _on_a_corner(rng: Generator) -> Pairing | None:
    base = _base(rng, False)
    xy = rng.uniform(0.6, 0.9, 2) * rng.choice([-1, 1], 2) * base.shape.size_m[:2] / 2
    return Pairing(
        _resting(rng, xy / (math.sqrt(2) if is_round(base) else 1), base.stance.top_m), base
    )


def _inside(rng: Generator) -> Pairing | None:
    base = _base(rng, True)
    thing = _resting(rng, rng.uniform(-0.5, 0.5, 2) * base.shape.size_m[:2] / 2, WALL_M)
    corners = np.c_[thing.stance.footprint(), np.full(len(thing.stance.footprint()), 0)]
    walls = Shape(base.shape.cylinder, (*base.shape.size_m[:2], 1.0))
    return Pairing(thing, base) if walls.distance(corners).max() < -WALL_M else None


def _next_to(rng: Generator) -> Pairing | None:
    xy = rotate(np.array([rng.uniform(0.06, 0.3), 0]), rng.uniform(0, math.tau))
    found = Pairing(_resting(rng, xy, 0.0), _base(rng, rng.random() < 0.3))
    return found if 0.005 < found.gap_m < 0.1 else None


def _leaning(rng: Generator, inside: bool) -> Pairing | None:
    """Its foot is on the table or the floor, and its underside on the base's edge at +x."""
    base, shape = _base(rng, inside or rng.random() < 0.3), _shape(rng, (0.03, 0.08), (0.12, 0.26))
    (thick_m, wide_m, long_m), (x, y, top_m) = shape.size_m, base.shape.size_m
    slope_rad, floor_m = math.radians(rng.uniform(25, 70)), WALL_M * inside
    sin, cos, span_m = math.sin(slope_rad), math.cos(slope_rad), top_m - floor_m
    if not long_m / 2 < span_m / sin < long_m or (inside and wide_m > y - 2 * WALL_M):
        return None
    edge_m = -x / 2
    if inside:
        edge_m = math.sqrt(x * x - wide_m**2 * is_round(base)) / 2 - WALL_M
    foot = np.array([edge_m - span_m * cos / sin, 0, floor_m])
    if inside and foot[0] - thick_m * sin < -edge_m:
        return None
    centre = foot + np.array([cos, 0, sin]) * long_m / 2 + np.array([-sin, 0, cos]) * thick_m / 2
    return Pairing(SceneObject("thing", shape, pose(centre, _tilt(math.pi / 2 - slope_rad))), base)


RELATIONS: dict[str, Callable[[Generator], Pairing | None]] = {
    "on top": _on_top,
    "inside": _inside,
    "next to": _next_to,
    "on a corner": _on_a_corner,
    "inclined inside": lambda rng: _leaning(rng, True),
    "inclined": lambda rng: _leaning(rng, False),
}


def imagine(relation: str, rng: Generator) -> Pairing:
    while not (exact := RELATIONS[relation](rng)):
        pass
    wobble = Rotation.from_rotvec(rng.normal(0, _NOISE_RAD, 3)).as_matrix()
    thing = exact.thing.at(exact.thing.T_base_object @ pose(rng.normal(0, _NOISE_M, 3), wobble))
    turn = pose(rotation=yaw(rng.uniform(0, math.tau)))
    return Pairing(thing.transformed(turn), exact.base.transformed(turn))
