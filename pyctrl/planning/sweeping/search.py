"""The order of strokes that is expected to clear the table soonest, by beam search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyctrl.learning.sweeping import GROUP, SIZE_LIMITS, SIZES, Rules
from pyctrl.planning.sweeping.strokes import Stroke
from pyctrl.world.geometry import Array

_BEAM = 40
_HEAP = 0.5  # Of half the tool's width: how near its middle a heap must be met.
_TOUCH_UP_M = 0.15  # The length of a stroke for what was left behind.
_MISSED = 0.3  # The chance that later strokes do not take it along anyway.
_OUTLOOK = 1.4  # A share of the best stroke is a lower bound, which no real plan meets.


@dataclass(frozen=True)
class Pace:
    stroke_m_s: float
    hop_m_s: float
    turn_rad_s: float
    lifting_s: float  # To come down, to rise, and to look.

    def stroke_s(self, stroke: Stroke) -> float:
        turning_s = stroke.turn_rad / self.turn_rad_s
        return self.lifting_s + stroke.length_m / self.stroke_m_s + turning_s


class Search:
    """A state counts the dirt at each bit's place, and at the end of each grouping stroke."""

    def __init__(self, strokes: Sequence[Stroke], bits: Array, rules: Rules, pace: Pace) -> None:
        self._strokes, self._pace, self._bits = strokes, pace, len(bits)
        self._starts, self._ends = (np.array([s.way[i] for s in strokes]) for i in (0, -1))
        self._facings = np.array([s.ahead[[0, -1]] for s in strokes]).T
        self._groups = np.array([s.action == GROUP for s in strokes])
        heaps, into = np.unique(self._ends[self._groups].round(3), return_inverse=True)
        self._into = np.zeros((len(strokes), len(bits) + len(heaps)), np.float32)
        self._into[self._groups, len(bits) + into] = 1
        sides_m = np.abs([s.meets(np.r_[bits, heaps]) for s in strokes])
        self._takes = sides_m < np.array([[s.half_m - s.end_m] for s in strokes])
        self._takes[:, len(bits) :] = sides_m[:, len(bits) :] < _HEAP * strokes[0].half_m
        self._takes &= self._into == 0
        # A heap that nothing can clear is no help.
        cleared = self._takes[~self._groups].any(axis=0)
        self._takes[self._groups & ~(self._into @ cleared > 0)] = False
        contexts = [s.context(bits) for s in strokes]
        chances = {c: [rules.spill(c._replace(size=size)) for size in SIZES] for c in set(contexts)}
        touch_up_s = pace.lifting_s + _TOUCH_UP_M * (1 / pace.stroke_m_s + 1 / pace.hop_m_s)
        self._times_s = np.array([pace.stroke_s(s) for s in strokes])
        self._spills_s = touch_up_s * np.array([chances[c] for c in contexts])

    @property
    def reached(self) -> Array:
        """For each bit, whether any stroke helps it on."""
        return self._takes[:, : self._bits].sum(axis=0) > 0

    def _shares_s(self) -> Array:
        """For each place, the least that its dirt can add to a plan."""
        whole_s = self._times_s + np.abs(self._ends - self._starts) / self._pace.hop_m_s
        each_s = whole_s / np.maximum(self._takes[:, : self._bits].sum(axis=1), 1)
        shares_s = np.where(self._takes, each_s[:, None], np.inf).min(axis=0)
        shares_s[self._bits :] = 0.3 * np.median(whole_s)
        return _OUTLOOK * np.where(np.isfinite(shares_s), shares_s, 0)

    def best(self, at: complex, rest: complex) -> list[Stroke]:
        """For a tool that is `at` a place, and must end at `rest`."""
        takes, shares_s, hop_m_s = (
            self._takes.astype(np.float32),
            self._shares_s(),
            self._pace.hop_m_s,
        )
        dirt = np.zeros((1, takes.shape[1]), np.float32)
        dirt[0, : self._bits] = self.reached
        spent_s, places, plans = np.zeros(1), np.array([at]), [list[int]()]
        best_s, best = np.inf, list[int]()
        turns_rad = np.zeros((1, 1))
        for _ in range(2 * self._bits):
            loads = dirt @ takes.T
            spills_s = self._spills_s[range(len(takes)), np.searchsorted(SIZE_LIMITS, loads)]
            costs_s = self._times_s + _MISSED * spills_s + turns_rad / self._pace.turn_rad_s
            totals_s = spent_s[:, None] + costs_s + np.abs(self._starts - places[:, None]) / hop_m_s
            owed_s = (dirt > 0) * shares_s
            left_s = owed_s.sum(axis=1)[:, None] - owed_s @ takes.T
            left_s += ((dirt == 0) * shares_s) @ self._into.T
            ranks = np.where((loads > 0) & (totals_s < best_s), totals_s + left_s, np.inf)
            kept: dict[bytes, tuple[Array, float, list[int]]] = {}
            for flat in np.argsort(ranks, axis=None)[: 5 * _BEAM]:
                i, j = divmod(int(flat), len(takes))
                if len(kept) == _BEAM or np.isinf(ranks[i, j]):
                    break
                after = dirt[i] * (1 - takes[j]) + loads[i, j] * self._into[j]
                if after.any():
                    kept.setdefault((after > 0).tobytes(), (after, totals_s[i, j], [*plans[i], j]))
                    continue
                ending_s = (1 - _MISSED) * spills_s[i, j] + abs(self._ends[j] - rest) / hop_m_s
                if (whole_s := totals_s[i, j] + ending_s) < best_s:
                    best_s, best = whole_s, [*plans[i], j]
            if not kept:
                break
            dirt, spent_s = (np.array([state[n] for state in kept.values()]) for n in (0, 1))
            plans = [state[2] for state in kept.values()]
            last = [plan[-1] for plan in plans]
            turns = self._facings[0] / self._facings[1, last, None]
            places, turns_rad = self._ends[last], np.abs(np.angle(turns**2)) / 2  # Either side.
        return [self._strokes[j] for j in best or plans[0]]
