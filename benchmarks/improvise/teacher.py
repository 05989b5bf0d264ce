"""The four tasks of Abdo 5.7.2 on poses: what the teacher means, and how it shows that."""

from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from pyctrl.world.geometry import Array, pose, rotate, yaw
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape

TABLE = SceneObject("table", Shape(False, (0.66, 1.3, 0.04)), pose((0.53, 0, -0.02)), fixed=True)
REACH_M = 0.76  # Within this, the UR5e takes anything from above.
_BLOCK, _TOY = Shape(False, (0.1, 0.05, 0.04)), Shape(False, (0.06, 0.08, 0.06))
_BOWL = Shape(True, (0.14, 0.14, 0.06), 0.006)
_BLOCKS = "red", "green", "blue", "yellow", "white", "black"
_TURN_RAD = np.radians(2)

Piles: TypeAlias = dict[float, tuple[str, ...]]  # By their offset across the table, bottom first.


@dataclass(frozen=True)
class Part:
    """Piles in a line across the table. The teacher is free in what is None."""

    ways: tuple[Piles, ...]
    x_m: float | None
    y_m: float | None
    y_range_m: float = 0.0  # Over which a free y was shown.
    error_m: float = 0.015  # The radius within which a pile is set down.
    slide_m: float = 0.005  # Along the one below, of what is stacked.


@dataclass(frozen=True)
class Task:
    shapes: dict[str, Shape]
    parts: tuple[Part, ...]
    flips: bool = False  # Whether things are as often turned by half a turn.
    alike: bool = False  # Any object may have any place.

    @property
    def relevant(self) -> list[tuple[str, str]]:
        """The pairs that count, as in Abdo's table 5.4."""
        pairs = []
        for part in self.parts:
            ids = ["table"] * (part.x_m is not None) + [
                id for p in part.ways[0].values() for id in p
            ]
            pairs += [(a, b) for i, a in enumerate(ids) for b in ids[:i]]
        return pairs


def _either_side(middle: str, a: str, b: str, y_range_m: float) -> Part:
    ways: list[Piles] = [{0.0: (middle,), side: (a,), -side: (b,)} for side in (0.18, -0.18)]
    return Part(tuple(ways), 0.34, None, y_range_m)


_TOYS = "toy-1", "toy-2", "toy-3"
TASKS = {
    "breakfast": Task(
        {
            "bowl": _BOWL,
            "cereal": Shape(False, (0.05, 0.13, 0.18)),
            "milk": Shape(False, (0.06, 0.075, 0.16)),
        },
        (_either_side("bowl", "cereal", "milk", 0.25),),
    ),
    "row": Task(
        dict.fromkeys(_BLOCKS, _BLOCK),
        (
            Part(
                ({0.15 * (i - 2.5): (id,) for i, id in enumerate(_BLOCKS)},), 0.5, 0.0, error_m=0.02
            ),
        ),
        flips=True,
    ),
    "tower": Task(
        dict.fromkeys(_BLOCKS, _BLOCK),
        (Part(({0.0: _BLOCKS},), None, None, 0.35, slide_m=0.02),),
        flips=True,
    ),
    "tidy-up": Task(
        dict.fromkeys(_TOYS, _TOY)
        | {
            "bowl": _BOWL,
            "cup": Shape(True, (0.07, 0.07, 0.09), 0.006),
            "sugar": Shape(False, (0.05, 0.09, 0.12)),
        },
        (
            Part(
                (
                    {-0.13: _TOYS[:1], 0.0: _TOYS[1:2], 0.13: _TOYS[2:]},
                    {0.0: _TOYS},
                    {0.0: _TOYS[:2], 0.13: _TOYS[2:]},
                ),
                0.68,
                None,
                0.1,
            ),
            _either_side("bowl", "cup", "sugar", 0.2),
        ),
    ),
}


def any_way(task: Task, rng: Generator) -> tuple[int, ...]:
    ways = list(product(*(range(len(part.ways)) for part in task.parts)))
    return ways[rng.integers(len(ways))]


def _pile(
    task: Task, part: Part, ids: tuple[str, ...], xy: Array, turn_rad: float, rng: Generator
) -> list[SceneObject]:
    """Drawn again until no part of it is near to toppling."""
    slides = np.cumsum([0, *rng.uniform(-part.slide_m, part.slide_m, len(ids) - 1)])
    if any(abs(slides[i + 1 :].mean() - slides[i]) > 0.035 for i in range(len(ids) - 1)):
        return _pile(task, part, ids, xy, turn_rad, rng)
    things, bottom_m = list[SceneObject](), 0.0
    for id, slide_m in zip(ids, slides, strict=True):
        shape = task.shapes[id]
        heading = turn_rad + rng.normal(0, _TURN_RAD) + np.pi * rng.integers(1 + task.flips)
        at = xy + rotate(np.array([slide_m, rng.normal(0, 0.002) * bool(things)]), turn_rad)
        things.append(
            SceneObject(id, shape, pose((*at, bottom_m + shape.size_m[2] / 2), yaw(heading)))
        )
        bottom_m += shape.size_m[2]
    return things


def arranged(task: Task, way: tuple[int, ...], rng: Generator) -> list[list[SceneObject]]:
    """The task done, as piles."""
    names = list(task.shapes)
    actors = dict(zip(names, rng.permutation(names).tolist() if task.alike else names, strict=True))
    piles = []
    for part, index in zip(task.parts, way, strict=True):
        x_m = rng.uniform(0.33, 0.65) if part.x_m is None else part.x_m
        y_m = rng.uniform(-part.y_range_m, part.y_range_m) if part.y_m is None else part.y_m
        turn_rad = rng.uniform(-np.pi, np.pi) if part.x_m is None else 0.0
        for offset_m, ids in part.ways[index].items():
            error = rotate(np.array([part.error_m * np.sqrt(rng.random()), 0]), rng.uniform(0, 7))
            cast = tuple(actors[id] for id in ids)
            piles.append(_pile(task, part, cast, error + (x_m, y_m + offset_m), turn_rad, rng))
    return piles


def strewn(
    shapes: dict[str, Shape], rng: Generator, clear_of: list[SceneObject], least_y_m: float = -0.55
) -> list[SceneObject]:
    """Anywhere on the table within reach, 2 cm apart or more."""
    things: list[SceneObject] = []
    for id, shape in shapes.items():
        while True:
            xy = rng.uniform((0.28, least_y_m), (0.78, 0.55))
            new = SceneObject(
                id, shape, pose((*xy, shape.size_m[2] / 2), yaw(rng.uniform(-np.pi, np.pi)))
            )
            near = (o for o in (*things, *clear_of) if np.hypot(*(o.position[:2] - xy)) < 0.2)
            if np.hypot(*xy) < REACH_M and all(new.gap_m(other) > 0.02 for other in near):
                things.append(new)
                break
    return things


def demonstration(task: Task, way: tuple[int, ...], rng: Generator) -> Demonstration:
    """Every object is moved, in any order that the piles allow."""
    piles = arranged(task, way, rng)
    start = strewn(task.shapes, rng, [o for pile in piles for o in pile])
    turns = rng.permutation([i for i, pile in enumerate(piles) for _ in pile])
    moves = [Move((o := piles[i].pop(0)).id, o.T_base_object) for i in turns]
    return Demonstration(Scene((TABLE, *start)), tuple(moves))
