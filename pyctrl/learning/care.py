"""How exactly this teacher repeats a placement. A few demonstrations tell that only together."""

from dataclasses import dataclass

import numpy as np

from pyctrl.learning.examples import Ends
from pyctrl.learning.pairs import PLACE_M, Pair
from pyctrl.world.geometry import Array

_SAME_WAY_M = 0.06  # Placements that differ by more are not two tries at one thing.
_NEIGHBOUR_M = 0.15
_ROOMY = 0.18  # Of the reach of what carries a thing: on more room, people take less care.
_SLOPPY = 0.08  # Of the distance between two things, where no two tries show better.


def tries_m(pair: Pair) -> Array:
    """How far apart two tries at a pair's place were, by its best reading."""
    readings = [pair.in_table_axes, *pair.in_own_axes[:1]]
    apart_m = [reading.fit.between * reading.fit.bandwidth for reading in readings]
    best = min(apart_m, key=lambda m: np.minimum(m, _SAME_WAY_M).mean())
    return best[best < _SAME_WAY_M]


def _pooled_m(pairs: list[Pair], expected_m: float) -> float:
    """A bandwidth within three of which nearly every try lies."""
    squares, weights = [expected_m**2], [1.0]
    for pair in pairs:
        count, apart_m = len(pair.shown), tries_m(pair)
        if len(apart_m) >= 0.2 * count * (min(count, 24) - 1) and len(apart_m):
            squares.append((0.6 + 0.45 / count) ** 2 * float(np.mean(apart_m**2)))
            weights.append(len(apart_m) / min(count, 24))
    return max(PLACE_M, float(np.sqrt(np.average(squares, weights=weights))))


@dataclass(frozen=True)
class Floors:
    """The least bandwidths, for each kind of place."""

    table_m: float = PLACE_M
    beside_m: float = PLACE_M
    upon_m: float = PLACE_M

    def of(self, pair: Pair) -> float:
        if pair.always_in_contact:
            return max(self.upon_m, min(_ROOMY * pair.reach_m, 2 * PLACE_M))
        return self.beside_m


def floors_of(ends: Ends) -> Floors:
    """From each moved object and its nearest neighbour, which are chosen without regard to care."""
    if len(ends.examples) < 2 or not ends.moved:
        return Floors()
    usual_m, near = ends.distances_m.mean(axis=0).filled(np.inf), dict[frozenset[str], Pair]()
    for id in ends.moved:
        other = ends.ids[int(usual_m[ends.ids.index(id)].argmin())]
        carriers = next((c[id] for c in ends.carriers if c.get(id)), {})
        pair = Pair(id, next(iter(carriers), other), ends)
        if pair.reference != id and len(pair.shown) > 1 and pair.gap_m < _NEIGHBOUR_M:
            both = frozenset((id, pair.reference or ""))
            near[both] = pair if pair.contact else near.get(both, pair)
    beside = [pair for pair in near.values() if not pair.always_in_contact]
    expected_m = _SLOPPY * float(np.mean([pair.length_m for pair in beside])) if beside else PLACE_M
    tables = [pair for id in ends.moved if len((pair := Pair(id, None, ends)).shown) > 1]
    beside_m = _pooled_m(beside, expected_m)
    return Floors(
        # Places that were not meant can look like careless ones, so neighbours set a limit.
        min(
            _pooled_m([pair for pair in tables if pair.contact], expected_m),
            max(PLACE_M, 0.85 * beside_m),
        ),
        beside_m,
        _pooled_m([pair for pair in near.values() if pair.always_in_contact], 1.5 * PLACE_M),
    )
