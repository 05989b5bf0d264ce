"""The actions of Abdo 4.2.5 on poses, and some harder ones: what is meant, shown and judged."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from benchmarks.improvise.judge import impossible
from benchmarks.improvise.teacher import TABLE, strewn
from pyctrl.world.geometry import pose, yaw
from pyctrl.world.scene import Demonstration, Move, Plan, Scene, SceneObject, Shape

_CUP = Shape(True, (0.07, 0.07, 0.09), 0.006)
SHAPES = dict.fromkeys(("cup", "red", "green", "blue"), _CUP) | {
    "coaster": Shape(False, (0.1, 0.1, 0.006)),
    "hand": Shape(False, (0.06, 0.04, 0.05)),
    "plate": Shape(True, (0.2, 0.2, 0.02)),
    "fork": Shape(False, (0.17, 0.025, 0.015)),
    "jar": Shape(True, (0.06, 0.06, 0.1)),
    "tin": Shape(False, (0.08, 0.06, 0.05)),
}
CARE_M, CARE_RAD = 0.006, np.radians(3)  # The teacher's standard deviations.
RIGHT_M = 0.03
_REACH_M, _ROOM_M = (0.33, 0.74), 0.05

Places: TypeAlias = dict[str, complex]  # Ahead is real, and left is imaginary.


@dataclass(frozen=True)
class Action:
    """`lay` sets out what stays put for the demonstration of that number, or for a new start."""

    moved: str
    lay: Callable[[Generator, int | None], Places]
    meant: Callable[[Places], list[complex]]  # Any of these will do.
    counts: tuple[int, ...]  # Of demonstrations. The last is the thesis's.
    thesis: dict[int, float] | None = None  # Percent, by that count.
    on: str | None = None


def _anywhere(rng: Generator) -> complex:
    return complex(rng.uniform(0.3, 0.76), rng.uniform(-0.45, 0.45))


def _loose(*ids: str) -> Callable[[Generator, int | None], Places]:
    return lambda rng, _: {id: _anywhere(rng) for id in ids}


def _cups(rng: Generator, number: int | None) -> Places:
    places = _loose("red", "green", "blue")(rng, number)
    return places if number is None else places | {"green": 0.62 + 0.15j, "blue": 0.6 - 0.2j}


def _setting(rng: Generator, way: complex) -> Places:
    plate = _anywhere(rng)
    return {"plate": plate, "fork": plate + 0.14 * way + complex(*rng.normal(0, CARE_M, 2))}


def _laid(side: int | None) -> Callable[[Generator, int | None], Places]:
    """The fork is shown on either side in turn. New starts have it on `side`, or on either."""

    def lay(rng: Generator, number: int | None) -> Places:
        if number is None and side == 0:
            return {"plate": _anywhere(rng)}
        left = (side or rng.choice((1, -1))) if number is None else (-1) ** number
        return _setting(rng, 1j * left)

    return lay


def _opposite(ahead_m: float) -> Callable[[Places], list[complex]]:
    def meant(at: Places) -> list[complex]:
        sides = [-np.sign((at["fork"] - at["plate"]).imag)] if "fork" in at else [1, -1]
        return [at["plate"] + complex(ahead_m, side * (0.17 - ahead_m / 4)) for side in sides]

    return meant


def _round_the_plate(rng: Generator, _: int | None) -> Places:
    plate, line = _anywhere(rng), rng.uniform(0.15, 0.25) * np.exp(2j * np.pi * rng.random())
    return {"plate": plate, "jar": plate + line}


def _across(at: Places) -> list[complex]:
    line = at["plate"] - at["jar"]
    return [at["plate"] + 0.17 * line / abs(line)]


THESIS = {
    "cup on coaster": Action(
        "cup",
        _loose("coaster"),
        lambda at: [at["coaster"]],
        (2, 5, 10),
        {5: 75.8, 10: 93.6},
        "coaster",
    ),
    "reach the red cup": Action(
        "hand", _cups, lambda at: [at["red"] - 0.1], (2, 5, 10), {5: 74.0, 10: 88.8}
    ),
    "set the table": Action("cup", _laid(1), _opposite(0), (2, 5, 12), {5: 65.0, 12: 96.0}),
    "fork removed": Action("cup", _laid(0), _opposite(0), (2, 5, 12), {12: 82.0}),
}
HARDER = {
    # Here the fork does not lie on the wrong place, so nothing but the demonstrations tells.
    "cup at the corner": Action("cup", _laid(None), _opposite(0.14), (2, 5, 30)),
    "across from a jar": Action("cup", _round_the_plate, _across, (2, 5)),
    "between two things": Action(
        "cup", _loose("jar", "tin", "green"), lambda at: [(at["jar"] + at["tin"]) / 2], (2, 5)
    ),
}
# No template has anything to add to these, and bystanders invite coincidences.
DECOYS = {
    "one side, bystanders": Action(
        "cup", _loose("plate", "jar", "tin", "green"), lambda at: [at["plate"] - 0.17j], (2, 3, 5)
    ),
    "any side, bystanders": Action(
        "cup",
        _loose("plate", "jar", "tin", "green"),
        lambda at: [at["plate"] - 0.17j, at["plate"] + 0.17j],
        (2, 3, 5),
    ),
}


def _thing(id: str, place: complex, heading_rad: float, bottom_m: float = 0.0) -> SceneObject:
    T = pose((place.real, place.imag, bottom_m + SHAPES[id].size_m[2] / 2), yaw(heading_rad))
    return SceneObject(id, SHAPES[id], T)


def _heading_rad(id: str, rng: Generator) -> float:
    """A fork and a hand point ahead."""
    return rng.normal(0, CARE_RAD) if id in ("fork", "hand") else rng.uniform(-np.pi, np.pi)


def start(action: Action, rng: Generator, number: int | None = None) -> Scene:
    """Drawn until every meant place is free and within reach. The moved thing may lie anywhere."""
    while True:
        at = action.lay(rng, number)
        places = action.meant(at)
        if not all(_REACH_M[0] < abs(p) < _REACH_M[1] and p.real > 0.28 for p in places):
            continue
        still = [_thing(id, place, _heading_rad(id, rng)) for id, place in at.items()]
        goals = [_thing(action.moved, place, 0.0) for place in places]
        others = [o for o in still if o.id not in (action.on, "plate", "red")]
        if all(a.gap_m(b) > 0.005 for a, b in combinations(still, 2)) and all(
            goal.gap_m(o) > _ROOM_M for goal in goals for o in others
        ):
            return Scene((TABLE, *still, *strewn({action.moved: SHAPES[action.moved]}, rng, still)))


def _places(scene: Scene, but: str) -> Places:
    return {o.id: complex(*o.position[:2]) for o in scene.things if o.id != but}


def demonstration(action: Action, rng: Generator, number: int) -> Demonstration:
    scene = start(action, rng, number)
    at = _places(scene, action.moved)
    place = rng.choice(action.meant(at)) + complex(*rng.normal(0, CARE_M, 2))
    bottom_m = SHAPES[action.on].size_m[2] if action.on else 0.0
    end = _thing(action.moved, place, _heading_rad(action.moved, rng), bottom_m)
    return Demonstration(scene, (Move(end.id, end.T_base_object),))


def is_right(action: Action, scene: Scene, plan: Plan) -> bool:
    """By the teacher's intent alone: the thing ends at a meant place, and nothing else moves."""
    thing = scene.after(plan.moves)[action.moved]
    misses = np.array(action.meant(_places(scene, thing.id))) - complex(*thing.position[:2])
    bottom_m = SHAPES[action.on].size_m[2] if action.on else 0.0
    ahead = thing.id != "hand" or abs(thing.T_base_object[0, 0]) > np.cos(np.radians(15))
    return bool(
        np.abs(misses).min() < RIGHT_M
        and abs(thing.stance.bottom_m - bottom_m) < 0.002
        and ahead
        and all(move.object == thing.id for move in plan.moves)
        and not impossible(scene, plan.moves)
    )
