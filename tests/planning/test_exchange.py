"""An export means what its model means, to a plain reader and to other people's programs."""

import random
import re
from collections import Counter
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from benchmarks.rules import peers
from benchmarks.rules.ppddl import Ppddl
from pyctrl.learning.rules.forms import MODEL, model_from_json, problem_from_json
from pyctrl.learning.rules.predict import changes
from pyctrl.learning.rules.problem import Reward
from pyctrl.planning.rules.exchange import engine
from pyctrl.planning.rules.exchange.export import export
from pyctrl.planning.rules.exchange.likeliest import in_order, likeliest, reached, solves, step
from pyctrl.planning.rules.exchange.names import Names
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.symbols import Literal
from tests.exchange import AWKWARD, PREDICATES, random_literal, random_model, random_problem


def needs(package):
    return pytest.mark.skipif(not find_spec(package), reason=f"{package} is not installed")


def drawn(seed, **sizes):
    rng = np.random.default_rng(seed)
    return random_model(rng, **sizes), random_problem(rng), rng


def choices(problem):
    return *problem.actions, *[None] * problem.may_wait


def safe(made, action):
    return made.names.atom(action, "actions") if action else (made.names.wait,)


def ours(made, state):
    return frozenset(filter(None, map(made.names.given, state)))


def pulling(**fields):
    """Three things are to be pulled near, against the order of their names."""
    pull = {"action": "pull(?X)", "when": ["not held()"], "then": "near(?X)", "probability": 0.8}
    model = model_from_json({"format": MODEL, "operators": [pull]})
    goal = ["near(c)", 'near("b, 2")', "near(a)"]
    posed = {"objects": ["a", "b, 2", "c"], "state": [], "goal": goal, "order": [goal]}
    return model, problem_from_json(posed | fields, model)


IN_ORDER = ("pull", "c"), ("pull", "b, 2"), ("pull", "a")


def test_names_are_safe_unique_and_lead_back():
    objects = ["a", "A", "a-2", "a b", "a__b", "1", "杯", "盘", "and", "wait", "é", "x'", "-"]
    names = Names(objects, [Literal("a"), Literal("a", (0,))], [Literal("a", (0,))])
    table = names.json()
    taken = [*table["objects"], *table["predicates"], *table["actions"], names.wait, "and"]
    assert len(set(taken)) == len(objects) + 5
    assert all(re.fullmatch("[a-z]([-_]?[a-z0-9])*", name) for name in taken)
    assert names.object("a-2") == "a-2"
    assert all(names.given(names.atom(("a", name))) == ("a", name) for name in objects)


@pytest.mark.parametrize("seed", range(60))
def test_ppddl_gives_the_models_chances(seed):
    model, problem, _ = drawn(seed, operators=(12, 3)[seed % 2], rules=(2, 5)[seed % 2])
    if seed % 3 == 0:  # The model names an object that is not there.
        there = [a for a in (*problem.state, *problem.actions) if AWKWARD[0] not in a]
        state, actions = problem.state.intersection(there), set(problem.actions) & set(there)
        problem = replace(problem, objects=AWKWARD[1:], state=state, actions=tuple(sorted(actions)))
    text = Ppddl(export(model, problem, "ppddl"))
    for action in choices(problem):
        expected = +Counter(changes(model, problem.objects, problem.state, action))
        assert text.changes(action) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(40))
def test_a_walk_in_pddl_ends_in_the_goal_just_when_it_does_in_the_model_in_order(seed):
    model, problem, rng = drawn(seed, operators=25, rules=1)
    pair = tuple(random_literal(rng, PREDICATES, AWKWARD) for _ in range(2))
    problem = replace(problem, goal=(problem.goal[0], pair[1])[seed % 2 :][:1], order=(pair,))
    text, certain = Ppddl(made := export(model, problem, "pddl")), likeliest(model)
    theirs, state, kept = text.start, problem.state, True
    for action in random.Random(seed).choices(choices(problem), k=8):
        after, outcomes = (
            step(certain, problem, state, action),
            text.successors(theirs, safe(made, action)),
        )
        if not outcomes:
            assert after == state or not kept
            continue
        ((theirs, _),) = outcomes
        ((theirs, _),) = text.successors(theirs, (made.names.settle,)) or outcomes
        state, kept = after, kept and in_order(problem, state, after)
        assert ours(made, theirs) == state
        assert text.holds(text.goal, theirs, {}) == (kept and reached(problem, state))


def test_pddl3_puts_the_later_first_and_the_plain_files_have_no_constraints():
    files = export(*pulling(), "pddl").files
    assert "(sometime-before (near b-2) (near c))" in files["problem-pddl3.pddl"]
    assert ":constraints" in files["domain-pddl3.pddl"]
    assert ":constraints" not in files["domain.pddl"] + files["problem.pddl"]


def test_ppddl_pays_for_an_action_at_once_and_for_a_state_a_step_late():
    rewards = [{"value": -1, "action": "pull"}, {"value": 5, "when": ["near(a)"]}]
    model, problem = pulling(state=["near(a)"], goal=[], order=[], rewards=rewards, may_wait=True)
    text = Ppddl(made := export(likeliest(model), problem, "ppddl"))
    ((state, paid),) = text.successors(text.start, ("pull", "a"))
    assert (paid, [paid for _, paid in text.successors(state, ("wait",))]) == (-1, [5])
    assert any("late" in note for note in made.notes)


