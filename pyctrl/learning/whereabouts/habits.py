"""The default: an item stays for a while, and then goes where it usually is at that time.

A guess is one rhythm with one length of stay. It counts by how well it foretold earlier looks.
"""

from collections.abc import Hashable, Iterable
from typing import TypeAlias, TypeVar

import numpy as np
from scipy.special import expit, logsumexp

from pyctrl.learning.whereabouts.looks import Trail
from pyctrl.learning.whereabouts.periods import find_rhythm
from pyctrl.learning.whereabouts.rhythms import CALENDAR, DAY_S, HOUR_S, Rhythm, usual
from pyctrl.world.geometry import Array

MOST_HAUNTS = 100
_STAYS_S = np.array([120, 600, HOUR_S, 6 * HOUR_S, 2 * DAY_S, 20 * DAY_S, 6 * HOUR_S, 5 * DAY_S])
# With each, the chance that a look misses what is there. Looks are trusted until they prove poor.
_OVERLOOKED = np.array([1e-5] * 6 + [0.12] * 2, np.float32)[:, None]
_STAY_DOUBTS = np.array([3.0, 1.5, 1.0, 0.0, 0.0, 0.0, 6.0, 6.0])
_JUDGED_S = (28 * DAY_S, 3 * DAY_S)  # So the last days count twice.
_SLOT_S = 300.0
_UNTOUCHED = 0.995  # However short the while, someone may have taken it.
_BATCH = 4096

_K = TypeVar("_K", bound=Hashable)
_Rhythms: TypeAlias = tuple[Rhythm | None, ...]  # None is to have no rhythm.


