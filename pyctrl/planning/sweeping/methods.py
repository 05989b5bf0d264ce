"""Three ways to choose strokes: by planning, and the two baselines of Martínez 3.5."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyctrl.learning.sweeping import CLEAN, Rules
from pyctrl.planning.sweeping import choices
from pyctrl.planning.sweeping.search import Pace, Search
from pyctrl.planning.sweeping.strokes import Ground, Stroke, plane
from pyctrl.world.geometry import Array

PLANNED, NEAREST, WIPE = "planned", "nearest", "wipe"
_LANE = 1.7  # Of half the tool's width, so that lanes overlap a little.


@dataclass(frozen=True, eq=False)
class Chooser:
    ground: Ground
    bits: Array  # To be swept.
    dirt: Array  # Not to be trodden on.
    is_allowed: Callable[[Stroke], bool]
    may_group: bool  # Each new plan could begin with grouping, and none get further.

    def _from_corners(self, stuck: Array) -> list[Stroke]:
        found = choices.strokes_from_corners(self.ground, stuck, self.dirt)
        return list(filter(self.is_allowed, found))

    @cached_property
    def _offered(self) -> list[Stroke]:
        ground, bits, dirt = self.ground, self.bits, self.dirt
        found = choices.strokes_through(ground, choices.ellipses(ground, bits), dirt)
        strokes = [*found, *choices.lanes(ground, bits, dirt)]
        return [stroke for stroke in strokes if self.may_group or stroke.action == CLEAN]

    def planned(self, at: complex, rest: complex, rules: Rules, pace: Pace) -> list[Stroke]:
        ground, bits = self.ground, self.bits
        strokes = list(filter(self.is_allowed, self._offered))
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
            if stroke and self.is_allowed(stroke) and stroke.takes(load).any():
                return [stroke]
            if found := self._from_corners(load):
                return [min(found, key=lambda s: (s.action != CLEAN, s.length_m))]
        return []

    def _lanes(self) -> Iterator[Stroke]:
        ground, own = self.ground, self.ground.own(self.bits)
        count = int(np.ceil(np.ptp(own.imag) / (_LANE * ground.half_m))) or 1
        sides_m = np.linspace(own.imag.min(), own.imag.max(), 2 * count + 1)[1::2]
        for side_m in sorted(sides_m, key=lambda m: -abs(m)):  # Inner lanes take up what spills.
            first, last = ground.at(np.array([own.real.min(), own.real.max()]) + 1j * side_m)
            if (stroke := ground.lane(first, last, self.dirt)) and self.is_allowed(stroke):
                yield stroke

    def wipe(self, at: complex) -> list[Stroke]:
        """Lanes over the box around all dirt. What they cannot get at is fetched singly."""
        lanes = list(self._lanes())
        return lanes if any(s.takes(self.bits).any() for s in lanes) else self.nearest(at)
