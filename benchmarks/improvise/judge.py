"""Judges plans by Abdo's measure and by the teacher's intent, with nothing of the search."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from benchmarks.improvise.teacher import TABLE, Part, Piles, Task
from pyctrl.world.geometry import Array, inverse, rotate, wrap
from pyctrl.world.scene import Demonstration, Move, Plan, Scene, SceneObject

PLACE_M, ACROSS_M, TURN_RAD = 0.03, 0.012, np.radians(15)
_SATISFIED = 0.05
_AS_THE_TEACHER = 0.5  # Of those tolerances: about what the teacher keeps to.


def relations_met(task: Task, end: Scene, shown: Sequence[Demonstration]) -> float:
    """Abdo 5.7.5.2. No symmetry is allowed for: a block that is turned round is another pose."""
    ends = [end, *(d.start.after(d.moves) for d in shown)]
    met = 0
    for a, b in task.relevant:
        T = np.array([inverse(e[b].T_base_object) @ e[a].T_base_object for e in ends])
        cosines = (np.einsum("ij,nij->n", T[0, :3, :3], T[1:, :3, :3]) - 1) / 2
        apart = (
            np.linalg.norm(T[1:, :3, 3] - T[0, :3, 3], axis=1)
            + np.arccos(cosines.clip(-1, 1)) / np.pi
        )
        met += bool(apart.min() / 2 <= _SATISFIED)
    return met / len(task.relevant)


def _heading(thing: SceneObject) -> float:
    return float(np.arctan2(thing.T_base_object[1, 0], thing.T_base_object[0, 0]))


def _pile_faults(pile: list[SceneObject], share: float) -> Iterator[str]:
    if pile[0].stance.bottom_m > 0.001:
        yield f"{pile[0].id} is not on the table"
    for below, thing in pairwise(pile):
        along_m, across_m = np.abs(rotate((thing.position - below.position)[:2], -_heading(below)))
        turned_rad = abs(wrap(_heading(thing) - _heading(below), 2))
        if (
            not thing.is_on(below)
            or max(along_m / PLACE_M, across_m / ACROSS_M, turned_rad / TURN_RAD) > share
        ):
            yield f"{thing.id} is not squarely on {below.id}"


def _way_faults(part: Part, way: Piles, things: dict[str, SceneObject], share: float) -> list[str]:
    """A pile closes up where an object is missing from it."""
    piles = {
        y: pile for y, ids in way.items() if (pile := [things[id] for id in ids if id in things])
    }
    faults = [fault for pile in piles.values() for fault in _pile_faults(pile, share)]
    if part.x_m is None or not piles:
        return faults
    misses = np.array([pile[0].position[:2] - (part.x_m, y) for y, pile in piles.items()])
    misses[:, 1] -= (misses[:, 1].min() + misses[:, 1].max()) / 2 if part.y_m is None else part.y_m
    for (base, *_), miss in zip(piles.values(), misses, strict=True):
        if np.hypot(*miss) > share * PLACE_M:
            faults.append(f"{base.id} is {np.hypot(*miss) * 1000:.0f} mm from its place")
        if abs(wrap(_heading(base), 1 if base.shape.cylinder else 2)) > share * TURN_RAD:
            faults.append(f"{base.id} is turned")
    return faults


def faults(task: Task, end: Scene, excused: Collection[str] = (), share: float = 1.0) -> list[str]:
    T_meant_base = TABLE.T_base_object @ inverse(end.table.T_base_object)
    ids = [id for id in task.shapes if id in end.by_id and id not in excused]
    things = [end[id].transformed(T_meant_base) for id in ids]
    if task.alike:
        axis = 2 if task.parts[0].x_m is None else 1
        things.sort(key=lambda o: o.position[axis])
    named = dict(zip(ids, things, strict=True))
    return [
        fault
        for part in task.parts
        for fault in min((_way_faults(part, way, named, share) for way in part.ways), key=len)
    ]


def _carried_by(things: Sequence[SceneObject], base: SceneObject) -> list[SceneObject]:
    return [o for top in things if top.is_on(base) for o in (top, *_carried_by(things, top))]


def _is_over(thing: SceneObject, xy: Array) -> bool:
    return bool(thing.distance(np.r_[xy, thing.position[2]][None])[0] < 0)


def _gap_m(a: SceneObject, b: SceneObject) -> float:
    """A footprint stands a little out of a circle, so those are measured from their centres."""
    for disc, other in ((a, b), (b, a)):
        if disc.shape.cylinder:
            centre = np.r_[disc.position[:2], other.position[2]]
            return float(other.distance(centre[None])[0] - disc.shape.size_m[0] / 2)
    return a.gap_m(b)


def _bridges(thing: SceneObject, under: list[SceneObject], centre: Array) -> bool:
    """Whether the points on which it rests lie all around the centre."""
    reach_m = float(np.linalg.norm(thing.stance.half_m))
    grid = thing.position[:2] + reach_m * np.mgrid[-1:1:150j, -1:1:150j].reshape(2, -1).T
    over = [o.distance(np.c_[grid, np.full(len(grid), o.position[2])]) < 0 for o in (thing, *under)]
    bearings = np.sort(np.angle((grid[over[0] & np.any(over[1:], axis=0)] - centre) @ (1, 1j)))
    return len(bearings) > 2 and np.diff(bearings, append=bearings[0] + 2 * np.pi).max() < np.pi


def impossible(start: Scene, moves: Sequence[Move]) -> str:
    """The first move that takes what is fixed or covered, or that leaves a state that cannot be."""
    now = start
    for move in moves:
        if now[move.object].fixed or _carried_by(now.things, now[move.object]):
            return f"{move.object} cannot be taken"
        now = now.after([move])
        thing = now[move.object]
        for other in (o for o in now.things if o is not thing):
            a, b = thing.stance, other.stance
            level = min(a.top_m, b.top_m) - max(a.bottom_m, b.bottom_m) > 0.001
            if level and _gap_m(thing, other) < -0.001 and not thing.is_in(other):
                return f"{thing.id} goes into {other.id}"
        while thing is not now.table:
            load = [thing, *_carried_by(now.things, thing)]
            centre = np.average(
                [o.position[:2] for o in load], 0, [np.prod(o.shape.size_m) for o in load]
            )
            under = [
                o
                for o in now.objects
                if abs(thing.stance.bottom_m - o.stance.top_m) < 0.001 or thing.is_in(o)
            ]
            carrying = [o for o in under if _is_over(o, centre)]
            if not carrying and _bridges(thing, under, centre):
                break
            if not carrying:
                return f"{thing.id} would fall"
            thing = carrying[0]
    return ""


def needless(task: Task, start: Scene, plan: Plan, excused: Collection[str]) -> str:
    """A move without which the end is as good. Room for the gripper is not judged."""
    flaws = set(faults(task, start.after(plan.moves), excused, _AS_THE_TEACHER))
    for i, move in enumerate(plan.moves):
        rest = [*plan.moves[:i], *plan.moves[i + 1 :]]
        if move.reference is None and plan.arm:
            continue
        end = start.after(rest)
        as_good = set(faults(task, end, excused, _AS_THE_TEACHER)) <= flaws
        if as_good and not faults(task, end, excused) and not impossible(start, rest):
            return f"move {i + 1}, of {move.object}, is needless"
    return ""
