"""The sampled search for the pose that is most like a demonstration (Abdo 6.4.2)."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from pyctrl.learning.analogy.descriptor import describe
from pyctrl.learning.analogy.manner import Manner
from pyctrl.learning.analogy.pairing import BESIDE, IN, ON, Pairing, is_round
from pyctrl.learning.analogy.prior import Prior
from pyctrl.world.geometry import Array, pose, rotate, yaw
from pyctrl.world.scene import WALL_M, SceneObject

_SHARES = np.linspace(-1, 1, 9)  # Of the room that there is on or in the base, along each axis.
_BEARINGS = 16
_ANY_GAPS_M = 0.012, 0.03, 0.06, 0.1, 0.15
_CLEAR_M, _LEAST_GAP_M = 0.002, 0.01
_SAFE_M = 0.01  # From a wall, or of its centre from an edge: what a gripper may be off by.
_WELL_WITHIN = 0.2


def _turned(thing: SceneObject, base: SceneObject, manner: Manner) -> list[SceneObject]:
    """It keeps the side up that it has."""
    own, along_rad = thing.stance, base.stance.heading_rad
    turns_rad = [0.0]
    if own.turns:
        steps = max(8 // own.turns, 1)
        first_rad = along_rad + (manner.turn_rad or 0.0) - own.heading_rad
        turns_rad = [first_rad + math.pi / 4 * i for i in range(steps)]
    return [thing.at(pose(thing.position, yaw(t) @ thing.T_base_object[:3, :3])) for t in turns_rad]


def _at(thing: SceneObject, xy: Array, bottom_m: float) -> SceneObject:
    T = thing.T_base_object.copy()
    T[:3, 3] = *xy, bottom_m + thing.stance.height_m / 2
    return thing.at(T)


def _depth_m(points: Array, base: SceneObject) -> float:
    """Of the outermost one, within the base's footprint."""
    own = rotate(points - base.stance.xy, -base.stance.heading_rad)
    if is_round(base):
        return float(base.stance.half_m[0] - np.linalg.norm(own, axis=1).max())
    return float((base.stance.half_m - np.abs(own)).min())


def room_m(thing: SceneObject, base: SceneObject) -> float:
    """Between it and the nearest wall."""
    if is_round(thing):
        return _depth_m(thing.stance.xy[None], base) - thing.stance.half_m[0] - WALL_M
    return _depth_m(np.array(thing.stance.footprint()), base) - WALL_M


def is_open(base: SceneObject) -> bool:
    shape = base.shape
    return bool(shape.floor_m and shape.open_side < 0 and base.T_base_object[2, 2] > 0.9)


def _grid(base: SceneObject, reach_m: Array) -> Iterator[Array]:
    xs, ys = (_SHARES * r if r > 0.02 else np.unique(_SHARES[::4] * max(r, 0)) for r in reach_m)
    return (
        base.stance.xy + rotate(np.array(xy), base.stance.heading_rad) for xy in product(xs, ys)
    )


def _inside(turned: list[SceneObject], base: SceneObject) -> list[SceneObject]:
    floor_m = base.stance.bottom_m + base.shape.floor_m
    centred = [_at(thing, base.stance.xy, floor_m) for thing in turned]
    most_m = max(room_m(thing, base) for thing in centred)
    needed_m, spots = max(min(_SAFE_M, 0.9 * most_m), _CLEAR_M), []
    for thing in centred:
        corners = np.array(thing.stance.footprint()) - base.stance.xy
        half_m = np.abs(rotate(corners, -base.stance.heading_rad)).max(axis=0)
        reach_m = base.stance.half_m - half_m - WALL_M - 1.01 * needed_m
        spots += [_at(thing, xy, floor_m) for xy in _grid(base, reach_m)]
    return [spot for spot in spots if room_m(spot, base) >= needed_m]


def _on_top(turned: list[SceneObject], base: SceneObject, manner: Manner) -> list[SceneObject]:
    if is_open(base):  # It must lie across the rim.
        spots = [_at(thing, base.stance.xy, base.stance.top_m) for thing in turned]
        return [spot for spot in spots if room_m(base, spot) > -2 * WALL_M]
    if base.shape.cylinder and not is_round(base):
        return []
    needed_m = min(_SAFE_M, base.stance.half_m.min() / 2)
    grid = [*_grid(base, base.stance.half_m - 1.01 * needed_m)]
    if manner.off_centre:  # On a wide base, the grid may miss what was shown.
        half_m = base.stance.half_m * np.median(manner.off_centre) / math.sqrt(1 + is_round(base))
        corners = half_m * np.array([*product((-1, 1), repeat=2)])
        grid += [*base.stance.xy + rotate(corners, base.stance.heading_rad)]
    places = [xy for xy in grid if _depth_m(xy[None], base) >= needed_m]
    return [_at(thing, xy, base.stance.top_m) for thing in turned for xy in places]


def _around(
    turned: list[SceneObject], base: SceneObject, gaps_m: list[float], first_rad: float
) -> Iterator[SceneObject]:
    for thing, i in product(turned, range(_BEARINGS)):
        way = rotate(np.array([1.0, 0]), first_rad + math.tau * i / _BEARINGS)
        far_m = float(np.linalg.norm(base.stance.half_m) + np.linalg.norm(thing.stance.half_m))
        far_m += gaps_m[-1]
        for gap_m in reversed(gaps_m):
            for _ in range(30):  # From outside, a step of the excess never goes too far.
                spot = _at(thing, base.stance.xy + far_m * way, base.stance.bottom_m)
                if (excess_m := spot.gap_m(base) - gap_m) < 0.001:
                    break
                far_m -= excess_m
            yield spot


def resting(
    thing: SceneObject, base: SceneObject, manner: Manner, anyhow: bool = False
) -> list[Pairing]:
    """Where it could rest as the relation has it; or `anyhow`, in, on and around the base."""
    turned, spots = _turned(thing, base, manner), list[SceneObject]()
    if anyhow or {IN, ON} & {*manner.contacts}:
        spots += _on_top(turned, base, manner) + (_inside(turned, base) if is_open(base) else [])
    if anyhow or BESIDE in manner.contacts:
        gaps_m = _ANY_GAPS_M if anyhow else np.quantile(manner.gaps_m, (0, 0.5, 1)).tolist()
        gaps_m = sorted({round(max(gap_m, _LEAST_GAP_M), 3) for gap_m in gaps_m})
        first_rad = base.stance.heading_rad if manner.side_rad is None else manner.side_rad
        spots += _around(turned, base, gaps_m, first_rad)
    pairings = [Pairing(spot, base) for spot in spots]
    return [p for p in pairings if anyhow or manner.holds(p)]


def ranked(pairings: list[Pairing], prior: Prior, manner: Manner | None) -> list[Pairing]:
    """By the metric. With a `manner`, first those that stay within it if they are set down off."""
    thing, base = pairings[0].thing, pairings[0].base
    loss = prior.loss(describe(base, thing.shape, [p.thing.T_base_object for p in pairings]))
    strays = [max(manner.strays(p), _WELL_WITHIN) if manner else 0.0 for p in pairings]
    return [pairings[i] for i in np.lexsort((loss, np.round(strays, 1)))]
