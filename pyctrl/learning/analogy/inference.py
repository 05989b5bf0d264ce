"""Works out whether demonstrations show one relation with different pairs."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from pyctrl.learning.analogy.pairing import BESIDE, IN, ON, Analogy, Pairing
from pyctrl.learning.skill import END_STATE, RELATION, RULE, SORTING, Skill
from pyctrl.learning.steps import Take, takes_of
from pyctrl.world.errors import BadInput
from pyctrl.world.identity import unlikeness
from pyctrl.world.scene import SceneObject

MAX_SHOWN = 40  # The latest.
_NEAR_M, _NEAR_IF_TOLD_M, _SAME_GAP_M = 0.15, 0.4, 0.06
_OTHER_LOOKS = 0.7  # As an unlikeness. One thing in another light stays below it.
_OTHER_SIZE, _OTHER_SIZE_M = 0.08, 0.004


def _differ(a: SceneObject, b: SceneObject) -> bool:
    if a.appearance and b.appearance:
        return min(unlikeness(a, b), unlikeness(b, a)) > _OTHER_LOOKS
    if a.appearance or b.appearance:
        return a.id != b.id
    sizes_m = np.sort(a.shape.size_m), np.sort(b.shape.size_m)
    resized = np.abs(sizes_m[0] - sizes_m[1]) > np.maximum(_OTHER_SIZE * sizes_m[0], _OTHER_SIZE_M)
    return a.id != b.id or a.shape.cylinder != b.shape.cylinder or bool(resized.any())


def _readings(take: Take, id: str, near_m: float) -> list[Pairing]:
    """With what carries it, or else with each of its neighbours, the nearest first."""
    pairings = [Pairing(take.end[id], base) for base in take.end.values() if base.id != id]
    carried = [p for p in pairings if p.contact in (IN, ON)]
    near = [p for p in pairings if p.contact == BESIDE and p.gap_m < near_m]
    carried.sort(key=lambda p: -p.base.stance.bottom_m)
    return carried[:1] or sorted(near, key=lambda p: (p.base.is_obstacle, p.gap_m))


def _shown(take: Take, near_m: float) -> list[Pairing]:
    """Of two things that were moved side by side, the later one was placed by the earlier."""
    moved, found = [step.object for step in take.last_steps], list[Pairing]()
    for i, id in enumerate(moved):
        readings = _readings(take, id, near_m)
        found += [p for p in readings if p.contact != BESIDE or p.base.id not in moved[i:]][:1]
    return [p for p in found if all(p.thing is not other.base for other in found)]


def _vary(things: Iterable[SceneObject]) -> bool:
    return any(_differ(a, b) for a, b in combinations(things, 2))


def _has_its_own_place(skill: Skill, shown: list[Pairing]) -> bool:
    """Whether a base, or a thing that is always the same, goes by the table or a third thing."""
    bases = {p.base.id for p in shown}
    own = bases | (set() if _vary(p.thing for p in shown) else {p.thing.id for p in shown})
    return any(
        r.places and r.object in own and r.reference not in bases
        for r in skill.relations
        if all(r.object in example for example in skill.examples)
    )


def _is_one_relation(skill: Skill, takes: list[Take], shown: list[Pairing]) -> bool:
    for take, p in zip(takes, shown, strict=True):
        if p.leans or {step.object for step in take.steps} - {p.thing.id, p.base.id}:
            return False
    gaps_m = [p.gap_m for p in shown if p.contact == BESIDE]
    if gaps_m and (len(gaps_m) < len(shown) or np.ptp(gaps_m) > _SAME_GAP_M):
        return False
    # Different things that go to one landmark are a rule, if one was found.
    by_things = skill.kind == END_STATE and _vary(p.thing for p in shown)
    return (by_things or _vary(p.base for p in shown)) and not _has_its_own_place(skill, shown)


def _was_chosen(takes: list[Take], shown: list[Pairing]) -> bool:
    """Whether the teacher always had another of the bases at hand. Then the choice is the skill."""
    return all(
        any(
            _differ(own.base, other.base) and not _differ(other.base, there)
            for other in shown
            for there in take.end.values()
            if there not in (own.base, own.thing)
        )
        for own, take in zip(shown, takes, strict=True)
    )


def with_analogy(skill: Skill, given: str | None) -> Skill:
    """`given` is the user's word for its kind."""
    if not (told := given == RELATION):
        several = any(len(dict(showing.moves)) > 2 for showing in skill.showings)
        if given or several or skill.actions or skill.kind not in (END_STATE, SORTING, RULE):
            return skill
    takes = [take for take in takes_of(skill)[-MAX_SHOWN:] if take.steps]
    each = [_shown(take, _NEAR_IF_TOLD_M if told else _NEAR_M) for take in takes]
    shown = [p for own in each for p in own][-MAX_SHOWN:]
    if not told:
        if any(len(own) != 1 for own in each) or not _is_one_relation(skill, takes, shown):
            return skill
        if _was_chosen(takes, shown):
            note = "If any two things will do, teach it with --relearn --kind relation."
            return replace(skill, notes=(*skill.notes, *[note] * _vary(p.thing for p in shown)))
    if not (upright := tuple(p for p in shown if not p.leans)):
        raise BadInput(
            "The demonstrations show no relation that the robot can make. One leaves a thing "
            "in, on or beside another, and not leaning. Show that, or give --kind auto."
        )
    notes = ["`pyctrl ask` has a few yes-or-no questions about it, if it gets it wrong."]
    if len(takes) == 1:
        notes.append("One demonstration cannot tell what may vary. Show it with another pair.")
    if len(upright) < len(shown):
        notes.append("Where a thing was left leaning, it is ignored: the robot leans nothing.")
    return replace(
        skill,
        kind=RELATION,
        kind_given=told,
        analogy=Analogy(upright),
        relations=(),
        steps=(),
        rule=None,
        actions=tuple(replace(action, wanted=False) for action in skill.actions),
        notes=tuple(notes),
    )
