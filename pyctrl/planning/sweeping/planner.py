"""A plan for a sweeping skill: a move of the tool for each stroke, and one to put it back."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from pyctrl.learning.skill import Skill
from pyctrl.learning.sweeping import GROUP, Rules
from pyctrl.planning.drafts import move_along
from pyctrl.planning.fitting import Miss
from pyctrl.planning.options import Options
from pyctrl.planning.reasons import absent
from pyctrl.planning.sweeping.holding import Holding, Travel, grasp, pace_of
from pyctrl.planning.sweeping.methods import NEAREST, WIPE, Chooser
from pyctrl.planning.sweeping.strokes import Ground, Stroke, plane, rows
from pyctrl.world.dirt import BIT_M, bits_of, thinned
from pyctrl.world.geometry import Array
from pyctrl.world.identity import UNLIKE, recognise, unlikeness
from pyctrl.world.motions import Gesture
from pyctrl.world.outlets import BIN, MARK, Outlet, in_the_open, sort_of
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, Plan, Scene, SceneObject

MAX_STROKES = 80
PUT_BACK = "put back"
_LEAST_TOOL_M, _ROOM_M = 0.04, 0.03
_GROUPS = 2  # In a row, unless dirt must be got out of corners.
_MOST_PLACES, _MOST_REFUSALS = 150, 12


def _outlet(known: SceneObject, scene: Scene) -> SceneObject | None:
    """Little of a bin shows, so any will do."""
    sort, table_m = sort_of(known, 0.0), scene.table.stance.top_m
    found = [o for o in scene.things if sort_of(o, table_m) == sort]
    if role := recognise([known], found):
        return scene[role[known.id]]
    best = min(found, key=lambda o: unlikeness(known, o), default=None)
    return best if best and (sort == BIN or unlikeness(known, best) < UNLIKE) else None


@dataclass(frozen=True, eq=False)
class Sweeper:
    """The tool and the outlet in one scene, and the arm's hold on the tool."""

    scene: Scene
    tool: SceneObject
    outlet: Outlet
    options: Options
    arm: tuple[Robot, Gesture] | None

    @staticmethod
    def of(skill: Skill, scene: Scene, robot: Robot | None, options: Options) -> "Sweeper | str":
        """Or why there is none. The scene has dirt."""
        known, goal = skill.objects
        role = recognise([known], [o for o in scene.things if not o.fixed and o.mouth < 0])
        thing = _outlet(goal, scene)
        outlet = thing and Outlet.of(thing, scene, bits_of(scene.dirt).mean(axis=0))
        if not role:
            return absent(known.id)
        if not outlet:
            return (
                f"The {sort_of(goal, 0.0)} {goal.id} is not in the scene, or its opening is hidden."
            )
        tool = scene[role[known.id]]
        width_m = 2 * tool.stance.half_m.max()
        if tool.shape.cylinder or width_m < _LEAST_TOOL_M:
            return f"{tool.id} has no flat side of 4 cm or more to sweep with."
        if abs(tool.stance.bottom_m - scene.table.stance.top_m) > BIT_M:
            return f"{tool.id} must stand on the table, which tells how low to hold it."
        if outlet.width_m < width_m + _ROOM_M * (outlet.sort != MARK):
            return f"{outlet.thing.id} is too narrow for {tool.id}. Use a narrower tool."
        if robot and robot.is_mobile:
            return 'An arm on a mobile base does not sweep. Set driver = "none" under [base].'
        gesture = robot and grasp(scene, tool, robot, options)
        if isinstance(gesture, Miss):
            return f"{tool.id} cannot be taken from above: it {gesture.cause}."
        return Sweeper(
            scene, tool, outlet, options, (robot, gesture) if robot and gesture else None
        )

    @cached_property
    def holding(self) -> Holding:
        return Holding(self.scene, self.tool, self.options, self.arm)

    @cached_property
    def ground(self) -> Ground:
        return Ground(self.scene, self.tool, self.outlet)

    def _chosen(self, chooser: Chooser, at: complex, rules: Rules) -> list[Stroke]:
        if self.options.search.sweep == NEAREST:
            return chooser.nearest(at)
        if self.options.search.sweep == WIPE:
            return chooser.wipe(at)
        return chooser.planned(at, self.holding.start.place, rules, pace_of(self.options))

    def strokes(
        self,
        now: Travel,
        bits: Array,
        rules: Rules,
        before: Sequence[str],
        passes: Callable[[Travel], bool] = lambda _: True,
    ) -> list[tuple[Stroke, Travel]]:
        """As far as the arm can make them. If that clears nothing, others are chosen.

        `before` has the actions of the strokes so far.
        """
        grouped = len(list(takewhile(GROUP.__eq__, reversed(before))))
        if len(before) >= MAX_STROKES or grouped >= 3 * _GROUPS:
            return []
        places, cell_m = bits, BIT_M
        while len(places) > _MOST_PLACES:
            places = plane(thinned(rows(bits), cell_m := 1.3 * cell_m)[0])
        places, refused = places[self.holding.reaches(places)], list[Stroke]()

        def is_allowed(s: Stroke) -> bool:
            ends = (np.abs(s.way[[0, -1]] - r.way[[0, -1]]).max() for r in refused)
            return min(ends, default=1) > BIT_M

        chooser = Chooser(self.ground, places, bits, is_allowed, grouped < _GROUPS)
        while len(places) and len(refused) < _MOST_REFUSALS:
            made, count = list[tuple[Stroke, Travel]](), len(refused)
            for stroke in self._chosen(chooser, now.place, rules):
                travel = self.holding.along(made[-1][1] if made else now, stroke)
                if travel and (made or passes(travel)):
                    made.append((stroke, travel))
                    continue
                refused.append(stroke)
                if self.options.search.sweep != WIPE:  # Its lanes do not build on each other.
                    break
            if len(refused) == count or any(stroke.action != GROUP for stroke, _ in made):
                return made
        return []

    def move(self, travel: Travel, action: str) -> Move:
        path = self.holding.poses(np.vstack([travel.parts[0][:1], *(p[1:] for p in travel.parts)]))
        reference = None if action == PUT_BACK else self.outlet.thing.id
        return move_along(self.tool, path, action=action, reference=reference)


