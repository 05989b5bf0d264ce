"""What the agent may want of the teacher, and what it does meanwhile."""

import math
import typing
from dataclasses import dataclass

from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Atom, Literal, State

METHODS = ("rex-d", "v-min")


@dataclass(frozen=True)
class Asking:
    method: str = "rex-d"  # It asks when it has no plan. "v-min": also when the best is poor.
    v_min: float = 0.9  # The least value from here on: a reward, or without rewards a chance.
    explore: bool = False  # Whether it may try actions only to see what they do.
    threshold: int = 2  # After how many tries an action is known in a context.
    avoid_dead_ends: bool = True
    subgoals: bool = True  # Whether it does all that it can before it asks.
    alternatives: bool = True  # Whether it doubts the conditions that stand in its way.
    patience: int = 3  # How often an action may do nothing in one state.
    effort: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise BadInput(f"There is no method {self.method!r}. Use {' or '.join(METHODS)}.")
        if not math.isfinite(self.v_min):
            raise BadInput(f"v_min is {self.v_min}. Give a finite number.")
        if self.threshold < 0 or self.patience < 1:
            raise BadInput(
                f"The threshold is {self.threshold} and the patience {self.patience}. "
                "Give at least 0 and 1."
            )


@dataclass(frozen=True)
class Need:
    """The action would help, but it seems to need the literal."""

    action: Atom
    literal: Literal


@dataclass(frozen=True)
class Alternative:
    """All that was seen fits as well if the action needs `instead`, and not `doubted`."""

    action: Atom
    doubted: Literal
    instead: tuple[Literal, ...]


@dataclass(frozen=True)
class Question:
    kind: typing.Literal["demonstration", "confirmation"]
    state: State
    # For a demonstration. With no excuse it has a plan, but its value is below v_min.
    excuse: tuple[Literal, ...] = ()  # What it cannot bring about.
    wanted: tuple[Literal, ...] = ()  # The parts of the goal that wait for that.
    needs: tuple[Need, ...] = ()  # From those down to the excuse.
    alternatives: tuple[Alternative, ...] = ()
    value: float = 0.0
    # For a confirmation.
    action: Atom | None = None
    risk: float = 0.0  # Of a dead end.
    # What the action may cause. For a demonstration: what it did cause, if this is a dead end.
    dangers: tuple[Literal, ...] = ()


@dataclass(frozen=True)
class Act:
    action: Atom | None  # None: wait.
    explores: bool = False
    then: tuple[Atom | None, ...] = ()  # The likeliest actions after it.


@dataclass(frozen=True)
class Ask:
    question: Question


@dataclass(frozen=True)
class Done:
    left: tuple[Literal, ...] = ()  # The parts of the goal that cannot be done.


@dataclass(frozen=True)
class Outlook:
    """The actions that it can take, and the question that would follow them."""

    actions: tuple[Atom | None, ...] = ()
    question: Question | None = None
    left: tuple[Literal, ...] = ()
    value: float = 0.0  # Of the actions, where no demonstration is needed.
    chance: float = 0.0
