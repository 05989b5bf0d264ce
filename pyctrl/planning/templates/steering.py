"""Lets expert templates steer one search, and says what they did."""

from dataclasses import dataclass, replace

from pyctrl.learning.skill import Skill
from pyctrl.learning.templates.forms import portfolio
from pyctrl.learning.templates.recommender import Advice, recommend
from pyctrl.learning.templates.words import grounding_json, named
from pyctrl.planning.casting import Cast
from pyctrl.planning.options import Options
from pyctrl.planning.reasons import absent
from pyctrl.planning.templates import choosing
from pyctrl.planning.templates.choosing import Choice, Things
from pyctrl.planning.templates.restating import restated
from pyctrl.world.forms import Json
from pyctrl.world.geometry import inverse


@dataclass(frozen=True, eq=False)
class Steered:
    skill: Skill
    actors: Cast
    chosen: tuple[Json, ...] = ()
    causes: tuple[str, ...] = ()  # Why a thing that only a template can place is left.


def _said(advice: Advice, choice: Choice, roles: dict[str, str]) -> Json:
    piece = advice.piece
    missing = piece.link and piece.link.reference
    what = {
        choosing.OVERRULES: "It overrules what was learned without templates",
        choosing.STANDS_IN: f"It does without {missing}, which is missing",
        choosing.AGREES: "It agrees with what was learned",
        choosing.PUBLISHED: "It was chosen as published",
    }[choice.how]
    rivals = f", and the best score of {choice.among}" * (choice.among > 1)
    why = (
        f"{roles[piece.lead]} goes by the expert template {named(choice.grounding, roles)}. "
        f"{what}. For this start it has an entropy of {choice.entropy:.2f}{rivals}."
    )
    said = {"effect": choice.how, "entropy": round(choice.entropy, 3), "why": why}
    return grounding_json(piece, choice.grounding, roles) | said


def _lacking(advice: Advice, things: Things, roles: dict[str, str]) -> list[str]:
    """Where the demonstrations need a template, what learning found by itself is no guide."""
    best = next((g for g in advice.recommended if g.overrules), None)
    if best is None or advice.learned > best.evidence / 2 or len(best.rows) < 2:
        return []
    link = advice.piece.link
    if link and link.reference == best.anchor and best.template.axes != "span":
        return []  # The template would only have chosen among its places.
    if gone := [id for id in best.ids if id not in things]:
        return [absent(id) for id in gone]
    a, b = (roles[id] for id in best.ids)
    lead = roles[advice.piece.lead]
    return [f"{lead} is placed by {a} and {b}, and they stand as in no demonstration."]


def _unplaced(skill: Skill, members: tuple[str, ...]) -> Skill:
    relations = (r for r in skill.relations if r.object not in members)
    return replace(skill, relations=tuple(relations))


def steer(skill: Skill, actors: Cast, options: Options) -> Steered:
    """The objects that a template reads stay put: to move one would change the place."""
    search, all_move = options.search, len(skill.moved) == len(skill.objects)
    if search.expert_templates == "off" or search.method != "default" or all_move:
        return Steered(skill, actors)
    every, roles = recommend(skill, portfolio(options.template_file)), actors.roles
    if not every:
        return Steered(skill, actors)
    choose = choosing.as_published if search.expert_templates == "published" else choosing.choose
    T_table_base = inverse(actors.scene.T_base_table)
    things = {id: actors.scene[own].transformed(T_table_base) for id, own in roles.items()}
    chosen, causes, read = list[Json](), list[str](), set[str]()
    for advice in every:
        piece = advice.piece
        if not things.keys() >= set(filter(None, (piece.lead, piece.support))):
            continue
        choice = choose(advice, things)
        if choice is None or choice.how == choosing.AGREES:
            if choose is choosing.choose and (lacking := _lacking(advice, things, roles)):
                skill, choice = _unplaced(skill, piece.members), None
                causes += lacking
        else:
            skill = restated(skill, piece, choice)
            read |= {roles[id] for id in choice.grounding.ids}
        chosen += [_said(advice, choice, roles)] if choice else []
    kinds = {id: kind for id, kind in actors.kinds.items() if id not in read}
    actors = replace(actors, kinds=kinds, pinned=actors.pinned | read)
    return Steered(skill, actors, tuple(chosen), tuple(causes))
