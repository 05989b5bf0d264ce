"""What a run believes about the dirt, since the arm hides some of it, and what its strokes did."""

from dataclasses import dataclass

import numpy as np

from pyctrl.learning.sweeping import GROUP, Context
from pyctrl.perception.dirt import Dirt
from pyctrl.planning.sweeping.strokes import Stroke, plane, rows
from pyctrl.world.dirt import BIT_M, apart_m
from pyctrl.world.geometry import Array
from pyctrl.world.outlets import in_the_open
from pyctrl.world.scene import SceneObject
from pyctrl.world.symbols import Transition

_ROLLED_M = 0.03  # Beyond the tool's ends.
_STAYED_M, _PASSES = 0.004, 2


def _near(places: Array, others: Array, within_m: float) -> Array:
    return apart_m(rows(places), rows(others)) < within_m


@dataclass(eq=False)
class _Made:
    stroke: Stroke
    context: Context
    left: bool = False  # It may show only when the arm has moved on.


class Belief:
    def __init__(self) -> None:
        self.bits = self.stains = self._passed = np.zeros(0, complex)
        self.first = 0  # How many bits there were before any stroke.
        self._made: list[_Made] = []

    @property
    def transitions(self) -> list[Transition]:
        return [made.context.transition(made.left) for made in self._made]

    @property
    def actions(self) -> list[str]:
        return [made.stroke.action for made in self._made]

    def expect(self, stroke: Stroke) -> None:
        self._made.append(_Made(stroke, stroke.context(self.bits)))
        self._passed = np.r_[self._passed, self.bits[np.isfinite(stroke.meets(self.bits))]]
        self.bits = stroke.after(self.bits)

    def _blame(self, bit: complex) -> None:
        """The last stroke that came by."""
        for made in reversed(self._made):
            apart = np.abs(made.stroke.way - bit) < made.stroke.half_m + _ROLLED_M
            if apart.any():
                made.left |= not (made.stroke.action == GROUP and apart[-1])
                return

    def see(self, dirt: Dirt, things: tuple[SceneObject, ...]) -> None:
        """What is hidden is taken to be as expected. What strokes do not move is a stain."""
        seen = plane(in_the_open(dirt.bits, things))
        seen = seen[~_near(seen, self.stains, BIT_M)]
        stuck = (np.abs(seen[:, None] - self._passed) < _STAYED_M).sum(axis=1) >= _PASSES
        self.stains, seen = np.r_[self.stains, seen[stuck]], seen[~stuck]
        for bit in seen[~_near(seen, self.bits, 1.5 * BIT_M)]:
            self._blame(bit)
        hidden = ~dirt.shows(rows(self.bits)) & ~_near(self.bits, seen, BIT_M)
        self.bits = np.r_[seen, self.bits[hidden]]
        self.first = self.first if self._made else len(self.bits)
