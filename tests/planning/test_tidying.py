"""Grouping into containers, and putting things away by taste, on poses."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from pyctrl.learning.learn import learn
from pyctrl.learning.skill import SORTING, Skill
from pyctrl.learning.taste.experts import Spelling
from pyctrl.learning.taste.household import Household
from pyctrl.learning.taste.ratings import as_shelved
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.planning.taste.grouping import NOWHERE, Problem, group, satisfaction
from pyctrl.world.appearance import Appearance
from pyctrl.world.arms import load_robot
from tests.support import BRICK, box, can, scene, shown


def problem(rating, room, sizes=None):
    count = len(rating)
    sizes, start = np.ones(count) if sizes is None else sizes, np.full(count, NOWHERE)
    support, appeal = np.full(rating.shape, 0.9), np.zeros((count, len(room)))
    return Problem(rating, support, start, sizes, np.array(room, float), appeal)


@pytest.mark.parametrize(("seed", "published"), list(product(range(3), [False, True])))
def test_clear_groups_are_found_as_by_trying_every_way(seed, published):
    rng = np.random.default_rng(seed)
    kinds, noise = rng.permutation(np.arange(6) % 3), rng.uniform(0, 0.1, (6, 6))
    rating = np.abs(np.equal.outer(kinds, kinds) - noise - noise.T)
    best = max(satisfaction(rating, np.array(way)) for way in product(range(3), repeat=6))
    found = group(problem(rating, [9] * 4), published).labels
    assert satisfaction(rating, found) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_room_is_never_exceeded_and_as_many_are_placed_as_can_be(seed):
    rng = np.random.default_rng(seed)
    rating, sizes, room = rng.random((6, 6)), rng.integers(1, 4, 6) * 1.0, rng.integers(2, 7, 2)

    def fits(labels):
        return all(sizes[np.equal(labels, c)].sum() <= room[c] for c in range(2))

    most = max(6 - way.count(NOWHERE) for way in product(range(-1, 2), repeat=6) if fits(way))
    found = group(problem((rating + rating.T) / 2, room, sizes)).labels
    assert fits(found) and (found != NOWHERE).sum() == most


def tray(id, y, size=(0.2, 0.14, 0.04)):
    thing = box(id, 0.45, y, size)
    return replace(thing, shape=replace(thing.shape, floor_m=0.005))


def coloured(thing, *rgb):
    return replace(thing, appearance=Appearance.of(np.array([rgb] * 4, np.uint8)))


def taste(start, own=None, crowd=None, more=(), **wishes):
    people = {"me": own or {}} | {str(i): crowd or {} for i in range(5)}
    names = [*(o.id for o in start.things if not o.appearance), *more]
    return replace(Household.of("me", people, [Spelling()], False, 0).taste(names), **wishes)


def tidied(start, *arguments, arm=None, **wishes):
    skill = Skill((), (), (), (), kind=SORTING, taste=taste(start, *arguments, **wishes))
    return plan(skill, start, arm, Options())


def bins_of(result):
    return {move.object: move.reference for move in result.moves}


TRAYS = tray("left", 0.2), tray("right", -0.2)
KEPT = box("tea", 0.4, 0.2, bottom=0.005), box("rice", 0.4, -0.2, bottom=0.005)
LOOSE = box("coffee", 0.65, 0.1), box("pasta", 0.65, -0.1)
USUAL = as_shelved([["tea", "coffee"], ["rice", "pasta"]])


def test_things_are_put_away_by_the_crowds_taste_and_then_stay():
    result = tidied(scene(*TRAYS, *KEPT, *LOOSE), None, USUAL, arm=load_robot("ur5e"))
    assert (result.status, bins_of(result)) == ("complete", {"coffee": "left", "pasta": "right"})
    end = result.scene.after(result.moves)
    assert all(a.gap_m(b) > 0 for a, b in combinations([end[o.id] for o in (*KEPT, *LOOSE)], 2))
    assert tidied(end, None, USUAL).status == "already_done"


def test_a_persons_own_word_beats_the_crowds():
    start = scene(*TRAYS, *KEPT, box("pasta", 0.45, -0.2, bottom=0.005), LOOSE[0])
    result = tidied(start, {("coffee", "rice"): 1.0}, USUAL)
    assert bins_of(result) == {"coffee": "right"}


def test_with_no_names_the_trays_tell_whether_colour_or_shape_counts():
    red, blue = (200, 30, 30), (30, 60, 200)
    loose = coloured(can("x", 0.65, 0), *red)
    for by_colour, bin in ((True, "left"), (False, "right")):
        things = []
        for i, (form, rgb) in enumerate(product((box, can), (red, blue))):
            left = rgb == red if by_colour else form is box
            x = 0.39 + 0.06 * (i // 2 if by_colour else i % 2)
            things.append(coloured(form(f"{i}", x, 0.2 if left else -0.2, bottom=0.005), *rgb))
        assert bins_of(tidied(scene(*TRAYS, *things, loose))) == {"x": bin}


def test_a_full_container_overflows_and_what_fits_nowhere_is_left():
    small, wide = tray("left", 0.2, (0.1, 0.07, 0.04)), box("plank", 0.7, 0.3, (0.25, 0.03, 0.03))
    kept = box("tea", 0.45, 0.2, bottom=0.005), KEPT[1]
    result = tidied(scene(small, TRAYS[1], *kept, LOOSE[0], wide), None, USUAL)
    assert (result.status, bins_of(result)) == ("partial", {"coffee": "right"})
    assert result.reasons[0].startswith("plank fits into no container")
    assert "lack of room" in result.uncertain[0]


def test_only_what_the_user_allows_is_moved():
    start = scene(*TRAYS, *KEPT, *LOOSE)
    assert bins_of(tidied(start, None, USUAL, into=("right",), leave=("pasta",))) == {
        "coffee": "right"
    }
    misspelt = tidied(start, leave=("psata",))
    assert misspelt.status == "blocked" and "'psata'" in misspelt.reasons[0]
    assert tidied(scene(*LOOSE)).reasons[0].startswith("There is no open container")


def test_a_sorting_skill_takes_what_clearly_belongs_and_nothing_else():
    lamp, brick = can("lamp", 0.7, 0.3, 0.09), box("brick", 0.49, 0.2, BRICK, bottom=0.005)
    skill = learn([shown(*KEPT, brick, still=(*TRAYS, lamp))])
    start = scene(*TRAYS, lamp, can("coffee", 0.65, 0.1), can("phone", 0.65, -0.1))

    def moved(own, crowd):
        known = taste(start, own, crowd, ("tea", "rice", "brick"))
        return bins_of(plan(replace(skill, taste=known), start, None, Options()))

    usual = as_shelved([["tea", "coffee", "lamp"], ["rice"]])
    assert moved(None, None) == {}
    assert moved(None, usual) == {"coffee": "left"}  # The teacher left the lamp standing.
    assert moved({("brick", "coffee"): 0.0, ("lamp", "rice"): 1.0}, usual) == {"lamp": "right"}
    assert moved({("coffee", "tea"): 1.0, ("coffee", "rice"): 1.0}, None) == {}
