"""Looks at places, and what they say of one item."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyctrl.world.geometry import Array
from pyctrl.world.sheets import name_key


@dataclass(frozen=True, order=True)
class Look:
    """It saw these items, and no others."""

    time_s: float  # Unix time.
    place: str
    items: tuple[str, ...]


def gathered(rows: Iterable[tuple[float, str, str]]) -> list[Look]:
    """Rows with one time and place are one look. An empty item stands for nothing."""
    seen: dict[tuple[float, str], set[str]] = {}
    for time_s, place, item in rows:
        seen.setdefault((time_s, place), set()).add(item)
    return [Look(*key, tuple(sorted(seen[key] - {""}))) for key in sorted(seen)]


@dataclass(frozen=True, eq=False)
class Trail:
    """For each look, oldest first: its time, the number of its place, and whether it was a hit."""

    times_s: Array
    places: Array
    hits: Array
    count: int  # Of places.

    @staticmethod
    def of(looks: Sequence[Look], item: str) -> tuple["Trail", list[str]]:
        """With the places' names, which are numbered as they first occur."""
        spelt: dict[str, str] = {}
        keys = {place: name_key(place) for place in dict.fromkeys(look.place for look in looks)}
        for place, key in keys.items():
            spelt.setdefault(key, place)
        numbers, wanted = {key: i for i, key in enumerate(spelt)}, name_key(item)
        own = {name for name in {n for k in looks for n in k.items} if name_key(name) == wanted}
        return Trail(
            np.array([look.time_s for look in looks], float),
            np.array([numbers[keys[look.place]] for look in looks], int),
            np.array([not own.isdisjoint(look.items) for look in looks], bool),
            len(spelt),
        ), list(spelt.values())

    def __len__(self) -> int:
        return len(self.times_s)

    def part(self, which: Array | slice) -> "Trail":
        return Trail(self.times_s[which], self.places[which], self.hits[which], self.count)

    def before(self, times_s: Array) -> Array:
        """How many looks came before each time."""
        return np.searchsorted(self.times_s, times_s)

    @cached_property
    def by_place(self) -> list[tuple[Array, Array]]:
        """For each place, the numbers of its misses, and of its hits."""
        own = (self.places == place for place in range(self.count))
        return [(np.flatnonzero(at & ~self.hits), np.flatnonzero(at & self.hits)) for at in own]

    def counts(self, ends: Array, hit: bool) -> Array:
        """Among the first `ends` looks, the hits or the misses of each place."""
        return np.stack([np.searchsorted(own[hit], ends) for own in self.by_place], axis=-1)

    def latest(self, ends: Array, hit: bool) -> Array:
        """The number of the last of those, or -1."""
        last = [np.r_[-1, own[hit]][np.searchsorted(own[hit], ends)] for own in self.by_place]
        return np.stack(last, axis=-1)

    def ages_s(self, times_s: Array, looks: Array) -> Array:
        """Infinite for a look that never was."""
        return times_s - np.r_[self.times_s, -np.inf][looks]
