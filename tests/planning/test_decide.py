"""The probabilistic planner, against plain value iteration."""

import random
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations, product
from math import prod

import pytest

from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.problem import Problem, Reward
from pyctrl.planning.rules.decide import attainable, decide
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Literal


def yes(name, *terms):
    return Literal(name, terms)


def no(name, *terms):
    return Literal(name, terms, False)


def matches(pattern, literals, problem, state, action):
    count = len({t for x in (*literals, pattern or yes("")) for t in x.terms})
    return [
        binding
        for binding in permutations(problem.objects, count)
        if (pattern is None or pattern.atom(binding) == action)
        and all(literal.holds(state, binding) for literal in literals)
    ]


def successors(model, problem, state, action):
    flips = {}
    for o in model.operators:
        for binding in matches(o.action, (*o.body, o.head.negated()), problem, state, action):
            flips.setdefault(o.head.atom(binding), o.probability)
    outcomes = []
    for rule in model.rules:
        if len(found := matches(rule.action, rule.body, problem, state, action)) == 1:
            for p, made in rule.outcomes:
                added, gone = ({x.atom(found[0]) for x in made if x.true == t} for t in (1, 0))
                outcomes.append((p, ((state - gone) | added) ^ state))
            break
    for p, changed in [*outcomes, (1 - sum(p for p, _ in outcomes), frozenset())]:
        for fates in product((False, True), repeat=len(flips)):
            chance = p * prod(q if f else 1 - q for q, f in zip(flips.values(), fates, strict=True))
            if chance > 0:
                flipped = {atom for atom, fate in zip(flips, fates, strict=True) if fate}
                yield chance, state ^ (changed | flipped)


def worths(model, problem):
    """Of each first action: the expected reward, or else the chance of the goal."""
    choices = problem.actions + (None,) * problem.may_wait
    spread = cache(lambda state, action: list(successors(model, problem, state, action)))

    def earned(action, state):
        return sum(
            r.value
            for r in problem.rewards
            if r.action in (None, action and action[0]) and all(x.holds(state) for x in r.when)
        )

    def worth(state, action, left):
        return sum(p * (earned(action, s) + best(s, left - 1)) for p, s in spread(state, action))

    @cache
    def best(state, left):
        if problem.goal and all(literal.holds(state) for literal in problem.goal):
            return 1.0
        return max(worth(state, action, left) for action in choices) if left else 0.0

    return {action: worth(problem.state, action, problem.horizon) for action in choices}


def random_task(seed):
    rng = random.Random(seed)

    def some(count, terms):
        return tuple(
            Literal(rng.choice("pqr"), (rng.choice(terms),), rng.random() < 0.5)
            for _ in range(count)
        )

    def action():
        return yes(rng.choice("ab"), 0)

    operators = [
        Operator(*some(1, [0]), rng.choice([0, 0.3, 0.8, 1]), some(i % 3, [0, 1]), action())
        for i in range(6)
    ] + [Operator(*some(1, [0]), 0.2, some(1, [0, 1]))]
    rng.shuffle(operators)
    rules = tuple(
        DeicticRule(action(), some(1, [1]), ((0.5, some(2, [0, 1])), (0.3, some(1, [0]))))
        for _ in range(2)
    )
    state = frozenset(atom for atom in product("pqr", "xy") if rng.random() < 0.5)
    problem = Problem(("x", "y"), state, tuple(product("ab", "xy")), horizon=4, may_wait=seed % 2)
    goal = tuple(Literal.of(a, a not in state) for a in rng.sample(list(product("pqr", "xy")), 2))
    rewards = (Reward(2, some(2, "xy")), Reward(-1, some(1, "xy")), Reward(-0.3, action="a"))
    model = Model(tuple(operators), rules)
    return model, replace(problem, goal=goal), replace(problem, rewards=rewards)


@pytest.mark.parametrize("seed", range(25))
def test_small_problems_are_solved_exactly(seed):
    model, *problems = random_task(seed)
    for problem, slack in zip(problems, (0.004, 1e-9), strict=True):  # Goals prefer haste.
        decision, truth = decide(model, problem), worths(model, problem)
        assert decision.exact
        assert decision.value == pytest.approx(max(truth.values()), abs=slack)
        assert not decision.sequence or truth[decision.action] >= max(truth.values()) - slack


def with_din(model, problem):
    """Adds coins that make the states too many to list, and change no value."""
    coins = [yes(f"coin{i}") for i in range(9)]
    tossed = tuple(Operator(side, 0.5) for coin in coins for side in (coin, coin.negated()))
    rewards = (*problem.rewards, Reward(0, tuple(coins)))
    return replace(model, operators=model.operators + tossed), replace(problem, rewards=rewards)


