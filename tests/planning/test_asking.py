"""When the agent acts, when it asks, and for what. Most tests give it its rules."""

import json
from dataclasses import replace
from itertools import permutations

import pytest

from benchmarks.rules import asking, cranfield
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.predict import changes
from pyctrl.learning.rules.problem import Problem, Reward
from pyctrl.planning.rules.agent import Agent
from pyctrl.planning.rules.answers import Answers, answers_from_json
from pyctrl.planning.rules.questions import Act, Alternative, Ask, Asking, Done, Need
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Literal, Transition


def yes(name, *terms):
    return Literal(name, terms)


def no(name, *terms):
    return Literal(name, terms, False)


def agent_with(model, transitions=(), answers=None, fixed=frozenset(), **settings):
    return Agent(Asking(**settings), lambda _: model, transitions, answers, fixed)


def play(agent, problem):
    """Acts, with every likely effect happening, until the agent asks or is done."""
    taken = []
    while isinstance(choice := agent.choose(problem), Act):
        chances = changes(agent.model, problem.objects, problem.state, choice.action)
        after = problem.state ^ {atom for atom, p in chances.items() if p >= 0.5}
        agent.observe(Transition(problem.objects, problem.state, choice.action, after))
        taken.append(choice.action)
        problem = replace(problem, state=after)
        assert len(taken) < 50
    return taken, choice, problem


FREE = (yes("clear", 0), yes("clear", 1))
PUT_IN = Operator(yes("in", 0, 1), 1, FREE, yes("put_in", 0, 1))
STACKING = (
    Operator(yes("on", 0, 1), 1, (*FREE, yes("cube", 0)), yes("stack", 0, 1)),
    Operator(no("clear", 1), 1, (*FREE, yes("cube", 0)), yes("stack", 0, 1)),
)
TABLE = Model((PUT_IN, *STACKING, Operator(yes("near", 0), 1, (), yes("pull", 0))))
THINGS = ("block", "box", "lid", "a", "b")
BOXED, OPEN = yes("in", "block", "box"), yes("clear", "box")
LIDDED = Problem(
    THINGS,
    frozenset(
        {("on", "lid", "box"), ("cube", "a"), ("cube", "block")}
        | {("clear", name) for name in THINGS if name != "box"}
    ),
    tuple((verb, *pair) for verb in ("put_in", "stack") for pair in permutations(THINGS, 2))
    + tuple(("pull", name) for name in THINGS),
    (BOXED, yes("near", "a"), yes("near", "b")),
)


def test_with_no_knowledge_it_asks_at_once():
    assert agent_with(Model(), explore=True).choose(LIDDED).question.excuse[0] in LIDDED.goal


@pytest.mark.parametrize(
    "model",
    [
        TABLE,
        Model(TABLE.operators[1:], (DeicticRule(PUT_IN.action, FREE, ((0.9, (PUT_IN.head,)),)),)),
    ],
)
def test_it_does_all_it_can_and_then_names_the_root_of_the_trouble(model):
    agent = agent_with(model)
    outlook = agent.foresee(LIDDED)
    taken, choice, _ = play(agent, LIDDED)
    assert sorted(taken) == sorted(outlook.actions) == [("pull", "a"), ("pull", "b")]
    assert choice.question == outlook.question
    assert (choice.question.excuse, choice.question.wanted) == ((OPEN,), (BOXED,))
    assert choice.question.needs == (Need(("put_in", "block", "box"), OPEN),)
    assert play(agent_with(model, subgoals=False), LIDDED)[0] == []


def test_it_does_not_wish_for_a_cube_on_the_box_only_to_take_it_off():
    off = Operator(yes("clear", 1), 1, (yes("on", 0, 1), yes("cube", 0)), yes("pull", 0))
    agent = agent_with(Model((*TABLE.operators, off)), fixed=frozenset({"cube"}))
    question = agent.foresee(LIDDED).question
    assert question.excuse == (OPEN,)
    assert Need(("pull", "lid"), yes("cube", "lid")) in question.needs


