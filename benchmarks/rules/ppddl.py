"""A plain reader of PPDDL, as the reference for what an export means."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

from pyctrl.planning.rules.exchange.export import Export
from pyctrl.world.symbols import Atom, State

_Bound = dict[str, str]
_Spread = list[tuple[float, list[tuple[str, Any]]]]


def _tree(text: str) -> Any:
    stack: list[list[Any]] = [[]]
    for word in re.findall(r"[()]|[^\s()]+", re.sub(";.*", "", text)):
        if word == "(":
            stack.append([])
        elif word == ")":
            stack[-2].append(stack.pop())
        else:
            stack[-1].append(word)
    ((tree,),) = stack
    return tree


class Ppddl:
    """What the text means by the language's definition, with no knowledge of how it was made."""

    def __init__(self, made: Export) -> None:
        domain, problem = map(_tree, list(made.files.values())[:2])
        parts = {part[0]: part[1:] for part in domain[2:] + problem[2:]}
        self._names = made.names
        self.objects = parts.get(":constants", [])[:-2] + parts.get(":objects", [])[:-2]
        self.start = frozenset(map(tuple, parts[":init"]))
        self.goal = parts.get(":goal", [["and"]])[0]
        self.actions = {part[1]: part[3::2] for part in domain if part[0] == ":action"}

    def _bindings(self, typed: list[str], bound: _Bound) -> Iterator[_Bound]:
        names = typed[::3]
        choices = product(self.objects, repeat=len(names))
        return (bound | dict(zip(names, choice, strict=True)) for choice in choices)

    def holds(self, formula: Any, state: State, bound: _Bound) -> bool:
        match formula:
            case ["and" | "or" as word, *parts]:
                return (all if word == "and" else any)(self.holds(p, state, bound) for p in parts)
            case ["not", part]:
                return not self.holds(part, state, bound)
            case ["exists", typed, part]:
                return any(self.holds(part, state, b) for b in self._bindings(typed, bound))
        atom = tuple(bound.get(word, word) for word in formula)
        return atom[1] == atom[2] if atom[0] == "=" else atom in state

    def _outcomes(self, effect: Any, state: State, bound: _Bound) -> _Spread:
        """Each a chance, and a list of changes and payments."""
        match effect:
            case ["and", *parts]:
                spreads = [self._outcomes(part, state, bound) for part in parts]
            case ["forall", typed, part]:
                spreads = [self._outcomes(part, state, b) for b in self._bindings(typed, bound)]
            case ["when", condition, part]:
                applies = self.holds(condition, state, bound)
                spreads = [self._outcomes(part, state, bound)] if applies else []
            case ["probabilistic", *pairs]:
                found = [
                    (float(share) * p, changes)
                    for share, part in zip(pairs[::2], pairs[1::2], strict=True)
                    for p, changes in self._outcomes(part, state, bound)
                ]
                return [*found, (1 - sum(p for p, _ in found), [])]
            case ["increase" | "decrease" as verb, _, amount]:
                return [(1, [("paid", float(amount) * (1 if verb == "increase" else -1))])]
            case ["not", atom]:
                return [(1, [("deleted", tuple(bound.get(word, word) for word in atom))])]
            case _:
                return [(1, [("added", tuple(bound.get(word, word) for word in effect))])]
        joint: _Spread = [(1, [])]
        for spread in spreads:
            joint = [(p * q, a + b) for p, a in joint for q, b in spread if q > 1e-12]
        return joint

    def successors(self, state: State, action: Atom) -> dict[tuple[State, float], float]:
        """From a state and a reward to their chance. Empty where the action does not apply."""
        found: dict[tuple[State, float], float] = defaultdict(float)
        if action[0] in self.actions:
            typed, precondition, effect = self.actions[action[0]]
            bound = dict(zip(typed[::3], action[1:], strict=True))
            if self.holds(precondition, state, bound):
                for chance, changes in self._outcomes(effect, state, bound):
                    added, deleted, paid = (
                        [what for kind, what in changes if kind == wanted]
                        for wanted in ("added", "deleted", "paid")
                    )
                    found[state.difference(deleted).union(added), sum(paid)] += chance
        return found

    def changes(self, action: Atom | None) -> dict[Atom, float]:
        """Each atom's chance of changing at the start, in the user's names."""
        found: dict[Atom, float] = defaultdict(float)
        safe = self._names.atom(action, "actions") if action else (self._names.wait,)
        for (after, _), chance in self.successors(self.start, safe).items():
            for atom in filter(None, map(self._names.given, after ^ self.start)):
                found[atom] += chance
        return found
