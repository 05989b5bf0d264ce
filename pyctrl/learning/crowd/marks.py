"""Marks each demonstration for each thing on which the teachers agree."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.special import bdtrc

from pyctrl.learning.crowd.frames import CROWD, Model, items_of, least
from pyctrl.learning.crowd.layouts import TABLE, Layouts, evenly
from pyctrl.world.geometry import Array

STRAY, LEFT_OUT = -1, -2
OTHER_FRAME = 100  # Labels from here on are clusters in a frame that is not the best.
_AGREED = 0.55  # The share that must keep to a few places, for the others to be astray.
_SAME_HEADING_RAD, _ASKEW_RAD = math.radians(15), math.radians(35)
_TOP_HEAVY = 1.5  # As a ratio of footprints.


@dataclass(frozen=True, eq=False)
class Mark:
    things: tuple[int, ...]  # Those that it is about.
    labels: Array  # By demonstration: which of the agreed ways it took, or else why none.
    fault: str  # Of one that is astray.
    is_pile: bool = False


def _place(layouts: Layouts, model: Model, models: list[Model], items: list[int]) -> Mark | None:
    """Those who do not keep to the best frame may agree on another."""
    labels, item = model.labels.copy(), model.item
    others = [m for m in models if m.item == item and m is not model and len(labels) >= CROWD]
    others = [m for m in others if (m.labels[labels >= 0] >= 0).mean() < 0.5]
    for number, other in enumerate(others, 1):
        for label in np.unique(other.labels[other.labels >= 0]):
            own = other.labels == label
            if (labels[own] < 0).sum() >= max(least(len(labels)), 0.8 * own.sum()):
                labels[own & (labels < 0)] = OTHER_FRAME * number + label
    placed = layouts.moved[:, [item, model.frame][: 1 + (model.frame in items)]].all(axis=1)
    if (labels[placed] >= 0).sum() < _AGREED * placed.sum():
        return None
    labels[~placed & (labels < 0)] = LEFT_OUT
    name, base = layouts.name(item), layouts.name(model.frame)
    where = f"against {base}" if base else "on the table"
    fault = f"{name} is not where the others put it {where}"
    if model.frame in items:  # Either may be the one that is astray.
        fault = f"{name} and {base} do not lie to each other as the others have them"
    return Mark((item, model.frame), labels, fault)


def _heading(layouts: Layouts, item: int, frame: int) -> Mark | None:
    """If there are one or two that most keep to, and chance would not do that."""
    if not (turns := math.lcm(layouts.turns(item), layouts.turns(frame))):
        return None
    angles = layouts.headings_rad[:, item] - layouts.headings_rad[:, frame]
    count, there = len(angles), np.isfinite(angles) & layouts.moved[:, item]
    some = np.flatnonzero(there)[evenly(there.sum(), 60)]
    seeds, taken = angles[some, None], np.zeros(len(some), bool)  # A second is far from the first.
    apart = np.abs(np.angle(np.exp(1j * turns * (angles - seeds)))) / turns
    labels, near, ways = np.where(there, STRAY, 0), 0, 0
    while ways < 2 and len(seeds):
        counts = ((apart < _SAME_HEADING_RAD) & (labels == STRAY)).sum(axis=1)
        counts[taken] = 0
        if counts.max() < max(least(count), count / 10):
            break
        own = apart[counts.argmax()] < min(_ASKEW_RAD, 0.7 * math.pi / turns)
        labels[own & (labels == STRAY)] = ways
        taken = apart[:, some][counts.argmax()] < min(1.6 * _ASKEW_RAD, 0.8 * math.pi / turns)
        near, ways = near + counts.max(), ways + 1
    chance = min(ways * _SAME_HEADING_RAD * turns / math.pi, 1)
    if (
        near <= max(0.65 * there.sum(), 0.88 * (labels[there] >= 0).sum() * (ways > 1))
        or chance > 0.5
        or bdtrc(near - 2, there.sum() - 1, chance) > 0.01
    ):
        return None
    return Mark((item,), labels, f"{layouts.name(item)} is turned unlike the others'")


def _piles(layouts: Layouts) -> Iterator[Mark]:
    """A pile the other way up is a second way, unless that makes it top-heavy."""
    for (a, b), higher in layouts.piles.items():
        top, bottom = (a, b) if higher.sum() > 0 else (b, a)
        labels = (higher * (1 if top == a else -1) < 0).astype(int)
        areas = [np.prod(layouts.things[i].stance.half_m) for i in (top, bottom)]
        if areas[1] > _TOP_HEAVY * areas[0] and labels.mean() < 0.4:
            labels *= STRAY
        fault = f"{layouts.name(bottom)} lies on {layouts.name(top)}, and not under it"
        yield Mark((top, bottom), labels, fault, is_pile=True)


def marks_of(layouts: Layouts, models: list[Model]) -> list[Mark]:
    """The places are those of the likeliest forest, in which all that stays put is one node."""
    items, marks = items_of(layouts), []
    groups = DisjointSet([TABLE, *items])
    for model in models:
        ends = model.item, model.frame if model.frame in items else TABLE
        if not groups.connected(*ends) and (mark := _place(layouts, model, models, items)):
            groups.merge(*ends)
            marks.append(mark)
    for item in (item for item in items if groups.subset_size(item) > 1):
        frames = [m.frame for m in models if m.item == item and m.is_turned]
        frames.sort(key=lambda frame: frame in items)  # What stays put is never itself askew.
        headings = filter(None, (_heading(layouts, item, f) for f in [TABLE, *frames[:2]]))
        marks += sorted(headings, key=lambda m: (m.labels.max(), (m.labels == STRAY).sum()))[:1]
    return [*marks, *_piles(layouts)]
