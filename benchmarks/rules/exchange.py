"""Learned models, exported and given to other people's planners and simulators."""

import random
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from scipy.stats import binom

from benchmarks.rules import peers
from benchmarks.rules.ippc import CROSSING, ELEVATORS, TIREWORLD, World
from benchmarks.rules.models import Draws
from benchmarks.rules.ppddl import Ppddl
from benchmarks.rules.twin import teach
from pyctrl.app.rule_skills import model_of, problem_of
from pyctrl.app.sites.twin import TwinCell
from pyctrl.learning.rules.learner import learn_model
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.predict import changes, probabilities
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.exchange.engine import steps_by
from pyctrl.planning.rules.exchange.export import export
from pyctrl.planning.rules.exchange.likeliest import solves
from pyctrl.store.store import Store
from pyctrl.world.forms import Json
from pyctrl.world.symbols import Atom, Literal

_FALSE_ALARMS = 0.001  # The chance that a right export fails the test of its frequencies.
Case = tuple[str, Model, Problem]


def _posed(world: World) -> Problem:
    state = world.reset()
    problem = Problem(world.objects, state, world.actions, horizon=world.horizon, may_wait=True)
    if world.domain == TIREWORLD:
        (goal,) = (Literal("vehicle-at", a[1:]) for a in state if a[0] == "goal-location")
        spares = (
            a[1:] for a in state if a[0] == "spare-in" and ("road", a[1], *goal.terms) in state
        )
        spare = Literal("vehicle-at", max(spares))  # The goal is to be entered from there.
        return replace(problem, goal=(goal,), order=((spare, goal),))
    if world.domain == CROSSING:
        (goal,) = (Literal("robot-at", a[1:]) for a in state if a[0] == "GOAL")
        return replace(problem, goal=(goal,))
    # Somebody waits to go up on each middle floor. The highest is to be served first.
    floors = world.types["floor"][1:-1][::-1]
    served = [Literal("person-waiting-up", (floor,), False) for floor in floors]
    left = [Literal("person-in-elevator-going-up", (e,), False) for e in world.types["elevator"]]
    return replace(
        problem,
        state=state | {literal.atom() for literal in served},
        goal=(*served, *left),
        order=tuple(pairwise(served)),
    )


def _from_logs(quick: bool, seed: int) -> Iterator[Case]:
    for domain in (TIREWORLD, CROSSING, ELEVATORS):
        model = learn_model(Draws(World(domain, 1, seed), f"{domain} {seed}").transitions(200))
        for instance in (1,) if quick else (1, 3, 5):
            yield f"{domain} {instance}", model, _posed(World(domain, instance, seed))


def _from_skills(quick: bool, seed: int) -> Iterator[Case]:
    for task in ("in-order",) if quick else ("near", "in-order"):
        with tempfile.TemporaryDirectory() as home, closing(TwinCell(task, seed)) as cell:
            teach(store := Store(Path(home)), cell)
            case = f"skill {task}", model_of(store, task), problem_of(store, task, None)
        yield case


def frequencies(
    gym: peers.Gym, model: Model, problem: Problem, rng: random.Random, size: int
) -> Json:
    """At each of `size` steps of a random walk, 20 times as many draws of the next state."""
    state, draws, wrong, tails = gym.reset(), 20 * size, 0, []
    wrong += state != problem.state
    for _ in range(size):
        idle = changes(model, problem.objects, state, None)
        actions = rng.sample(problem.actions, len(problem.actions))
        telling = (a for a in actions if changes(model, problem.objects, state, a) != idle)
        action = next(telling, actions[0])
        expected, counts = probabilities(model, problem.objects, state, action), Counter[Atom]()
        for _ in range(draws):
            gym.reset(state)
            counts.update(after := gym.step(action)[0])
        for atom in expected.keys() | counts.keys():
            chance, count = expected.get(atom, 0.0), counts[atom]
            if chance in (0, 1):
                wrong += count != chance * draws
            else:
                tails.append(
                    min(binom.cdf(count, draws, chance), binom.sf(count - 1, draws, chance))
                )
        state = after
    wrong += sum(2 * tail * len(tails) < _FALSE_ALARMS for tail in tails)
    return {"steps": size * draws, "chances": len(tails), "wrong": int(wrong)}


