"""Finds the objects that may take each other's places, and names them by the place they took."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.optimize import linear_sum_assignment

from pyctrl.learning.skill import Example
from pyctrl.world.geometry import Array
from pyctrl.world.identity import look_alike
from pyctrl.world.scene import SceneObject

End: TypeAlias = tuple[Example, list[str]]  # With the objects that were moved.
Naming: TypeAlias = dict[str, str]

_SAME_PLACE_M = 0.05
_RENAMING_M = 0.001  # So that names are kept where nothing speaks against them.
_TURNING_M = 0.03  # So that a row is not taken for itself turned round.
_MOST_WAYS, _MOST_ANCHORS = 6, 12


class _Figure:
    """An end state as points in the complex plane, with their heights."""

    def __init__(self, end: End, kinds: dict[str, str]) -> None:
        self.things, self.ids = list(end[0].values()), list(end[0])
        self.xy = np.array([complex(*o.position[:2]) for o in self.things])
        self.z = np.array([o.stance.bottom_m for o in self.things])
        self.kinds = np.array([kinds[id] for id in self.ids])
        self.moved = np.isin(self.ids, end[1])

    def frames(self, other: "_Figure") -> Iterator[tuple[Array, float]]:
        """`other`'s points in each way in which it might be laid over this one, and its turn."""
        yield other.xy, 0.0
        first = int(self.moved.argmax())
        far = int(np.argmax(np.abs(self.xy - self.xy[first]) * self.moved))
        span = self.xy[far] - self.xy[first]
        level = np.abs(other.z - self.z[first]) < 0.015
        anchors = np.flatnonzero((other.kinds == self.kinds[first]) & level).tolist()
        anchors.sort(key=lambda i: other.ids[i] != self.ids[first])
        for anchor in anchors[:_MOST_ANCHORS]:
            around, stance = other.xy - other.xy[anchor], other.things[anchor].stance
            heading_rad = self.things[first].stance.heading_rad - stance.heading_rad
            turns = [0.0, *(heading_rad + math.tau * i / stance.turns for i in range(stance.turns))]
            if abs(span) > _SAME_PLACE_M:
                as_far = np.abs(np.abs(around) - abs(span)) < _SAME_PLACE_M
                turns += np.angle(span * around[as_far].conj())[:4].tolist()
            yield from ((self.xy[first] + around * np.exp(1j * turn), turn) for turn in turns)

    def naming(self, other: "_Figure", *, rename: bool) -> Naming | None:
        """The names under which `other` is this figure, if there are any."""
        renamed = np.array(self.ids)[:, None] != np.array(other.ids)
        barred = self.kinds[:, None] != other.kinds if rename else renamed
        extra_m = barred + _RENAMING_M * renamed + 0.01 * (self.moved[:, None] != other.moved)
        least_m, best = np.inf, None
        for xy, turn in self.frames(other):
            aside_m = np.abs(self.xy[:, None] - xy) / (1 + 10 * np.abs(other.z))  # Piles lean.
            apart_m = np.hypot(aside_m, 3 * (self.z[:, None] - other.z))
            cost_m = np.minimum(apart_m, 1.5 * _SAME_PLACE_M) + extra_m
            cost_m += _TURNING_M * abs(math.sin(turn / 2))
            rows, columns = linear_sum_assignment(cost_m)
            moved = self.moved[rows] | other.moved[columns]
            fits = (apart_m[rows, columns] < _SAME_PLACE_M) & ~barred[rows, columns]
            if fits[moved].all() and cost_m[rows, columns].sum() < least_m:
                least_m = cost_m[rows, columns].sum()
                pairs = zip(rows, columns, strict=True)
                best = {other.ids[j]: self.ids[i] for i, j in pairs if not barred[i, j]}
        return best


def _whole(naming: Naming, ids: list[str]) -> Naming:
    """What was not matched takes the names that are left."""
    spare = [id for id in naming if id not in naming.values()]
    taken = [id for id in ids if id not in naming and id in naming.values()]
    whole = naming | dict(zip(taken, spare, strict=False))
    return {old: new for old, new in whole.items() if old != new}


def _namings(ends: Sequence[End], kinds: dict[str, str]) -> list[Naming]:
    ways: list[_Figure] = []
    namings = []
    for end in ends:
        figure = _Figure(end, kinds)
        tries = (way.naming(figure, rename=r) for r in (False, True) for way in ways if end[1])
        naming = next((found for found in tries if found is not None), None)
        if naming is None and end[1] and len(ways) < _MOST_WAYS:
            ways.append(figure)
        namings.append(_whole(naming or {}, figure.ids))
    return namings


def _is_mirrored(naming: Naming, example: Example) -> bool:
    """Whether pairs changed places across one line."""
    pairs = [(a, b) for a, b in naming.items() if a in example and b in example]
    if not pairs or any(naming.get(b) != a for a, b in pairs):
        return False
    ends = np.array([[example[a].position, example[b].position] for a, b in pairs])
    across = ends[0, 1] - ends[0, 0]
    return bool(np.ptp(ends.mean(axis=1) @ across) < 0.6 * _SAME_PLACE_M * np.linalg.norm(across))


def _were_swapped_freely(ids: set[str], namings: list[Naming], ends: Sequence[End]) -> set[str]:
    """Of named objects with one shape. A row that is shown backwards is a second way, no more."""
    swaps = {frozenset((a, b) for a, b in n.items() if a in ids) for n in namings} - {frozenset()}
    swapped = {id for swap in swaps for pair in swap for id in pair}
    if len(swapped) > 2 and len(swaps) == 1:
        example = next(end[0] for n, end in zip(namings, ends, strict=True) if swapped <= n.keys())
        if _is_mirrored(dict(*swaps), example):
            return set()
    # In a few demonstrations, some keep their places by chance.
    return (
        ids if len(namings) < 4 and len(swapped) > 2 and 2 * len(swapped) >= len(ids) else swapped
    )


def sort_out(
    objects: list[SceneObject], ends: Sequence[End]
) -> tuple[tuple[tuple[str, ...], ...], list[Naming]]:
    """The sets of look-alikes, and for each demonstration the names to change.

    What a camera cannot tell apart may always swap. Named objects must be shown to.
    """
    ids = [o.id for o in objects]
    sets = DisjointSet(ids)
    for i, a in enumerate(objects):
        for b in objects[:i]:
            if not (a.fixed or sets.connected(a.id, b.id)) and look_alike(a, b):
                sets.merge(a.id, b.id)
    if sets.n_subsets == len(ids):
        return (), [{} for _ in ends]
    namings = _namings(ends, {id: sets[id] for id in ids})
    seen = {o.id for o in objects if o.appearance}
    alike = [s if s <= seen else _were_swapped_freely(s, namings, ends) for s in sets.subsets()]
    kept = tuple(tuple(id for id in ids if id in s) for s in alike if len(s) > 1)
    free = {id for group in kept for id in group}
    return kept, [{old: new for old, new in naming.items() if old in free} for naming in namings]
