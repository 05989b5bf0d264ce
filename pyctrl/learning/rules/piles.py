"""A rule with a reward, about piles on cards: keep the table clear while things come and go."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, permutations

import numpy as np

from pyctrl.learning.rules import pile_symbols as symbols
from pyctrl.learning.rules.domain import Places, Reading
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.pile_model import model_of
from pyctrl.learning.rules.problem import Problem
from pyctrl.learning.rules.stacks import kind_of, kinds_among, stacked
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, check_format, object_from_json, object_json
from pyctrl.world.geometry import inverse, pose, yaw
from pyctrl.world.identity import recognise
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject
from pyctrl.world.symbols import Atom, Literal, Transition

PILES = "pyctrl.piles/1"
MAX_PLACES, MAX_KINDS = 8, 5
_BESIDE_M = 0.07


def _is_over(thing: SceneObject, card: SceneObject) -> bool:
    return bool(card.distance(np.r_[thing.stance.xy, card.position[2]][None])[0] <= 0)


def _loose(scene: Scene) -> list[SceneObject]:
    return sorted((o for o in scene.things if not o.fixed), key=lambda o: o.position[2])


@dataclass(frozen=True, eq=False)
class Piles:
    cards: tuple[SceneObject, ...]  # Their ids name the places.
    kinds: tuple[SceneObject, ...]
    outside_events: bool = True  # False is the thesis's baseline.

    @staticmethod
    def learned(demonstrations: Sequence[Demonstration], forced: bool) -> "Piles | None":
        """Unforced, each must gather things from their cards into a pile, and not the same ones."""
        starts = (d.start for d in demonstrations)
        marks = [tuple(s.as_anywhere([o for o in s.things if o.is_mark])) for s in starts]
        cards = sorted(marks, key=lambda own: -len(own))[0] if marks else ()
        ids = (sorted({*(m.object for m in d.moves), *d.ignored}) for d in demonstrations)
        moved = [d.start[id] for d, own in zip(demonstrations, ids, strict=True) for id in own]
        piles = Piles(cards, kinds_among(moved))
        if not (2 <= len(cards) <= MAX_PLACES and 1 <= len(piles.kinds) <= MAX_KINDS):
            if not forced:
                return None
            raise BadInput(
                f"The demonstrations show {len(cards)} flat cards and {len(piles.kinds)} sizes of "
                f"things. Clearing takes 2 to {MAX_PLACES} cards, one for each place, and 1 to "
                f"{MAX_KINDS} sizes. Show it again with such, or give --kind auto."
            )
        gathered = [piles._gathered(d) for d in demonstrations]
        piled = all(gathered) and any(len(kinds) > 1 for kinds in gathered) and len(cards) > 2
        return piles if forced or (piled and len(set(gathered)) > 1) else None

    def _gathered(self, shown: Demonstration) -> tuple[int, ...]:
        """The kinds that were moved, if every move went from a card to the same other one."""
        scene, kinds, ends = shown.start, [], set()
        for move in shown.moves:
            action, kind = (
                self.action_of(self.read(scene), move),
                kind_of(scene[move.object], self.kinds),
            )
            if action is None or kind is None:
                return ()
            scene = scene.after([move])
            kinds.append(kind)
            ends.add(action[2])
        return tuple(sorted(kinds)) if len(ends) == 1 else ()

    def _cards(self, scene: Scene) -> dict[str, SceneObject]:
        """One that is not seen lies where it was taught, if something there may hide it."""
        cards = scene.as_here(self.cards)
        roles = recognise(cards, [o for o in scene.things if o.is_mark])
        seen = [scene[id] for id in roles.values()]
        return {
            card.id: scene[roles[card.id]] if card.id in roles else card
            for card in cards
            if card.id in roles
            or (
                any(_is_over(o, card) for o in _loose(scene))
                and all(card.gap_m(other) > 0 for other in seen)
            )
        }

    def _piles(self, scene: Scene) -> dict[str, list[SceneObject]]:
        things = _loose(scene)
        return {n: [o for o in things if _is_over(o, c)] for n, c in self._cards(scene).items()}

    def _layers(self, pile: Sequence[SceneObject]) -> tuple[int, ...] | None:
        """The kinds from the bottom up. None if a thing is of none, or stands beside another."""
        kinds = tuple(kind for thing in pile if (kind := kind_of(thing, self.kinds)) is not None)
        upright = all(b.gap_m(a) < -0.004 for a, b in pairwise(pile))
        return kinds if upright and len(kinds) == len(pile) else None

    def read(self, scene: Scene, before: Reading | None = None) -> Reading:
        cards, seen = self._cards(scene), self._piles(scene)
        known, floor_m = self._piles(before.scene) if before else {}, scene.table.stance.top_m
        piles = {n: stacked(own, known.get(n, ()), self.kinds, floor_m) for n, own in seen.items()}
        apart = [o for o in scene.objects if not any(o in own for own in seen.values())]
        signs = set()
        for thing in (o for o in apart if not o.fixed):
            gaps_m = {name: thing.gap_m(card) for name, card in cards.items()}
            if min(gaps_m.values(), default=_BESIDE_M) < _BESIDE_M:
                signs.add(min(gaps_m, key=gaps_m.__getitem__))
        scene = replace(scene, objects=(*apart, *chain(*piles.values())))
        layers = {name: self._layers(pile) for name, pile in piles.items()}
        return Reading(scene, tuple(cards), symbols.state_of(layers, signs))

    def missing(self, reading: Reading) -> list[str]:
        return [card.id for card in self.cards if card.id not in reading.objects]

    def action_of(self, before: Reading, move: Move) -> Atom | None:
        thing = before.scene.by_id.get(move.object)
        if thing is None or move.unfinished:
            return None
        for (a, source), (b, target) in permutations(self._cards(before.scene).items(), 2):
            if _is_over(thing, source) and _is_over(thing.at(move.T_base_object), target):
                return (symbols.PUT, a, b)
        return None

    def problem(self, reading: Reading, actions: frozenset[str]) -> Problem:
        may_put = symbols.PUT in actions
        return symbols.problem_of(reading.objects, reading.state, may_put, symbols.HORIZON)

    def model(self, transitions: Sequence[Transition]) -> Model:
        return model_of(transitions, self.outside_events)

    def places(self, reading: Reading, action: Atom) -> Places:
        scene, (_, source, target) = reading.scene, action
        if not symbols.is_possible(reading.state, action):
            return Places(iter(()))
        piles, card = self._piles(scene), self._cards(scene)[target]
        thing, base = piles[source][-1], [card, *piles[target]][-1]
        T_table_base = inverse(scene.T_base_table)

        def goals() -> Iterator[SceneObject]:
            """A long thing lies along another, and otherwise any way that the gripper finds."""
            along = thing.stance.turns and base.stance.turns and piles[target]
            turn_rad = base.stance.heading_rad - thing.stance.heading_rad if along else 0.0
            for more_rad in (0, np.pi) if along else (0, np.pi / 2, np.pi / 4, -np.pi / 4):
                R = yaw(turn_rad + more_rad) @ thing.T_base_object[:3, :3]
                goal = thing.at(pose((*base.stance.xy, 0), R)).standing_at(base.stance.top_m)
                yield goal.transformed(T_table_base)

        return Places(goals(), base.id, "on") if base in scene.objects else Places(goals())

    def deed(self, literal: Literal, reading: Reading) -> str:
        if not literal.terms:
            return "leave room for what arrives"
        return symbols.deed(literal, f"the pile on {literal.terms[0]}")

    def act(self, action: Atom) -> str:
        return f"move the top thing from {action[1]} to {action[2]}"

    def summary(self) -> str:
        return f"rule: keep {len(self.cards)} places clear of {len(self.kinds)} kinds of things"

    def details(self) -> list[str]:
        def size(kind: SceneObject) -> str:
            sides = kind.shape.size_m[kind.shape.cylinder :]
            return " by ".join(f"{1000 * side_m:.0f}" for side_m in sides)

        return [
            f"places: {', '.join(card.id for card in self.cards)}",
            *(
                f"kind {number}: {size(kind)} mm{', round' * kind.shape.cylinder}"
                for number, kind in enumerate(self.kinds, 1)
            ),
            f"a step costs 1 for each thing, and {symbols.NO_ROOM} if one finds no room",
        ]

    def json(self) -> Json:
        return {
            "format": PILES,
            "cards": [object_json(card) for card in self.cards],
            "kinds": [object_json(kind) for kind in self.kinds],
        }


def piles_from_json(data: Json, source: object) -> Piles:
    check_format(data, PILES, source)
    cards, kinds = (tuple(object_from_json(o, source) for o in data[k]) for k in ("cards", "kinds"))
    return Piles(cards, kinds)
