"""The six schedules of Toris 7.4.2, and the robot that watches them."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from pyctrl.learning.whereabouts.looks import Look
from pyctrl.world.geometry import Array

HOUR_S, DAY_S = 3600.0, 86400.0
START_S = 1_772_442_000.0  # A Monday, at nine. The schedules count their hours from then.
SURFACES = "TV stand", "arm chair", "shelf", "couch", "coffee table", "counter", "kitchen table"
TV, _, SHELF, _, COFFEE, COUNTER, KITCHEN = range(len(SURFACES))
WORK_S = 5 * HOUR_S

Schedule: TypeAlias = Callable[[Array], Array]  # From seconds since the start, to surfaces.


def schedules(rng: Generator, days: int) -> dict[str, Schedule]:
    """They go on around the clock, and the book's two weeks repeat, as Table 7.2 implies."""
    moves_s = np.cumsum(rng.uniform(60, 1200, days * 200))
    cup = rng.integers(len(SURFACES), size=len(moves_s) + 1)

    def book(t: Array) -> Array:
        first = np.where(t % DAY_S < HOUR_S, KITCHEN, SHELF)
        second = np.where(t % DAY_S < 3 * HOUR_S, TV, SHELF)
        return np.where(t // (7 * DAY_S) % 2, second, first)

    return {
        "plate": lambda t: np.where(t % DAY_S // HOUR_S == 3, KITCHEN, COUNTER),
        "fork": lambda t: np.where(t % (2.5 * HOUR_S) < 2 * HOUR_S, COUNTER, COFFEE),
        "candle": lambda t: np.where(t // HOUR_S % 2, KITCHEN, COFFEE),
        "book": book,
        "plant": lambda t: np.full(len(t), SHELF),
        "cup": lambda t: cup[np.searchsorted(moves_s, t)],
    }


def working_days(first: int, end: int) -> Array:
    return np.array([day for day in range(first, end) if day % 7 != 6])


def watched(
    items: dict[str, Schedule],
    days: Array,
    rng: Generator,
    places: tuple[str, ...] = SURFACES,
    work_s: float = WORK_S,
) -> list[Look]:
    """A random surface every 1 to 20 minutes."""
    within_s = np.cumsum(rng.uniform(60, 1200, (len(days), int(work_s / 300) + 20)), axis=1)
    times_s = (days[:, None] * DAY_S + within_s)[within_s < work_s]
    truth = {item: schedule(times_s) for item, schedule in sorted(items.items())}
    return [
        Look(START_S + t, places[place], tuple(n for n in truth if truth[n][i] == place))
        for i, (t, place) in enumerate(
            zip(times_s.tolist(), rng.integers(len(places), size=len(times_s)), strict=True)
        )
    ]