def test_pddl_says_what_it_leaves_out_and_needs_a_goal():
    model, problem, _ = drawn(0, operators=40)
    notes = " ".join(export(model, replace(problem, rewards=(Reward(1),)), "pddl").notes)
    assert all(lost in notes for lost in ("no chances", "Outside events that are left", "rewards"))
    with pytest.raises(BadInput, match="needs a goal"):
        export(model, replace(problem, goal=()), "pddl")


@needs("up_fast_downward")
def test_fast_downward_solves_the_files_as_they_are_and_keeps_the_order(tmp_path):
    assert tuple(peers.fast_downward(export(*pulling(), "pddl"), tmp_path)) == IN_ORDER


@needs("up_fast_downward")
def test_fast_downward_is_not_lost_in_an_atom_that_comes_in_many_ways_and_goes(tmp_path):
    operators = [
        {"action": "put(?X,?Y)", "then": "on(?X,?Y)"},
        {"action": "put(?X,?Y)", "then": "used(?X)"},
        {"action": None, "when": ["on(?Y,?X)", "used(?Y)"], "then": "busy(?X)"},
        {"action": None, "when": ["used(?X)"], "then": "not busy(?X)"},
    ]
    model = model_from_json({"format": MODEL, "operators": operators})
    posed = {"objects": list("abcdefghijkl"), "state": [], "goal": ["busy(a)"]}
    problem = problem_from_json(posed | {"actions": ["put(?X,a)"]}, model)
    assert solves(model, problem, peers.fast_downward(export(model, problem, "pddl"), tmp_path, 20))


@needs("up_fast_downward")
def test_an_engine_plans_in_the_users_names_and_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert engine.solve(*pulling(), "fast-downward") == IN_ORDER
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        ({"plan": [["pull", name] for name in ("a", "b-2", "c")]}, PyctrlError, "does not hold"),
        ({"plan": [["pull", "c"]]}, PyctrlError, "does not hold"),
        ({"status": "TIMEOUT"}, PyctrlError, "no plan in 60 s"),
        ({"engines": ["other"]}, BadInput, "Those here are other"),
    ],
)
def test_an_engine_is_not_trusted(monkeypatch, answer, error, message):
    monkeypatch.setattr(engine, "find_spec", lambda _: True)
    monkeypatch.setattr(engine, "_ask", lambda *_: {"status": "SOLVED_SATISFICING"} | answer)
    with pytest.raises(error, match=message):
        engine.solve(*pulling(), "mock")


def test_without_unified_planning_the_extra_is_named(monkeypatch):
    monkeypatch.setattr(engine, "find_spec", lambda _: None)
    with pytest.raises(BadInput, match="extra `engines`"):
        engine.solve(*pulling(), "fast-downward")


@needs("pyRDDLGym")
def test_rddl_steps_as_the_model_does(tmp_path):
    for seed in range(5):
        model, problem, _ = drawn(seed)
        gym = peers.Gym(export(certain := likeliest(model), problem, "rddl"), tmp_path)
        for action in choices(problem):
            assert gym.reset() == problem.state
            after = step(certain, problem, problem.state, action)
            assert gym.step(action) == (after, -1, reached(problem, after))


@needs("pyRDDLGym")
def test_rddl_pays_for_the_state_that_a_step_ends_in_and_ends_only_in_order(tmp_path):
    rewards = [{"value": -0.5, "action": "pull"}, {"value": 2, "when": ["near(c)", "not held()"]}]
    model, problem = pulling(rewards=rewards)
    gym = peers.Gym(export(likeliest(model), problem, "rddl"), tmp_path)
    steps = [gym.step(action)[1:] for action in (IN_ORDER[0], None, *IN_ORDER[1:])]
    assert steps == [(1.5, False), (2, False), (1.5, False), (1.5, True)]
    gym.reset()
    assert not any(gym.step(action)[2] for action in IN_ORDER[::-1])


@needs("pyRDDLGym")
def test_rddl_draws_with_the_models_chances_and_another_model_is_told_apart(tmp_path):
    from benchmarks.rules.exchange import frequencies

    outcomes = [{"probability": 0.6, "then": ["held()"]}, {"probability": 0.3, "then": ["far(?X)"]}]
    event = {"action": None, "then": "not far(?X)", "probability": 0.2}
    rules = [{"action": "pull(?X)", "outcomes": outcomes}]
    model = model_from_json({"format": MODEL, "operators": [event], "rules": rules})
    _, problem = pulling(state=["far(a)", "far(c)"])
    gym = peers.Gym(export(model, problem, "rddl"), tmp_path)
    found = frequencies(gym, model, problem, random.Random(0), 2)
    assert (found["wrong"], found["chances"] > 3) == (0, True)
    other = tuple(replace(o, probability=1.1 - o.probability) for o in model.operators)
    assert frequencies(gym, replace(model, operators=other), problem, random.Random(0), 2)["wrong"]


@needs("plado")
def test_ppddl_parses_in_plado(tmp_path):
    found = peers.Plado(export(*pulling(order=[]), "ppddl"), tmp_path).chances()
    assert found["pull", "c"] == {("near", "c"): pytest.approx(0.8)}
