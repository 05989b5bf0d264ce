"""Says in words what a skill asks for. Directions are the robot's: ahead is x, left is y."""

import math

import numpy as np

from pyctrl.learning import sweeping
from pyctrl.learning.actions import PUSH, SLIDE, TURN, Action
from pyctrl.learning.analogy import words as analogies
from pyctrl.learning.skill import (
    CLEARING,
    END_STATE,
    PLACING,
    PROCEDURE,
    RELATION,
    RULE,
    SORTING,
    SWEEPING,
    TURNS,
    Relation,
    Skill,
    Step,
)
from pyctrl.world import paths
from pyctrl.world.geometry import Array


def _offsets(skill: Skill, relation: Relation) -> list[Array]:
    def offset(index: int) -> Array:
        example = skill.examples[index]
        origin = example[relation.reference].stance.xy if relation.reference else 0
        return example[relation.object].stance.xy - origin

    same_axes = "table_x" in relation.bandwidth or "table_y" in relation.bandwidth
    return [
        np.mean([offset(i) for i in (v if same_axes else v[:1])], axis=0) for v in relation.votes
    ]


def _direction(offset: Array) -> str:
    parts = [
        f"{abs(metres) * 100:.0f} cm {words[int(metres < 0)]}"
        for metres, words in zip(
            offset, [("beyond", "short of"), ("left of", "right of")], strict=True
        )
        if abs(metres) > 0.015
    ]
    return " and ".join(parts) or "over"


def _phrase(skill: Skill, relation: Relation) -> str:
    offsets = _offsets(skill, relation)[:3]
    axes = relation.bandwidth
    if relation.reference is None:
        shown = [(i, axis) for i, axis in enumerate("xy") if f"table_{axis}" in axes]
        spots = [", ".join(f"{axis} = {o[i]:.2f} m" for i, axis in shown) for o in offsets]
        return f"{relation.object} at {' or '.join(spots)} on the table"
    if relation.contact:
        return f"{relation.object} {relation.contact} {relation.reference}"
    if "table_x" in axes:
        ways = dict.fromkeys(f"{_direction(offset)} {relation.reference}" for offset in offsets)
        return f"{relation.object} {' or '.join(ways)}"
    lengths = " or ".join(dict.fromkeys(f"{np.linalg.norm(o) * 100:.0f}" for o in offsets))
    side = "on any side" if "distance" in axes else "on the side shown"
    return f"{relation.object} {lengths} cm from {relation.reference} {side}"


def _step(step: Step) -> str:
    if step.reference is None:
        return f"{step.object} to its spot on the table"
    return f"{step.object} {step.contact or 'beside'} {step.reference}"


def _rules(skill: Skill) -> list[str]:
    if skill.kind == PROCEDURE:
        return [f"step {number}: {_step(step)}" for number, step in enumerate(skill.steps, 1)]
    if skill.kind == TURNS:
        return [f"when you move {step.reference}: {_step(step)}" for step in skill.steps]
    return [f"every {_step(step)}" for step in skill.steps]


def kind_in_words(skill: Skill) -> str:
    words = {
        END_STATE: "an end state, which is reached by whatever moves it takes",
        PROCEDURE: "a procedure, which is done step by step from wherever the table stands",
        SORTING: "a response: whatever is there goes to its bin, in any order and number",
        SWEEPING: "sweeping: whatever small bits lie on the table go to one place",
        TURNS: "a response: the robot waits for your move, and answers it",
        CLEARING: "clearing: things keep coming, and are piled up where they are fetched",
        RELATION: analogies.MEANING,
        RULE: "a rule, which holds for any number of things, and also for new ones",
    }
    if skill.actions and not skill.moved:
        return "It is a motion, whose way is kept wherever the objects stand."
    return f"It is {words[skill.kind]}{', as you said' * skill.kind_given}."


