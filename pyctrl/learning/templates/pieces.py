"""The parts of a skill that a template places: moved objects that hang together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pyctrl.learning.skill import Example, Relation, Skill
from pyctrl.learning.templates.frames import sight
from pyctrl.world.geometry import Array

_MOST_SHOWN, _NEAREST = 40, 4


@dataclass(frozen=True, eq=False)
class Piece:
    skill: Skill
    lead: str  # The template places this one, and the others follow by their own relations.
    members: tuple[str, ...]
    link: Relation | None  # By which learning has placed it: against what stays put, or the table.

    @cached_property
    def shown(self) -> list[int]:
        """The latest demonstrations that have all of it."""
        whole = [i for i, e in enumerate(self.skill.examples) if e.keys() >= set(self.members)]
        return whole[-_MOST_SHOWN:]

    @cached_property
    def examples(self) -> list[Example]:
        return [self.skill.examples[i] for i in self.shown]

    @cached_property
    def things(self) -> Example:
        return {o.id: o for o in self.skill.objects}

    @cached_property
    def _sights(self) -> dict[str | None, Array]:
        return {None: np.array([[0j], [1]]).repeat(len(self.shown), axis=1)}

    def sights(self, id: str | None) -> Array:
        """An object's places, then its facings, by demonstration. None is the table."""
        if id not in self._sights:
            self._sights[id] = np.array([sight(e.get(id or "")) for e in self.examples]).T
        return self._sights[id]

    @property
    def support(self) -> str | None:
        return self.link.reference if self.link and self.link.contact else None

    @cached_property
    def gaps_m(self) -> dict[str, float]:
        """From the lead's middle to about the edge of each thing that was mostly there."""
        gaps_m, goals = {}, self.sights(self.lead)[0]
        for thing in self.skill.objects:
            if thing.id not in self.skill.moved and not thing.is_obstacle:
                apart_m = np.abs(self.sights(thing.id)[0] - goals)
                if 2 * len(apart_m := apart_m[np.isfinite(apart_m)]) > len(goals):
                    gaps_m[thing.id] = max(float(apart_m.mean() - thing.stance.half_m.mean()), 0)
        return gaps_m

    @cached_property
    def landmarks(self) -> list[str]:
        """The nearest things that stay put, with the one that learning chose."""
        chosen = self.link and self.link.reference
        return sorted(self.gaps_m, key=lambda id: (id != chosen, self.gaps_m[id]))[:_NEAREST]

    def is_level_with(self, id: str) -> bool:
        """Whether a thing stood on the lead's support too."""
        support = self.support or ""
        both = [(e[id], e[support]) for e in self.examples if id in e and support in e]
        return all(thing.is_on(base) or thing.is_in(base) for thing, base in both)


def pieces(skill: Skill) -> list[Piece]:
    """What rests on two things that stay put is left as it was learned."""
    if len(skill.objects) == len(skill.moved):
        return []
    links, groups = [r for r in skill.relations if r.places], DisjointSet(skill.moved)
    for link in links:
        if link.reference in skill.moved:
            groups.merge(link.object, link.reference)
    carried = {r.object for r in skill.relations if r.contact and r.reference in skill.moved}
    found = []
    for group in groups.subsets():
        members = tuple(id for id in skill.moved if id in group)
        own = [r for r in links if r.object in group and r.reference not in skill.moved]
        leads = [id for id in (*(r.object for r in own), *members) if id not in carried]
        if len(own) < 2 and leads:
            found.append(Piece(skill, leads[0], members, own[0] if own else None))
    return sorted((p for p in found if p.shown), key=lambda p: skill.moved.index(p.lead))
