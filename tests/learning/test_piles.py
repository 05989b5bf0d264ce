"""Table clearing on scenes and symbols: what is read and learned, and the best in hindsight."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.rules.hindsight import least_cost
from pyctrl.learning.learn import learn
from pyctrl.learning.rules import pile_symbols as symbols
from pyctrl.learning.rules.pile_model import model_of
from pyctrl.learning.rules.piles import Piles
from pyctrl.learning.rules.predict import probabilities
from pyctrl.learning.rules.stacks import stacked
from pyctrl.learning.skill import CLEARING, skill_from_json, skill_json
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.planning.rules.decide import decide
from pyctrl.sim.layout import demonstration
from pyctrl.sim.props import draw_props
from pyctrl.sim.service import Game, schedule
from pyctrl.sim.task import load_task, shipped_tasks
from pyctrl.world.errors import BadInput
from pyctrl.world.scene import Demonstration, Move, SceneObject
from pyctrl.world.symbols import Transition
from tests.support import box, can, scene

PLACES = tuple("abcde")
KINDS = can("plate", 0, 0, 0.07, 0.02), can("cup", 0, 0, 0.05, 0.032)


def shown(name):
    """Three demonstrations of a shipped task, as a pose tracker would give them."""
    task, rng = load_task(name), np.random.default_rng(0)
    props, found = draw_props(task, rng), []
    for index in range(3):
        script = demonstration(task, props, task.shown_way(index), rng)
        things = (
            SceneObject(n, props[n].shape, T, props[n].is_card) for n, T in script.start.items()
        )
        found.append(Demonstration(scene(*things), tuple(Move(*move) for move in script.moves)))
    return found


@cache
def skill():
    return learn(shown("clearing"))


def test_only_clearing_is_taken_for_clearing():
    with_cards = [n for n in shipped_tasks() if any(k.card for k in load_task(n).objects.values())]
    assert [name for name in with_cards if Piles.learned(shown(name), False)] == ["clearing"]
    assert Piles.learned(shown("clearing")[:1] * 3, False) is None  # That is a tower.
    assert learn(shown("clearing")[:1], CLEARING).kind == CLEARING
    with pytest.raises(BadInput, match="0 flat cards"):
        learn(shown("tower"), CLEARING)


def test_the_stored_skill_reads_and_plans_as_it_was_shown():
    stored, first = skill_from_json(skill_json(skill()), "the test"), shown("clearing")[0]
    end = first.start.after(first.moves)
    state = stored.rule.read(end).state
    assert {p for p, place in state if place == "out"} == {
        *("is-out", "holds-1", "holds-2", "holds-3"),
        *("top-2", "top-3", "under-2"),
    }
    assert state == skill().rule.read(end).state
    moves = plan(stored, first.start, None, Options()).moves
    assert moves
    assert stored.rule.action_of(stored.rule.read(first.start), moves[0])[2] == "out"


def test_a_strange_thing_is_left_alone_and_a_missing_card_is_named():
    piles, start = skill().rule, shown("clearing")[0].start
    x, y = start["out"].stance.xy
    reading = piles.read(scene(*start.things, box("phone", x, y, (0.1, 0.05, 0.01))))
    assert all("out" not in a for a in piles.problem(reading, frozenset({"put"})).actions)
    assert not list(piles.places(reading, ("put", "out", "in-far")).goals)
    assert piles.missing(piles.read(scene(*(o for o in start.things if o.id != "out")))) == ["out"]


def test_a_pile_is_told_by_its_height_and_by_what_went_into_it():
    def seen(diameter, height, bottom):
        return replace(can("it", 0.5, 0, diameter, height, bottom=bottom), appearance=object())

    def widths(pile):
        return [round(100 * o.shape.size_m[0]) for o in pile]

    merged = stacked([seen(0.07, 0.041, 0)], (), KINDS, 0.0)
    assert widths(merged) == [7, 7]
    assert merged[-1].id == "it"
    grown = stacked([seen(0.02, 0.02, 0), seen(0.05, 0.032, 0.041)], merged, KINDS, 0.0)
    assert widths(grown) == [7, 7, 5]
    assert widths(stacked([seen(0.07, 0.073, 0)], grown, KINDS, 0.0)) == [7, 7, 5]
    assert widths(stacked([seen(0.07, 0.02, 0.02)], grown, KINDS, 0.0)) == [7, 7]
    assert widths(stacked([seen(0.05, 0.032, 0)], grown, KINDS, 0.0)) == [5]


def state(table, signs=()):
    return symbols.state_of(dict(zip(PLACES, table, strict=True)), signs)


def lived(game):
    """Five episodes of a person's play, with every third move at random."""
    rng, log = np.random.default_rng(0), []
    for _ in range(5):
        table, signs = ((),) * 5, ""
        for beat in schedule(30, 18, 6, 3, rng):
            puts, put, before = list(game.puts(table)), game.advice(table), state(table, signs)
            if put := puts[rng.integers(len(puts))] if puts and rng.random() < 1 / 3 else put:
                table, action = game.put(table, put), ("put", PLACES[put[0]], PLACES[put[1]])
                assert symbols.is_possible(before, action)
                log.append(Transition(PLACES, before, action, state(table, signs)))
            before, table = state(table, signs), game.serve(table, beat)[0]
            signs = PLACES[game.take_from] * beat.signs
            log.append(Transition(PLACES, before, None, state(table, signs)))
    return log


@pytest.mark.parametrize(("inlet", "spare", "outlet"), [(0, 2, 4), (3, 0, 1)])
def test_it_learns_where_things_arrive_and_leave(inlet, spare, outlet):
    log = lived(Game(5, (inlet,), outlet, (6, 6, 6)))
    model, a, b, out = model_of(log, True), PLACES[inlet], PLACES[spare], PLACES[outlet]

    def table(**piles):
        return [piles.get(place, ()) for place in PLACES]

    def after_their_turn(now):
        return probabilities(model, PLACES, now | {symbols.THEIRS.atom()}, None)

    chances = after_their_turn(state(table()))
    assert {p: c for (name, *at), c in chances.items() if name == "holds-1" for p in at} == {
        a: pytest.approx(0.6, abs=0.1)
    }
    assert after_their_turn(state(table(**{a: (1,)})))["turned-away",] == chances["holds-1", a]
    assert ("holds-2", out) not in after_their_turn(state(table(**{out: (0, 1)}), out))
    assert ("holds-2", out) in after_their_turn(state(table(**{out: (1, 0)}), out))
    problem = symbols.problem_of(PLACES, state(table(**{b: (1,), out: (0,)}), out), True, 3)
    assert decide(model, problem, effort=0.1).action == ("put", b, out)
    assert all(o.action or o.head.predicate == "their-turn" for o in model_of(log, False).operators)


@pytest.mark.parametrize("seed", range(6))
def test_the_best_in_hindsight_is_the_least_over_every_table(seed):
    game, beats = Game(4, (0,), 3, (2, 2, 2)), schedule(10, 7, 2, 3, np.random.default_rng(seed))
    assert sum(b.brings is not None for b in beats) == 7
    assert [b.signs for b in beats[:-1]] == [b.takes for b in beats[1:]]
    costs = {((),) * 4: 0}
    for beat in beats:
        reached = {}
        for table, cost in costs.items():
            for put in (None, *game.puts(table)):
                after, more = game.serve(game.put(table, put), beat)
                reached[after] = min(cost + more, reached.get(after, cost + more))
        costs = reached
    assert least_cost(game, beats) == min(costs.values())
