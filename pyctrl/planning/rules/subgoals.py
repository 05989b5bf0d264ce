"""What can be done before the teacher is needed, without spoiling the rest (Martínez 4.3.3).

The teacher's help is planned with, as an action that brings an excuse about.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from pyctrl.learning.rules.model import Model, Operator
from pyctrl.learning.rules.predict import changes
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.coding import MAX_HORIZON
from pyctrl.planning.rules.decide import Decision
from pyctrl.planning.rules.excuses import as_operators
from pyctrl.world.symbols import Atom, Literal, State

Planner = Callable[[Model, Problem], Decision]
Course = tuple[Atom | None, ...]
HELP = "\0help"  # No action can have this name.


@dataclass(frozen=True)
class Detour:
    actions: Course  # They need no help.
    state: State  # After them.
    lacking: Literal  # What the teacher is needed for then.


def detour(
    model: Model, problem: Problem, lacking: Sequence[Literal], undone: set[Literal], plan: Planner
) -> Detour | None:
    """None if the goal cannot be reached even with help for the lacking literals.

    A part of the goal that the teacher has `undone` was in the way, and waits until after the help.
    """
    helps: dict[Atom | None, Literal] = {(f"{HELP}{i}",): x for i, x in enumerate(lacking)}
    wider = replace(
        problem,
        actions=(*problem.actions, *filter(None, helps)),
        rewards=(),
        horizon=min(problem.horizon + len(helps), MAX_HORIZON),
    )
    for careful in (True, False):
        operators = tuple(
            Operator(x, 1.0, _handy(model, problem.state, x) if careful else (), Literal.of(action))
            for action, x in helps.items()
            if action
        )
        helped = replace(model, operators=operators + model.operators)
        course = plan(helped, wider).sequence
        if any(action in helps for action in course):
            actions, state, rest = _unaided(helped, wider, course, set(helps), undone)
            return Detour(actions, state, next(helps[a] for a in rest if a in helps))
    return None


def _handy(model: Model, state: State, literal: Literal) -> tuple[Literal, ...]:
    """What actions need of a thing and this one has now: the unknown action may need it too."""
    needed = {x.predicate for o in as_operators(model) for x in o.body if x.true}
    return tuple(
        Literal.of(atom)
        for atom in sorted(state)
        if literal.terms and atom[1:] == literal.terms[:1] and atom[0] in needed
        if atom != literal.atom()
    )


def _unaided(
    model: Model, problem: Problem, course: Course, helps: set[Atom | None], undone: set[Literal]
) -> tuple[Course, State, Course]:
    """Moves each action ahead of all help if the course still ends at the goal."""

    @cache
    def step(state: State, action: Atom | None) -> State:
        chances = changes(model, problem.objects, state, action)
        likely = min(
            0.5, max(chances.values(), default=1.0)
        )  # It is tried until something happens.
        return state ^ {atom for atom, p in chances.items() if p >= likely and p > 0}

    def works(state: State, actions: Sequence[Atom | None]) -> bool:
        for action in actions:
            state, before = step(state, action), state
            if any(b.holds(state) > (b.holds(before) or a.holds(before)) for a, b in problem.order):
                return False
        return all(literal.holds(state) for literal in problem.goal)

    spared = [x for x in problem.goal if x in undone and not x.holds(problem.state)]
    ahead: list[Atom | None] = []
    behind: list[Atom | None] = []
    states = [problem.state]
    for i, action in enumerate(course):
        if (
            action in helps
            or any(x.holds(step(states[-1], action)) for x in spared)
            or (
                behind
                and (
                    step(states[-1], action) == states[-1]
                    or not works(states[-1], [action, *behind, *course[i + 1 :]])
                )
            )
        ):
            behind.append(action)
        else:
            ahead.append(action)
            states.append(step(states[-1], action))
    # Steps that only prepare for what comes after the help can wait for it too.
    reached = [sum(literal.holds(state) for literal in problem.goal) for state in states]
    count = reached.index(max(reached))
    return tuple(ahead[:count]), states[count], tuple(behind)


def misfits(model: Model, problem: Problem, plan: Planner) -> list[Literal]:
    """The parts of the goal that cannot be had together with those before them."""
    kept = [literal for literal in problem.goal if literal.holds(problem.state)]
    left: list[Literal] = []
    for literal in problem.goal:
        if literal not in kept:
            fits = plan(model, replace(problem, goal=(*kept, literal), rewards=())).chance > 0
            (kept if fits else left).append(literal)
    return left
