"""The harder starts, each with what a plan for it must do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from benchmarks.improvise import judge
from benchmarks.improvise.teacher import REACH_M, TABLE, Task, arranged, strewn
from pyctrl.world.geometry import pose
from pyctrl.world.scene import Demonstration, Plan, Scene, SceneObject, Shape


@dataclass(frozen=True)
class Start:
    scene: Scene
    move_unknown: bool = False
    placed: Sequence[str] = ()  # These must not be moved.
    undone: Sequence[str] = ()  # These cannot be placed, and the plan must say so.
    cause: str = ""  # In these words.
    may_stay: Sequence[str] = ()  # These need not be placed, if the plan says why.

    def fault(self, task: Task, plan: Plan) -> str:
        said = " ".join(plan.reasons)
        excused = {*self.undone, *(id for id in self.may_stay if id in said)}
        if bool(excused) != bool(plan.reasons) or not all(id in said for id in self.undone):
            return f"{plan.status}: {said}"
        if excused and self.cause not in said:
            return f"no word of the cause: {said}"
        if moved := {move.object for move in plan.moves} & set(self.placed):
            return f"{min(moved)} was in its place"
        wrong = judge.faults(task, self.scene.after(plan.moves), excused)
        return wrong[0] if wrong else judge.needless(task, self.scene, plan, excused)


@dataclass(frozen=True)
class Setting:
    task: Task
    shown: Sequence[Demonstration]
    ways: Sequence[tuple[int, ...]]  # Those that were shown.
    rng: Generator

    def done(self) -> list[list[SceneObject]]:
        return arranged(self.task, self.ways[int(self.rng.integers(len(self.ways)))], self.rng)

    def around(self, things: Sequence[SceneObject], clear_of: Sequence[SceneObject] = ()) -> Scene:
        rest = {id: s for id, s in self.task.shapes.items() if id not in {o.id for o in things}}
        return Scene((TABLE, *things, *strewn(rest, self.rng, [*things, *clear_of])))

    def anyone(self) -> str:
        return str(self.rng.choice(list(self.task.shapes)))

    @property
    def is_pinned(self) -> bool:
        return self.task.parts[0].y_m is not None


def plain(s: Setting) -> Start:
    return Start(s.around([]))


def _obstacle(s: Setting, fixed: bool) -> Start:
    moves = s.shown[int(s.rng.integers(len(s.shown)))].moves
    spots = [m for m in moves if m.T_base_object[2, 3] < 0.51 * s.task.shapes[m.object].size_m[2]]
    spot = spots[s.rng.integers(len(spots))]
    at = pose((*spot.T_base_object[:2, 3], 0.03))
    scene = s.around([SceneObject("obstacle", Shape(False, (0.06, 0.06, 0.06)), at, fixed)])
    return Start(scene, not fixed, undone=[spot.object] * (fixed and s.is_pinned), cause="obstacle")


def missing(s: Setting) -> Start:
    gone = s.anyone()
    things = (o for o in s.around([]).objects if o.id != gone)
    return Start(Scene(tuple(things)), undone=[gone], cause="not in the scene")


def done(s: Setting) -> Start:
    return Start(s.around([o for pile in s.done() for o in pile]), placed=list(s.task.shapes))


def half_done(s: Setting) -> Start:
    piles = s.done()
    turns = s.rng.permutation([i for i, pile in enumerate(piles) for _ in pile])
    placed = [piles[i].pop(0) for i in turns[: (len(turns) + 1) // 2]]
    return Start(s.around(placed, [o for p in piles for o in p]), placed=[o.id for o in placed])


def swapped(s: Setting) -> Start:
    """Two or three stand on each other's places."""
    piles = s.done()
    singles = [pile for pile in piles if len(pile) == 1]
    chosen = [singles[i] for i in s.rng.permutation(len(singles))[: s.rng.integers(2, 4)]]
    for pile, xy in zip(chosen, np.roll([p[0].position[:2] for p in chosen], 1, 0), strict=True):
        pile[0] = pile[0].transformed(pose((*(xy - pile[0].position[:2]), 0)))
    things = [o for pile in piles for o in pile]
    apart = all(a is b or a.gap_m(b) > 0.01 for (a, *_) in piles for (b, *_) in piles)
    return (
        Start(s.around(things)) if apart and judge.faults(s.task, s.around(things)) else swapped(s)
    )


def wrong_order(s: Setting) -> Start:
    (pile,) = s.done()
    ids = s.rng.permutation([o.id for o in pile]).tolist()
    return Start(s.around([replace(o, id=id) for o, id in zip(pile, ids, strict=True)]))


def object_out_of_reach(s: Setting) -> Start:
    far = s.anyone()
    shape = s.task.shapes[far]
    at = pose((1.25, s.rng.uniform(-0.5, 0.5), shape.size_m[2] / 2))
    sideboard = SceneObject(
        "sideboard", Shape(False, (0.3, 1.2, 0.04)), pose((1.25, 0, -0.02)), True
    )
    scene = s.around([sideboard, SceneObject(far, shape, at)])
    piles = [
        ids for part in s.task.parts for way in part.ways for ids in way.values() if far in ids
    ]
    above = [id for ids in piles for id in ids[ids.index(far) + 1 :]]
    return Start(scene, undone=[far], cause="reach", may_stay=above)


def place_out_of_reach(s: Setting) -> Start:
    """The table stands 0.55 m to one side, and takes its places with it."""
    things = strewn(s.task.shapes, s.rng, [], least_y_m=0.0)
    scene = Scene((TABLE.transformed(pose((0, 0.55, 0))), *things))
    part = s.task.parts[0]
    far = [ids[0] for y, ids in part.ways[0].items() if np.hypot(part.x_m or 0, y + 0.57) > REACH_M]
    return Start(scene, cause="reach", may_stay=far * s.is_pinned)


EVERY = "breakfast", "row", "tower", "tidy-up"
HARDER: dict[str, tuple[Callable[[Setting], Start], tuple[str, ...]]] = {
    "fixed obstacle": (lambda s: _obstacle(s, True), EVERY),
    "loose obstacle": (lambda s: _obstacle(s, False), EVERY),
    "object missing": (missing, EVERY),
    "half done": (half_done, EVERY),
    "done": (done, EVERY),
    "places swapped": (swapped, ("breakfast", "row", "tidy-up")),
    "wrong order": (wrong_order, ("tower",)),
    "look-alikes": (half_done, ("row", "tower")),
    "object out of reach": (object_out_of_reach, EVERY),
    "place out of reach": (place_out_of_reach, EVERY),
}
