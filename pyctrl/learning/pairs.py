"""The readings of one pair's relative pose, and the evidence for each."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyctrl.learning.consistency import Consistency, compared, consistency
from pyctrl.learning.examples import Ends
from pyctrl.world.geometry import Array
from pyctrl.world.scene import CONTACT_M

# Floors of the bandwidths: how far apart a person's two tries at the same thing are measured.
PLACE_M, TURN_RAD, RISE_M = 0.006, math.radians(3.5), 0.004
_WIDEST_M = 0.0301
_SPAN_M = 0.5  # Over which the offsets between unrelated objects are spread.
_TABLE_SPAN_M = 0.3  # People work where they stand, so places on the table vary less.
_FEWER_AXES = 2.5  # One axis agrees by accident far more often than two do.
_CARRIED_ALONG = 3.0  # What lies on a thing is expected to turn with it.


def _wrapped(angles_rad: Array, turns: int) -> Array:
    period = math.tau / turns
    return angles_rad - period * np.round(angles_rad / period)


@dataclass(frozen=True, eq=False)
class Reading:
    axes: tuple[str, ...]
    fit: Consistency
    merit: float  # The evidence, with the prior for this kind of reading.
    sided: bool = False


class Pair:
    """An object and its reference, or the table, in the examples that show both."""

    def __init__(
        self, object: str, reference: str | None, ends: Ends, floor_m: float = PLACE_M
    ) -> None:
        self.object, self.reference, self.floor_m = object, reference, floor_m
        self._ends, examples = ends, ends.examples
        self.shown = [
            i for i, e in enumerate(examples) if object in e and (reference or object) in e
        ]
        self._some = compared(len(self.shown))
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
        inside, on = self._contacts.count("in"), self._contacts.count("on")
        return None if 2 * (inside + on) <= len(self.shown) else "in" if inside > on else "on"

    @cached_property
    def _contacts(self) -> list[str | None]:
        return [self._ends.carriers[i][self.object].get(self.reference or "") for i in self.shown]

    @property
    def always_in_contact(self) -> bool:
        return all(self._contacts)

    @property
    def reach_m(self) -> float:
        """From the middle of the reference to its corner."""
        return float(np.linalg.norm(self._bases[0].stance.half_m))

    @property
    def length_m(self) -> float:
        return float(np.linalg.norm(self._offsets, axis=1).mean())

    @property
    def gap_m(self) -> float:
        """The usual distance between the two surfaces."""
        return float(np.median(self.gaps_m))

    @cached_property
    def gaps_m(self) -> list[float]:
        gaps = []
        for a, b in ((self._things[i], self._bases[i]) for i in self._some):
            above_m = max(a.stance.bottom_m - b.stance.top_m, b.stance.bottom_m - a.stance.top_m)
            gaps.append(math.hypot(max(a.gap_m(b), 0), max(above_m, 0)))
        return gaps

    def _planar(self, points: Array, turns: Array, floor_m: float) -> Consistency:
        """Points are complex. `turns[i, j]` are the rotations that may carry point j onto i."""

        def differences(others: Array) -> Array:
            gaps = points[:, None, None] - others[None, self._some, None] * np.exp(1j * turns)
            return np.stack([gaps.real, gaps.imag], axis=3)

        mirrors = np.concatenate([differences(points.conj()), differences(-points.conj())], axis=2)
        return consistency(
            differences(points),
            floor_m,
            self._span_m,
            _WIDEST_M,
            mirrors if self.reference else None,
        )

    def _line(self, values: Array, floor_m: float, widest_m: float = _WIDEST_M) -> Consistency:
        differences = values[:, None] - values[self._some]
        return consistency(differences[..., None, None], floor_m, self._span_m, widest_m)

    def along(self, axis: int) -> Reading:
        """One coordinate on the table."""
        fit = self._line(self._offsets[:, axis], self.floor_m)
        return Reading((f"table_{'xy'[axis]}",), fit, fit.evidence - _FEWER_AXES)

    @cached_property
    def distance(self) -> Reading:
        fit = self._line(np.linalg.norm(self._offsets, axis=1), self.floor_m)
        return Reading(("distance",), fit, fit.evidence - _FEWER_AXES)

    @cached_property
    def level(self) -> Consistency:
        """Of the object's height over its reference, which tells orders of stacking apart."""
        bottoms_m = np.array([o.stance.bottom_m for o in self._things])
        return self._line(
            bottoms_m - ([o.stance.bottom_m for o in self._bases] or 0), PLACE_M, PLACE_M
        )

    @cached_property
    def in_table_axes(self) -> Reading:
        fit = self._planar(self._offsets @ (1, 1j), np.zeros((1, 1, 1)), self.floor_m)
        return Reading(("table_x", "table_y"), fit, fit.evidence)

    @cached_property
    def in_own_axes(self) -> list[Reading]:
        """A place that turns with its reference, preferred while nothing speaks against it."""
        count, headings = self._base_turns, self._base_headings
        if not (self.reference and count):
            return []
        local = self._offsets @ (1, 1j) * np.exp(-1j * headings)
        floor_m = math.hypot(self.floor_m, TURN_RAD * float(np.abs(local).mean()))
        literal = headings[:, None] - headings[self._some]
        tracked = self._bases[0].appearance is None
        # A fitted shape has no front, so its side is the one that takes the least turn.
        nearest = _wrapped(literal, 1 if tracked else count) - literal
        sided = self._planar(local, nearest[..., None], floor_m)
        any_side = self._planar(local, np.arange(count)[None, None] * math.tau / count, floor_m)
        coarser = 2 * (len(self.shown) - 1) * math.log(floor_m / self.floor_m)
        prior = 0.5 + _CARRIED_ALONG * (bool(self.contact) and len(self.shown) > 1)
        sided_merit = sided.evidence + min(coarser, 3) + prior + 0.5
        return [
            Reading(("own_x", "own_y"), sided, sided_merit, sided=True),
            Reading(("own_x", "own_y"), any_side, any_side.evidence + prior),
        ]

    @cached_property
    def place(self) -> Reading:
        readings = [self.in_table_axes]
        if self.reference is None:
            readings += [self.along(0), self.along(1)]
        elif not self.contact or self.distance.fit.evidence > 0:
            readings.append(self.distance)
        return max(readings + self.in_own_axes, key=lambda reading: reading.merit)

    @cached_property
    def heading(self) -> Consistency | None:
        """None if either is round."""
        turns = math.lcm(self._things[0].stance.turns, self._base_turns)
        if turns == 0:
            return None
        angles = np.array([o.stance.heading_rad for o in self._things]) - self._base_headings
        differences = _wrapped(angles[:, None] - angles[self._some], turns)[..., None, None]
        return consistency(differences, TURN_RAD, math.tau / turns, math.inf)

    @cached_property
    def height_m(self) -> float:
        return min(o.stance.height_m for o in self._things)
