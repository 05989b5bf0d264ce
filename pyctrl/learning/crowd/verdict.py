"""Tells the careless demonstrations from the others, and sorts those into styles."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pyctrl.learning.crowd.frames import CROWD, items_of, least, models_of
from pyctrl.learning.crowd.layouts import TABLE, Layouts
from pyctrl.learning.crowd.marks import LEFT_OUT, OTHER_FRAME, STRAY, Mark, marks_of
from pyctrl.learning.crowd.order import precedence
from pyctrl.learning.crowd.record import Outlier
from pyctrl.world.geometry import Array

FEWEST = 6  # Of fewer demonstrations, none is taken for careless.
_MOST_OF_FEW, _MOST_OF_MANY = 0.3, 0.6  # With more astray, there is no agreement to go by.
_MOST_STYLES, _MINOR, _COVERED = 4, 7, 0.75
_USUAL = 0.75
_SAME_FIGURE_M = 0.04


@dataclass(frozen=True)
class Verdict:
    outliers: tuple[Outlier, ...]
    styles: tuple[tuple[int, ...], ...]  # The commonest first.
    frames_differ: bool  # Some teachers place an item by one thing, and some by another.


def _is_congruent(own: Array, other: Array) -> bool:
    """Whether two figures are the same but for a shift, a turn or a mirror."""
    own, other = own - own.mean(), other - other.mean()
    for image in (other, other.conj()):
        turns = [1, -1, np.exp(1j * np.angle(own @ image.conj()))][: 2 + (len(own) > 2)]
        if any(np.abs(own - turn * image).max() < _SAME_FIGURE_M for turn in turns):
            return True
    return False


def _is_a_variant(layouts: Layouts, marks: list[Mark], row: int, good: Array) -> bool:
    """Among a few demonstrations, a whole group elsewhere or mirrored shows what may vary."""
    items, groups = items_of(layouts), DisjointSet(range(len(layouts.things)))
    for mark in (mark for mark in marks if mark.things[-1] != TABLE):
        groups.merge(mark.things[0], mark.things[-1])

    def is_whole(things: list[int]) -> bool:
        figures = layouts.xy[:, things]
        return len(things) > 1 and any(
            _is_congruent(figures[row], other) for other in figures[good]
        )

    faults = [mark for mark in marks if mark.labels[row] == STRAY]
    moved = {mark.things[0] for mark in faults if len(mark.things) > 1}
    if not moved or any(mark.is_pile for mark in faults):
        return False
    whole = {item for item in moved if is_whole(sorted(groups.subset(item)))}
    covered = {item for root in whole for item in groups.subset(root)}
    return is_whole(items) or all(mark.things[0] in covered for mark in faults)


def _placed(layouts: Layouts, marks: list[Mark]) -> Array:
    """What was moved, or lay right as it was."""
    placed = layouts.moved.copy()
    for mark in (mark for mark in marks if len(mark.things) > 1 and not mark.is_pile):
        placed[:, list(mark.things)] |= (mark.labels >= 0)[:, None]
    unjudged = sorted(set(range(len(layouts.things))) - {i for m in marks for i in m.things})
    placed[:, unjudged] = np.isfinite(layouts.xy[:, unjudged])
    return placed[:, items_of(layouts)]


def _leaves_out(layouts: Layouts, lacking: Array) -> str:
    names = [layouts.things[item].id for item in np.array(items_of(layouts))[lacking]]
    return f"it leaves out {', '.join(names[:4])}{' and more' * (len(names) > 4)}"


def _styles(marks: list[Mark], placed: Array, good: Array) -> list[list[int]]:
    """None where the ways of the parts combine freely. A part of another style is none."""
    labels, rows = np.array([mark.labels for mark in marks]).T, defaultdict(list)
    for row in np.flatnonzero(good).tolist():
        rows[labels[row].tobytes(), placed[row].tobytes()].append(row)
    groups, styles, covered = sorted(rows.values(), key=len, reverse=True), list[list[int]](), 0
    for group in groups:
        own = group[0]
        if any(
            ((labels[own] == labels[other]) | (labels[own] == LEFT_OUT) | (labels[own] == 0)).all()
            and (placed[own] <= placed[other]).all()
            and (placed[own] < placed[other]).any()
            for other, *_ in styles
        ):
            covered += len(group)
        elif len(group) >= max(least(len(good)), len(groups[0]) / _MINOR):
            styles.append(group)
            covered += len(group)
    return styles if len(styles) <= _MOST_STYLES and covered >= _COVERED * good.sum() else []


def _out_of_order(layouts: Layouts) -> Iterator[Outlier]:
    """Where most keep to an order: a thing before what carries it, or much the other way round."""
    before, steps = precedence(layouts), np.where(layouts.steps < 0, np.nan, layouts.steps)
    usual = before >= np.maximum(0.69 * (before + before.T), FEWEST - 1)
    first, second = np.nonzero(usual)
    carries = np.zeros((len(layouts), len(first)), bool)
    for i, (a, b) in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
        carries[:, i] = layouts.piles.get((min(a, b), max(a, b)), 0) == (1 if b < a else -1)
    firm = before[first, second] >= 4 * before[second, first]
    is_kept = firm.sum() >= np.triu(before + before.T > 0).sum() / 2
    for row, own, piled in zip(layouts.rows.tolist(), steps, carries, strict=True):
        turned = own[first] > own[second]
        if not turned.any():
            continue
        is_muddled = is_kept and (turned & firm).sum() >= max(2, 0.3 * firm.sum())
        if is_muddled or (turned & piled).any():
            worst = (turned * (1 + 2 * piled + firm)).argmax()
            one, two = layouts.name(first[worst]), layouts.name(second[worst])
            yield Outlier(row, f"it places {two} before {one}, unlike the others", places_used=True)


def judge(layouts: Layouts) -> Verdict | None:
    """None if the demonstrations agree too little to tell."""
    count, marks = len(layouts), marks_of(layouts, models_of(layouts))
    if not marks:
        return None
    astray = np.array([mark.labels == STRAY for mark in marks]).T
    good, placed = np.asarray(~astray.any(axis=1)), _placed(layouts, marks)
    if count < CROWD:
        good |= [not own and _is_a_variant(layouts, marks, i, good) for i, own in enumerate(good)]
    faults = {}
    for row in np.flatnonzero(~good).tolist():
        own = [mark.fault for mark, stray in zip(marks, astray[row], strict=True) if stray]
        faults[row] = own[0] + f", and {len(own) - 1} more things are amiss" * (len(own) > 2)
    styles = _styles(marks, placed, good) if count >= CROWD else []
    usual = placed[[s[0] for s in styles]].all(axis=0) if styles else placed.mean(axis=0) > _USUAL
    styled = {row for style in styles for row in style}
    # Among a few, one that moves things of its own shows something new.
    adds = (layouts.moved & (layouts.moved.mean(axis=0) < 0.5)).any(axis=1) & (count < CROWD)
    for row in (row for row in np.flatnonzero(good & ~adds).tolist() if row not in styled):
        if (lacking := usual & ~placed[row]).any():
            faults[row] = _leaves_out(layouts, lacking)
        elif styles:
            faults[row] = "too few others combine these places"
    if len(faults) > (_MOST_OF_FEW if count < CROWD else _MOST_OF_MANY) * count:
        return None
    styles = styles or [[row for row in range(count) if row not in faults]]
    outliers = [Outlier(row, fault) for row, fault in faults.items()]
    outliers += [late for style in styles for late in _out_of_order(layouts.only(np.array(style)))]
    outliers.sort(key=lambda outlier: outlier.index)
    frames_differ = any(mark.labels.max() >= OTHER_FRAME for mark in marks)
    return Verdict(tuple(outliers), tuple(map(tuple, styles)), frames_differ)
