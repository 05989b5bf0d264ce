"""A rule with a goal, about single things: where each is to lie, whatever and however many."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from pyctrl.learning.rules import facts, goals, phrases, schemas
from pyctrl.learning.rules.domain import Places, Reading
from pyctrl.learning.rules.goals import Clause
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.learning.rules.spots import spots
from pyctrl.learning.rules.vocabulary import LINE, LOOSE, NAME, Vocabulary, class_in_words
from pyctrl.world.forms import Json, check_format, object_from_json, object_json
from pyctrl.world.geometry import inverse
from pyctrl.world.scene import Move, Scene, SceneObject, hollowed
from pyctrl.world.symbols import Atom, Literal, Transition

TABLETOP = "pyctrl.tabletop/1"
_HANDLE_M = 0.015


def _lids(goal: Iterable[Literal], reading: Reading) -> set[str]:
    """What belongs to a container, or is as wide as it, is not meant to go into it.

    Nor is what a camera sees at the middle of such a thing, which may be its handle.
    """
    scene = reading.scene
    pairs = ([scene[id] for id in g.atom()[1:]] for g in goal if g.predicate == facts.IN)
    lids = {
        thing.id
        for thing, base in pairs
        if thing.part_of == base.id or thing.stance.half_m.min() > 0.95 * base.stance.half_m.min()
    }
    return lids | {
        o.id
        for o in scene.things
        for lid in lids
        if o.appearance and (facts.ON, o.id, lid) in reading.state
        if np.linalg.norm(o.stance.xy - scene[lid].stance.xy) < _HANDLE_M
    }


@dataclass(frozen=True, eq=False)
class Tabletop:
    vocabulary: Vocabulary
    clauses: tuple[Clause, ...] = ()
    order: tuple[tuple[str, str], ...] = ()  # Of classes.
    depth_m: float = 0.08  # How far over a line things were put.
    border: SceneObject | None = None  # A line that the demonstrations imply, and nothing marks.

    def borders(self, scene: Scene) -> Sequence[SceneObject]:
        """The border, if there is one, as it lies in this scene."""
        return scene.as_here([self.border] if self.border else [])

    def read(self, scene: Scene, before: Reading | None = None) -> Reading:
        seen = [o for o in scene.things if not o.is_obstacle]
        roles = self.vocabulary.roles(seen)
        things = hollowed([self.vocabulary.known(o, roles.get(o.id)) for o in seen])
        known = {o.id: o for o in things}
        scene = replace(scene, objects=tuple(known.get(o.id, o) for o in scene.objects))
        if self.border and self.border.id not in known:
            things += self.borders(scene)
            roles[self.border.id] = self.border.id
        classes = ((c, o.id) for o in things for c in self.vocabulary.classes(o, roles.get(o.id)))
        state = frozenset([*classes, *facts.facts(things)])
        return Reading(scene, tuple(o.id for o in things), state)

    def action_of(self, before: Reading, move: Move) -> Atom | None:
        after = self.read(before.scene.after([move]))
        found = facts.deeds(move.object, before.state, after.state)
        goal = goals.ground(self.clauses, before.state)
        meant = (action for action in found[:-1] if facts.purpose(action) in goal)
        others = (action for action in found if not (goal and action[0] == facts.PUT_NEAR))
        return next(meant, None) or next(others)

    def _actions(self, reading: Reading, goal: Sequence[Literal]) -> Iterator[Atom]:
        """Those that serve the goal, take a thing down, or take it over a line."""
        by_purpose = {purpose: action for action, purpose in facts.PURPOSES.items()}
        yield from ((by_purpose[g.predicate, g.true], *g.atom()[1:]) for g in goal)
        for atom in sorted(reading.state):
            if atom[0] in (facts.ON, facts.IN):
                yield (by_purpose[atom[0], False], *atom[1:])
        for line in goals.members(reading.state, LINE):
            for id in goals.members(reading.state, LOOSE):
                yield from ((facts.PULL, id, line), (facts.PUSH, id, line))

    def problem(self, reading: Reading, actions: frozenset[str]) -> Problem:
        state = reading.state
        wanted = goals.ground(self.clauses, state)
        lids = _lids(wanted, reading)
        goal = tuple(literal for literal in wanted if literal.terms[0] not in lids)
        return Problem(
            reading.objects,
            state,
            tuple(dict.fromkeys(a for a in self._actions(reading, goal) if a[0] in actions)),
            goal,
            tuple(goals.ground_order(self.order, goal, state)),
            horizon=3 * len(reading.objects) + 10,
        )

    def missing(self, reading: Reading) -> list[str]:
        names = dict.fromkeys(clause.landmark for clause in self.clauses)
        return [name for name in names if not goals.members(reading.state, NAME + name)]

    def model(self, transitions: Sequence[Transition]) -> Model:
        return schemas.model_of(transitions, any(c.predicate == facts.NEAR for c in self.clauses))

    def places(self, reading: Reading, action: Atom) -> Places:
        scene, (name, id, other) = reading.scene, action
        base = scene.by_id.get(other) or self.borders(scene)[0]
        left = (g for g in self.problem(reading, frozenset()).goal if not g.holds(reading.state))
        shared = any(g.terms[0] != id and g.terms[1] == other for g in left)
        T_table_base = inverse(scene.T_base_table)
        found = (
            o.transformed(T_table_base)
            for o in spots(scene, name, scene[id], base, self.depth_m, shared)
        )
        contact = {facts.PUT_IN: "in", facts.PUT_ON: "on"}.get(name)
        placed_by = name not in (facts.TAKE_OFF, facts.TAKE_OUT) and other in scene.by_id
        return Places(found, other if placed_by else None, contact)

    def deed(self, literal: Literal, reading: Reading) -> str:
        return phrases.deed(literal, reading, self.vocabulary)

    def act(self, action: Atom) -> str:
        return f"move {action[1]} {phrases.RELATIONS[facts.PURPOSES[action[0]]]} {action[2]}"

    def _clauses(self) -> list[str]:
        return [
            f"{class_in_words(c.of)} {phrases.RELATIONS[c.predicate, c.true]} {c.landmark}"
            for c in self.clauses
        ]

    def _order(self) -> list[str]:
        """Without what follows from the rest, or says the same by another family of classes."""
        pairs = [p for p in self.order if p[0][:3] == self.order[0][0][:3]]
        return [
            f"{class_in_words(a)} before {class_in_words(b)}"
            for a, b in pairs
            if not any((a, middle) in pairs for middle, last in pairs if last == b)
        ]

    def summary(self) -> str:
        return f"rule: {', '.join(self._clauses())}{', in order' * bool(self.order)}"

    def details(self) -> list[str]:
        lines = self._clauses() + (self._order() or ["in any order"])
        if self.border:
            ahead_m = self.border.position[0]
            lines.append(f"{self.border.id} is unmarked, {ahead_m:.2f} m ahead of the arm's foot")
        return lines

    def json(self) -> Json:
        return {
            "format": TABLETOP,
            "taught": [object_json(o) for o in self.vocabulary.taught],
            "clauses": [asdict(clause) for clause in self.clauses],
            "order": [list(pair) for pair in self.order],
            "depth_m": self.depth_m,
            "border": self.border and object_json(self.border),
        }


def tabletop_from_json(data: Json, source: object) -> Tabletop:
    check_format(data, TABLETOP, source)
    return Tabletop(
        Vocabulary(tuple(object_from_json(o, source) for o in data["taught"])),
        tuple(Clause(**clause) for clause in data["clauses"]),
        tuple((first, second) for first, second in data["order"]),
        data["depth_m"],
        data["border"] and object_from_json(data["border"], source),
    )
