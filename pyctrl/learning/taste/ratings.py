"""Ratings of pairs of items: 0 apart, 0.5 maybe, 1 together."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pyctrl.world.errors import BadInput
from pyctrl.world.sheets import name_key, read_sheet

MAX_RATINGS, MAX_ITEMS, MAX_PAIRS, MAX_PEOPLE = 500_000, 2_000, 100_000, 50_000

Pair: TypeAlias = tuple[str, str]  # Of name keys, in order.
Rated: TypeAlias = dict[Pair, float]  # By one person.


class Rating(NamedTuple):
    person: str
    a: str
    b: str
    value: float


def pair(a: str, b: str) -> Pair:
    return (a, b) if a <= b else (b, a)


def by_person(ratings: Iterable[Rating]) -> dict[str, Rated]:
    """Under name keys. Where a person rated a pair twice, the later rating counts."""
    key, people = cache(name_key), dict[str, Rated]()
    for person, a, b, value in ratings:
        if key(a) != key(b):
            people.setdefault(key(person), {})[pair(key(a), key(b))] = value
    return people


def check_size(ratings: Sequence[Rating], source: object) -> None:
    pairs = {pair(r.a, r.b) for r in ratings}
    for what, count, most in (
        ("ratings", len(ratings), MAX_RATINGS),
        ("items", len({item for both in pairs for item in both}), MAX_ITEMS),
        ("different pairs", len(pairs), MAX_PAIRS),
        ("people", len({r.person for r in ratings}), MAX_PEOPLE),
    ):
        if count > most:
            raise BadInput(f"{source} has {count:,} {what}; the limit is {most:,}. Use fewer.")


def read_ratings(path: Path) -> list[Rating]:
    """A row with an empty rating is a question that was not answered."""
    sheet = read_sheet(path, ["user", "item_a", "item_b", "rating"])
    names = (sheet.names(column) for column in ("user", "item_a", "item_b"))
    values = sheet.numbers("rating", low=0, high=1, default=-1)
    ratings = [Rating(*row) for row in zip(*names, values, strict=True) if row[3] >= 0]
    check_size(ratings, path)
    return ratings


def as_shelved(shelves: Iterable[Iterable[str]]) -> Rated:
    """Things that share any container are rated together, and all others apart."""
    groups = [sorted(set(shelf)) for shelf in shelves]
    rated = dict.fromkeys(combinations(sorted({item for g in groups for item in g}), 2), 0.0)
    return rated | {both: 1.0 for group in groups for both in combinations(group, 2)}
