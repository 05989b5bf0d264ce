"""Names that PDDL and RDDL both accept, and the way back to the user's."""

import re
import unicodedata
from collections.abc import Iterable

from pyctrl.world.forms import Json
from pyctrl.world.symbols import Atom, Literal

_KEYWORDS = """
    abs acos action action-fluent action-preconditions agent all always and argmax argmin asin
    assign at-most-once atan avg bool case cdfs ceil cholesky col constants constraints cos cosh
    cpfs decrease default define derived-fluent det discount div domain duration effect either else
    end exists exp false floor fmod forall gamma goal horizon hypot if imply increase init
    init-state instance int interm-fluent inverse level ln lngamma log max max-nondef-actions
    maximize maximum metric min minimize minimum mod neg-inf non-fluent non-fluents not number
    object objects observ-fluent oneof or otherwise over param-fluent parameters pinverse policy
    pos-inf pow precondition predicates preference probabilistic problem prod pvariables real
    requirements reward round row scale-down scale-up sgn sin sinh sometime sometime-after
    sometime-before sqrt start state-action-constraints state-fluent state-invariants sum switch
    tan tanh terminal terminate-when termination then thing total-cost total-time true types
    undefined when within
"""


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
    word = re.sub(r"[^a-z0-9]{2,}|[^a-z0-9_]", "-", letters[:60]).strip("-_")
    return word if word[:1].isalpha() else f"name{word}"


class Names:
    """No two things share a name, whatever their kinds: some parsers keep one table for all."""

    def __init__(
        self, objects: Iterable[str], predicates: Iterable[Literal], actions: Iterable[Literal]
    ) -> None:
        keys = [("predicates", p.predicate, len(p.terms)) for p in predicates]
        keys += [("actions", a.predicate, len(a.terms)) for a in actions]
        keys += [("objects", name, 0) for name in objects]
        self._taken = set(_KEYWORDS.split())
        keys = sorted(set(keys))
        kept = {key[1]: key for key in keys if _plain(key[1]) == key[1] not in self._taken}
        self._taken |= kept.keys()
        self._safe = {key: key[1] if kept.get(key[1]) == key else self.new(key[1]) for key in keys}
        self.wait = self.new("wait")  # The action that does nothing.
        self.settle = self.new("settle")  # One that is no step at all: see `untangling`.
        self._given = {safe: name for (_, name, _), safe in self._safe.items()}

    def new(self, wish: str) -> str:
        name, count = _plain(wish), 1
        while name in self._taken:
            count += 1
            name = f"{_plain(wish)}-{count}"
        self._taken.add(name)
        return name

    def object(self, name: str) -> str:
        return self._safe["objects", name, 0]

    def literal(self, literal: Literal, kind: str = "predicates") -> Literal:
        terms = tuple(t if isinstance(t, int) else self.object(t) for t in literal.terms)
        return Literal(self._safe[kind, literal.predicate, len(terms)], terms, literal.true)

    def atom(self, atom: Atom, kind: str = "predicates") -> Atom:
        return self.literal(Literal.of(atom), kind).atom()

    def given(self, atom: Atom) -> Atom | None:
        """In the user's names. None for what the export has added."""
        return tuple(self._given[name] for name in atom) if atom[0] in self._given else None

    def plan(self, steps: Iterable[Atom]) -> list[Atom | None]:
        """A planner's steps in the user's names. None is a wait."""
        return [self.given(step) for step in steps if step[0] != self.settle]

    def json(self) -> Json:
        return {"format": "pyctrl.names/1"} | {
            kind: {safe: name for (k, name, _), safe in self._safe.items() if k == kind}
            for kind in ("objects", "predicates", "actions")
        }
