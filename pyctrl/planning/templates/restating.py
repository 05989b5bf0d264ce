"""States a chosen template as relations and examples, which the search takes like any others."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pyctrl.learning.pairs import PLACE_M, RISE_M, TURN_RAD
from pyctrl.learning.skill import PLACING, Example, Relation, Skill
from pyctrl.learning.templates.evidence import among
from pyctrl.learning.templates.pieces import Piece
from pyctrl.learning.templates.recommender import Grounding
from pyctrl.planning.templates.choosing import Choice
from pyctrl.world.geometry import Array, pose, yaw

_STEADY_RAD = np.radians(10)
_OTHER_WAY_M = 0.06
_MOST_EXAMPLES = 12  # Of one place.
_LEAST_M = 1.4 * PLACE_M  # A goal that is worked out from two measured things wanders more.


@dataclass(frozen=True)
class _Use:
    """As much of a choice as the search needs. Equal uses share one skill, and so one model."""

    grounding: Grounding
    places: tuple[tuple[int, ...], ...]
    axes: tuple[complex, complex] | None  # In this scene, if they come from two objects.


def _is_steady(piece: Piece, grounding: Grounding, axes: Array | complex) -> bool:
    """Whether the lead mostly faced one way against the axes."""
    leads = [piece.examples[row][piece.lead].stance for row in grounding.rows]
    if not (turns := leads[0].turns):
        return False
    facings = (np.exp(1j * np.array([s.heading_rad for s in leads])) / axes) ** turns
    return bool(np.quantile(np.abs(np.angle(facings / facings.sum())), 0.8) / turns < _STEADY_RAD)


def _follows(piece: Piece, grounding: Grounding) -> bool:
    """Whether the piece as a whole turned and mirrored with the frame, or only went along."""
    if _is_steady(piece, grounding, grounding.frame.y):
        return True
    if _is_steady(piece, grounding, 1 + 0j):
        return False
    places = np.array([piece.sights(id)[0][grounding.rows] for id in piece.members])
    offsets = places - piece.sights(piece.lead)[0][grounding.rows]
    with_it, without = (
        np.abs(among(own)).clip(max=_OTHER_WAY_M).mean()
        for own in (grounding.frame.measure(offsets), offsets)
    )
    return len(piece.members) > 1 and with_it < without + 0.002


def _carried(piece: Piece, use: _Use, row: int, follows: bool) -> Example:
    """One demonstration's piece with its anchor, laid out as the frame lies in this scene."""
    grounding = use.grounding
    shown, then = piece.examples[grounding.rows[row]], grounding.frame[row]
    example = {id: shown[id] for id in (grounding.anchor, *piece.members) if id}
    if use.axes is None:
        return example
    now = replace(then, x=np.array(use.axes[0]), y=np.array(use.axes[1]))
    lead, goal = complex(*shown[piece.lead].stance.xy), now.offset(grounding.goals[row])
    now, then = (replace(frame, x=frame.x / np.abs(frame.x)) for frame in (now, then))
    turn = yaw(float(np.angle(now.y / then.y)) * follows)
    for thing in (shown[id] for id in piece.members):
        offset = np.array(complex(*thing.stance.xy) - lead)
        xy = then.origin + goal + (now.offset(then.measure(offset)) if follows else offset)
        T = pose((xy.real, xy.imag, thing.position[2]), turn @ thing.T_base_object[:3, :3])
        example[thing.id] = thing.at(T)
    return example


def _placed(piece: Piece, use: _Use, own: list[Relation], follows: bool) -> list[Relation]:
    """The lead's relations to the table and to its anchor, still without their votes."""
    grounding, lead, link = use.grounding, piece.lead, piece.link
    anchor, goals = grounding.anchor, grounding.goals
    scatter_m = np.concatenate([np.abs(goals[p] - goals[p].mean()) for p in map(list, use.places)])
    width_m = round(max(_LEAST_M, 1.2 * float(np.sqrt(np.mean(scatter_m**2)))), 5)
    turning = grounding.template.axes == "own" and piece.things[anchor or ""].stance.turns > 0
    axes = dict.fromkeys(("own_x", "own_y") if turning else ("table_x", "table_y"), width_m)
    table = next(
        (r for r in own if r.object == lead and not r.reference), Relation(lead, None, {}, 1)
    )
    faced = any("heading" in r.bandwidth for r in own if r.object == lead)
    heading = {"heading": TURN_RAD} if faced or len(goals) > 2 else {}
    with_the_frame = (follows or turning) and _is_steady(piece, grounding, grounding.frame.y)
    if with_the_frame and turning and "heading" not in table.bandwidth:
        axes |= heading
    elif with_the_frame or (faced and _is_steady(piece, grounding, 1 + 0j)):
        table = replace(table, bandwidth=heading | table.bandwidth)
    if anchor is None:
        return [replace(table, bandwidth=table.bandwidth | axes)]
    contact = link.contact if link and anchor == piece.support else None
    axes |= {"rise": RISE_M} if contact else {}
    return [table, Relation(lead, anchor, axes, 1.0, contact, sided=turning)]


@lru_cache(maxsize=32)
def _restated(skill: Skill, piece: Piece, use: _Use) -> Skill:
    """The piece leaves the skill's examples, and gets new ones from the likely demonstrations."""
    grounding, members, places = use.grounding, set(piece.members), use.places
    follows = grounding.template.has_a_line and _follows(piece, grounding)
    rows = [row for place in places for row in place]
    old = [{id: o for id, o in e.items() if id not in members} for e in skill.examples]
    if not any(r.object not in members for r in skill.relations):
        old = []
    index = {row: len(old) + i for i, row in enumerate(rows)}
    by_example = {piece.shown[grounding.rows[row]]: i for row, i in index.items()}

    def kept(r: Relation) -> Relation:
        votes = (sorted(by_example[e] for e in vote if e in by_example) for vote in r.votes)
        r = replace(r, votes=tuple(sorted(map(tuple, filter(None, votes)), key=len, reverse=True)))
        if r.reference:
            return r
        return replace(r, bandwidth={k: w for k, w in r.bandwidth.items() if k not in PLACING})

    own = [kept(r) for r in skill.relations if r.object in members]
    *table, link = _placed(piece, use, own, follows)
    votes = tuple(tuple(index[row] for row in place) for place in places)
    relations = [r for r in skill.relations if r.object not in members]
    relations += [*table, replace(link, votes=votes)]
    relations += [
        r for r in own if r.reference in members or (not r.reference and r.object != piece.lead)
    ]
    return replace(
        skill,
        examples=(*old, *(_carried(piece, use, row, follows) for row in rows)),
        relations=tuple(relations),
        practice=tuple(p for p in skill.practice if p.object not in members),
    )


def restated(skill: Skill, piece: Piece, choice: Choice) -> Skill:
    grounding, frame = choice.grounding, choice.frame
    places = tuple(tuple(place[-_MOST_EXAMPLES:]) for place in choice.places())
    axes = (complex(frame.x), complex(frame.y)) if grounding.template.has_a_line else None
    return _restated(skill, piece, _Use(grounding, places, axes))
