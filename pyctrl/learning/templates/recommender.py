"""Grounds each template in a skill's objects, and keeps those that the demonstrations bear out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import permutations

import numpy as np

from pyctrl.learning.skill import END_STATE, Skill
from pyctrl.learning.templates import evidence
from pyctrl.learning.templates.forms import ExpertTemplate, Portfolio, is_of_kind, portfolio
from pyctrl.learning.templates.frames import Frame, usual_line
from pyctrl.learning.templates.pieces import Piece, pieces
from pyctrl.world.geometry import Array

# Log odds.
_BELIEVED = 1.0  # Beyond the log of how many groundings were tried, which allows for luck.
_EACH = 1.5  # What the usual demonstration must bring.
_LEAD, _LEAD_EACH = 1.5, 0.1  # Over what was learned, and more for each demonstration.
_BYSTANDER = 4.0  # Against a line to what may only have happened to lie in that direction.
_AT_M, _STEADY_M = 0.025, 0.05
SAME_PLACE_M = 2 * evidence.WIDTH_M


@dataclass(frozen=True, eq=False)
class Grounding:
    """A template with objects in its roles. Its arrays run over `rows`."""

    name: str
    template: ExpertTemplate
    ids: tuple[str, ...]  # For a and b.
    rows: Array  # Of the piece's demonstrations: those that it can read.
    frame: Frame
    usual: Array
    goals: Array
    terms: Array  # Of its evidence.
    gap_m: float  # To a.
    overrules: bool = False

    @cached_property
    def evidence(self) -> float:
        return evidence.summed(self.terms)

    @property
    def odds(self) -> float:
        return self.evidence + self.template.prior

    @property
    def anchor(self) -> str | None:
        return self.ids[0] if self.template.origin == "a" else None


@dataclass(frozen=True, eq=False)
class Advice:
    piece: Piece
    known: Portfolio
    recommended: tuple[Grounding, ...]  # The best first.
    learned: float  # The evidence for the best plain reading.


def _suits(template: ExpertTemplate, piece: Piece, ids: tuple[str, ...]) -> bool:
    """The template's conditions on the objects. What lies on a thing is placed on it."""
    things = piece.things
    kinds = zip((piece.lead, *ids), (template.moved, template.a, template.b), strict=False)
    if not all(kind == "any" or is_of_kind(things[id], kind) for id, kind in kinds):
        return False
    if any(piece.gaps_m[id] > template.within_m for id in ids[:1]):
        return False
    # Look-alikes may swap, so only the middle between two is sure.
    swapping = [set(group) for group in piece.skill.alike if set(group) & set(ids)]
    if swapping and (template.axes != "span" or swapping != [set(ids)]):
        return False
    anchor = ids[0] if template.origin == "a" else None
    if piece.link and anchor and anchor == piece.support:
        return template.contact in ("free", "any", piece.link.contact) and not template.has_a_line
    if piece.support and not (anchor and piece.is_level_with(anchor)):
        return False
    is_round = template.axes == "own" and not things[ids[0]].stance.turns
    return template.contact in ("free", "none") and not is_round


def _lies_right(template: ExpertTemplate, goals: Array, length_m: float, swap: bool) -> bool:
    is_span = template.axes == "span"
    if template.axes == "side" and length_m > template.within_m:
        return False  # Something lies far off on one side or the other in any scene.
    if is_span and not 0 < np.median(goals.real) < length_m:
        return False
    spots = [at for at in (template.at, swap and (0.5, 0.0)) if at]
    misses = (goals - complex(x * (length_m if is_span else 1), y) for x, y in spots)
    return all(np.median(np.abs(miss)) < _AT_M for miss in misses)


