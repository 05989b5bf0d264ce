import json
from dataclasses import replace

import numpy as np
import pytest

from pyctrl.learning.explain import summary
from pyctrl.learning.learn import learn
from pyctrl.learning.skill import skill_from_json, skill_json
from pyctrl.world.appearance import Appearance
from tests.support import BRICK, box, breakfast, can, roughly, shown, spots, tower

seeds = pytest.mark.parametrize("seed", range(10))


def links(skill):
    return {(r.object, r.reference): r for r in skill.relations if r.places}


def has_heading(skill, id):
    return any("heading" in r.bandwidth for r in skill.relations if r.object == id)


@seeds
def test_a_tower_shown_in_different_places_may_stand_anywhere(seed):
    rng = np.random.default_rng(seed)
    assert summary(learn([tower(rng) for _ in range(3)])) == "b on a, c on b, anywhere on the table"


@seeds
def test_a_place_that_never_varies_belongs_to_the_table_and_not_to_a_bystander(seed):
    rng = np.random.default_rng(seed)
    skill = learn(
        [
            shown(can("cup", *roughly(rng, (0.3, 0.4))), still=[box("other", *spots(rng, 1)[0])])
            for _ in range(3)
        ]
    )
    assert list(links(skill)) == [("cup", None)]


@seeds
def test_a_place_turns_with_its_reference_if_it_did_so_when_shown(seed):
    rng = np.random.default_rng(seed)
    demonstrations = []
    for xy, turn in zip(spots(rng, 3), (0.2, 1.0, 2.1), strict=True):
        cup = can("cup", *roughly(rng, xy, (0.12, 0.05), turn))
        demonstrations.append(shown(cup, still=[box("tray", *xy, BRICK, turn)]))
    assert "own_x" in links(learn(demonstrations))["cup", "tray"].bandwidth


@seeds
def test_round_things_have_no_heading_and_a_brick_is_the_same_after_half_a_turn(seed):
    rng = np.random.default_rng(seed)
    demonstrations = [
        shown(
            can("bowl", *xy, turn=0.3),
            box("brick", *roughly(rng, xy, (0, 0.1)), BRICK, 0.5 + i * np.pi + rng.normal(0, 0.03)),
        )
        for i, xy in enumerate(spots(rng, 4))
    ]
    skill = learn(demonstrations)
    assert not has_heading(skill, "bowl")
    assert has_heading(skill, "brick")
    assert len(links(skill)["brick", "bowl"].votes) == 1


def test_a_heading_that_varies_does_not_matter():
    bricks = [box("brick", 0.5, 0, BRICK, turn) for turn in (0.1, 1.1, 2.2)]
    assert not has_heading(learn([shown(brick) for brick in bricks]), "brick")


@seeds
def test_two_ways_give_two_votes(seed):
    rng = np.random.default_rng(seed)
    skill = learn([breakfast(rng, side) for side in (1, -1, 1)])
    assert links(skill)["cup", "bowl"].votes == ((0, 2), (1,))


def test_care_gives_a_narrow_density_and_more_relevance():
    def learned(spread_m):
        rng = np.random.default_rng(0)
        ends = [(xy, xy + (0, 0.15) + rng.normal(0, spread_m, 2)) for xy in spots(rng, 5)]
        return links(learn([shown(can("a", *a), can("b", *b)) for a, b in ends]))["b", "a"]

    careful, sloppy = learned(0.002), learned(0.015)
    assert careful.relevance > sloppy.relevance
    assert careful.bandwidth["table_x"] < sloppy.bandwidth["table_x"]


def test_an_unfinished_move_teaches_nothing():
    whole = tower(np.random.default_rng(0))
    cut_short = replace(whole, moves=(whole.moves[0], replace(whole.moves[1], unfinished=True)))
    assert learn([cut_short]).moved == ("b",)


def test_a_skill_survives_its_stored_form():
    rng = np.random.default_rng(0)
    skill = learn([breakfast(rng, side) for side in (1, -1, 1)])
    read = skill_from_json(json.loads(json.dumps(skill_json(skill))), "test")
    assert read.relations == skill.relations
    assert summary(read) == summary(skill)


def test_a_turn_too_small_to_be_seen_does_not_undo_a_heading():
    red = Appearance.of(np.tile([200, 30, 30], (9, 1)))
    brick, askew = (replace(box("a", 0.5, 0, BRICK, turn), appearance=red) for turn in (0, 0.3))
    other = can("b", 0.5, 0.1)
    skill = learn([shown(brick, other), shown(brick, other), shown(other, still=[askew])])
    assert has_heading(skill, "a")