def loose_bits(scene: Scene) -> Array:
    """A file may give dirt that lies in the outlet already."""
    return plane(in_the_open(bits_of(scene.dirt), scene.things))


def left_over(bits: Array, why: str = "out of the tool's reach") -> str:
    count = "A bit of dirt lies" if len(bits) == 1 else f"{len(bits)} bits of dirt lie"
    return f"{count} {why}, as at ({bits[0].real:.2f}, {bits[0].imag:.2f})."


def _imagined(sweeper: Sweeper, bits: Array, rules: Rules) -> tuple[Sequence[Move], Sequence[str]]:
    """As if no stroke left anything behind."""
    now, moves = sweeper.holding.start, list[Move]()
    while strokes := sweeper.strokes(now, bits, rules, [str(move.action) for move in moves]):
        for stroke, now in strokes:
            bits = stroke.after(bits)
            moves.append(sweeper.move(now, stroke.action))
    if moves and (back := sweeper.holding.to(now, sweeper.holding.resting_place(bits), 0.0)):
        moves.append(sweeper.move(back, PUT_BACK))
    return moves, [left_over(bits)] if len(bits) else []


def plan(skill: Skill, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    began_s, bits = time.perf_counter(), loose_bits(scene)
    moves: Sequence[Move] = ()
    reasons: Sequence[str] = ()
    if len(bits):
        sweeper, rules = (
            Sweeper.of(skill, scene, robot, options),
            Rules(skill.experience.transitions),
        )
        moves, reasons = (
            ((), [sweeper]) if isinstance(sweeper, str) else _imagined(sweeper, bits, rules)
        )
    found = Plan(Plan.status_of(moves, reasons), scene, tuple(moves), tuple(reasons), 0.0)
    return replace(
        found, planning_s=time.perf_counter() - began_s, arm=robot.name if robot else None
    )
