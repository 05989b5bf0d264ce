"""Laws of the operator learner, and of what a model predicts."""

import random
from collections import Counter
from dataclasses import replace
from itertools import permutations, product

import pytest

from benchmarks.rules import ippc, models
from pyctrl.learning.rules.learner import Learner, learn_model
from pyctrl.learning.rules.model import DeicticRule, Model, Operator
from pyctrl.learning.rules.predict import Facts, changes, covered, probabilities, variables
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Literal, Transition

ARITIES = {"on": 0, "p": 1, "q": 1, "r": 2, "s": 3}
ACTIONS = {"wait": 0, "push": 1, "swap": 2}
L = Literal
# Pushing spreads p along r, except onto a q; q fades; `on` needs every object to be a p.
TRUTH = Model(
    (
        Operator(L("p", (1,)), 0.8, (L("r", (0, 1)), L("q", (1,), False)), L("push", (0,))),
        Operator(L("q", (0,), False), 0.0, (), L("push", (0,))),
        Operator(L("q", (0,), False), 0.5),
        Operator(L("on"), 0.0, (L("p", (0,), False),)),
        Operator(L("on"), 1.0),
        Operator(L("r", (0, 0)), 1.0, (L("on"),), L("swap", (0, 0))),
    )
)


def atoms(arities, objects):
    return [(name, *own) for name, n in arities.items() for own in product(objects, repeat=n)]


def situation(rng, size, arities=ARITIES):
    objects = tuple(f"o{i}" for i in range(size))
    chance = {"p": 0.6, "s": 0.05}
    state = frozenset(a for a in atoms(arities, objects) if rng.random() < chance.get(a[0], 0.4))
    name = rng.choice([*ACTIONS, None])
    return objects, state, name and (name, *rng.choices(objects, k=ACTIONS[name]))


def played(model, rng, objects, state, action):
    chances = probabilities(model, objects, state, action)
    after = frozenset(atom for atom, chance in chances.items() if rng.random() < chance)
    return Transition(objects, state, action, after)


def random_model(rng):
    def literal(arities, true=None):
        name = rng.choice(list(arities))
        terms = tuple(rng.choice([0, 0, 1, 1, 2, "o0"]) for _ in range(arities[name]))
        return L(name, terms, true or rng.random() < 0.6)

    def operator():
        body = tuple(literal(ARITIES) for _ in range(rng.randrange(4)))
        action = literal(ACTIONS, True) if rng.random() < 0.5 else None
        return Operator(literal(ARITIES), rng.choice([0.0, 0.3, 1.0]), body, action)

    return Model(tuple(operator() for _ in range(8)))


@pytest.fixture(scope="module")
def log():
    rng = random.Random(0)
    return [played(TRUTH, rng, *situation(rng, 3 + i % 2)) for i in range(800)]


@pytest.mark.parametrize("seed", range(30))
def test_joins_predict_what_trying_every_binding_does(seed):
    rng = random.Random(seed)
    model, (objects, state, action) = random_model(rng), situation(rng, 2 + seed % 3)
    expected = {}
    for one in model.operators:
        free = set().union(*map(variables, (one.head, *one.body, one.action or one.head)))
        for names in permutations(objects, len(free)):
            binding = dict(zip(free, names, strict=True))
            acts = one.action is None or one.action.atom(binding) == action
            if acts and all(x.holds(state, binding) for x in (one.head.negated(), *one.body)):
                expected.setdefault(one.head.atom(binding), one.probability)
    assert changes(model, objects, state, action) == expected


def test_a_deictic_rule_needs_one_binding_and_goes_before_the_operators():
    outcomes = ((0.5, (L("p", (1,)), L("q", (0,), False))), (0.25, (L("p", (1,)),)))
    rule = DeicticRule(L("push", (0,)), (L("r", (0, 1)),), outcomes)
    model = Model((Operator(L("q", (0,), False), 0.5),), (rule,))
    state = frozenset({("r", "a", "b"), ("q", "a")})
    assert changes(model, "abc", state, ("push", "a")) == {("p", "b"): 0.75, ("q", "a"): 0.75}
    assert changes(model, "abc", state | {("r", "a", "c")}, ("push", "a")) == {("q", "a"): 0.5}


