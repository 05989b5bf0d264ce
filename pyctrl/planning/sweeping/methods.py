"""Three ways to choose strokes: by planning, and the two baselines of Martínez 3.5."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pyctrl.learning.sweeping import CLEAN, Rules
from pyctrl.planning.sweeping import choices
from pyctrl.planning.sweeping.search import Pace, Search
from pyctrl.planning.sweeping.strokes import Ground, Stroke, plane
from pyctrl.world.geometry import Array

PLANNED, NEAREST, WIPE = "planned", "nearest", "wipe"
_LANE = 1.7  # Of half the tool's width, so that lanes overlap a little.
_TURN_IN_M = np.arange(0.0, 0.3, 0.02)


@dataclass(frozen=True, eq=False)
class Chooser:
    ground: Ground
    bits: Array  # To be swept.
    dirt: Array  # Not to be trodden on.
    is_allowed: Callable[[Stroke], bool]

    def _from_corners(self, stuck: Array) -> list[Stroke]:
        found = choices.strokes_from_corners(self.ground, stuck, self.dirt)
        return list(filter(self.is_allowed, found))

    def planned(self, at: complex, rest: complex, rules: Rules, pace: Pace) -> list[Stroke]:
        ground, bits = self.ground, self.bits
        found = choices.strokes_through(ground, choices.ellipses(ground, bits), self.dirt)
        strokes = list(filter(self.is_allowed, found))
        search = Search(strokes, bits, rules, pace) if strokes else None
        if more := self._from_corners(bits[~search.reached] if search else bits):
            for end in {s.way[-1] for s in more if s.action != CLEAN}:
                more += filter(None, [ground.cleaning([end], np.array([end]), bits[:0])])
            search = Search(strokes + list(filter(self.is_allowed, more)), bits, rules, pace)
        return search.best(at, rest) if search else []

    def nearest(self, at: complex) -> list[Stroke]:
        """The ellipse that is nearest to the tool goes straight to the outlet."""
        dirt = choices.ellipses(self.ground, self.bits)
        for patch in sorted(dirt, key=lambda patch: abs(complex(*patch.centre) - at)):
            load, stroke = plane(patch.bits), choices.straight_in(self.ground, patch, self.dirt)
            if stroke and self.is_allowed(stroke) and np.isfinite(stroke.meets(load)).any():
                return [stroke]
            if found := self._from_corners(load):
                return [min(found, key=lambda s: (s.action != CLEAN, s.length_m))]
        return []

    def _lanes(self) -> Iterator[Stroke]:
        ground, own = self.ground, self.ground.own(self.bits)
        count = int(np.ceil(np.ptp(own.imag) / (_LANE * ground.half_m))) or 1
        sides_m = np.linspace(own.imag.min(), own.imag.max(), 2 * count + 1)[1::2]
        for side_m in sorted(sides_m, key=lambda m: -abs(m)):  # Inner lanes take up what spills.
            first = ground.at(own.real.min() + 1j * side_m)
            ends = ground.at(own.real.max() - _TURN_IN_M + 1j * side_m)
            marks = [[first, end] for end in ends if ((end - first) / ground.inward).real > 0]
            strokes = (ground.cleaning(m, np.array([first]), self.dirt) for m in [*marks, [first]])
            yield from filter(None, [next((s for s in strokes if s and self.is_allowed(s)), None)])

    def wipe(self, at: complex) -> list[Stroke]:
        """Lanes over the box around all dirt. What they cannot get at is fetched singly."""
        lanes = list(self._lanes())
        return (
            lanes if any(np.isfinite(s.meets(self.bits)).any() for s in lanes) else self.nearest(at)
        )
