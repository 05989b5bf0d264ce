"""Sorting and turn-taking, on poses."""

from itertools import combinations

import numpy as np
import pytest

from pyctrl.learning.learn import learn
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.errors import BadInput
from tests.support import BRICK, box, can, roughly, scene, shown, spots

BIN = (0.2, 0.14, 0.04)
BINS = box("left", 0.45, 0.2, BIN), box("right", 0.45, -0.2, BIN)
SORTED = (
    box("cube", 0.4, 0.2, bottom=0.005),
    can("tin", 0.4, -0.2, bottom=0.005),
    box("brick", 0.49, 0.2, BRICK, bottom=0.005),
)
SORTING = learn([shown(*SORTED, still=(*BINS, can("lamp", 0.7, 0.3, 0.09)))])


def bins_of(result):
    end = result.scene.after(result.moves)
    return {
        m.object: next(b.id for b in end.things if end[m.object].is_in(b)) for m in result.moves
    }


def test_whatever_is_there_goes_to_its_bin_in_any_number():
    bins = box("left", 0.62, -0.2, BIN, 0.5), box("right", 0.42, 0.15, BIN, 2.0)
    cubes = [box(f"cube-{i}", 0.66, 0.1 * i) for i in range(4)]
    start = scene(*bins, *cubes, can("tin", 0.4, -0.1), can("lamp", 0.35, -0.3, 0.09))
    result = plan(SORTING, start, load_robot("ur5e"), Options())
    assert result.status == "complete"
    assert bins_of(result) == {"tin": "right"} | {cube.id: "left" for cube in cubes}
    end = result.scene.after(result.moves)
    assert all(a.gap_m(b) > 0 for a, b in combinations(map(end.__getitem__, bins_of(result)), 2))
    assert plan(SORTING, end, None, Options()).status == "already_done"


def test_what_lies_in_the_wrong_bin_is_taken_out():
    start = scene(*BINS, can("tin", 0.45, 0.2, bottom=0.005))
    assert bins_of(plan(SORTING, start, None, Options())) == {"tin": "right"}


def test_a_missing_bin_is_named_and_the_rest_is_done():
    result = plan(SORTING, scene(BINS[0], box("cube", 0.6, 0), can("tin", 0.7, 0)), None, Options())
    assert (result.status, bins_of(result)) == ("partial", {"cube": "left"})
    assert result.reasons == ("tin has no bin: right is not in the scene.",)


def test_what_could_be_either_is_called_uncertain_and_left():
    twins = box("salt", 0.4, 0.2, bottom=0.005), box("sugar", 0.4, -0.2, bottom=0.005)
    skill = learn([shown(*twins, SORTED[2], still=BINS)])
    result = plan(skill, scene(*BINS, box("sugar", 0.6, 0), box("flour", 0.7, 0)), None, Options())
    assert bins_of(result) == {"sugar": "right"}
    assert result.reasons[0].startswith("flour is uncertain: it may be a salt or sugar")


def test_a_second_demonstration_settles_whether_it_is_sorting():
    once = shown(*SORTED, still=BINS)
    assert learn([once, once]).kind == "end-state"
    assert learn([once, shown(*SORTED[::-1], still=BINS)]).kind == "sorting"
    assert learn([once, shown(*SORTED[:2], still=BINS)]).kind == "sorting"
    assert learn([shown(SORTED[0], SORTED[2], still=BINS)]).kind == "end-state"


def test_sorting_cannot_be_made_of_moves_that_fill_nothing():
    with pytest.raises(BadInput, match="Sorting needs bins"):
        learn([shown(box("a", 0.5, 0))], "sorting")


def game(rng, order="abc"):
    tiles = []
    for name, xy in zip(order, spots(rng, 3, 0.25), strict=True):
        turn = rng.uniform(0, 7)
        beside = roughly(rng, xy, (0.09, 0), turn)
        tiles += [box(f"{name}1", *xy, BRICK, turn), box(f"{name}2", *beside, BRICK, turn)]
    return shown(*tiles)


def test_only_the_piece_that_was_played_is_answered():
    rng = np.random.default_rng(0)
    skill = learn([game(rng)])
    stock = [
        box(id, 0.72, 0.12 * i - 0.3, BRICK) for i, id in enumerate(["a1", "a2", "b2", "c1", "c2"])
    ]
    start = scene(*stock, box("b1", 0.45, 0.1, BRICK, np.pi / 2))
    assert plan(skill, start, None, Options(), Memory(played=set())).status == "already_done"
    (move,) = plan(skill, start, None, Options(), Memory(played={"b1"})).moves
    assert move.object == "b2"
    assert move.T_base_object[:2, 3] == pytest.approx((0.45, 0.19), abs=0.01)
    assert plan(skill, start.after([move]), None, Options(), Memory(played={"b1"})).moves == ()


def test_a_second_demonstration_settles_whether_turns_are_taken():
    rng = np.random.default_rng(0)
    assert learn([game(rng), game(rng, "cab")]).kind == "turn-taking"
    assert learn([game(rng), game(rng)]).kind == "end-state"
