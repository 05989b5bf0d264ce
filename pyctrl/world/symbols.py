"""Atoms, states, and the transitions between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Atom: TypeAlias = tuple[str, ...]  # The predicate, then its objects.
State: TypeAlias = frozenset[Atom]  # What is true. All else is false.
Term: TypeAlias = int | str  # A variable by its number, or an object by its name.


class Literal(NamedTuple):
    predicate: str
    terms: tuple[Term, ...] = ()
    true: bool = True

    @staticmethod
    def of(atom: Atom, true: bool = True) -> "Literal":
        return Literal(atom[0], atom[1:], true)

    def atom(self, binding: Mapping[int, str] | tuple[str, ...] = ()) -> Atom:
        return (self.predicate, *(binding[t] if isinstance(t, int) else t for t in self.terms))

    def holds(self, state: State, binding: Mapping[int, str] | tuple[str, ...] = ()) -> bool:
        return (self.atom(binding) in state) == self.true

    def negated(self) -> "Literal":
        return self._replace(true=not self.true)


@dataclass(frozen=True)
class Transition:
    objects: tuple[str, ...]
    state: State
    action: Atom | None  # None: nothing was done.
    next: State
    shown: bool = False  # By the teacher.
