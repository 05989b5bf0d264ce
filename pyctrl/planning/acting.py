"""Searches the orders of actions. A stage that fails is tried again after each that might help."""

import time
from collections.abc import Iterator
from dataclasses import replace

from pyctrl.learning.actions import PUSH
from pyctrl.learning.skill import Skill
from pyctrl.planning import arranging, enclosures
from pyctrl.planning.drafts import Draft
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.performing import Part, perform
from pyctrl.planning.pushing import push
from pyctrl.planning.reasons import absent
from pyctrl.world.identity import recognise
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, Plan, Scene

_MOST_HELPS = 3
_ARRANGE = -1  # The stage that is no action.


class _Search:
    def __init__(self, skill: Skill, planner: arranging.Planner, options: Options) -> None:
        self._skill, self._planner = skill, planner
        wanted = [(i, action) for i, action in enumerate(skill.actions) if action.wanted]
        self.stages = [i for i, action in wanted if not action.late]
        self.stages += [_ARRANGE] * bool(skill.moved or not wanted)
        self.stages += [i for i, action in wanted if action.late]
        self._marks: dict[tuple[Draft, int], Draft] = {}  # No attempt is made twice.
        self.setbacks: list[Draft] = []  # Only the reasons and stops of each help that failed.
        self._deadline_s = time.perf_counter() + (options.search.deadline_s or float("inf"))

    def _act(self, draft: Draft, number: int) -> Draft:
        action = self._skill.actions[number]
        if not (part := Part.of(action, draft.scene)):
            means = action.joint and self._skill.moved  # With no door, none is in the way.
            return draft if means else draft.failed([absent(action.object.id)])
        if part.is_done or (number in draft.acted and part.value is None):
            return draft
        return perform(draft, part, number)

    def _attempt(self, draft: Draft, stage: int) -> Draft:
        if (draft, stage) not in self._marks:
            self._marks[draft, stage] = (
                arranging.arrange(draft, self._skill, self._planner)
                if stage == _ARRANGE
                else self._act(draft, stage)
            )
        return self._marks[draft, stage]

    def _note(self, before: Draft, after: Draft, lead: str = "") -> None:
        reasons = tuple(lead + reason for reason in after.reasons[len(before.reasons) :])
        stops = after.stops[len(before.stops) :]
        self.setbacks.append(replace(after, reasons=reasons, stops=stops))

    def _loose(self, draft: Draft) -> set[str]:
        things = [
            o for o in draft.scene.things if not (o.fixed or o.part_of or o.shape.open_side >= 0)
        ]
        if draft.options.move_unknown:
            return {o.id for o in things}
        return set(recognise(self._skill.objects, things).values())

    def _helped(self, draft: Draft, stage: int, failed: Draft) -> Iterator[Draft]:
        """First by moving what was run into, then whatever else has a joint, then further."""
        stops = failed.stops[len(draft.stops) :]
        named = {id for stop in stops for id in stop.obstacles}
        helps = [
            (part.thing.id not in named, number)
            for number, action in enumerate(self._skill.actions)
            if action.joint and number != stage and number not in draft.acted
            if (part := Part.of(action, draft.scene))
            if part.thing.id in named or (part.may_clear_a_way and stops)
            if all(stop.move.object != part.thing.id for stop in stops)
        ]
        for _, number in sorted(helps):
            helped = self._attempt(draft, number)
            if helped.reasons != draft.reasons:
                self._note(draft, helped)
            elif helped.moves != draft.moves:
                yield helped
        for number, action in enumerate(self._skill.actions if stage == _ARRANGE else ()):
            if (part := Part.of(action, draft.scene)) and part.could_open_wider:
                wider = perform(draft, part, number)
                yield from [wider] * (wider.reasons == draft.reasons)
        if stops and stage != _ARRANGE:
            loose = self._loose(draft)
            yield from filter(None, [arranging.clear_the_way(draft, self._skill, stops[0], loose)])

    def best(self, draft: Draft, stages: list[int], helps: int = _MOST_HELPS) -> Draft:
        if not stages:
            return draft
        tried = self._attempt(draft, stages[0])
        if tried.reasons == draft.reasons:
            return self.best(tried, stages[1:], helps)
        found = []
        for helped in self._helped(draft, stages[0], tried) if helps else ():
            found.append(self.best(helped, stages, helps - 1))
            if found[-1].reasons == draft.reasons:
                return found[-1]
            if found[-1].reasons != tried.reasons:
                self._note(draft, found[-1], f"Even once {helped.moves[-1].object} is moved: ")
            if time.perf_counter() > self._deadline_s:
                break
        return min([self.best(tried, stages[1:], 0), *found], key=lambda d: len(d.reasons))


def plan(
    skill: Skill,
    scene: Scene,
    robot: Robot | None,
    options: Options,
    memory: Memory,
    planner: arranging.Planner,
) -> Plan:
    began_s = time.perf_counter()
    scene, doubts = enclosures.with_remembered(skill, scene)
    draft = Draft(
        enclosures.with_openings(skill, scene), robot, options, acted=frozenset(memory.acted)
    )
    for id in memory.aims.keys() & scene.by_id.keys():
        pushed = push(
            draft, Move(id, memory.aims[id]), [a for a in skill.actions if a.kind == PUSH]
        )
        draft = pushed if pushed and not pushed.reasons else draft
    search = _Search(skill, planner, options)
    done = search.best(draft, search.stages)
    if done.reasons and search.setbacks:
        last = search.setbacks[-1]
        if not any(reason.endswith(done.reasons) for reason in last.reasons):
            done = done.failed(last.reasons, last.stops)
    reasons = tuple(dict.fromkeys(done.reasons))
    plan = Plan(Plan.status_of(done.moves, reasons), draft.scene, done.moves, reasons, 0.0)
    return replace(
        plan,
        planning_s=time.perf_counter() - began_s,
        arm=robot.name if robot else None,
        motions=done.motions,
        iterations=done.iterations,
        uncertain=tuple(doubts),
        stops=done.stops,
    )