def _ppddl(model: Model, problem: Problem, folder: Path) -> Json:
    """How far the chances at the start are from the model's, as two readers find them.

    plado 0.1.6 must parse the files, but its successors are not judged. It overlooks some negated
    atoms under `exists`, and counts an outcome twice that has both plain and conditional effects.
    The order's watchers bring the second about, so it steps without them.
    """
    actions = *problem.actions, *[None] * problem.may_wait
    expected = {a: changes(model, problem.objects, problem.state, a) for a in actions}

    def gap(found: Mapping[Atom | None, Mapping[Atom, float]]) -> float:
        pairs = ((ours, found.get(action, {})) for action, ours in expected.items())
        gaps = (abs(a.get(atom, 0) - b.get(atom, 0)) for a, b in pairs for atom in {*a, *b})
        return round(max(gaps, default=0), 6)

    text = Ppddl(made := export(model, problem, "ppddl"))
    result = {"actions": len(actions), "gap": gap({a: text.changes(a) for a in actions})}
    peers.Plado(made, folder)
    unordered = export(model, replace(problem, order=()), "ppddl")
    return result | {"plado": gap(peers.Plado(unordered, folder).chances())}


def _check(name: str, model: Model, problem: Problem, folder: Path, size: int, seed: int) -> Json:
    made = export(model, problem, "pddl")
    plan, by_engine = peers.fast_downward(made, folder), steps_by(model, problem, "fast-downward")
    row: Json = {
        "name": name,
        "objects": len(problem.objects),
        "operators": len(model.operators),
        "order": len(problem.order),
        "steps": None if plan is None else len(plan),
        "valid": bool(plan and solves(model, problem, plan)),
        "engine": bool(by_engine),
        "pddl3": bool(plan and peers.pddl3_accepts(made, folder, plan)) if problem.order else None,
        "ppddl": _ppddl(model, problem, folder),
    }
    gym = peers.Gym(export(model, problem, "rddl"), folder, seed)
    row["rddl"] = frequencies(gym, model, problem, random.Random(seed), size)
    solved = row["valid"] and row["engine"] and row["pddl3"] is not False
    agreed = not row["rddl"]["wrong"] and not row["ppddl"]["gap"]
    return row | {"met": solved and agreed}


def measure(quick: bool, seed: int) -> Json:
    cases = *_from_logs(quick, seed), *_from_skills(quick, seed)
    with tempfile.TemporaryDirectory() as folder:
        rows = [_check(*case, Path(folder), 3 if quick else 10, seed) for case in cases]
    return {"rows": rows, "met": all(row["met"] for row in rows)}


def describe(result: Json) -> Iterator[str]:
    for row in result["rows"]:
        rddl, ppddl = row["rddl"], row["ppddl"]
        plan = f"{row['steps']} steps, {'valid' if row['valid'] else 'INVALID'}"
        yield (
            f"{row['name']}, {row['objects']} objects, {row['order']} pairs in order: "
            f"{'met' if row['met'] else 'MISSED'}"
        )
        yield (
            f"  Fast Downward: {'NO PLAN' if row['steps'] is None else plan}"
            + {None: "", True: ", also in PDDL 3", False: ", NOT in PDDL 3"}[row["pddl3"]]
            + f"; through unified-planning {'too' if row['engine'] else 'NONE'}"
        )
        yield (
            f"  pyRDDLGym: {rddl['steps']} steps, {rddl['chances']} uncertain atoms; "
            f"{rddl['wrong']} atoms disagree"
        )
        yield (
            f"  PPDDL parses in plado. Over {ppddl['actions']} actions, chances are off by at most "
            f"{ppddl['gap']:g} as read plainly, and {ppddl['plado']:g} in plado"
        )
