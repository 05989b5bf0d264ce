"""Works out whether demonstrations show an end state, a procedure or a response."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from pyctrl.learning.skill import END_STATE, PROCEDURE, SORTING, TURNS, Skill, Step
from pyctrl.learning.steps import Take, takes_of
from pyctrl.world.errors import BadInput
from pyctrl.world.identity import look_alike

MAX_STEPS = 100
_TOUCHING_M = 0.04
_SAME_SPOT_M = 0.02
_ROUNDS = 3  # Fewer pairs are more likely just two places at a table.

_TO_SETTLE = {
    PROCEDURE: "It is taken as a procedure, since something was put on a thing and taken off "
    "again. If only the end matters, show it again by other steps.",
    SORTING: "It is taken as sorting. If each thing has an exact spot, or all must be there, "
    "show it again with the same things, in the same order and to the same spots.",
    TURNS: "It is taken as turn-taking, in which you move first. If the robot is to make every "
    "move, show it again with the same pieces in the same order.",
}


def _has_stations(take: Take) -> bool:
    """Whether something was put on or into a thing, and later taken from it."""
    steps = take.steps
    return any(
        step.contact and any(later.object == step.object for later in steps[i + 1 :])
        for i, step in enumerate(steps)
    )


def _is_procedure(takes: list[Take]) -> bool:
    orders = {tuple(step.object for step in take.steps) for take in takes}
    return len(orders) == 1 and all(map(_has_stations, takes))


def _only_fills_bins(take: Take) -> bool:
    moved = {step.object for step in take.steps}
    return all(
        step.reference not in moved
        and (step.contact == "in" or (step.contact and take.end[step.reference or ""].is_mark))
        for step in take.last_steps
    )


def _keeps_spots(takes: list[Take]) -> bool:
    """Whether each thing always came to lie equally far from the middle of its bin."""
    reaches_m: dict[str, list[float]] = {}
    for take in takes:
        for step in take.last_steps:
            offset = take.end[step.object].stance.xy - take.end[step.reference or ""].stance.xy
            reaches_m.setdefault(step.object, []).append(float(np.linalg.norm(offset)))
    return all(np.ptp(own) < _SAME_SPOT_M for own in reaches_m.values())


def _is_sorting(skill: Skill, takes: list[Take]) -> bool:
    if not all(map(_only_fills_bins, takes)):
        return False
    steps = [step for take in takes for step in take.last_steps]
    things = {o.id: o for o in skill.objects}
    bins = Counter(step.reference for step in steps)
    items = [things[id] for id in dict.fromkeys(step.object for step in steps)]
    # A file's ids tell its objects apart, whatever their shapes.
    repeated = any(a.appearance and look_alike(a, b) for a, b in combinations(items, 2))
    orders = {tuple(step.object for step in take.last_steps) for take in takes}
    if len({frozenset(order) for order in orders}) > 1:
        return len(bins) > 1 or repeated
    if len(takes) > 1:
        return len(bins) > 1 and (len(orders) > 1 or not _keeps_spots(takes))
    # One thing on each of two cards, or different things on one, is a layout.
    in_containers = all(step.contact == "in" for step in steps)
    return (len(bins) > 1 and len(steps) > len(bins)) or (repeated and in_containers)


def _rounds(take: Take) -> list[Step] | None:
    """The answers, if every second move lays a piece against the one that was moved before it."""
    cues, answers = take.steps[::2], take.steps[1::2]
    if len(cues) != len(answers) or len(take.last_steps) != len(take.steps):
        return None
    for cue, answer in zip(cues, answers, strict=True):
        gap_m = take.end[answer.object].gap_m(take.end[cue.object])
        if cue.contact or answer.contact or gap_m > _TOUCHING_M:
            return None
    # Pairs that stand together are one arrangement.
    for i, cue in enumerate(cues):
        if any(take.end[cue.object].gap_m(take.end[s.object]) < _TOUCHING_M for s in cues[:i]):
            return None
        if any(take.end[cue.object].gap_m(take.end[s.object]) < _TOUCHING_M for s in answers[:i]):
            return None
    return [replace(a, reference=cue.object) for cue, a in zip(cues, answers, strict=True)]


def _is_turn_taking(takes: list[Take]) -> bool:
    games = [_rounds(take) for take in takes]
    orders = {tuple(step.object for step in game) for game in games if game}
    if not all(games) or max(map(len, orders)) < _ROUNDS:
        return False
    return len(takes) == 1 or len(orders) > 1


def _steps(kind: str, takes: list[Take]) -> list[Step]:
    """Where demonstrations disagree about an object, the last one counts."""
    if kind == PROCEDURE:
        return takes[-1].settled_by(takes[:-1])
    rules: dict[str, Step] = {}
    for take in takes:
        if kind == SORTING:
            moved = {step.object for step in take.steps}
            rules |= {s.object: s for s in take.last_steps if s.reference not in {None, *moved}}
        else:
            pairs = zip(take.steps[::2], take.steps[1::2], strict=False)
            rules |= {b.object: replace(b, reference=a.object) for a, b in pairs}
    return list(rules.values())


def with_kind(skill: Skill, given: str | None) -> Skill:
    """`given` is the user's word for it."""
    takes = [take for take in takes_of(skill) if take.steps] if given in (None, *_TO_SETTLE) else []
    if not takes or (not given and max(len(take.steps) for take in takes) > MAX_STEPS):
        return replace(skill, kind_given=given is not None)
    kind = given or (
        PROCEDURE
        if _is_procedure(takes)
        else SORTING
        if _is_sorting(skill, takes)
        else TURNS
        if _is_turn_taking(takes)
        else END_STATE
    )
    if kind == END_STATE:
        return skill
    steps = _steps(kind, takes)
    if not 0 < len(steps) <= MAX_STEPS:
        raise BadInput(
            f"The demonstrations give {len(steps)} steps of {kind}, and it takes 1 to {MAX_STEPS}. "
            "Sorting needs bins that stay put, and turn-taking a move with its answer. "
            "Show that, or give --kind auto."
        )
    notes = (_TO_SETTLE[kind],) if len(takes) == 1 and not given else ()
    return replace(skill, kind=kind, kind_given=bool(given), steps=tuple(steps), notes=notes)
