"""The places at which a symbolic action may end, best first. All is in the base frame."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from pyctrl.learning.rules import facts
from pyctrl.learning.rules.vocabulary import is_line, is_zone
from pyctrl.world.geometry import Array, pose, rotate, yaw
from pyctrl.world.scene import WALL_M, Scene, SceneObject

_STEP_M, _RANGE_M = 0.02, 0.36
_ROOM_M, _SNUG_M, _EDGE_M = 0.035, 0.012, 0.02  # The first leaves room for the fingers.
_OVER_M = 0.015  # All of a thing lies this far to its side of a line.
_APART_M, _TRIES = 0.035, 10


def _radius_m(thing: SceneObject) -> float:
    half_m = thing.stance.half_m
    return float(half_m[0] if thing.shape.cylinder else np.hypot(*half_m))


def _outside_m(points: Array, other: SceneObject) -> Array:
    """From the other's footprint; negative within it."""
    stance = other.stance
    own = np.abs(rotate(points - stance.xy, -stance.heading_rad))
    if not stance.turns:
        return np.hypot(*own.T) - stance.half_m[0]
    beyond = own - stance.half_m
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)


def _room_m(points: Array, thing: SceneObject, others: Sequence[SceneObject]) -> Array:
    gaps = [_outside_m(points, other) - _radius_m(thing) for other in others]
    return np.min([np.ones(len(points)), *gaps], axis=0)


def _inside_m(points: Array, table: SceneObject) -> Array:
    if table.outline is None:
        return -_outside_m(points, table)
    corners = table.outline
    edges = np.roll(corners, -1, axis=0) - corners
    normals = edges[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*edges.T), 1e-9)[:, None]
    normals *= np.sign(((corners.mean(axis=0) - corners) * normals).sum(axis=1))[:, None]
    return np.einsum("pek,ek->pe", points[:, None] - corners, normals).min(axis=1)


def _spread(points: Array, costs: Array, apart_m: float) -> Iterator[Array]:
    """The cheapest, none of them close to one before it."""
    points = points[np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]]
    for _ in range(_TRIES):
        if not len(points):
            return
        yield points[0]
        points = points[np.hypot(*(points - points[0]).T) > apart_m]


def _moved(thing: SceneObject, xy: Array, bottom_m: float, turn_rad: float = 0.0) -> SceneObject:
    R = yaw(turn_rad) @ thing.T_base_object[:3, :3]
    return thing.at(pose((*xy, 0), R)).standing_at(bottom_m)


def _onto(
    scene: Scene, thing: SceneObject, base: SceneObject, inside: bool, shared: bool
) -> Iterator[SceneObject]:
    stance, wall_m = base.stance, WALL_M if inside else 0.0
    level_m = stance.bottom_m + base.shape.floor_m if inside else stance.top_m
    there = [
        o
        for o in scene.things
        if o.id not in (thing.id, base.id) and not is_line(o) and o.stance.top_m > level_m + 0.004
    ]
    shares = np.array(list(product(np.linspace(-0.9, 0.9, 19), repeat=2)))
    points = stance.xy + rotate(shares * stance.half_m, stance.heading_rad)
    least_m = float(thing.stance.half_m.min())
    edge_m = -_outside_m(points, base) - wall_m - least_m
    room_m = np.minimum(_room_m(points, thing, there) + _radius_m(thing) - least_m, edge_m)
    roomy = shared and (inside or is_zone(base)) and stance.half_m.max() > 3 * _radius_m(thing)
    off_m = np.hypot(*(points - stance.xy).T)
    # Where more are to come and there is room for them, it goes towards an end.
    costs = -np.minimum(room_m, 0.025 if roomy else 1) + 0.01 * off_m * (-1 if roomy else 1)
    costs[(room_m < 0.002) & (inside or bool(there) or off_m > 0)] = np.inf
    square_rad = (stance.heading_rad - thing.stance.heading_rad + np.pi / 4) % (
        np.pi / 2
    ) - np.pi / 4
    turns = [square_rad, square_rad + np.pi / 2] if thing.stance.turns else [0.0]
    for xy, turn_rad in product(_spread(points, costs, 0.015), turns):
        spot = _moved(thing, xy, level_m, turn_rad)
        if all(spot.gap_m(o) > 0.003 for o in there) and (not inside or spot.is_in(base)):
            yield spot


def spots(
    scene: Scene, action: str, thing: SceneObject, base: SceneObject, depth_m: float, shared: bool
) -> Iterator[SceneObject]:
    """`depth_m` is how far over a line things were shown to go. A `shared` base awaits more."""
    if action in (facts.PUT_IN, facts.PUT_ON):
        yield from _onto(scene, thing, base, action == facts.PUT_IN, shared)
        return
    steps = np.arange(-_RANGE_M, _RANGE_M + _STEP_M / 2, _STEP_M)
    aim, radius_m = (base if action == facts.PUT_NEAR else thing).stance.xy, _radius_m(thing)
    side = facts.far_side(base) * (1 if action == facts.PUSH else -1)
    if action in (facts.PULL, facts.PUSH):
        aim = aim + side * (depth_m - (aim - base.stance.xy) @ side)
    points = aim + np.array(list(product(steps, repeat=2)))
    others = [o for o in scene.things if o.id != thing.id and not is_line(o)]
    room_m = _room_m(points, thing, [o for o in others if not is_zone(o)])
    on_zone = _room_m(points, thing, [o for o in others if is_zone(o)]) < 0
    costs = np.hypot(*(points - aim).T) + 6 * np.maximum(_ROOM_M - room_m, 0) + 0.2 * on_zone
    fits = (room_m > _SNUG_M) & (_inside_m(points, scene.table) > radius_m + _EDGE_M)
    if action in (facts.PULL, facts.PUSH):
        over_m = (points - base.stance.xy) @ side
        fits &= over_m > radius_m + _OVER_M
        costs += np.abs(over_m - depth_m)
    elif action == facts.PUT_NEAR:
        fits &= _outside_m(points, base) - thing.stance.half_m.min() < facts.NEAR_M - _OVER_M
    else:  # Out of the way of what it came from, and on its side of every line.
        costs += 3 * np.maximum(2 * _ROOM_M - _room_m(points, thing, [base]), 0)
        for line in filter(is_line, scene.things):
            way = facts.far_side(line) * np.sign(facts.beyond_m(thing, line))
            costs += (points - line.stance.xy) @ way < radius_m
    costs[~fits] = np.inf
    for xy in _spread(points, costs, _APART_M):
        yield _moved(thing, xy, scene.table.stance.top_m)