def grounded(name: str, template: ExpertTemplate, piece: Piece) -> Iterator[Grounding]:
    casts = [c for c in permutations(piece.landmarks, template.roles) if _suits(template, piece, c)]
    if not casts:
        return
    a, b = (np.array([piece.sights((*ids, None, None)[i]) for ids in casts]) for i in (0, 1))
    usual = usual_line(b[:, 0] - a[:, 0])
    frames = Frame.of(template, a[:, 0], a[:, 1], b[:, 0], usual)
    goals = frames.measure(piece.sights(piece.lead)[0] - frames.origin)
    terms = evidence.of_goals(goals, frames.context)
    readable = np.isfinite(goals + frames.context.sum(axis=-1))
    present = np.isfinite(a[:, 0] + b[:, 0])
    swapping = {id for group in piece.skill.alike for id in group}
    for i, ids in enumerate(casts):
        rows = np.flatnonzero(readable[i])
        if 2 * len(rows) <= len(piece.shown) or len(rows) < 0.9 * present[i].sum():
            continue
        if _lies_right(template, goals[i, rows], abs(usual[i, 0]), bool(swapping & set(ids))):
            gap_m = piece.gaps_m[ids[0]] if template.origin == "a" else template.within_m / 2
            own = frames[i, rows], usual[i, 0], goals[i, rows], terms[i, rows]
            yield Grounding(name, template, ids, rows, *own, min(gap_m, 0.3))


def merit(grounding: Grounding) -> float:
    """Its log odds, in which what is nearer is more likely meant."""
    return grounding.odds - grounding.gap_m / 0.1


def _rival(piece: Piece, tried: list[Grounding]) -> Array:
    """The terms of what was learned, or of any simple offset that does better."""
    readings = [evidence.of_link(piece)]
    for grounding in (g for g in tried if g.template.is_plain and g.template.axes == "table"):
        readings.append(readings[0].copy())
        readings[-1][grounding.rows] = grounding.terms
    return max(readings, key=lambda terms: float(terms.sum()))


def _may_be_a_bystander(piece: Piece, grounding: Grounding) -> bool:
    """Whether it would give up learned offsets for the line to a thing that lay anywhere."""
    has_offsets = piece.link and {"table_x", "table_y"} <= piece.link.bandwidth.keys()
    if not has_offsets or grounding.template.axes not in ("line", "span"):
        return False
    a, b = (piece.sights(id)[0][grounding.rows] for id in grounding.ids)
    return bool(np.ptp(np.abs(b - a)) > _STEADY_M)


def _lead(piece: Piece, grounding: Grounding, rival: Array, side_is_open: bool) -> float:
    """Over what was learned. A plain reading was weighed there, and brings only its prior."""
    lead = grounding.odds - max(evidence.summed(rival[grounding.rows]), 0)
    if grounding.template.is_plain:
        return min(lead, grounding.template.prior)
    lead -= _BYSTANDER * _may_be_a_bystander(piece, grounding)
    return lead + _LEAD * (side_is_open and grounding.template.has_a_line)


def _advice(piece: Piece, known: Portfolio) -> Advice:
    templates = known.templates.items()
    tried = [g for name, t in templates if t.is_plain for g in grounded(name, t, piece)]
    rival, side_is_open = _rival(piece, tried), evidence.leaves_the_side_open(piece)
    needed = _LEAD + _LEAD_EACH * min(len(rival), 12)
    # Where little is left to explain, the other templates cannot lead, and are not tried.
    left = evidence.summed(evidence.BEST - rival) + _LEAD * side_is_open
    for name, template in templates:
        if not template.is_plain and left + template.prior > needed:
            tried += grounded(name, template, piece)
    least = _BELIEVED + math.log(1 + sum(math.exp(min(g.template.prior, 0)) for g in tried))
    leads = {
        g: _lead(piece, g, rival, side_is_open)
        for g in tried
        if g.odds > least and g.evidence >= _EACH * (len(g.rows) - 1)
    }
    most = max(leads.values(), default=0)
    # One that explains far less than the best must not step in when the best lacks an object.
    found = (replace(g, overrules=lead > max(needed, most / 3)) for g, lead in leads.items())
    best_first = sorted(found, key=lambda g: (not g.overrules, -merit(g)))
    return Advice(piece, known, tuple(best_first), evidence.summed(rival))


@lru_cache(maxsize=8)
def recommend(skill: Skill, known: Portfolio) -> tuple[Advice, ...]:
    """It is derived at each use and never stored, so a new template serves old skills too."""
    if skill.kind != END_STATE or skill.rule or skill.analogy:
        return ()
    return tuple(_advice(piece, known) for piece in pieces(skill) if piece.landmarks)


def is_settled_by_the_start(skill: Skill) -> bool:
    """Whether a shipped template explains why the demonstrations differ."""
    return any(g.overrules for advice in recommend(skill, portfolio()) for g in advice.recommended)
