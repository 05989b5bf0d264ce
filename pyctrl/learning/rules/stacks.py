"""What a pile is made of.

A camera takes like things in a pile for one, and sees covered ones in scraps or not at all. The
pile's height and its top are sure, and so is what was seen to go into it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyctrl.world.scene import SceneObject

_SAME_KIND, _NEAREST_KIND = 0.17, 0.3  # As a log ratio of sides.
_LEVEL_M = 0.006


def _unlikeness(a: SceneObject, b: SceneObject) -> float:
    ratios = np.sort(a.shape.size_m[:2]) / np.sort(b.shape.size_m[:2])
    return float(np.abs(np.log(ratios)).max()) + 0.05 * (a.shape.cylinder != b.shape.cylinder)


def kinds_among(things: Sequence[SceneObject]) -> tuple[SceneObject, ...]:
    """One of middling height for each footprint, the widest first."""
    groups: list[list[SceneObject]] = []
    for thing in things:
        if group := next((g for g in groups if _unlikeness(g[0], thing) < _SAME_KIND), None):
            group.append(thing)
        else:
            groups.append([thing])
    kinds = (sorted(g, key=lambda o: o.shape.size_m[2])[(len(g) - 1) // 2] for g in groups)
    plain = (SceneObject(o.id, o.shape, o.T_base_object) for o in kinds)
    return tuple(sorted(plain, key=lambda o: -min(o.shape.size_m[:2])))


def kind_of(thing: SceneObject, kinds: Sequence[SceneObject]) -> int | None:
    costs = [_unlikeness(kind, thing) for kind in kinds]
    return int(np.argmin(costs)) if min(costs) < _NEAREST_KIND else None


def _slices(thing: SceneObject, kind: SceneObject, from_m: float) -> list[SceneObject]:
    """As many of its kind as fit between a height and its top."""
    span_m, (x, y, _) = thing.stance.top_m - from_m, thing.shape.size_m
    count = round(span_m / kind.shape.size_m[2])
    one = replace(thing, shape=replace(thing.shape, size_m=(x, y, abs(span_m) / max(count, 1))))
    return [one.standing_at(from_m + span_m * i / count) for i in range(count)]


def _followed(
    top: SceneObject, known: Sequence[SceneObject], kinds: Sequence[SceneObject]
) -> list[SceneObject]:
    """The known pile as it was, or with one thing less or more. Empty if no height fits."""
    kind = kind_of(top, kinds)
    for pile in (known, known[:-1]):
        if pile and abs(pile[-1].stance.top_m - top.stance.top_m) < _LEVEL_M:
            if kind is not None and kind == kind_of(pile[-1], kinds):
                return [*pile[:-1], *_slices(top, pile[-1], pile[-1].stance.bottom_m)]
            return list(pile) if len(known) > 1 else []
    more = [] if kind is None or not known else _slices(top, kinds[kind], known[-1].stance.top_m)
    return [*known, *more] if len(more) == 1 else []


def stacked(
    seen: Sequence[SceneObject],
    known: Sequence[SceneObject],
    kinds: Sequence[SceneObject],
    floor_m: float,
) -> list[SceneObject]:
    """From the bottom up. `known` is the pile at the last look. What is no pile stays as seen."""
    if not seen or any(o.appearance is None for o in seen):  # A tracker needs no help.
        return list(seen)
    *under, top = sorted(seen, key=lambda o: o.stance.top_m)
    if any(o.stance.top_m > top.stance.top_m - _LEVEL_M and o.gap_m(top) > 0 for o in under):
        return list(seen)
    sound = all(kind_of(o, kinds) is not None for o in known)
    if not (pile := _followed(top, known, kinds) if sound else []):
        if kind_of(top, kinds) is None or top.shape.floor_m:
            return list(seen)
        for thing in (*under, top):
            if (kind := kind_of(thing, kinds)) is not None:
                pile += _slices(thing, kinds[kind], pile[-1].stance.top_m if pile else floor_m)
    ids = [*(f"{top.id}/{level}" for level in range(1, len(pile))), top.id]
    return [replace(o, id=id) for o, id in zip(pile, ids, strict=False)] or list(seen)
