"""What the arm does for one move, as timed joint targets. Both kinds end at home."""

from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

import numpy as np

from pyctrl import _core
from pyctrl.world.geometry import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class _Legs:
    opening_m: float  # On the way in and out.
    T_object_tool: Array
    drive: Array = field(default_factory=lambda: np.zeros((0, 0)))  # Of a mobile base, first.
    reach: Array
    approach: Array
    retreat: Array
    leave: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Carry(_Legs):
    """A pick and place, along any free path."""

    T_base_goal: Array
    width_m: float | None = None  # Between the pads, once they hold.
    lift: Array
    carry: Array
    lower: Array

    @staticmethod
    def of(motion: _core.Motion) -> "Carry":
        names = (f.name for f in fields(Carry) if f.name != "drive")
        return Carry(**{name: getattr(motion, name) for name in names})

    @staticmethod
    def along(gesture: "Gesture", T_base_goal: Array) -> "Carry":
        """Its pause is where the place is looked at once more."""
        lift, lower = gesture.work[: gesture.pause + 1], gesture.work[gesture.pause :]
        legs = {f.name: getattr(gesture, f.name) for f in fields(_Legs)}
        return Carry(T_base_goal=T_base_goal, lift=lift, carry=lift[[-1, -1]], lower=lower, **legs)

    @property
    def legs(self) -> tuple[Array, ...]:
        middle = self.lift, self.carry, self.lower
        return self.reach, self.approach, *middle, self.retreat, self.leave


@dataclass(frozen=True, eq=False, kw_only=True)
class Gesture(_Legs):
    """The object goes along a given path: held, or else pressed with the fingers."""

    holds: bool
    tied: bool  # The object is not free to follow the hand, so errors turn into force.
    work: Array
    pause: int = 0  # The row of `work` at which it comes to rest on the way.
    action: int | None = None  # Its number in the skill.
    aim: Array | None = None  # Where the object is bound, if more strokes are to follow.

    @property
    def legs(self) -> tuple[Array, ...]:
        return self.reach, self.approach, self.work, self.retreat, self.leave


_M = TypeVar("_M", bound=Carry | Gesture)


def on_base(motion: _M, place: Array) -> _M:
    """A motion of the arm alone, with the joints of a base that stands still put in front."""
    names = {f.name for f in fields(motion)} & {*_LEGS}
    legs = {name: getattr(motion, name) for name in names}
    return replace(motion, **{n: np.c_[np.tile(place, (len(q), 1)), q] for n, q in legs.items()})


_LEGS = "reach", "approach", "lift", "carry", "lower", "work", "retreat", "leave"
