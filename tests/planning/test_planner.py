from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest

from pyctrl.learning.learn import learn
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.appearance import Appearance
from pyctrl.world.arms import load_robot
from pyctrl.world.geometry import pose, rotate, yaw
from pyctrl.world.scene import Scene
from tests.support import BRICK, box, breakfast, can, roughly, scene, shown, spots, tower

ROBOT = load_robot("ur5e")
RNG = np.random.default_rng(0)
TOWER = learn([tower(RNG) for _ in range(3)])
BREAKFAST = learn([breakfast(RNG, side) for side in (1, -1, 1)])
ON_THE_MARK = learn([shown(can("can", 0.5, 0))])
seeds = pytest.mark.parametrize("seed", range(10))


def planned(skill, start, robot=ROBOT, **options):
    return plan(skill, start, robot, Options(**options))


def end_of(result):
    """Replays the plan, with a plain check of every move."""
    now = result.scene
    for move in result.moves:
        assert not any(o.is_on(now[move.object]) for o in now.things)
        now = now.after([move])
        assert any(now[move.object].is_on(o) or now[move.object].is_in(o) for o in now.objects)
        for a, b in combinations(now.things, 2):
            level = min(a.stance.top_m, b.stance.top_m) - max(a.stance.bottom_m, b.stance.bottom_m)
            assert level < 0.001 or a.gap_m(b) > -0.001 or a.is_in(b) or b.is_in(a)
    return now


def blocks(rng):
    return [
        box(id, *xy, turn=rng.uniform(0, 7)) for id, xy in zip("abc", spots(rng, 3), strict=True)
    ]


@seeds
def test_a_tower_is_built_where_its_base_stands_and_is_then_done(seed):
    result = planned(TOWER, scene(*blocks(np.random.default_rng(seed))))
    assert (result.status, [m.object for m in result.moves]) == ("complete", ["b", "c"])
    end = end_of(result)
    assert end["b"].is_on(end["a"])
    assert end["c"].is_on(end["b"])
    assert planned(TOWER, end).status == "already_done"


def test_a_tower_in_the_wrong_order_is_taken_apart():
    result = planned(
        TOWER, scene(*(box(id, 0.5, 0, bottom=0.04 * i) for i, id in enumerate("cba")))
    )
    end = end_of(result)
    assert result.status == "complete"
    assert end["c"].is_on(end["b"])


def test_blocks_of_other_heights_are_stacked_without_a_gap():
    start = scene(
        box("a", 0.5, 0, (0.05, 0.05, 0.07)),
        box("b", 0.4, 0.2, (0.04, 0.04, 0.025)),
        box("c", 0.6, 0.2),
    )
    assert end_of(planned(TOWER, start))["c"].stance.bottom_m == pytest.approx(0.095, abs=1e-6)


@seeds
def test_one_of_two_ways_is_kept_to(seed):
    bowl, cup, cereal = spots(np.random.default_rng(seed), 3)
    start = scene(
        can("bowl", *bowl, 0.07, 0.05), can("cup", *cup), box("cereal", *cereal, BRICK, seed)
    )
    end = end_of(planned(BREAKFAST, start))
    offsets = [end[id].position[:2] - end["bowl"].position[:2] for id in ("cup", "cereal")]
    side = np.sign(offsets[0][1])
    assert np.ravel(offsets) == pytest.approx([0, 0.13 * side, 0.03, -0.15 * side], abs=0.02)


@seeds
def test_moving_the_whole_scene_moves_the_plan(seed):
    rng = np.random.default_rng(seed)
    start, T = scene(*blocks(rng)), pose(rng.uniform(-1, 1, 3), yaw(rng.uniform(0, 7)))
    moved = Scene(tuple(o.transformed(T) for o in start.objects))
    here, there = planned(TOWER, start, None), planned(TOWER, moved, None)
    for a, b in zip(here.moves, there.moves, strict=True):
        assert (T @ a.T_base_object)[:3, 3] == pytest.approx(b.T_base_object[:3, 3], abs=1e-6)


@pytest.mark.parametrize("turn", [0.7, 2.0, 3.1])
def test_one_demonstration_beside_a_landmark_follows_it(turn):
    size = (0.2, 0.1, 0.01)
    skill = learn([shown(can("can", 0.5, 0.12), still=[box("mat", 0.5, 0, size, fixed=True)])])
    start = scene(box("mat", 0.55, -0.1, size, turn, fixed=True), can("can", 0.4, 0.3))
    expected = (0.55, -0.1) + rotate(np.array([0, 0.12]), turn)
    assert end_of(planned(skill, start))["can"].position[:2] == pytest.approx(expected, abs=1e-3)


