"""A skill's links as trees, and the ways in which the demonstrations did them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pyctrl.learning.skill import Skill


@dataclass(frozen=True)
class Link:
    object: str
    parent: str | None
    relation: int | None  # A root has one only if it is tied to the table.


@dataclass(frozen=True)
class Way:
    examples: tuple[int, ...]  # The most complete first.
    votes: dict[int, int]  # By relation.


@dataclass(frozen=True)
class Group:
    """Trees that must be done in one way."""

    trees: tuple[tuple[Link, ...], ...]
    ways: tuple[Way, ...]


def _trees(skill: Skill) -> list[tuple[Link, ...]]:
    """From what never moves, or is tied to the table, or else stands lowest, and upwards."""
    involved = {id for r in skill.relations for id in (r.object, r.reference) if id}
    levels = {
        id: round(float(np.median([e[id].stance.bottom_m for e in skill.examples if id in e])), 2)
        for id in involved
    }
    edges = {i: r for i, r in enumerate(skill.relations) if r.places and r.reference}
    pins = {r.object: i for i, r in enumerate(skill.relations) if r.places and not r.reference}
    order = {id: i for i, id in enumerate(skill.moved)}
    still = [o.id for o in skill.objects if o.id in involved and o.id not in order]
    rest = sorted(involved & order.keys(), key=lambda id: (levels[id], order[id]))
    roots = [*still, *pins]
    placed, trees = set(roots), list[tuple[Link, ...]]()
    for root in [*roots, *rest]:
        if (root in placed and root not in roots) or any(root == tree[0].object for tree in trees):
            continue
        tree, own = [Link(root, None, pins.get(root))], {root}
        while True:
            placed |= own
            onward = [
                Link(child, parent, i)
                for i, r in edges.items()
                for child, parent in ((r.object, r.reference or ""), (r.reference or "", r.object))
                if parent in own and child not in placed
            ]
            if not onward:
                break
            tree.append(min(onward, key=lambda link: (levels[link.object], order[link.object])))
            own.add(tree[-1].object)
        trees.append(tuple(tree))
    return sorted(trees, key=lambda tree: len(tree) > 1 or tree[0].object not in still)


def _ways(skill: Skill, trees: list[tuple[Link, ...]]) -> tuple[Way, ...]:
    """An example that lacks an object joins the first way that it does not contradict."""
    chosen: list[dict[int, int]] = [{} for _ in skill.examples]
    for link in (link for tree in trees for link in tree):
        for vote, examples in enumerate(
            () if link.relation is None else skill.relations[link.relation].votes
        ):
            for example in examples:
                chosen[example][link.relation or 0] = vote
    found: dict[frozenset[tuple[int, int]], list[int]] = {}
    for example in sorted(range(len(chosen)), key=lambda i: -len(chosen[i])):
        own = frozenset(chosen[example].items())
        fuller = (votes for votes in found if own < votes)
        found.setdefault(own if own in found else next(fuller, own), []).append(example)
    ways = (Way(tuple(examples), dict(votes)) for votes, examples in found.items())
    return tuple(sorted(ways, key=lambda way: -len(way.examples)))


def _go_together(a: tuple[Way, ...], b: tuple[Way, ...]) -> bool:
    """Whether the way of one tree has always told that of the other."""
    told = {example: i for i, way in enumerate(b) for example in way.examples}
    seen = {(i, told[example]) for i, way in enumerate(a) for example in way.examples}
    return min(len(a), len(b)) > 1 and len(seen) == max(len(a), len(b))


def groups(skill: Skill) -> list[Group]:
    trees = _trees(skill)
    own = [_ways(skill, [tree]) for tree in trees]
    sets = DisjointSet(range(len(trees)))
    for i, j in combinations(range(len(trees)), 2):
        if _go_together(own[i], own[j]):
            sets.merge(i, j)
    joined = ([trees[i] for i in sorted(members)] for members in sorted(sets.subsets(), key=min))
    return [Group(tuple(group), _ways(skill, group)) for group in joined]
