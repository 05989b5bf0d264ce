"""What is wanted, from a state on. All its literals name objects."""

from dataclasses import dataclass

from pyctrl.world.symbols import Atom, Literal, State


@dataclass(frozen=True)
class Reward:
    """Earned at every step that ends with all of `when` holding. A cost is negative."""

    value: float
    when: tuple[Literal, ...] = ()
    action: str | None = None  # Only at steps that take an action of this name.


@dataclass(frozen=True)
class Problem:
    """With a goal, it ends when all of that holds. Otherwise it ends at the horizon."""

    objects: tuple[str, ...]
    state: State
    actions: tuple[Atom, ...]  # Those that may be taken.
    goal: tuple[Literal, ...] = ()
    order: tuple[tuple[Literal, Literal], ...] = ()  # The second may come true only afterwards.
    rewards: tuple[Reward, ...] = ()
    horizon: int = 40
    may_wait: bool = False  # Whether doing nothing is a choice.
