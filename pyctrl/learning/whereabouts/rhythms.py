"""Where an item usually is at each phase of a cycle, learned from earlier cycles alone.

Chances have one column for each place, and a last one for anywhere else.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyctrl.learning.whereabouts.looks import Trail
from pyctrl.world.geometry import Array

HOUR_S, DAY_S = 3600.0, 86400.0
_LONG_S, _SHORT_S = 56 * DAY_S, 2 * DAY_S
_KEPT = (0.95, 0.6)  # Of what is known of a phase, whenever that is looked at again.
_TRUST = 0.5  # In a coarser estimate, as a number of looks.
_ELSEWHERE = 0.1  # Before any look.
_SLOT_S = HOUR_S
_THURSDAY = 3  # Day 0 of Unix time.


def likeliest(hits: Array, misses: Array, prior: Array) -> Array:
    """The chances that add up to 1 and explain the looks best, by Newton on Lagrange's factor."""
    found = (_TRUST * prior).astype(np.float32)
    found[..., :-1] += hits
    missed = np.full_like(found, 1e-2)
    missed[..., :-1] += misses
    ones = np.ones((found.shape[-1], 1), np.float32)  # It adds up short rows far faster than `sum`.
    both, factor = found + missed, found @ ones
    for _ in range(5):
        root = np.sqrt((factor - both) ** 2 + 4 * factor * missed)
        chances = 2 * found / (factor + both + root)
        total = chances @ ones
        slope = (chances * (1 - chances) / root) @ ones
        factor = np.maximum(factor + total * (total - 1) / slope, factor / 8)
    return np.maximum(chances / total, 1e-6)


def usual(trail: Trail, times_s: Array) -> Array:
    """At any phase: with no preference, as in the last weeks, and as in the last days."""
    ends = trail.before(times_s)
    last_s = trail.times_s[np.maximum(ends - 1, 0)]
    rows = [np.full((len(ends), trail.count + 1), (1 - _ELSEWHERE) / trail.count, np.float32)]
    rows[0][:, -1] = _ELSEWHERE
    for span_s in (_LONG_S, _SHORT_S):
        starts = np.minimum(trail.before(last_s - span_s), ends)
        hits, misses = (trail.counts(ends, h) - trail.counts(starts, h) for h in (True, False))
        rows.append(likeliest(hits, misses, rows[-1]))
    return np.array(rows)


def _on_the_clock(times_s: Array) -> Array:
    """Habits keep to local time, summer time included."""
    hours, which = np.unique(times_s // HOUR_S, return_inverse=True)
    return times_s + np.array([time.localtime(h * HOUR_S).tm_gmtoff for h in hours])[which]


def _when_watched(times_s: Array, looks_s: Array) -> Array:
    """Through hours at which the robot never looks, a thing is taken to stay as it was left."""
    first_s = np.full(slots := round(DAY_S / _SLOT_S), np.inf)
    np.minimum.at(first_s, (looks_s // _SLOT_S % slots).astype(int), looks_s)
    own = (times_s // _SLOT_S).astype(int)
    watched = first_s[(own[:, None] - np.arange(slots)) % slots] < times_s[:, None]
    back = watched.argmax(axis=1)
    return np.where(back > 0, (own - back + 0.5) * _SLOT_S, times_s)


@dataclass(frozen=True)
class Rhythm:
    period_s: float
    knots: tuple[int, ...]  # In a cycle, for ever finer estimates.
    doubt: float  # How much better it must explain the looks to count as much, in nats.
    days: tuple[int, ...] = ()  # For a day by the clock: Monday to Sunday, numbered by their kind.

    def _cells(self, times_s: Array, knots: int) -> tuple[Array, Array, Array]:
        """For the knots before and after each time: the cycle, the column, and its share."""
        at = times_s / self.period_s * knots
        around = np.floor(at).astype(int) + np.array([[0], [1]])
        cycles, columns = np.divmod(around, knots)
        if self.days:
            columns += knots * np.array(self.days)[(cycles + _THURSDAY) % 7]
        return cycles, columns, 1 - np.abs(around - at)

    def _tallies(self, trail: Trail, looks_s: Array, times_s: Array, knots: int) -> Array:
        """Misses and hits near each time's phase: by memory, time, result and place."""
        cycles, columns, shares = self._cells(looks_s, knots)
        cycles, rows = np.unique(cycles, return_inverse=True)
        shape = len(cycles), knots * (max(self.days, default=0) + 1), 2, trail.count
        cells = rows.reshape(2, -1), columns, trail.hits.astype(int), trail.places
        new = np.zeros(shape, np.float32)
        np.add.at(new, cells, shares)
        new /= np.maximum(new.sum(axis=2, keepdims=True), 1)  # Looks in a row tell little more.
        kept = np.array(_KEPT, np.float32).reshape(-1, 1, 1, 1)
        kept = kept ** np.minimum(new.sum(axis=(2, 3), keepdims=True), 1)[:, None]
        known = np.zeros((len(cycles) + 1, len(_KEPT), *shape[1:]), np.float32)
        for row in range(len(cycles)):
            known[row + 1] = known[row] * kept[row] + new[row]
        now, columns, shares = self._cells(times_s, knots)
        near = known[np.searchsorted(cycles, now), :, columns]
        return np.einsum("kt,ktmrp->mtrp", shares.astype(np.float32), near)

    def chances(self, trail: Trail, times_s: Array, prior: Array) -> Iterator[Array]:
        """One estimate for each memory and number of knots, which leans on the one before."""
        looks_s, chances = trail.times_s, np.array([prior] * len(_KEPT))
        if self.days:
            looks_s = _on_the_clock(looks_s)
            times_s = _when_watched(_on_the_clock(times_s), looks_s)
        for knots in self.knots:
            near = self._tallies(trail, looks_s, times_s, knots)
            yield from (chances := likeliest(near[:, :, 1], near[:, :, 0], chances))


CALENDAR = (
    Rhythm(DAY_S, (4, 12, 48, 144), 2.0, (0,) * 7),
    Rhythm(DAY_S, (4, 16, 72), 4.0, (0, 0, 0, 0, 0, 1, 1)),
    Rhythm(DAY_S, (4, 16, 72), 5.0, tuple(range(7))),
)