def test_sampling_loses_little_and_repeats():
    losses = []
    for seed in range(12):
        model, _, problem = random_task(seed)
        decision, truth = decide(*with_din(model, problem), effort=0.1), worths(model, problem)
        assert not decision.exact
        losses.append(max(truth.values()) - truth[decision.action])
    assert sum(losses) / len(losses) < 0.05
    assert decision == decide(*with_din(model, problem), effort=0.1)


def towers(count, seed):
    """One tower is to be built from another, in a new order."""
    names = [f"b{i}" for i in range(count)]
    free, put, down = (yes("clear", 0), yes("clear", 1)), yes("put", 0, 1), yes("down", 0)
    model = Model(
        (
            Operator(yes("on", 0, 1), 1, free, put),
            Operator(no("clear", 1), 1, free, put),
            Operator(no("on", 0, 2), 1, free, put),
            Operator(yes("clear", 2), 1, (*free, yes("on", 0, 2)), put),
            Operator(no("on", 0, 1), 1, free[:1], down),
            Operator(yes("clear", 1), 1, (free[0], yes("on", 0, 1)), down),
        )
    )
    state = frozenset({("clear", names[0]), *(("on", *pair) for pair in pairwise(names))})
    actions = [("put", *pair) for pair in permutations(names, 2)] + [("down", n) for n in names]
    random.Random(seed).shuffle(names)
    goal = tuple(yes("on", *pair) for pair in pairwise(names))
    return model, Problem(tuple(names), state, tuple(actions), goal, horizon=100)


@pytest.mark.parametrize("seed", range(3))
def test_a_tall_tower_is_rebuilt_with_no_block_moved_thrice(seed):
    model, problem = towers(20, seed)
    decision = decide(model, problem)
    assert decision.chance == 1 and len(decision.sequence) <= 2 * 19
    below = {atom[1]: atom[2] for atom in problem.state if atom[0] == "on"}
    for _, block, *base in decision.sequence:
        assert not {block, *base} & set(below.values())
        below[block] = base[0] if base else None
    assert all(below[literal.terms[0]] == literal.terms[1] for literal in problem.goal)


def chores(count):
    names = tuple(f"t{i}" for i in range(count))
    model = Model((Operator(yes("done", 0), 0.9, (), yes("do", 0)),))
    goal = tuple(yes("done", name) for name in names)
    return model, Problem(names, frozenset(), tuple(("do", n) for n in names), goal, horizon=80)


@pytest.mark.parametrize("count", [4, 30])
def test_an_order_is_kept(count):
    model, problem = chores(count)
    problem = replace(problem, order=tuple(pairwise(problem.goal[::-1])))
    assert decide(model, problem).sequence == problem.actions[::-1]
    circle = replace(problem, order=(*problem.order, (problem.goal[0], problem.goal[-1])))
    assert decide(model, circle).chance == 0 and decide(model, circle).sequence == ()


def test_a_large_problem_takes_the_longer_way_round_a_dead_end():
    model, problem = chores(25)
    operators = (
        Operator(yes("across"), 1, (), yes("jump")),
        Operator(yes("hurt"), 0.3, (), yes("jump")),
        Operator(yes("bridge"), 1, (), yes("build")),
        Operator(yes("across"), 1, (yes("bridge"),), yes("walk")),
    )
    problem = replace(
        problem,
        actions=(("jump",), ("build",), ("walk",), *problem.actions),
        goal=(yes("across"), no("hurt"), *problem.goal),
    )
    decision = decide(Model(model.operators + operators), problem)
    assert not decision.exact and ("jump",) not in decision.sequence and decision.chance > 0.99


def test_a_deadline_that_has_all_but_passed_still_gives_an_action():
    model, _, problem = random_task(1)
    decision = decide(*with_din(model, problem), effort=20, deadline_s=1e-9)
    assert len(decision.sequence) == problem.horizon


def test_what_no_action_gives_is_not_attainable():
    model, problem = chores(3)
    assert attainable(model, replace(problem, actions=problem.actions[:2])) == set(problem.goal[:2])


@pytest.mark.parametrize(
    ("operator", "change", "words"),
    [
        (Operator(yes("p"), 1.5), {}, "probabilities"),
        (Operator(yes("p"), float("nan")), {}, "probabilities"),
        (Operator(yes("p", -1), 1), {}, "variable -1"),
        (Operator(yes("p", *range(9)), 1), {}, "terms of p"),
        (Operator(yes("p"), 1, (no("q", 0, 1, 2, 3, 4),)), {}, "too many ways"),
        (Operator(yes("p"), 1), {"horizon": 10**6}, "steps"),
        (Operator(yes("p"), 1), {"goal": (yes("p", 0),)}, "Name an object"),
    ],
)
def test_bad_models_and_problems_are_refused(operator, change, words):
    with pytest.raises(BadInput, match=words):
        decide(Model((operator,)), replace(chores(30)[1], **change))
