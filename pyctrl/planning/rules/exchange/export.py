"""The files of an export, and what its language could not hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.exchange import pddl, rddl
from pyctrl.planning.rules.exchange.likeliest import likeliest
from pyctrl.planning.rules.exchange.names import Names
from pyctrl.planning.rules.exchange.task import Task, effects, order_compiled, prepare
from pyctrl.planning.rules.exchange.untangling import untangled
from pyctrl.world.errors import BadInput

MARK = "Written by pyctrl rules export."
PDDL3 = "domain-pddl3.pddl", "problem-pddl3.pddl"
FILES = {
    "pddl": ("domain.pddl", "problem.pddl", *PDDL3),
    "ppddl": ("domain.ppddl", "problem.ppddl"),
    "rddl": ("domain.rddl", "instance.rddl"),
}


@dataclass(frozen=True)
class Export:
    files: dict[str, str]
    names: Names
    notes: tuple[str, ...]


def _pair(task: Task, title: str, domain: str, problem: str) -> dict[str, str]:
    files = {domain: pddl.domain_text(task, title)}
    return files | ({problem: pddl.problem_text(task, title)} if task.posed else {})


def _lost_in_pddl(model: Model, problem: Problem | None) -> Iterator[str]:
    pairs = list(zip(model.operators, likeliest(model).operators, strict=True))
    rare = [o for o, certain in pairs if o.probability and not certain.probability]
    chances = [o.probability for o in model.operators]
    chances += [p for rule in model.rules for p, _ in rule.outcomes]
    if any(0 < chance < 1 for chance in chances):
        yield "PDDL holds no chances: only the likeliest outcomes are kept."
    if count := sum(bool(o.action) for o in rare):
        yield f"Effects of actions that are left out, as less likely than not: {count}."
    if count := sum(not o.action for o in rare):
        yield f"Outside events that are left out, as no likelier than not: {count}."
    if any(not certain.action and certain.probability for _, certain in pairs):
        yield "PDDL holds no outside events. The likely ones have become effects of every action."
    if problem and problem.rewards:
        yield "The rewards are left out: the goal alone counts."


def _pddl(model: Model, problem: Problem | None, title: str) -> Export:
    if problem and not problem.goal:
        raise BadInput(
            "PDDL needs a goal, and this problem has none. Give one, or use PPDDL or RDDL."
        )
    task = prepare(likeliest(model), problem and replace(problem, rewards=()))
    title, notes = task.names.new(title), list(_lost_in_pddl(model, problem))
    plain = order_compiled(untangled(task))
    files = _pair(plain, title, "domain.pddl", "problem.pddl")
    if plain.unsettled:
        notes.append(f"The action {task.names.settle} is bookkeeping. Strike it from the plan.")
    if order := task.problem.order:
        kept = tuple(pair for pair in order if not pair[1].holds(task.problem.state))
        files |= _pair(replace(task, problem=replace(task.problem, order=kept)), title, *PDDL3)
        notes.append(
            f"{PDDL3[1]} gives the order as PDDL 3 constraints, which Fast Downward does not read. "
            "In domain.pddl and problem.pddl it is compiled away."
        )
        if len(kept) < len(order):
            notes.append("The constraints leave out the order of what holds from the start.")
    return Export(files, task.names, tuple(notes))


def _order_unheld(problem: Problem | None) -> list[str]:
    unheld = problem and problem.order and not problem.goal
    return (
        ["With no goal, a breach of the order only sets the fact out-of-order."] if unheld else []
    )


def _ppddl(model: Model, problem: Problem | None, title: str) -> Export:
    task = order_compiled(prepare(model, problem))
    files = _pair(task, task.names.new(title), "domain.ppddl", "problem.ppddl")
    notes = _order_unheld(problem)
    if any(not o.action and o.probability for o in model.operators):
        notes.append("PPDDL holds no outside events. They have become effects of every action.")
    if problem and problem.rewards:
        notes.append(f"PPDDL holds no horizon. Tell the planner that it is {problem.horizon}.")
        if any(reward.when for reward in problem.rewards):
            notes.append("What a state earns is paid one step late, so not for the last state.")
    return Export(files, task.names, tuple(notes))


def _rddl(model: Model, problem: Problem | None, title: str) -> Export:
    if not problem:
        raise BadInput("RDDL needs the objects and the start. Give a problem with --problem.")
    task = order_compiled(prepare(model, problem))
    if not task.actions or not any(effects(task.model)):
        raise BadInput(
            "RDDL needs an action and something that can change. Check the problem's actions."
        )
    title, notes = task.names.new(title), _order_unheld(problem)
    files = {
        "domain.rddl": rddl.domain_text(task, title),
        "instance.rddl": rddl.instance_text(task, title),
    }
    if problem.goal:
        cost = "" if problem.rewards else ", and every step until then costs 1"
        notes.append(f"RDDL holds no goal. It has become pyRDDLGym's `termination`{cost}.")
    if not problem.may_wait:
        notes.append("In RDDL, doing nothing is always a choice.")
    return Export(files, task.names, tuple(notes))


def export(model: Model, problem: Problem | None, language: str, title: str = "rules") -> Export:
    """With no problem, the domain alone."""
    made = {"pddl": _pddl, "ppddl": _ppddl, "rddl": _rddl}[language](model, problem, title)
    comment = "//" if language == "rddl" else ";"
    head = "".join(f"{comment} {line}\n" for line in (MARK, *made.notes))
    return replace(made, files={name: head + text for name, text in made.files.items()})
