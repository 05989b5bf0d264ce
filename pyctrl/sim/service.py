"""The rules by which tableware comes and goes, for the twin's diners and for the judge."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from numpy.random import Generator

Pile: TypeAlias = tuple[int, ...]  # Kinds from the bottom up. The widest kind is 0.
Table: TypeAlias = tuple[Pile, ...]  # One for each place.
Put: TypeAlias = tuple[int, int]  # From a place, to a place.

NO_ROOM = 5  # A thing on the table costs 1 a beat.
TALLEST = 5
_LEAST_GAP = 3


class Beat(NamedTuple):
    brings: int | None = None
    signs: bool = False  # The next beat takes.
    takes: bool = False


def schedule(beats: int, things: int, pickups: int, kinds: int, rng: Generator) -> list[Beat]:
    """Arrivals fall on any beats. Pickups are at least three apart."""
    arrivals = set(rng.permutation(beats)[:things].tolist())
    slack = sorted(rng.permutation(beats - (_LEAST_GAP - 1) * pickups)[:pickups].tolist())
    takes = {beat + (_LEAST_GAP - 1) * number for number, beat in enumerate(slack, 1)}
    return [
        Beat(kind if i in arrivals else None, i + 1 in takes, i in takes)
        for i, kind in enumerate(rng.integers(kinds, size=beats).tolist())
    ]


def is_stable(pile: Pile) -> bool:
    return pile == tuple(sorted(pile))


def _with(table: Table, place: int, pile: Pile) -> Table:
    return (*table[:place], pile, *table[place + 1 :])


@dataclass(frozen=True)
class Game:
    """In a step the robot moves one thing or waits, and then the people have their beat."""

    places: int
    bring_to: tuple[int, ...]  # A thing goes to the first that is free.
    take_from: int
    stock: tuple[int, ...]  # How many there are of each kind.

    def puts(self, table: Table) -> Iterator[Put]:
        open_to = [b for b, pile in enumerate(table) if len(pile) < TALLEST and is_stable(pile)]
        return ((a, b) for a, pile in enumerate(table) if pile for b in open_to if a != b)

    def put(self, table: Table, put: Put | None) -> Table:
        if put is None:
            return table
        a, b = put
        return _with(_with(table, b, table[b] + table[a][-1:]), a, table[a][:-1])

    def takes(self, table: Table, beat: Beat) -> bool:
        return beat.takes and is_stable(table[self.take_from])

    def serve(self, table: Table, beat: Beat) -> tuple[Table, int]:
        """With the step's cost. A thing that is out of stock finds no room either."""
        if self.takes(table, beat):
            table = _with(table, self.take_from, ())
        cost = sum(map(len, table))
        if beat.brings is None:
            return table, cost
        out = sum(pile.count(beat.brings) for pile in table) >= self.stock[beat.brings]
        place = next((place for place in self.bring_to if not table[place]), None)
        if out or place is None:
            return table, cost + NO_ROOM
        return _with(table, place, (beat.brings,)), cost + 1

    def advice(self, table: Table) -> Put | None:
        """A person's rule of thumb, which knows nothing of what is to come."""
        hatch = self.take_from
        puts = [put for put in self.puts(table) if is_stable(self.put(table, put)[put[1]])]
        spare = [(a, b) for a, b in puts if b != hatch and b not in self.bring_to]

        def tightest(some: list[Put]) -> Put | None:
            return min(some, key=lambda p: table[p[0]][-1] - max(table[p[1]] or [-1]), default=None)

        if not is_stable(table[hatch]):
            return tightest(
                [p for p in spare if p[0] == hatch] or [p for p in puts if p[0] == hatch]
            )
        crowded = all(table[place] for place in self.bring_to)
        onward = [(a, b) for a, b in puts if b == hatch]
        aside = [(a, b) for a, b in spare if a in self.bring_to]
        urgent = [(a, b) for a, b in onward if a in self.bring_to] or aside
        return tightest((crowded and urgent) or onward or aside)
