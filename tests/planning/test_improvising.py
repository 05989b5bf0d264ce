"""Harder starts. The benchmark's teacher and judge serve here on a few seeds."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.improvise import judge, starts, trials
from benchmarks.improvise.teacher import TASKS
from pyctrl.learning.learn import learn
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world.appearance import Appearance
from pyctrl.world.arms import load_robot
from pyctrl.world.geometry import pose
from pyctrl.world.scene import Move
from tests.support import box, can, roughly, scene, shown, spots, tower

ROBOT = load_robot("ur5e")
EVERY = {"plain": (starts.plain, tuple(TASKS))} | starts.HARDER


def moved(result):
    return [move.object for move in result.moves]


@pytest.mark.parametrize(
    ("kind", "name"), [(k, n) for k, (_, names) in EVERY.items() for n in names]
)
def test_the_teacher_would_agree(kind, name):
    task = replace(TASKS[name], alike=kind == "look-alikes")
    setting, skill = trials.taught(task, 6, np.random.default_rng(2))
    for _ in range(3):
        start = EVERY[kind][0](setting)
        result = plan(skill, start.scene, ROBOT, Options(move_unknown=start.move_unknown))
        assert not judge.impossible(start.scene, result.moves)
        assert not start.fault(task, result)


def test_the_judge_finds_fault():
    setting, skill = trials.taught(TASKS["tower"], 4, np.random.default_rng(0))
    start = starts.plain(setting)
    good = plan(skill, start.scene, None, Options())
    last = good.moves[-1]
    aside = Move(last.object, pose((0.07, 0.07, 0)) @ last.T_base_object)
    assert "would fall" in judge.impossible(start.scene, [*good.moves[:-1], aside])
    assert "cannot be taken" in judge.impossible(start.scene, [*good.moves, good.moves[0]])
    assert "not squarely" in start.fault(setting.task, replace(good, moves=good.moves[:-1]))
    assert "needless" in start.fault(setting.task, replace(good, moves=(*good.moves, last)))
    assert judge.relations_met(setting.task, start.scene, setting.shown) < 0.2


def marks(rng, order="abc"):
    return shown(*(can(id, *roughly(rng, (0.5, 0.2 * i - 0.2))) for i, id in enumerate(order)))


def test_a_ring_of_three_takes_one_move_aside():
    rng = np.random.default_rng(0)
    skill = learn([marks(rng) for _ in range(3)])
    result = plan(
        skill, scene(can("b", 0.5, -0.2), can("c", 0.5, 0), can("a", 0.5, 0.2)), ROBOT, Options()
    )
    assert result.status == "complete"
    assert [move.reference for move in result.moves].count(None) == 1
    assert len(result.moves) == 4


def test_a_row_that_is_shown_backwards_is_a_second_way_and_no_licence_to_mix():
    rng = np.random.default_rng(0)
    skill = learn([marks(rng, order) for order in ("abcd", "dcba") * 2])
    start = scene(*(can(id, 0.5, 0.2 * i - 0.2) for i, id in enumerate("dbca")))
    end = start.after(plan(skill, start, None, Options()).moves)
    assert "".join(sorted("abcd", key=lambda id: end[id].position[1])) in ("abcd", "dcba")


def test_what_the_camera_cannot_tell_apart_swaps_and_a_spare_stands_in():
    def seen(thing):
        return replace(thing, appearance=Appearance.of(np.tile([200, 30, 30], (9, 1))))

    def filmed(demonstration):
        return replace(demonstration, start=scene(*map(seen, demonstration.start.things)))

    rng = np.random.default_rng(0)
    skill = learn([filmed(tower(rng, order)) for order in ("abc", "cab", "bca")])
    things = (
        box("p", 0.4, 0.2),
        box("q", 0.6, 0.2),
        box("r", 0.5, -0.1),
        box("s", 0.5, -0.1, bottom=0.04),
    )
    start = scene(*map(seen, things))
    result = plan(skill, start, ROBOT, Options())
    assert (result.status, len(result.moves)) == ("complete", 1)
    assert result.moves[0].T_base_object[:3, 3] == pytest.approx((0.5, -0.1, 0.1), abs=0.01)


def test_a_tower_closes_up_where_a_block_is_missing():
    rng = np.random.default_rng(0)
    skill = learn([tower(rng, "abcd") for _ in range(3)])
    result = plan(
        skill, scene(box("a", 0.5, 0), box("c", 0.5, 0.2), box("d", 0.5, -0.2)), ROBOT, Options()
    )
    assert [(m.object, m.reference) for m in result.moves] == [("c", "a"), ("d", "c")]
    assert result.reasons == ("b is not in the scene.",)


def test_nothing_is_arranged_for_a_bin_that_is_missing():
    size = (0.2, 0.16, 0.05)
    inside = can("a", 0.46, 0, bottom=0.005), can("b", 0.54, 0, bottom=0.005)
    skill = learn([shown(*inside, still=[box("bin", 0.5, 0, size)])])
    result = plan(skill, scene(can("a", 0.4, 0.2), can("b", 0.6, -0.2)), None, Options())
    assert (result.status, result.reasons) == ("blocked", ("bin is not in the scene.",))


def test_things_that_went_anywhere_in_a_tray_may_lie_anywhere_in_it():
    rng, size = np.random.default_rng(0), (0.3, 0.24, 0.03)
    places = [(-0.1, 0.07), (0.1, 0.06), (0.0, -0.08), (-0.09, -0.03)]
    skill = learn(
        [
            shown(box("a", *(xy + place), bottom=0.005), still=[box("tray", *xy, size)])
            for xy, place in zip(spots(rng, 4), places, strict=True)
        ]
    )
    tray = box("tray", 0.5, 0, size)
    assert (
        plan(skill, scene(tray, box("a", 0.55, -0.03, bottom=0.005)), None, Options()).status
        == "already_done"
    )
    assert moved(plan(skill, scene(tray, box("a", 0.5, 0.16)), None, Options())) == ["a"]


def test_a_mug_that_was_always_turned_one_way_has_a_front():
    def demonstration(turn):
        return replace(
            shown(can("mug", 0.5, 0, turn=1.0)), start=scene(can("mug", 0.4, 0.3, turn=turn))
        )

    skill = learn([demonstration(turn) for turn in (0.0, 2.5, -1.5)])
    (move,) = plan(skill, scene(can("mug", 0.5, 0, turn=-1.0)), ROBOT, Options()).moves
    assert move.T_base_object == pytest.approx(can("mug", 0.5, 0, turn=1.0).T_base_object, abs=1e-3)


def test_the_order_changes_when_a_neighbour_would_leave_the_gripper_no_room():
    wall, flat = (0.12, 0.04, 0.16), (0.1, 0.05, 0.025)
    skill = learn([shown(box("tall", 0.5, 0, wall), box("low", 0.5, 0.07, flat))] * 3)
    start = scene(box("tall", 0.4, -0.3, wall), box("low", 0.6, 0.3, flat))
    assert moved(plan(skill, start, None, Options())) == ["tall", "low"]
    result = plan(skill, start, ROBOT, Options())
    assert (result.status, moved(result)) == ("complete", ["low", "tall"])


def test_a_group_is_built_elsewhere_when_its_place_is_out_of_reach():
    rng = np.random.default_rng(0)
    skill = learn(
        [shown(can("a", *xy), can("b", *roughly(rng, xy, (0.3, 0)))) for xy in spots(rng, 4)]
    )
    start = scene(can("a", 0.78, 0.1), can("b", 0.45, -0.3))
    assert moved(plan(skill, start, ROBOT, Options())) == ["a"]


def test_the_arm_keeps_clear_of_points_that_are_no_object():
    skill, start = learn([shown(can("can", 0.5, 0))]), scene(can("can", 0.5, 0.3))
    rod = np.linspace((0.3, 0.15, 0.15), (0.7, 0.15, 0.15), 80)
    for points, clear in ((None, False), (rod, True)):
        (motion,) = plan(skill, replace(start, points=points), ROBOT, Options()).motions
        tips = np.array([ROBOT.tool(q)[:3, 3] for q in motion.carry])
        assert (np.linalg.norm(tips[:, None] - rod, axis=2).min() > 0.04) == clear
    mesh = np.mgrid[0.3:0.7:0.01, -0.2:0.2:0.01, 0.1:0.11].reshape(3, -1).T
    assert (
        "no known object" in plan(skill, replace(start, points=mesh), ROBOT, Options()).reasons[0]
    )


def test_threads_do_not_change_the_plan():
    setting, skill = trials.taught(TASKS["tower"], 4, np.random.default_rng(0))
    start = starts.wrong_order(setting).scene
    one, four = (plan(skill, start, ROBOT, Options(3, search=Search(threads=n))) for n in (1, 4))
    assert len(one.motions) > 4
    for a, b in zip(one.motions, four.motions, strict=True):
        assert np.array_equal(a.carry, b.carry)
