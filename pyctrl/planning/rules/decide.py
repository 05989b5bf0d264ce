"""The best next action under uncertain rules, for a goal or for rewards."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.coding import Coded, bounded
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Atom, Literal

WORK = 4e7  # At an effort of 1, in conditions tested.
MAX_EFFORT = 100.0


@dataclass(frozen=True)
class Decision:
    sequence: tuple[Atom | None, ...]  # The likeliest actions. None is waiting.
    value: float  # The expected reward. Without rewards, the chance.
    chance: float  # Of reaching the goal within the horizon. 0 if no way was found.
    exact: bool  # Otherwise both are estimates, and more effort may do better.

    @property
    def action(self) -> Atom | None:
        """None too where the sequence is empty: at the goal, or with no way to it."""
        return self.sequence[0] if self.sequence else None


def decide(
    model: Model,
    problem: Problem,
    *,
    seed: int = 0,
    effort: float = 1.0,
    deadline_s: float | None = None,
    hint: Sequence[Atom | None] = (),
) -> Decision:
    """The goal comes first, then the rewards, or without any the fewest steps.

    It ends when the effort is spent or the deadline has passed, and without a deadline it repeats
    for a seed. Pass the rest of the last sequence as `hint`, and no longer way is taken.
    """
    if not 0 < effort <= MAX_EFFORT:
        raise BadInput(f"The effort is {effort}. Give more than 0 and at most {MAX_EFFORT:g}.")
    if deadline_s is not None and not deadline_s > 0:
        raise BadInput(f"The deadline is {deadline_s} s. Give more than 0, or none.")
    numbers: dict[Atom | None, int] = {action: i for i, action in enumerate(problem.actions)}
    if problem.may_wait:
        numbers[None] = -1
    task = Coded(model, problem).task
    with bounded():
        course, reward, chance, exact = task.decide(
            [numbers[a] for a in hint if a in numbers], effort * WORK, deadline_s or 0, seed % 2**64
        )
    sequence = tuple(None if i < 0 else problem.actions[i] for i in course)
    return Decision(sequence, reward if problem.rewards else chance, chance, exact)


def attainable(model: Model, problem: Problem) -> frozenset[Literal]:
    """What does not hold but might come to. Whatever else does not hold never will."""
    coded = Coded(model, problem)
    with bounded():
        return frozenset(coded.literals(coded.task.attainable()))