@pytest.mark.parametrize("unknown", [BOXED, yes("painted", "block")])
def test_it_does_not_first_bury_what_is_still_needed(unknown):
    problem = replace(LIDDED, goal=(yes("on", "a", "block"), unknown, yes("near", "b")))
    assert play(agent_with(TABLE), problem)[0] == [("pull", "b")]


def test_what_must_come_later_waits_until_the_teacher_gives_up():
    first, last = LIDDED.goal[1:]
    problem, agent = replace(LIDDED, order=((first, BOXED), (BOXED, last))), agent_with(TABLE)
    taken, choice, problem = play(agent, problem)
    assert taken == [("pull", "a")]
    agent.answer(choice.question, "cannot")
    assert play(agent, problem)[:2] == ([("pull", "b")], Done((BOXED,)))


@pytest.mark.parametrize(("reply", "again"), [("cannot", Done), ("no", Ask)])
def test_only_cannot_is_remembered_and_only_while_things_stand_so(reply, again):
    agent = agent_with(TABLE)
    _, choice, problem = play(agent, LIDDED)
    agent.answer(choice.question, reply)
    assert agent.choose(problem) == Done((BOXED,))
    answers = answers_from_json(json.loads(json.dumps(agent.answers.json())))
    assert answers == agent.answers
    assert isinstance(play(agent_with(TABLE, answers=answers), LIDDED)[1], again)
    other = replace(LIDDED, state=LIDDED.state ^ {("on", "lid", "box"), ("on", "b", "box")})
    assert isinstance(play(agent_with(TABLE, answers=answers), other)[1], Ask)


def test_a_cannot_that_was_said_after_a_lasting_loss_does_not_hold_without_it():
    model = Model((*TABLE.operators, Operator(yes("broken", 0), 0.1, (), yes("pull", 0))))
    agent = agent_with(model)
    _, choice, _ = play(agent, replace(LIDDED, state=LIDDED.state | {("broken", "lid")}))
    agent.answer(choice.question, "cannot")
    agent.begin()
    assert isinstance(play(agent, LIDDED)[1], Ask)


def test_it_does_not_put_back_what_the_teacher_moved_out_of_the_way():
    agent = agent_with(TABLE)
    _, _, problem = play(agent, LIDDED)
    after = problem.state - {("near", "a")}
    agent.observe(Transition(THINGS, problem.state, ("push", "a"), after, shown=True))
    assert isinstance(agent.choose(replace(problem, state=after)), Ask)
    taken, choice, _ = play(agent, replace(problem, state=after | {OPEN.atom()}))
    assert ("pull", "a") in taken and choice == Done()


def test_of_two_goals_that_exclude_each_other_one_is_given_up():
    problem = replace(LIDDED, goal=(yes("on", "a", "b"), yes("on", "block", "b")))
    agent = agent_with(TABLE)
    before, choice, problem = play(agent, problem)
    agent.answer(choice.question, "cannot")
    after, choice, _ = play(agent, problem)
    assert len(before + after) == 1 and len(choice.left) == 1


def test_an_untested_condition_is_doubted_but_tried_only_when_exploring():
    action, state = ("put_in", "block", "box"), LIDDED.state
    opened = state | {OPEN.atom()}
    seen = [Transition(THINGS, opened, action, opened | {BOXED.atom()}, shown=True)]
    problem = replace(LIDDED, goal=(BOXED,))
    question = agent_with(TABLE, seen).choose(problem).question
    assert question.alternatives == (Alternative(action, OPEN, ()),)
    assert agent_with(TABLE, seen, explore=True, threshold=0).choose(problem) == Act(action, True)
    seen.append(Transition(THINGS, state, action, state))
    assert agent_with(TABLE, seen).choose(problem).question.alternatives == ()


def test_exploring_ends_and_keeps_to_actions_that_it_has_met():
    model = Model(TABLE.operators[-1:])
    taken, choice, _ = play(agent_with(model, explore=True), replace(LIDDED, goal=(BOXED,)))
    assert isinstance(choice, Ask) and 2 <= len(taken) <= 4
    assert {action[0] for action in taken} == {"pull"}