def test_what_was_shown_inside_a_solid_shape_goes_into_it():
    size = (0.2, 0.16, 0.05)
    skill = learn([shown(can("can", 0.5, 0, bottom=0.005), still=[box("bin", 0.5, 0, size)])])
    end = end_of(planned(skill, scene(box("bin", 0.6, 0.2, size, 1.0), can("can", 0.4, -0.2))))
    assert end["can"].position == pytest.approx((0.6, 0.2, 0.045), abs=1e-3)


def test_a_stranger_is_an_obstacle_unless_the_settings_say_otherwise():
    start = scene(can("can", 0.4, 0.25), box("stranger", 0.5, 0))
    refused = planned(ON_THE_MARK, start)
    assert (refused.status, refused.moves) == ("blocked", ())
    assert "stranger" in refused.reasons[0]
    allowed = planned(ON_THE_MARK, start, move_unknown=True)
    assert [m.object for m in allowed.moves] == ["stranger", "can"]
    end_of(allowed)
    bolted = scene(can("can", 0.4, 0.25), replace(start["stranger"], fixed=True))
    assert planned(ON_THE_MARK, bolted, move_unknown=True).status == "blocked"


@pytest.mark.parametrize(
    ("things", "cause"),
    [
        ([can("can", 0.98, 0.58)], "reach"),
        ([can("can", 0.4, 0.25, diameter=0.12)], "too wide"),
        (
            [
                can("can", 0.4, 0.25),
                box("shelf", 0.4, 0.25, (0.5, 0.3, 0.02), bottom=0.11, fixed=True),
            ],
            "shelf",
        ),
    ],
)
def test_the_arm_adds_checks_of_its_own(things, cause):
    result = planned(ON_THE_MARK, scene(*things))
    assert (result.status, result.motions) == ("blocked", ())
    assert cause in result.reasons[0]
    assert planned(ON_THE_MARK, scene(*things), None).status == "complete"


def test_what_can_be_done_is_done_when_an_object_is_missing():
    result = planned(TOWER, scene(box("a", 0.5, 0), box("b", 0.5, 0.2)))
    assert (result.status, result.reasons) == ("partial", ("c is not in the scene.",))
    assert [m.object for m in result.moves] == ["b"]


def test_a_block_that_the_tower_would_hem_in_is_still_reached():
    tall = (0.04, 0.04, 0.12)
    start = scene(box("a", 0.5, 0), box("b", 0.5, 0.25, tall), box("c", 0.55, 0.012, turn=0.5))
    result = planned(TOWER, start)
    assert result.status == "complete"
    end_of(result)


@pytest.mark.parametrize("speed", [0.2, 1.0])
def test_motions_join_up_stay_within_limits_and_go_round_a_wall(speed):
    wall = box("wall", 0.55, 0.14, (0.4, 0.02, 0.18), fixed=True)
    start = scene(can("can", 0.5, 0.3), wall)
    (motion,) = planned(ON_THE_MARK, start, speed=speed).motions
    legs = ("reach", "approach", "lift", "carry", "lower", "retreat", "leave")
    q = np.vstack([ROBOT.home, *(getattr(motion, leg) for leg in legs), ROBOT.home])
    assert np.abs(np.diff(q, axis=0)).max() / 0.008 <= 3.14 * speed * 1.01
    assert np.abs(np.diff(q, 2, axis=0)).max() / 0.008**2 <= 8 * speed * 1.1
    obstacles = [start.table, wall]
    bodies, poses = [o.body() for o in obstacles], [o.T_base_object for o in obstacles]
    assert all(ROBOT.core.is_free(row, motion.width_m, bodies, poses) for row in q)
    carried = [ROBOT.tool(row) @ np.linalg.inv(motion.T_object_tool) for row in motion.carry]
    assert wall.distance(np.array(carried)[:, :3, 3]).min() > 0.025


def test_the_same_seed_gives_the_same_motions():
    start = scene(can("can", 0.5, 0.3), box("wall", 0.55, 0.14, (0.4, 0.02, 0.18), fixed=True))
    first, second = (planned(ON_THE_MARK, start, seed=5).motions[0] for _ in range(2))
    assert np.array_equal(first.carry, second.carry)


