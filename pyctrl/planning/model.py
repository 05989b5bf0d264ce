"""A skill as the core takes it, for the objects that are there. It is made once and kept."""

from dataclasses import replace
from functools import lru_cache

from pyctrl import _core
from pyctrl.learning import ways
from pyctrl.learning.examples import Ends
from pyctrl.learning.learn import relate
from pyctrl.learning.pairs import RISE_M
from pyctrl.learning.skill import AXES, Example, Relation, Skill


def _closed_up(
    example: Example, carriers: dict[str, dict[str, str]], gone: frozenset[str]
) -> Example:
    """A pile sinks by the height of what is missing from it."""
    sunk_m: dict[str, float] = {}
    for thing in sorted(example.values(), key=lambda o: o.stance.bottom_m):
        under = [
            sunk_m.get(id, 0.0)
            + (id in gone) * (thing.stance.bottom_m - example[id].stance.bottom_m)
            for id in carriers[thing.id]
        ]
        sunk_m[thing.id] = min(under, default=0.0)
    return {
        id: o.standing_at(o.stance.bottom_m - sunk_m[id]) if sunk_m[id] else o
        for id, o in example.items()
        if id not in gone
    }


def _without(skill: Skill, gone: frozenset[str]) -> Skill:
    """What the demonstrations say about the rest. No object gets a place that it did not have."""
    links = [r for r in skill.relations if r.places]
    ends = [id for r in links for id in (r.object, r.reference)]
    if not any(ends.count(id) > 1 or id in (r.reference for r in links) for id in gone):
        kept = (r for r in skill.relations if r.object not in gone and r.reference not in gone)
        return replace(skill, relations=tuple(kept))
    # What belongs in a missing thing, or on one that spans a gap without it, has nowhere to go.
    bases = [r.object for r in links if r.contact and r.reference]
    gone |= {
        r.object
        for r in links
        if r.reference in gone and (r.contact == "in" or bases.count(r.object) > 1)
    }
    whole = Ends(skill.moved, skill.examples)
    examples = [_closed_up(e, c, gone) for e, c in zip(whole.examples, whole.carriers, strict=True)]
    moved = tuple(id for id in skill.moved if id not in gone)
    relations = list(relate(Ends(moved, examples), skill))
    linked = {id for r in relations if r.places for id in (r.object, r.reference)}
    relations = [r for r in relations if r.object in linked]
    return replace(
        skill, moved=moved, examples=tuple(examples), relations=tuple(relations), practice=()
    )


class Model:
    def __init__(self, taught: Skill, gone: frozenset[str]) -> None:
        self.skill = skill = _without(taught, gone) if gone else taught
        self.roles = [o.id for o in skill.objects if o.id not in gone]
        self.index: dict[str | None, int] = {id: i for i, id in enumerate([None, *self.roles])}
        self._practised = {
            (p.object, p.reference): p.votes for p in skill.practice if p.method == "default"
        }
        self.groups = [
            replace(group, ways=tuple(sorted(group.ways, key=self._share, reverse=True)))
            for group in ways.groups(skill)
        ]
        ends = Ends(skill.moved, skill.examples)
        standing = {r.object for r in skill.relations if r.contact and not r.reference}
        self.core = _core.Model(
            [self._example(e, c) for e, c in zip(ends.examples, ends.carriers, strict=True)],
            [self._relation(r, r.object in standing, ends) for r in skill.relations],
            [self._group(group) for group in self.groups],
            [self.index[id] for id in skill.moved if id in self.index],
        )

    def _share(self, way: ways.Way) -> float:
        """Practice counts as further demonstrations of the votes that it finished with."""
        counts = []
        for i, vote in way.votes.items():
            r = self.skill.relations[i]
            practised = self._practised.get((r.object, r.reference), [])
            counts += practised[vote : vote + 1]
        return len(way.examples) + min(counts, default=0)

    def _example(
        self, example: Example, carriers: dict[str, dict[str, str]]
    ) -> list[_core.Shown | None]:
        shown: list[_core.Shown | None] = [None] * len(self.index)
        for id in example.keys() & self.roles:
            o, (under, how) = example[id], next(iter(carriers[id].items()), ("", ""))
            shown[self.index[id]] = _core.Shown(
                o.T_base_object,
                o.stance,
                o.appearance is None,
                self.index.get(under, -1),
                how == "in",
            )
        return shown

    def _relation(self, r: Relation, on_the_table: bool, ends: Ends) -> _core.Relation:
        level = {"rise": 1.5 * RISE_M} if r.places and not on_the_table else {}
        return _core.Relation(
            object=self.index[r.object],
            reference=self.index[r.reference],
            bandwidth=[(level | r.bandwidth).get(axis, 0.0) for axis in AXES],
            on=r.contact == "on",
            contact=bool(r.contact)
            and all(
                r.reference is None or r.reference in c[r.object]
                for c in ends.carriers
                if r.object in c
            ),
            sided=r.sided,
            votes=r.votes if r.places else (),
        )

    def _group(self, group: ways.Group) -> _core.Group:
        def link(k: ways.Link) -> _core.Link:
            relation = -1 if k.relation is None else k.relation
            return _core.Link(self.index[k.object], self.index[k.parent], relation)

        return _core.Group(
            [
                _core.Tree(list(map(link, t)), t[0].object not in self.skill.moved)
                for t in group.trees
            ],
            [_core.Way(way.examples, self._share(way)) for way in group.ways],
        )


@lru_cache(maxsize=8)
def model_of(skill: Skill, gone: frozenset[str]) -> Model:
    return Model(skill, gone)