def _telling(trail: Trail) -> Array:
    """The looks that do not merely repeat one of the same few minutes."""
    slots = (trail.times_s // _SLOT_S).astype(int)
    kinds = (slots * trail.count + trail.places) * 2 + trail.hits
    return np.sort(np.unique(kinds, return_index=True)[1])


class _Guesses:
    """For a trail in which the item has been seen at every place."""

    def __init__(self, trail: Trail, rhythms: _Rhythms, times_s: Array) -> None:
        """Ready for these times. Each is foretold from the looks before it alone."""
        self._trail, self._times_s, ends = trail, times_s, trail.before(times_s)
        self._hit, self._missed = trail.latest(ends, True).max(axis=1), trail.latest(ends, False)
        since = trail.before(np.nextafter(np.r_[trail.times_s, -np.inf][self._hit], np.inf))
        self._misses = trail.counts(ends, False) - trail.counts(since, False)
        self._missed[self._misses == 0] = -1
        earlier = np.r_[self._hit, self._missed.ravel()].clip(0)
        self._asked_s = np.unique(np.r_[times_s, trail.times_s[earlier]])
        telling = trail.part(_telling(trail))
        plain = usual(telling, self._asked_s)
        estimates, doubts = list[Array](), list[float]()
        for rhythm in rhythms:
            estimates.extend(rhythm.chances(telling, self._asked_s, plain[1]) if rhythm else plain)
            doubts += [rhythm.doubt if rhythm else 0.0] * (len(estimates) - len(doubts))
        self._usual, self.doubts = np.array(estimates), np.add.outer(doubts, _STAY_DOUBTS)

    def _then(self, looks: Array) -> Array:
        """How usual the places of these looks were at their times."""
        looks = looks.clip(0)
        rows = np.searchsorted(self._asked_s, self._trail.times_s[looks])
        return self._usual[:, rows, self._trail.places[looks]]

    def _lasting(self, times_s: Array, looks: Array) -> Array:
        ages_s = self._trail.ages_s(times_s, looks)
        return np.exp(np.multiply.outer(-1 / _STAYS_S, ages_s)).astype(np.float32)

    def chances(self, rows: Array, places: Array) -> Array:
        """Of one place for each of these times: by estimate, length of stay and time."""
        times_s, hit, missed = self._times_s[rows], self._hit[rows], self._missed[rows]
        now = self._usual[:, np.searchsorted(self._asked_s, times_s)]
        last, each = self._trail.places[hit], np.arange(len(rows))
        lasted = self._lasting(times_s, hit) * _UNTOUCHED
        # It leaves sooner from a place that has become less usual.
        stayed = lasted * np.minimum(now[:, each, last] / self._then(hit), 1)[:, None]
        there = stayed * (_OVERLOOKED ** self._misses[rows, last].clip(0, 6)).astype(np.float32)
        # Where a look has missed it since, it cannot have gone before that look.
        early = (self._lasting(times_s[:, None], missed) - lasted[..., None]).clip(0)
        early *= 1 - _OVERLOOKED[..., None]
        usually = np.minimum(now[..., :-1], self._then(missed))
        total = 1 - stayed + there
        total -= (usually.transpose(1, 0, 2) @ early.transpose(1, 2, 0)).transpose(1, 2, 0)
        own = np.minimum(places, self._trail.count - 1)
        ruled_out = (usually[:, each, own] * (places == own))[:, None] * early[:, each, own]
        away = (places != last) / np.maximum(1 - now[:, each, last], 1e-5)
        left = 1 - lasted + (lasted - stayed) * away[:, None]
        moved = left * now[:, each, places][:, None] - ruled_out
        return ((moved + there * (places == last)) / np.maximum(total, 1e-9)).clip(0, 1)


def _mixed(trail: Trail, rhythms: _Rhythms, times_s: Array) -> tuple[Array, Array]:
    """For each time, the chances, and the logarithm of how much these rhythms count together."""
    judged = trail.part(_telling(trail))
    last_s = judged.times_s[judged.before(times_s) - 1]
    judged = judged.part(judged.times_s >= last_s.min() - max(_JUDGED_S))
    guesses = _Guesses(trail, rhythms, np.r_[judged.times_s, times_s])
    logs = [np.zeros((*guesses.doubts.shape, 1), np.float32)]
    for rows in np.array_split(np.arange(len(judged)), len(judged) // _BATCH + 1):
        seen = guesses.chances(rows, judged.places[rows]) * (0.996 - _OVERLOOKED) + 0.002
        logs.append(np.log(np.where(judged.hits[rows], seen, 1 - seen)))
    sums = np.cumsum(np.concatenate(logs, axis=2), axis=2, dtype=float)
    merits = -guesses.doubts[..., None]
    for span_s in _JUDGED_S:
        recent = sums[..., judged.before(times_s)] - sums[..., judged.before(last_s - span_s)]
        merits = merits + recent / len(_JUDGED_S)
    merit = logsumexp(merits, axis=(0, 1))
    weights = np.exp(merits - merit)
    rows = len(judged) + np.arange(len(times_s))
    each = (guesses.chances(rows, np.full(len(rows), p)) for p in range(trail.count + 1))
    chances = np.stack([(weights * own).sum(axis=(0, 1)) for own in each], axis=1)
    return chances / chances.sum(axis=1, keepdims=True), merit


def _at(trail: Trail, haunts: Array) -> Trail:
    own = trail.part(np.isin(trail.places, haunts))
    return Trail(own.times_s, np.searchsorted(haunts, own.places), own.hits, len(haunts))


def _settled(count: int) -> int:
    """The search for a rhythm is repeated only when the looks have grown by about a tenth."""
    shift = max(count.bit_length() - 4, 0)
    return count >> shift << shift


def _strays(trail: Trail, times_s: Array, haunts: Array) -> Array:
    """Shares of the other places, and of one never looked at. A miss lowers a place's share."""
    ends = trail.before(times_s)
    hits, misses = trail.counts(ends, True), trail.counts(ends, False)
    ages_s = trail.ages_s(times_s[:, None], trail.latest(ends, False))
    shares = (1 + hits) / (2 + hits + misses) * (1 - 0.95 * np.exp(-ages_s / HOUR_S))
    shares *= hits + misses > 0
    shares[:, haunts] = 0
    return shares / (shares.sum(axis=1, keepdims=True) + 1 / (2 + ends[:, None]))


def _grouped(keys: Iterable[_K]) -> dict[_K, list[int]]:
    groups: dict[_K, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    return groups


def _haunts(latest: Array, hits: Array) -> tuple[int, ...]:
    """The place where it was last seen, and those where it was seen most."""
    order = np.argsort(-np.where(latest == latest.max(), np.inf, hits), kind="stable")
    return tuple(sorted(order[hits[order] > 0][:MOST_HAUNTS].tolist()))


def _at_haunts(trail: Trail, times_s: Array) -> Array:
    ends = trail.before(times_s)
    chances, merit = _mixed(trail.part(slice(ends.max())), (None, *CALENDAR), times_s)
    counts = [_settled(end) for end in ends.tolist()]
    earlier = {count: trail.part(slice(count)) for count in set(counts)}
    found = {count: find_rhythm(part.part(_telling(part))) for count, part in earlier.items()}
    for rhythm, rows in _grouped(found[count] for count in counts).items():
        if rhythm:
            own, its = _mixed(trail.part(slice(ends[rows].max())), (rhythm,), times_s[rows])
            chances[rows] += expit(its - merit[rows])[:, None] * (own - chances[rows])
    return chances


def habits(trail: Trail, times_s: Array) -> Array:
    """For each time and place, the logarithm of the chance that the item is there."""
    ends, chances = trail.before(times_s), np.zeros((len(times_s), trail.count))
    groups = _grouped(map(_haunts, trail.latest(ends, True), trail.counts(ends, True)))
    for places, rows in groups.items():
        haunts = np.array(places, int)
        chances[rows] = _strays(trail, times_s[rows], haunts)
        if places:
            mixed = _at_haunts(_at(trail, haunts), times_s[rows])
            chances[rows] *= mixed[:, -1:]
            chances[np.array(rows)[:, None], haunts] = mixed[:, :-1]
    return np.log(np.maximum(chances, 1e-300))
