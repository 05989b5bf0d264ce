"""Rules that are taught from files, and planned for things that were never shown."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pyctrl import BadInput, Controller
from pyctrl.learning.learn import learn
from pyctrl.learning.rules.facts import facts
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.forms import demonstration_json, scene_json
from pyctrl.world.geometry import pose
from pyctrl.world.scene import Demonstration, Move
from tests.support import box, can, scene

LINE = box("line", 0.53, 0, (0.01, 0.8, 0.002), fixed=True)
CRATE = box("crate", 0.45, 0.25, (0.2, 0.14, 0.05))
CARD = box("card", 0.45, -0.25, (0.16, 0.12, 0.002), fixed=True)


def to(thing, x, y, bottom=0.0):
    return Move(thing.id, pose((x, y, bottom + thing.shape.size_m[2] / 2)))


def far_things(rng, ids):
    lanes = rng.permutation(np.linspace(-0.3, 0.3, max(len(ids), 4)))
    return [
        box(id, rng.uniform(0.6, 0.68), y, tuple(rng.uniform(0.03, 0.05, 3)))
        for id, y in zip(ids, lanes, strict=False)
    ]


def pulled(rng, ids, marks=(LINE,)):
    things = far_things(rng, ids)
    moves = (to(o, rng.uniform(0.38, 0.46), o.position[1]) for o in things)
    return Demonstration(scene(*marks, *things), tuple(moves))


def stowed(rng, brick, tin):
    things = box(brick, 0.65, 0.1, (0.04, 0.03, 0.03)), can(tin, 0.65, -0.1, 0.04, 0.05)
    shift = rng.uniform(-0.04, 0.04)
    moves = to(things[0], 0.45 + shift, 0.25, 0.005), to(things[1], 0.45 - shift, -0.25, 0.002)
    return Demonstration(scene(CRATE, CARD, *things), moves[:: rng.choice([1, -1])])


def planned(skill, *things, arm=None):
    return plan(skill, scene(*things), arm and load_robot(arm), Options())


def test_symbols_tell_a_pile_that_will_tip_from_one_that_stands():
    def pile(shift):
        a, b = box("a", 0.6, 0), box("b", 0.6 + shift, 0, bottom=0.04)
        return set(facts([LINE, a, b, box("c", 0.6 + 2 * shift, 0, bottom=0.08)]))

    assert {("on", "c", "b"), ("clear", "c"), ("down", "a"), ("beyond", "a", "line")} < pile(0)
    assert ("clear", "b") not in pile(0)
    assert ("stable", "c") in pile(0.005) - pile(0.015)


@pytest.mark.parametrize("marks", [(LINE,), ()], ids=["a line", "no line"])
@pytest.mark.parametrize("count", [1, 7])
def test_keeping_things_near_holds_for_any_number_of_new_things(marks, count):
    rng = np.random.default_rng(count)
    skill = learn([pulled(rng, ids, marks) for ids in ("ab", "c", "def")])
    assert skill.kind == "rule"
    things = [*far_things(rng, [f"new {i}" for i in range(count)]), can("near", 0.4, 0.4)]
    found = planned(skill, *marks, *things, arm="ur5e")
    assert (found.status, len(found.moves), len(found.motions)) == ("complete", count, count)
    end = found.scene.after(found.moves)
    assert all(end[o.id].position[0] < 0.5 for o in things)
    assert plan(skill, end, None, Options()).status == "already_done"


@pytest.mark.parametrize(
    ("orders", "kept"), [(("abc", "abc", "abc"), "abc"), (("cab", "cba", "cab"), "c")]
)
def test_an_order_is_kept_as_far_as_the_demonstrations_agree(orders, kept):
    rng = np.random.default_rng(0)
    skill = learn([pulled(rng, ids) for ids in orders])
    assert {first for first, _ in skill.rule.order} >= {f"is_{id}" for id in kept[:2]}
    assert (("is_a", "is_b") in skill.rule.order) == (len(kept) > 1)
    for ids in ("bac", "cbax", "xbca"):
        moved = [move.object for move in planned(skill, LINE, *far_things(rng, ids)).moves]
        assert sorted(moved) == sorted(ids)
        assert "".join(id for id in moved if id != "x").startswith(kept)


def test_things_that_cross_a_line_to_places_of_their_own_make_no_rule():
    rng = np.random.default_rng(0)
    shown = []
    for _ in range(3):
        a, b = far_things(rng, "ab")
        shown.append(Demonstration(scene(LINE, a, b), (to(a, 0.4, 0.2), to(b, 0.45, -0.1))))
    assert learn(shown).kind == "end-state"
    assert learn(shown, "rule").kind == "rule"


def test_a_rule_without_its_landmark_moves_nothing():
    rng = np.random.default_rng(0)
    found = planned(learn([pulled(rng, ids) for ids in ("ab", "cd")]), *far_things(rng, "x"))
    assert (found.status, found.reasons) == ("blocked", ("line is not in the scene.",))


def test_what_is_out_of_reach_is_a_reason_and_no_question():
    rng = np.random.default_rng(0)
    skill = learn([pulled(rng, ids) for ids in ("ab", "cd")])
    found = planned(
        skill, LINE, box("x", 0.62, 0), box("wide", 0.65, 0.3, (0.12, 0.12, 0.05)), arm="ur5e"
    )
    assert (found.status, found.question) == ("partial", None)
    assert "wide" in found.reasons[0]


def test_demonstrations_with_no_rule_are_refused_as_one():
    a = box("a", 0.5, 0)
    with pytest.raises(BadInput, match="follow no rule"):
        learn([Demonstration(scene(a), (to(a, 0.5, y),)) for y in (0.2, -0.3)], "rule")


def test_it_does_the_rest_asks_for_what_it_lacks_and_learns_that_once(home, tmp_path):
    def teach(shown, **options):
        (tmp_path / "d.json").write_text(json.dumps(demonstration_json(shown)))
        return robot.teach("stow", tmp_path / "d.json", **options)

    rng, robot = np.random.default_rng(1), Controller(home)
    for brick, tin in ("ab", "cd", "ef", "gh"):
        teach(stowed(rng, brick, tin), kind="rule")
    lid = box("lid", 0.45, 0.25, (0.2, 0.14, 0.01), bottom=0.05)
    start = scene(CRATE, CARD, lid, box("x", 0.65, 0.1), can("y", 0.65, -0.1))
    first = robot.plan("stow", scene_json(start), arm="none")
    assert [move["object"] for move in first["moves"]] == ["y"]
    assert first["question"] == "I don't know how to get the lid off the crate."
    summary = robot.show("stow")["summary"]
    hollow = replace(CRATE, shape=replace(CRATE.shape, floor_m=0.005))
    assert (
        teach(Demonstration(scene(hollow, CARD, lid), (to(lid, 0.7, 0.35),)))["summary"] == summary
    )
    second = robot.plan("stow", scene_json(start), arm="none")
    moved = [move["object"] for move in second["moves"] if move["object"] != "y"]
    assert (second["status"], moved, "question" in second) == ("complete", ["lid", "x"], False)