def test_a_hidden_model_is_found_and_holds_in_a_larger_world(log):
    learned, rng = learn_model(log), random.Random(1)
    for size in [2, 3, 7] * 40:
        case = situation(rng, size)
        ours, true = probabilities(learned, *case), probabilities(TRUTH, *case)
        assert ours == pytest.approx(true, abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_probability_and_support_are_counts_of_the_cases_an_operator_decides(seed):
    rng = random.Random(seed)
    truth = random_model(rng)
    log = [played(truth, rng, *situation(rng, 1 + i % 3)) for i in range(40)]
    log += log[:9]
    settings = Learner(outside_events=seed % 2 == 0, effort=0.1 if seed < 6 else 0.001)
    learned = learn_model(log, settings).operators
    support, changed = Counter(), Counter()
    for t in log:
        facts, decided = Facts(t.objects, t.state), set()
        for index, one in enumerate(learned):
            own = covered(one, facts, t.action) - decided
            decided |= own
            support[index] += len(own)
            changed[index] += len(own & (t.state ^ t.next))
    assert learned
    assert [one.support for one in learned] == [support[i] for i in range(len(learned))]
    for index, one in enumerate(learned):
        assert one.probability == pytest.approx(changed[index] / support[index])


@pytest.mark.parametrize("method", ["default", "published"])
def test_settings_bound_the_operators_and_the_order_of_the_log_is_nothing(log, method):
    settings = Learner(method, variables=2, outside_events=False, effort=0.04)
    learned = learn_model(log[:100], settings)
    assert learned.operators
    assert learned == learn_model(log[99::-1], settings)
    for one in learned.operators:
        assert one.action is not None
        assert len(set().union(*map(variables, (one.head, one.action, *one.body)))) <= 2


def test_one_demonstration_gives_effects_that_hold_for_other_objects():
    def tower(top, under, aside, other):
        before = {("on", top, under), ("clear", top), ("clear", aside), ("on", aside, other)}
        after = before - {("on", top, under), ("clear", aside)}
        after |= {("on", top, aside), ("clear", under)}
        objects = (top, under, aside, other)
        return Transition(objects, frozenset(before), ("put", top, aside), frozenset(after))

    learned, new = learn_model([tower(*"abcd")]), tower(*"zyxw")
    assert {(one.support, one.action.predicate) for one in learned.operators} == {(1, "put")}
    assert probabilities(learned, new.objects, new.state, new.action) == dict.fromkeys(new.next, 1)


def test_an_object_is_named_where_no_relation_tells_it_apart():
    rng = random.Random(0)
    truth = Model((Operator(L("p", ("o2",)), 1.0, (), L("push", ("o0",))),))
    log = [played(truth, rng, *situation(rng, 4, {"p": 1})) for _ in range(1500)]
    assert tuple(replace(one, support=0) for one in learn_model(log).operators) == truth.operators


def test_chance_is_not_taken_for_a_condition():
    rng = random.Random(0)
    truth = Model((Operator(L("p", (0,)), 0.4), Operator(L("p", (0,), False), 0.5)))
    log = [played(truth, rng, *situation(rng, 3)) for _ in range(200)]
    assert [(one.body, one.action) for one in learn_model(log).operators] == [((), None)] * 2


def test_a_log_with_too_many_cases_to_keep_still_gives_exact_probabilities():
    rng, objects = random.Random(0), tuple(f"o{i}" for i in range(150))
    log = []
    for i in range(200):
        a, b = rng.sample(objects, 2)
        state = frozenset({("p", a), ("q", b)})
        log.append(
            Transition(objects, state, ("swap", a, b), state | ({("r", a, b)} if i % 4 else state))
        )
    expected = Operator(L("r", (0, 1)), 0.75, (), L("swap", (0, 1)), 200)
    assert learn_model(log).operators == (expected,)


def test_nothing_is_learned_from_nothing_and_what_is_past_a_limit_is_refused():
    empty = frozenset()
    assert learn_model([]) == learn_model([Transition((), empty, None, empty)]) == Model()
    with pytest.raises(BadInput, match="7 arguments"):
        learn_model([Transition((), empty, ("act", *"abcdefg"), empty)])
    with pytest.raises(BadInput, match="2001 predicates"):
        learn_model([Transition((), empty, None, frozenset((f"p{i}",) for i in range(2001)))])
    for wrong in ({"method": "best"}, {"variables": 9}, {"effort": float("nan")}):
        with pytest.raises(BadInput):
            Learner(**wrong)


@pytest.fixture(scope="module")
def elevators():
    for peer in ("pyRDDLGym", "rddlrepository"):
        pytest.importorskip(peer, reason="the IPPC domains need pyrddlgym and rddlrepository")
    return ippc.World(ippc.ELEVATORS)


def test_the_benchmarks_true_chances_are_what_the_simulator_draws(elevators):
    start, action = elevators.reset(), ("open-door-going-down", "e0")
    counts = Counter()
    for _ in range(400):
        elevators.set(start)
        counts.update(elevators.step(action)[0] - elevators.fixed)
    shares = {atom: count / 400 for atom, count in counts.items()}
    assert shares == pytest.approx(elevators.chances(start, action), abs=0.05)


def test_elevators_are_learned_and_the_distance_sees_a_change_that_never_happens(elevators):
    draws = models.Draws(elevators, "test")
    learned, examples = learn_model(draws.transitions(100)), draws.examples(100)
    near = models.distances(learned, examples)
    assert near["whole"] < models.TARGETS[ippc.ELEVATORS]
    phantom = Model((Operator(L("TOP-FLOOR", (0,), False), 0.9), *learned.operators))
    far = models.distances(phantom, examples)
    assert far["changes"] == near["changes"]
    assert far["whole"] > 0.4
