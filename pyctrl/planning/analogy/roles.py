"""Chooses which two things of a scene a relation is about, and which of them moves."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from pyctrl.learning.analogy.pairing import IN, Pairing
from pyctrl.learning.skill import Skill
from pyctrl.world.geometry import Array
from pyctrl.world.identity import look_alike
from pyctrl.world.scene import SceneObject

# Costs are log odds against a pair.
_LEAD = 2.0  # By which a pair must beat any other.
_FAR = 10.0  # Past this, it is nothing like what was shown.
_SPREAD = 0.4  # Of a log size, beyond what the demonstrations show.
_OTHER_FORM, _OTHER_FIXING, _OTHER_HOLLOW, _NO_FIT = 0.8, 2.5, 1.5, 1.5
_MOST_TRIED = 6


class Unclear(Exception):
    """Why no pair is chosen."""


@dataclass(frozen=True)
class Choice:
    pairs: list[Pairing]
    guessed: bool = False  # By shapes and sizes.


def _is(seen: SceneObject, taught: SceneObject) -> bool:
    """An id from a file is a name, whatever the size."""
    return (
        look_alike(seen, taught) if seen.appearance and taught.appearance else seen.id == taught.id
    )


def _words(thing: SceneObject) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", thing.id)
    return set() if thing.appearance else set(re.findall(r"[^\W\d_]+", spaced.casefold()))


def _actors(
    own: list[SceneObject], others: list[SceneObject], things: Sequence[SceneObject]
) -> list[SceneObject]:
    """Those that had only this role, or are called as all that had it were: cup-4 after cup-1."""
    common = set.intersection(*map(_words, own)).difference(*map(_words, others))
    return [
        thing
        for thing in things
        if not any(_is(thing, o) for o in others)
        and (any(_is(thing, o) for o in own) or (common and common <= _words(thing)))
    ]


def _sizes(pairing: Pairing) -> Array:
    """Of each, the widths and the height; and how their widths compare."""
    thing, base = (
        np.log(np.r_[np.sort(o.stance.half_m), o.stance.height_m / 2] + 0.005)
        for o in (pairing.thing, pairing.base)
    )
    return np.r_[thing, base, 1.5 * (thing - base)[:2].mean()]


class Roles:
    def __init__(self, skill: Skill, things: Sequence[SceneObject], told: bool) -> None:
        """`told`: the scene says which things are open."""
        assert skill.analogy
        self._told = told
        self._shown = shown = skill.analogy.shown
        movers, bases = [p.thing for p in shown], [p.base for p in shown]
        things = [o for o in things if not (o.is_obstacle or o.part_of)]
        cast = {o.id for o in (*movers, *bases)}
        idle = [o for o in skill.objects if o.id not in cast]
        self._movers, self._bases = _actors(movers, bases, things), _actors(bases, movers, things)
        self._things = things
        self._free = [
            o
            for o in things
            if o not in (*self._movers, *self._bases)
            and (
                any(_is(o, actor) for actor in (*movers, *bases))
                or not any(_is(o, i) for i in idle)
            )
        ]
        sizes = np.array([_sizes(p) for p in shown])
        self._mean, self._variance = sizes.mean(axis=0), sizes.var(axis=0) + _SPREAD**2
        self._inside = all(p.contact == IN for p in shown)

    def _as_shown(self) -> list[Pairing]:
        """The very pairs of the demonstrations. No thing is in two, or else it is a base twice."""
        found: dict[str, Pairing] = {}
        for shown in reversed(self._shown):
            movers, bases = (
                [o for o in actors if _is(o, taught)]
                for actors, taught in ((self._movers, shown.thing), (self._bases, shown.base))
            )
            if len(movers) == len(bases) == 1:
                found.setdefault(movers[0].id, Pairing(movers[0], bases[0]))
        return list(reversed(found.values()))

    def _cost(self, pair: Pairing) -> float:
        # An object's two widths are far from independent.
        misfits = (_sizes(pair) - self._mean) ** 2 / self._variance / 2
        cost = float(misfits @ (0.5, 0.5, 1, 0.5, 0.5, 1, 1))
        for role in ("thing", "base"):
            now, then = getattr(pair, role), [getattr(p, role) for p in self._shown]
            cost += _OTHER_FORM * all(o.shape.cylinder != now.shape.cylinder for o in then)
            cost += _OTHER_FIXING * all(o.fixed != now.fixed for o in then)
            cost += _OTHER_HOLLOW * all(
                bool(o.shape.floor_m) != bool(now.shape.floor_m) for o in then
            )
        return cost

    def _as_base(self, thing: SceneObject) -> SceneObject | None:
        """A file's shapes are solid. Unless it tells which are open, any of them may be."""
        if thing.shape.floor_m or not any(p.contact == IN for p in self._shown):
            return thing
        if thing.appearance or thing.is_mark or (self._told and thing not in self._bases):
            return None if self._inside else thing
        floors_m = [p.base.shape.floor_m for p in self._shown if p.contact == IN]
        floor_m = min(max(float(np.median(floors_m)), 0.002), thing.shape.size_m[2] / 2)
        return replace(thing, shape=replace(thing.shape, floor_m=floor_m))

    def _pair(self, thing: SceneObject, base: SceneObject) -> Pairing:
        return Pairing(thing, self._as_base(base) or base)

    def _candidates(self) -> list[Pairing]:
        movers = self._movers or [o for o in self._free if not o.fixed]
        bases = self._bases or [o for o in self._free if self._as_base(o)]
        pairs = [self._pair(a, b) for a in movers for b in bases if a is not b]
        if not pairs:
            lack = (
                "thing to move"
                if not movers
                else "open container"
                if self._inside
                else "second thing"
            )
            raise Unclear(f"The relation takes two things, and the scene has no {lack} for it.")
        return pairs

    def choose(
        self,
        fits: Callable[[Pairing], bool],
        holds: Callable[[Pairing], bool],
        kept: dict[str, str],
    ) -> Choice:
        """`kept` has the pairs with which a run began, from thing to base."""
        pairs = [(a, b) for a, b in permutations(self._things, 2) if kept.get(a.id) == b.id]
        if kept and len(pairs) < len(kept):
            raise Unclear("One of the two things with which the run began is gone. Run it again.")
        if known := [
            self._pair(*p) for p in pairs or ((p.thing, p.base) for p in self._as_shown())
        ]:
            return Choice(known)
        if len(candidates := self._candidates()) == 1 and self._movers and self._bases:
            return Choice(candidates)
        likely = sorted(((self._cost(p), p) for p in candidates), key=lambda row: row[0])
        tried = [(c + _NO_FIT * (not (holds(p) or fits(p))), p) for c, p in likely[:_MOST_TRIED]]
        (cost, best), *rest = sorted(tried, key=lambda row: row[0])
        if likely[0][0] > _FAR and not (self._movers and self._bases):
            raise Unclear(
                f"No two things are like those shown; the nearest are {best.thing.id} and "
                f"{best.base.id}. Show it once with a pair of such sizes."
            )
        close = [p for c, p in rest if c < cost + _LEAD]
        # Two things that are much alike serve either way round.
        rivals = [p for p in close if (p.thing.id, p.base.id) != (best.base.id, best.thing.id)]
        if rivals:
            ways = " or ".join(f"{p.thing.id} with {p.base.id}" for p in [best, *rivals[:2]])
            last = self._shown[-1]
            named = f"call them {last.thing.id} and {last.base.id}, " * (not best.thing.appearance)
            raise Unclear(
                f"It is unclear which two things are meant: {ways}. Take the others away, "
                f"{named}or show it once with the two."
            )
        return Choice([next(filter(holds, [best, *close]), best)], guessed=True)