def arch(rng, pillar):
    (xy,), turn = spots(rng, 1), rng.uniform(0, 7)
    return shown(
        pillar("right", *roughly(rng, xy, (0.11, 0), turn), turn=rng.uniform(0, 7)),
        box("beam", *roughly(rng, xy, (0.055, 0), turn), (0.16, 0.04, 0.02), turn, bottom=0.04),
        still=[pillar("left", *xy, turn=rng.uniform(0, 7))],
    )


@seeds
@pytest.mark.parametrize("pillar", [box, partial(can, height=0.04)])
def test_a_beam_is_laid_across_two_pillars(seed, pillar):
    rng = np.random.default_rng(seed)
    skill = learn([arch(rng, pillar) for _ in range(3)])
    left, right, beam = spots(rng, 3, apart=0.22)
    start = pillar("left", *left), pillar("right", *right), box("beam", *beam, (0.16, 0.04, 0.02))
    result = planned(skill, scene(*start), None)
    end = end_of(result)
    assert result.status == "complete"
    for id in ("left", "right"):
        assert end["beam"].distance(end[id].position[None] + (0, 0, 0.03)) < 0
    assert planned(skill, end, None).status == "already_done"


def test_one_demonstration_in_another_order_does_not_spoil_the_tower():
    rng = np.random.default_rng(0)
    skill = learn([tower(rng), tower(rng), tower(rng, "acb")])
    result = planned(skill, scene(*blocks(rng)))
    assert result.status == "complete"
    heights = sorted(o.stance.bottom_m for o in end_of(result).things)
    assert heights == pytest.approx([0, 0.04, 0.08], abs=1e-4)


@pytest.mark.parametrize(("depth", "moved"), [(0.06, ["a"]), (0.16, [])])
def test_fingertips_reach_into_a_bin_and_one_too_deep_is_not_carried_about(depth, moved):
    solid = can("bin", 0.5, 0.1, 0.15, depth)
    bin = replace(solid, shape=replace(solid.shape, floor_m=0.005))
    skill = learn([shown(box("a", 0.5, 0.1, (0.035,) * 3, bottom=0.005), still=[bin])])
    result = planned(skill, scene(bin, box("a", 0.5, -0.2, (0.035,) * 3)))
    assert [m.object for m in result.moves] == moved
    assert result.status == ("complete" if moved else "blocked")


def test_a_measured_neighbour_gets_leeway():
    grey = Appearance.of(np.full((9, 3), 128))
    post = replace(box("post", 0.5, 0.047, (0.04, 0.04, 0.01), fixed=True), appearance=grey)
    result = planned(ON_THE_MARK, scene(can("can", 0.5, -0.2), post), None)
    assert result.status == "complete"
    assert end_of(result)["can"].gap_m(post) >= 0.0075


@seeds
def test_a_thin_layer_keeps_its_place_in_a_pile(seed):
    rng, mat = np.random.default_rng(seed), (0.05, 0.05, 0.01)

    def pile(xy):
        layer = box("b", *roughly(rng, xy), mat, bottom=0.04)
        return shown(layer, box("c", *roughly(rng, xy), bottom=0.05), still=[box("a", *xy)])

    skill = learn([pile(xy) for xy in spots(rng, 3)])
    start = scene(box("a", 0.5, 0), box("b", 0.5, 0.2, mat), box("c", 0.5, -0.2))
    result = planned(skill, start, None)
    assert [(m.object, m.reference) for m in result.moves] == [("b", "a"), ("c", "b")]


def test_the_fingers_keep_further_from_what_a_camera_measured():
    def status(appearance):
        rails = [
            replace(box(f"rail{y}", 0.5, y, (0.3, 0.02, 0.03), fixed=True), appearance=appearance)
            for y in (-0.146, -0.254)
        ]
        plank = box("plank", 0.5, -0.2, (0.12, 0.036, 0.02))
        skill = learn([shown(box("plank", 0.5, 0.1, plank.shape.size_m))])
        return planned(skill, scene(plank, *rails)).status

    assert status(None) == "complete"
    assert status(Appearance.of(np.full((9, 3), 128))) == "blocked"


def test_a_skill_that_found_no_place_is_not_already_done():
    skill = learn([shown(can("can", *xy)) for xy in ((0.3, -0.3), (0.5, 0.35), (0.7, 0.0))])
    found = planned(skill, scene(can("can", 0.5, 0)))
    assert (found.status, "no place" in found.reasons[0]) == ("blocked", True)
