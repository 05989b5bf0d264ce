"""A person among the crowd, with the experts that are at hand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from pyctrl.learning.taste.experts import Expert
from pyctrl.learning.taste.factors import Factors, factorise
from pyctrl.learning.taste.ratings import Rated
from pyctrl.learning.taste.taste import Taste
from pyctrl.world.sheets import name_key

_RELATIVES, _MOST_RELATIVES = 3, 300


@dataclass(frozen=True, eq=False)
class Household:
    person: str
    own: Rated
    crowd: Factors  # Everybody else.
    experts: Sequence[Expert]

    @staticmethod
    def of(
        person: str, people: dict[str, Rated], experts: Sequence[Expert], published: bool, seed: int
    ) -> "Household":
        key = name_key(person)
        others = [people[name] for name in sorted(people) if name != key]
        return Household(person, people.get(key, {}), factorise(others, published, seed), experts)

    @cached_property
    def rated(self) -> set[str]:
        """The items that anybody has rated."""
        return {item for both in (*self.own, *self.crowd.pairs) for item in both}

    def _relatives(self, names: list[str]) -> list[str]:
        """Rated items that can speak for these: the likest, and what the person keeps with them."""
        among = set(names)
        kept = [b for b, value in self.own.items() if value > 0.5 and among.intersection(b)]
        found = sorted({item for both in kept for item in both})
        new, rated = [n for n in names if n not in self.rated], sorted(self.rated - among)
        if new and rated and self.experts:
            opinions = (expert.opinion(new, rated) for expert in self.experts)
            likeness = np.sum([o.gain * o.evidence for o in opinions], axis=0)
            best = np.argsort(-likeness, axis=1, kind="stable")[:, :_RELATIVES]
            found += [rated[j] for row in best.T for i, j in enumerate(row) if likeness[i, j] > 0]
        return [name for name in dict.fromkeys(found) if name not in among][:_MOST_RELATIVES]

    def taste(self, names: Iterable[str], labels: Iterable[str] = ()) -> Taste:
        """Its names begin with these keys. `labels` are those of containers."""
        items = list(dict.fromkeys(names))
        items = list(dict.fromkeys([*items, *self._relatives(items), *labels]))
        crowd = self.crowd.only([*combinations(sorted(items), 2), *self.own])
        opinions = tuple(expert.opinion(items, items) for expert in self.experts)
        return Taste(self.person, tuple(items), self.own, crowd, opinions)

    def told(self, more: Rated) -> "Household":
        return replace(self, own=self.own | more)
