"""What all demonstrations of a relation share, and the descriptor is too coarse or blind to see."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyctrl.learning.analogy.pairing import BESIDE, IN, Pairing
from pyctrl.world.geometry import wrap

_SLACK_M, _SLACK_RAD = 0.015, math.radians(12)
_ONE_SIDE_RAD, _ONE_TURN_RAD = math.radians(20), math.radians(7)


def _agreed(angles_rad: Sequence[float], turns: int, within_rad: float) -> float | None:
    """Their mean, if they are too close to be so by chance."""
    if len(angles_rad) < 2:
        return None
    mean_rad = float(np.angle(np.exp(1j * turns * np.array(angles_rad)).sum())) / turns
    within_rad /= 2 if len(angles_rad) == 2 else 1
    return (
        mean_rad if all(abs(wrap(a - mean_rad, turns)) < within_rad for a in angles_rad) else None
    )


def bearing_rad(pairing: Pairing) -> float:
    return math.atan2(pairing.offset[1], pairing.offset[0])


def _turn(pairing: Pairing) -> tuple[float, int]:
    """Of the thing against the base, and how many such turns look alike; 0 is all."""
    thing, base = pairing.thing.stance, pairing.base.stance
    return thing.heading_rad - base.heading_rad, math.lcm(thing.turns, base.turns)


@dataclass(frozen=True)
class Manner:
    contacts: tuple[str, ...]
    gaps_m: tuple[float, ...]  # Where it was beside the base.
    off_centre: tuple[float, ...]  # Where it was on or in it.
    side_rad: float | None  # On the table, from the base.
    turn_rad: float | None
    turns: int

    @staticmethod
    def of(shown: Sequence[Pairing]) -> "Manner":
        beside = [p for p in shown if p.contact == BESIDE]
        turned = [turn for turn in map(_turn, shown) if turn[1]]
        turns = math.lcm(*(count for _, count in turned))
        return Manner(
            tuple(dict.fromkeys(p.contact for p in shown if p.contact)),
            tuple(p.gap_m for p in beside),
            tuple(p.off_centre for p in shown if p not in beside),
            _agreed([bearing_rad(p) for p in beside], 1, _ONE_SIDE_RAD),
            _agreed([turn_rad for turn_rad, _ in turned], turns, _ONE_TURN_RAD),
            turns,
        )

    def strays(self, pairing: Pairing) -> float:
        """From what was shown. Up to 1 is within what a camera and a gripper may be off by."""
        if pairing.contact not in self.contacts or pairing.leans:
            return math.inf
        if pairing.contact == BESIDE:
            value, span, unit_m = pairing.gap_m, self.gaps_m, 1.0
        else:
            value, span = pairing.off_centre, self.off_centre
            unit_m = float(pairing.base.stance.half_m.max())
        misses = [max(min(span) - value, value - max(span), 0) * unit_m / _SLACK_M]
        if self.side_rad is not None and pairing.contact == BESIDE:
            misses.append(abs(wrap(bearing_rad(pairing) - self.side_rad)) / (2 * _ONE_SIDE_RAD))
        turn_rad, turns = _turn(pairing)
        if self.turn_rad is not None and turns:
            off_rad = wrap(turn_rad - self.turn_rad, math.lcm(turns, self.turns))
            misses.append(abs(off_rad) / _SLACK_RAD)
        return max(misses)

    def holds(self, pairing: Pairing) -> bool:
        """Anywhere in a container will do."""
        return (pairing.contact == IN and IN in self.contacts) or self.strays(pairing) <= 1