def _action(action: Action) -> str:
    id, on = action.object.id, f" on {action.body.id}" if action.body else ""
    if action.kind == PUSH:
        return f"a stroke {'away from' if math.cos(action.travel) > 0 else 'towards'} the arm"
    if action.kind == SLIDE:
        return f"slide {id} by {abs(action.travel) * 100:.0f} cm{on}"
    if action.kind == TURN:
        return f"turn {id} by {abs(math.degrees(action.travel)):.0f} degrees about its hinge{on}"
    template = action.templates[0]
    there, over = template.courses[:2]
    tilt = math.degrees(paths.tilts_rad(np.array([there.start, over.goal]))[1])
    where = f"over {template.reference.id}" if template.reference else "where it is"
    how = f"tip {id} by {tilt:.0f} degrees" if tilt > 20 else f"move {id} as shown"
    return f"{how} {where}, and put it back"


def _acted(action: Action) -> str:
    use = "for what cannot be grasped" if action.kind == PUSH else "only where it is needed"
    times = "once" if action.shown == 1 else f"{action.shown} times"
    return f"{_action(action)}; the way matters{'' if action.wanted else f'; {use}'}; shown {times}"


def summary(skill: Skill) -> str:
    """One line, such as "red on blue, anywhere on the table"."""
    if skill.kind == SWEEPING:
        return sweeping.summary(skill)
    if skill.analogy:
        return analogies.summary(skill.analogy)
    if skill.rule:
        return skill.rule.summary()
    actions = [action for action in skill.actions if action.kind != PUSH]
    parts = [_action(action) for action in actions if not action.late]
    parts += [_places(skill)] if skill.moved or not actions else []
    return ", then ".join(parts + [_action(action) for action in actions if action.late])


def _places(skill: Skill) -> str:
    if skill.steps:
        steps = [_step(step) for step in skill.steps[:4]] + ["..."] * (len(skill.steps) > 4)
        return f"{skill.kind}: {(', then ' if skill.kind == PROCEDURE else ', ').join(steps)}"
    links = [r for r in skill.relations if r.places]
    if not links:
        return "nothing yet"
    pinned = any(r.reference is None for r in links)
    return ", ".join(
        [_phrase(skill, r) for r in links] + ([] if pinned else ["anywhere on the table"])
    )


def teachers(skill: Skill) -> list[str]:
    """What was made of many teachers, or of a careless one."""
    if not (crowd := skill.crowd):
        return []
    used = sum(map(len, crowd.styles))
    lines = [f"It goes by the places in {used} of {crowd.count} demonstrations."]
    if skill.kind == END_STATE and len(skill.moved) > 1:
        lines.append(f"The order is {', '.join(skill.moved)}.")
    if skill.others:
        lines.append(f"That is style 1, shown {len(crowd.styles[0])} times. It falls back on:")
    for number, (other, own) in enumerate(zip(skill.others, crowd.styles[1:], strict=True), 2):
        lines.append(f"  - style {number}, shown {len(own)} times: {summary(other)}")
    return lines


def details(skill: Skill) -> list[str]:
    """For each moved object: its place, how exactly, and whether its heading matters."""
    swaps = [f"{' and '.join(ids)} may take each other's places" for ids in skill.alike]
    lines = [_acted(action) for action in skill.actions]
    if skill.kind == SWEEPING:
        return sweeping.details(skill)
    if skill.analogy:
        return [*lines, *analogies.details(skill.analogy)]
    if skill.rule:
        return lines + skill.rule.details()
    if skill.steps:
        return lines + _rules(skill) + swaps
    for id in skill.moved:
        own = [r for r in skill.relations if r.object == id]
        said = []
        for relation in (r for r in own if r.places):
            width_m = max(w for axis, w in relation.bandwidth.items() if axis in PLACING)
            said.append(f"{_phrase(skill, relation)}, give or take {width_m * 1000:.0f} mm")
        turned = next((r for r in own if "heading" in r.bandwidth), None)
        if turned:
            degrees = math.degrees(turned.bandwidth["heading"])
            base = turned.reference or "the table"
            heading = f"turned as shown against {base}, give or take {degrees:.0f} degrees"
        elif sum(r.contact == "on" for r in own if r.reference) > 1:
            heading = "turned to lie across them"
        else:
            is_round = next(o for o in skill.objects if o.id == id).stance.turns == 0
            heading = "it is round, so its turn means nothing" if is_round else "turned any way"
        lines.append("; ".join([*(said or [f"{id} anywhere"]), heading]))
    return lines + swaps