def test_an_action_that_keeps_failing_is_asked_about():
    agent, problem = agent_with(TABLE), replace(LIDDED, goal=(yes("near", "a"),))
    for _ in range(agent.settings.patience):
        agent.observe(
            Transition(THINGS, problem.state, agent.choose(problem).action, problem.state)
        )
    assert agent.choose(problem).question.excuse == problem.goal


WHOLE = (no("broken"),)
CARRYING = Model(
    (
        Operator(yes("there"), 1, WHOLE, yes("throw")),
        Operator(yes("broken"), 0.3, (), yes("throw")),
        Operator(yes("served"), 1, (yes("there"), *WHOLE), yes("serve")),
    )
)
SERVE = Problem((), frozenset(), (("throw",), ("serve",)), (yes("served"),))


def after_a_breakage(**settings):
    agent, broken = agent_with(CARRYING, **settings), frozenset({("there",), ("broken",)})
    assert agent.choose(SERVE).action == ("throw",)
    agent.observe(Transition((), SERVE.state, ("throw",), broken))
    agent.answer(agent.choose(replace(SERVE, state=broken)).question, "cannot")
    agent.begin()
    return agent


def test_what_once_led_to_a_dead_end_needs_a_yes():
    assert isinstance(after_a_breakage(avoid_dead_ends=False).choose(SERVE), Act)
    agent = after_a_breakage()
    question = agent.choose(SERVE).question
    assert (question.action, question.dangers) == (("throw",), (yes("broken"),))
    assert question.risk == pytest.approx(0.3)
    agent.answer(question, "no")
    assert agent.choose(SERVE).question.kind == "demonstration"
    agent.answer(question, "yes")
    assert agent.choose(SERVE).action == ("throw",)


def test_a_dangerous_action_is_not_explored():
    agent = after_a_breakage()
    agent.settings = Asking(explore=True, threshold=9)
    assert ("throw",) not in play(agent, SERVE)[0]


@pytest.mark.parametrize(
    "problem", [SERVE, replace(SERVE, goal=(), rewards=(Reward(1, SERVE.goal),), horizon=2)]
)
def test_v_min_asks_below_its_threshold_but_not_twice_in_one_state(problem):
    agent = agent_with(CARRYING, method="v-min", v_min=0.6)
    assert isinstance(agent.choose(problem), Act)
    agent.settings = replace(agent.settings, v_min=0.8)
    assert agent.choose(problem).question.value == pytest.approx(0.7)
    agent.observe(Transition((), problem.state, ("throw",), frozenset({("there",)}), shown=True))
    assert agent.choose(problem).action == ("throw",)


def test_it_waits_rather_than_take_an_action_that_does_nothing():
    model = Model((Operator(yes("there"), 0.5), CARRYING.operators[2]))
    assert agent_with(model).choose(SERVE).action is None


def test_bad_settings_and_answers_are_refused():
    for bad in ({"method": "rex"}, {"v_min": float("nan")}, {"patience": 0}):
        with pytest.raises(BadInput):
            Asking(**bad)
    agent = agent_with(Model())
    with pytest.raises(BadInput, match="yes, no or cannot"):
        agent.answer(agent.choose(SERVE).question, "maybe")
    with pytest.raises(BadInput, match="Update pyctrl"):
        answers_from_json(Answers().json() | {"format": "pyctrl.answers/2"})


def test_a_changed_part_of_a_learned_assembly_costs_one_demonstration():
    run = asking.cranfield_run(cranfield.CHANGES[cranfield.NEW_PLATE], asking.REX_D, seed=0)
    assert all(episode.success for episode in run)
    assert sum(episode.demonstrations for episode in run[4:]) == 1


def test_it_learns_to_drive_where_the_spare_tyres_are():
    pytest.importorskip("rddlrepository", reason="pyRDDLGym runs the domain")
    run = asking.ippc_run(asking.TIREWORLD, asking.V_MIN, seed=0, episodes=12)
    assert all(episode.success and not episode.demonstrations for episode in run[-5:])
