"""Builds a plan one placement at a time, each with the checks and the set-asides of the search."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pyctrl.learning.pairs import PLACE_M, RISE_M, TURN_RAD
from pyctrl.learning.skill import Relation, Skill
from pyctrl.planning.casting import Cast
from pyctrl.planning.options import Options
from pyctrl.planning.searching import Planning
from pyctrl.world.geometry import inverse, pose, rotate, wrap, yaw
from pyctrl.world.motions import Carry, Gesture
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, Plan, Scene, SceneObject

_FLOOR_M = 0.005


def turns_onto(shown: SceneObject, now: SceneObject) -> list[float]:
    """The turns that carry a thing as it was shown onto how it stands now, the least first."""
    count = now.stance.turns
    turn_rad = now.stance.heading_rad - shown.stance.heading_rad
    if not count:
        return [0.0]
    if now.appearance is None:  # A tracker knows its front.
        return [wrap(turn_rad)]
    return sorted((wrap(turn_rad + 2 * np.pi * i / count) for i in range(count)), key=abs)


def as_shown(
    thing: SceneObject, shown: SceneObject, base: SceneObject, shown_base: SceneObject
) -> Iterator[SceneObject]:
    """The poses in which `thing` stands to `base` as it was shown to."""
    rise_m = shown.stance.bottom_m - shown_base.stance.bottom_m
    if shown.is_on(shown_base):
        rise_m = base.stance.height_m
    for turn_rad in turns_onto(shown_base, base):
        xy = base.stance.xy + rotate(shown.stance.xy - shown_base.stance.xy, turn_rad)
        R = yaw(turn_rad) @ shown.T_base_object[:3, :3]
        yield thing.at(pose((*xy, 0), R)).standing_at(base.stance.bottom_m + rise_m)


class Placing:
    """`things` is the table as the moves so far leave it, in the table's frame."""

    def __init__(self, scene: Scene, robot: Robot | None, options: Options) -> None:
        self._began_s = time.perf_counter()
        self._start, self._scene, self._robot = scene, scene, robot
        self._options = replace(options, search=replace(options.search, method="default"))
        self._moves: list[Move] = []
        self._motions: list[Carry | Gesture] = []
        self._iterations = 0
        self.things = self._on_the_table()

    def _on_the_table(self) -> dict[str, SceneObject]:
        T_table_base = inverse(self._scene.T_base_table)
        return {o.id: o.transformed(T_table_base) for o in self._scene.things}

    def hollow(self, id: str) -> None:
        """A file gives solid shapes, but this one was shown to hold things."""
        thing = self._scene[id]
        if not thing.shape.floor_m:
            thing = replace(thing, shape=replace(thing.shape, floor_m=_FLOOR_M))
            objects = tuple(thing if o.id == id else o for o in self._scene.objects)
            self._scene = replace(self._scene, objects=objects)
            self.things = self._on_the_table()

    def _try(
        self, goal: SceneObject, base: str | None, contact: str | None, pinned: set[str]
    ) -> tuple[Skill, dict[str, str]]:
        """A skill with this one place, whose example shows how close its neighbours may be."""
        near = [self.things[id] for id in sorted(pinned)]
        near = [o for o in near if o.id == base or o.gap_m(goal) < 2 * PLACE_M]
        place = {"table_x": PLACE_M, "table_y": PLACE_M}
        own = {"height": max(RISE_M, 0.05 * goal.stance.height_m)}
        own |= {"heading": TURN_RAD} if goal.stance.turns else {}
        on_table = "on" if goal.stance.bottom_m < RISE_M else None
        relations = [Relation(goal.id, None, own | ({} if base else place), 1.0, on_table)]
        if base:
            place |= {"rise": RISE_M} if contact else {}
            relations.append(Relation(goal.id, base, place, 1.0, contact))
        relations[-1] = replace(relations[-1], votes=((0,),))
        example = {o.id: o for o in (*near, goal)}
        skill = Skill(tuple(example.values()), (goal.id,), (example,), tuple(relations))
        return skill, {id: id for id in example}

    def put(
        self,
        goals: Iterable[SceneObject],
        base: str | None,
        contact: str | None,
        *,
        pinned: set[str],
        loose: set[str],
    ) -> tuple[str, ...]:
        """Takes the first goal that can be reached, or tells why the first of all cannot.

        What is `pinned` stays where it is. What is `loose` may be set aside.
        """
        causes: tuple[str, ...] = ()
        for goal in goals:
            stay = {*pinned, *filter(None, [base])} - {goal.id}
            skill, roles = self._try(goal, base, contact, stay)
            actors = Cast(self._scene, roles, {}, frozenset(loose), frozenset(stay))
            planning = Planning(skill, actors, self._robot, self._options)
            plan = planning.plan(planning.solve())
            self._iterations += plan.iterations
            if not plan.reasons:
                self._moves += plan.moves
                self._motions += plan.motions
                self._scene = self._scene.after(plan.moves)
                self.things = self._on_the_table()
                return ()
            causes = causes or plan.reasons
        return causes

    def plan(self, causes: Iterable[str]) -> Plan:
        reasons, moves = tuple(dict.fromkeys(causes)), tuple(self._moves)
        return Plan(
            Plan.status_of(moves, reasons),
            self._start,
            moves,
            reasons,
            time.perf_counter() - self._began_s,
            self._robot.name if self._robot else None,
            tuple(self._motions),
            self._iterations,
        )
