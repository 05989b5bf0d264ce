"""How a rule skill reads a table as symbols, and turns a symbolic action back into places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.forms import Json
from pyctrl.world.scene import Move, Scene, SceneObject
from pyctrl.world.symbols import Atom, Literal, State, Transition


@dataclass(frozen=True, eq=False)
class Reading:
    scene: Scene
    objects: tuple[str, ...]
    state: State

    def followed(self, action: Atom | None, after: "Reading", shown: bool = False) -> Transition:
        objects = tuple(dict.fromkeys([*self.objects, *after.objects, *(action or ())[1:]]))
        return Transition(objects, self.state, action, after.state, shown)


@dataclass(frozen=True, eq=False)
class Places:
    """Where one thing may go, best first, in the table's frame."""

    goals: Iterator[SceneObject]
    base: str | None = None
    contact: str | None = None  # "on" or "in" the base.


class Domain(Protocol):
    def read(self, scene: Scene, before: Reading | None = None) -> Reading:
        """`before` is the last reading of the same run or demonstration."""

    def action_of(self, before: Reading, move: Move) -> Atom | None:
        """What a move of the teacher or the robot was. None if no symbol tells."""

    def problem(self, reading: Reading, actions: frozenset[str]) -> Problem:
        """`actions` names those that have been shown."""

    def missing(self, reading: Reading) -> list[str]:
        """What it needs, and the scene lacks."""

    def model(self, transitions: Sequence[Transition]) -> Model: ...

    def places(self, reading: Reading, action: Atom) -> Places: ...

    def deed(self, literal: Literal, reading: Reading) -> str:
        """What making it hold is called: "get the lid off the box"."""

    def act(self, action: Atom) -> str:
        """Such as "put the cup on the plate"."""

    def summary(self) -> str: ...

    def details(self) -> list[str]: ...

    def json(self) -> Json:
        """With its `format`."""
