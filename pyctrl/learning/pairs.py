"""The readings of one pair's relative pose, and the evidence for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyctrl.learning.consistency import Consistency, consistency
from pyctrl.learning.skill import Example
from pyctrl.world.geometry import Array, wrap
from pyctrl.world.scene import CONTACT_M

# Floors of the bandwidths: how far apart a person's two tries at the same thing are measured.
PLACE_M, TURN_RAD, RISE_M = 0.006, math.radians(3.5), 0.004
_SPAN_M = 0.5  # Over which the offsets between unrelated objects are spread.
_TABLE_SPAN_M = 0.3  # People work where they stand, so places on the table vary less.
_FEWER_AXES = 2.5  # One axis agrees by accident far more often than two do.


@dataclass(frozen=True, eq=False)
class Reading:
    axes: tuple[str, ...]
    fit: Consistency
    merit: float  # The evidence, with the prior for this kind of reading.
    sided: bool = False


class Pair:
    """An object and its reference, or the table, in the examples that show both."""

    def __init__(self, object: str, reference: str | None, examples: Sequence[Example]) -> None:
        self.object, self.reference = object, reference
        self.shown = [
            i for i, e in enumerate(examples) if object in e and (reference or object) in e
        ]
        self._examples = [examples[i] for i in self.shown]
        self._things = [examples[i][object] for i in self.shown]
        self._bases = [examples[i][reference] for i in self.shown] if reference else []
        self._offsets = np.array([o.stance.xy for o in self._things]).reshape(-1, 2)
        self._base_headings = np.zeros(len(self.shown))
        if self._bases:
            self._offsets = self._offsets - [o.stance.xy for o in self._bases]
            self._base_headings = np.array([o.stance.heading_rad for o in self._bases])
        self._span_m = _SPAN_M if reference else _TABLE_SPAN_M
        self._base_turns = self._bases[0].stance.turns if self._bases else 1

    @cached_property
    def contact(self) -> str | None:
        """How the reference carries the object, if it does in most examples."""
        if self.reference is None:
            return "on" if all(o.stance.bottom_m < CONTACT_M / 3 for o in self._things) else None
        inside = on = 0
        for a, b, example in zip(self._things, self._bases, self._examples, strict=True):
            between = (c for c in example.values() if c is not a and c is not b and a.is_on(c))
            if not any(c.is_on(b) or c.is_in(b) for c in between):
                inside, on = inside + a.is_in(b), on + a.is_on(b)
        return None if 2 * (inside + on) <= len(self.shown) else "in" if inside > on else "on"

    @cached_property
    def gap_m(self) -> float:
        """The usual distance between the two surfaces."""
        gaps = []
        for a, b in zip(self._things, self._bases, strict=True):
            above_m = max(a.stance.bottom_m - b.stance.top_m, b.stance.bottom_m - a.stance.top_m)
            gaps.append(math.hypot(max(a.gap_m(b), 0), max(above_m, 0)))
        return float(np.median(gaps))

    def _planar(self, points: Array, turns: Array, floor_m: float) -> Consistency:
        """Points are complex. `turns[i, j]` are the rotations that may carry point j onto i."""

        def differences(others: Array) -> Array:
            gaps = points[:, None, None] - others[None, :, None] * np.exp(1j * turns)
            return np.stack([gaps.real, gaps.imag], axis=3)

        mirrors = np.concatenate([differences(points.conj()), differences(-points.conj())], axis=2)
        return consistency(
            differences(points), floor_m, self._span_m, mirrors if self.reference else None
        )

    def _line(self, values: Array) -> Consistency:
        return consistency((values[:, None] - values)[..., None, None], PLACE_M, self._span_m)

    @cached_property
    def distance(self) -> Reading:
        fit = self._line(np.linalg.norm(self._offsets, axis=1))
        return Reading(("distance",), fit, fit.evidence - _FEWER_AXES)

    @cached_property
    def level(self) -> Consistency:
        """Of the object's height over its reference, which tells orders of stacking apart."""
        bottoms_m = np.array([o.stance.bottom_m for o in self._things])
        return self._line(bottoms_m - ([o.stance.bottom_m for o in self._bases] or 0))

    @cached_property
    def in_table_axes(self) -> Reading:
        fit = self._planar(self._offsets @ (1, 1j), np.zeros((1, 1, 1)), PLACE_M)
        return Reading(("table_x", "table_y"), fit, fit.evidence)

    def _in_own_axes(self) -> list[Reading]:
        """A place that turns with its reference, preferred while nothing speaks against it."""
        count, headings = self._base_turns, self._base_headings
        local = self._offsets @ (1, 1j) * np.exp(-1j * headings)
        floor_m = math.hypot(PLACE_M, TURN_RAD * float(np.abs(local).mean()))
        literal = headings[:, None] - headings
        tracked = self._bases[0].appearance is None
        # A fitted shape has no front, so its side is the one that takes the least turn.
        nearest = np.vectorize(wrap)(literal, 1 if tracked else count) - literal
        sided = self._planar(local, nearest[..., None], floor_m)
        any_side = self._planar(local, np.arange(count)[None, None] * math.tau / count, floor_m)
        coarser = 2 * (len(self.shown) - 1) * math.log(floor_m / PLACE_M)
        return [
            Reading(("own_x", "own_y"), sided, sided.evidence + min(coarser, 3) + 1, sided=True),
            Reading(("own_x", "own_y"), any_side, any_side.evidence + 0.5),
        ]

    @cached_property
    def place(self) -> Reading:
        readings = [self.in_table_axes]
        if self.reference is None:
            for i, axis in enumerate(("table_x", "table_y")):
                fit = self._line(self._offsets[:, i])
                readings.append(Reading((axis,), fit, fit.evidence - _FEWER_AXES))
        elif not self.contact or self.distance.fit.evidence > 0:
            readings.append(self.distance)
        if self.reference and self._base_turns:
            readings += self._in_own_axes()
        return max(readings, key=lambda reading: reading.merit)

    @cached_property
    def heading(self) -> Consistency | None:
        """None if either is round."""
        turns = math.lcm(self._things[0].stance.turns, self._base_turns)
        if turns == 0:
            return None
        angles = np.array([o.stance.heading_rad for o in self._things]) - self._base_headings
        differences = np.vectorize(wrap)(angles[:, None] - angles, turns)[..., None, None]
        return consistency(differences, TURN_RAD, math.tau / turns)

    @cached_property
    def height_m(self) -> float:
        return min(o.stance.height_m for o in self._things)
