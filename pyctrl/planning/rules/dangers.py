"""Dangerous literals, and the risk that an action leads to a dead end (Martínez 4.4)."""

from dataclasses import replace

from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.predict import changes
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.answers import Answers
from pyctrl.planning.rules.subgoals import Planner
from pyctrl.world.symbols import Atom, Literal

MARGIN = 0.1  # An accepted risk may grow by this, as its estimate wavers.


def feared(
    model: Model, problem: Problem, action: Atom | None, answers: Answers
) -> dict[Literal, float]:
    """The dangerous literals that the action may cause, with their chances."""
    if not answers.dangers:
        return {}
    chances = changes(model, problem.objects, problem.state, action)
    effects = {Literal.of(atom, atom not in problem.state): p for atom, p in chances.items()}
    return {x: p for x, p in sorted(effects.items()) if p > 0 and answers.fears(x)}


def dead_ends(
    model: Model, problem: Problem, action: Atom, answers: Answers, plan: Planner
) -> tuple[float, tuple[Literal, ...]]:
    """The chance that the action leaves no way to the goal, and through which literals."""
    dangers = feared(model, problem, action, answers)
    if not dangers or not problem.goal:
        return 0.0, ()
    chances = changes(model, problem.objects, problem.state, action)
    usual = {a for a, p in chances.items() if p >= 0.5} - {
        x.atom() for x, p in dangers.items() if p < 1
    }
    safe, fatal = 1.0, []
    for literal, chance in dangers.items():
        after = replace(problem, state=problem.state ^ (usual | {literal.atom()}), rewards=())
        if plan(model, after).chance == 0:
            safe *= 1 - chance
            fatal.append(literal)
    return 1 - safe, tuple(fatal)
