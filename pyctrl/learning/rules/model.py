"""What actions and outside events do: planning operators and noisy deictic rules (Martínez 2.1).

Different variables stand for different objects, and a body holds if any binding makes it hold.
"""

from dataclasses import dataclass

from pyctrl.world.symbols import Literal


@dataclass(frozen=True)
class Operator:
    """Where `body` holds and `head` does not, `head` comes to hold with this probability."""

    head: Literal
    probability: float
    body: tuple[Literal, ...] = ()
    action: Literal | None = None  # None: an outside event, which needs no action and allows any.
    support: int = 0  # How many cases the probability was counted from.


@dataclass(frozen=True)
class DeicticRule:
    """One of its outcomes happens, whole. The probability that is left is noise: no change."""

    action: Literal
    body: tuple[Literal, ...]
    outcomes: tuple[tuple[float, tuple[Literal, ...]], ...]


@dataclass(frozen=True)
class Model:
    """Atoms change independently, each by the first operator that covers it.

    Of the rules, the first whose body holds under exactly one binding applies. An atom that its
    outcome changes is left alone by the operators.
    """

    operators: tuple[Operator, ...] = ()
    rules: tuple[DeicticRule, ...] = ()
