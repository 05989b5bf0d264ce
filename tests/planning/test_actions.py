"""Moves whose way matters, from tracked poses to plans."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pyctrl.learning.learn import learn
from pyctrl.learning.skill import skill_from_json, skill_json, with_lent
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world import paths
from pyctrl.world.appearance import Appearance
from pyctrl.world.arms import load_robot
from pyctrl.world.forms import demonstration_json, scene_json
from pyctrl.world.geometry import apply, pose, yaw
from pyctrl.world.scene import Demonstration, Move
from tests import motions
from tests.support import box, can, scene

ARM = load_robot("ur5e")


def taught(show, count=3, seed=0):
    rng = np.random.default_rng(seed)
    stored = json.dumps(skill_json(learn([show(rng) for _ in range(count)])))
    return skill_from_json(json.loads(stored), "a test")


def poses(move):
    return np.array([T for _, T in move.path])


@pytest.mark.parametrize("with_body", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_door_keeps_to_its_hinge_wherever_the_cabinet_stands(seed, with_body):
    skill, rng = (
        taught(lambda rng: motions.opening(rng, with_body), seed=seed),
        np.random.default_rng(9),
    )
    elsewhere = pose((*rng.uniform(-0.2, 0.2, 2), 0), yaw(seed))
    body, door, _ = (o.transformed(elsewhere) for o in motions.cabinet(rng))
    (move,) = plan(skill, scene(door, *[body] * with_body), None, Options()).moves
    edge, arc = np.array([0, 0.15, 0, 1]), motions.swing(body, door, np.linspace(0, 1.8, 2000))
    apart_m = np.linalg.norm((poses(move) @ edge)[:, None] - arc @ edge, axis=2)
    assert apart_m.min(axis=1).max() < 0.005
    assert apart_m[-1].argmin() / 2000 * 1.8 == pytest.approx(1.67, abs=0.1)


def test_an_open_door_is_left_and_one_that_is_ajar_is_opened_further():
    skill, (body, door, _) = taught(motions.opening), motions.cabinet(np.random.default_rng(1))
    ajar, wide = (door.at(T) for T in motions.swing(body, door, [0.6, 1.65]))
    assert plan(skill, scene(body, wide), ARM, Options()).status == "already_done"
    (move,) = plan(skill, scene(body, ajar), None, Options()).moves
    assert move.T_base_object[:3, 3] == pytest.approx(wide.position, abs=0.02)


@pytest.mark.parametrize("arm", [None, ARM, load_robot("xarm7")])
def test_a_door_that_was_taught_by_itself_is_opened_because_it_is_in_the_way(arm):
    alone, opener = taught(motions.serving), taught(motions.opening)
    skill = with_lent(alone, {"open": opener})
    body, door, carton = motions.cabinet(np.random.default_rng(2))
    bowl = can("bowl", 0.5, 0.2, 0.12, 0.05)
    found = plan(skill, scene(body, door, carton, bowl), arm, Options())
    assert found.reasons == ()
    assert [(m.object, m.skill, bool(m.path)) for m in found.moves] == [
        ("door", "open", True),
        ("carton", None, False),
    ]
    outside = box("carton", 0.4, 0.0, carton.shape.size_m)
    assert [
        m.object for m in plan(skill, scene(body, door, outside, bowl), arm, Options()).moves
    ] == ["carton"]


def test_what_stood_behind_the_door_is_remembered():
    rng = np.random.default_rng(0)
    skill = learn([show(rng) for show in (motions.opening, motions.serving) * 3])
    body, door, _ = motions.cabinet(rng)
    found = plan(skill, scene(body, door, can("bowl", 0.5, 0.2, 0.12, 0.05)), ARM, Options())
    assert [move.object for move in found.moves] == ["door", "carton"]
    assert "is not seen" in found.uncertain[0]


def test_a_plan_that_fails_gives_the_path_and_the_obstacle(pyctrl, tmp_path):
    rng = np.random.default_rng(0)
    for i in range(3):
        (tmp_path / f"{i}.json").write_text(json.dumps(demonstration_json(motions.opening(rng))))
    assert "about its hinge" in pyctrl("teach", "open", *tmp_path.glob("*.json")).out
    body, door, _ = motions.cabinet(rng)
    post = box(
        "post",
        *apply(body.T_base_object, np.array([0.27, 0, 0]))[:2],
        (0.03, 0.03, 0.3),
        fixed=True,
    )
    (tmp_path / "scene").write_text(json.dumps(scene_json(scene(body, door, post))))
    printed = pyctrl("plan", "open", tmp_path / "scene", "--json", "--picture", tmp_path / "p.png")
    (stop,) = printed.json["stops"]
    assert (printed.status, stop["object"], stop["obstacles"]) == (1, "door", ["post"])
    assert np.linalg.norm(stop["path"][stop["index"]]["position"] - post.position) < 0.1


def test_a_door_that_cannot_be_opened_to_help_is_told_with_its_path():
    skill = with_lent(taught(motions.serving), {"open": taught(motions.opening)})
    body, door, carton = motions.cabinet(np.random.default_rng(2))
    post = box("post", 0.27, 0, (0.03, 0.03, 0.3), bottom=-0.15, fixed=True)
    start = scene(body, door, carton, can("bowl", 0.5, 0.2), post.transformed(body.T_base_object))
    found = plan(skill, start, None, Options())
    assert found.status == "blocked"
    assert [(s.move.object, s.obstacles) for s in found.stops] == [
        ("carton", ("door",)),
        ("door", ("post",)),
    ]


def test_what_stands_in_a_doors_way_is_set_aside_if_that_is_allowed():
    skill, (body, door, _) = taught(motions.opening), motions.cabinet(np.random.default_rng(3))
    start = scene(body, door, box("block", *apply(body.T_base_object, np.array([0.3, 0, 0]))[:2]))
    assert plan(skill, start, ARM, Options()).status == "blocked"
    found = plan(skill, start, ARM, Options(move_unknown=True))
    assert (found.status, [move.object for move in found.moves]) == ("complete", ["block", "door"])


@pytest.mark.parametrize("method", ["dmp", "gmm"])
@pytest.mark.parametrize("seed", range(3))
def test_a_pour_goes_over_the_bowl_and_ends_where_it_began(seed, method):
    skill, (cup, bowl) = taught(motions.pouring), motions.crockery(np.random.default_rng([7, seed]))
    found = plan(skill, scene(cup, bowl), ARM, Options(search=Search(motion=method)))
    (move,) = found.moves
    tilts = paths.tilts_rad(poses(move))
    mouth = apply(poses(move)[tilts.argmax()], np.array([0, 0, 0.05]))
    assert (move.reference, tilts.max()) == ("bowl", pytest.approx(1.9, abs=0.12))
    assert np.linalg.norm((mouth - bowl.position)[:2]) < 0.025
    assert move.T_base_object == pytest.approx(cup.T_base_object, abs=1e-6)
    held = [
        ARM.tool(q) @ np.linalg.inv(found.motions[0].T_object_tool)
        for q in found.motions[0].work[::20]
    ]
    assert all(np.linalg.norm(poses(move)[:, :3, 3] - T[:3, 3], axis=1).min() < 0.006 for T in held)


def test_nothing_is_poured_without_the_bowl():
    found = plan(taught(motions.pouring), scene(can("cup", 0.5, 0, 0.06, 0.1)), ARM, Options())
    assert (found.status, found.reasons) == ("blocked", ("bowl is not in the scene.",))


@pytest.mark.parametrize("lift_m", [0.0, 0.12])
@pytest.mark.parametrize("count", [1, 3])
def test_a_block_that_is_carried_or_shoved_gets_a_free_path(lift_m, count):
    def carrying(rng):
        block, s = (
            box("block", *rng.uniform(0.3, 0.6, 2), turn=rng.uniform(0, 7)),
            np.linspace(0, 1, 25),
        )
        end = box(
            "block", 0.5, -0.1, turn=rng.uniform(0, 7) if lift_m else block.stance.heading_rad
        )
        path = paths.resampled(np.array([block.T_base_object, end.T_base_object]), len(s))
        path[:, 2, 3] += lift_m * np.sin(np.pi * s)
        move = replace(motions.along("block", path, rng), T_base_object=end.T_base_object)
        return Demonstration(scene(block, can("mark", 0.5, -0.2)), (move,))

    for seed in range(5):
        skill = taught(carrying, count, seed)
        (move,) = plan(
            skill, scene(box("block", 0.4, 0.2), can("mark", 0.5, -0.2)), ARM, Options()
        ).moves
        assert (skill.actions, move.path) == ((), ())


def test_a_drawer_slides_along_its_own_axis():
    def chest(rng):
        body = box(
            "chest",
            *rng.uniform((0.6, -0.1), (0.7, 0.1)),
            (0.2, 0.2, 0.2),
            rng.uniform(2.5, 3.7),
            fixed=True,
        )
        return body, box("drawer", 0.01, 0, (0.2, 0.18, 0.08), bottom=0).transformed(
            body.T_base_object
        )

    def pulling(rng):
        body, drawer = chest(rng)
        path = drawer.T_base_object @ paths.stack(
            np.outer(np.linspace(0, 0.12, 20), (1, 0, 0)), np.eye(3)
        )
        return Demonstration(scene(body, drawer), (motions.along("drawer", path, rng),))

    body, drawer = chest(np.random.default_rng(5))
    (move,) = plan(taught(pulling), scene(body, drawer), None, Options()).moves
    own = np.linalg.inv(drawer.T_base_object) @ poses(move)
    assert own[-1, :3, 3] == pytest.approx((0.12, 0, 0), abs=0.005)


@pytest.mark.parametrize("turn", [0.0, 0.6])
def test_a_lid_that_is_seen_only_at_its_two_ends_gets_no_joint(turn):
    body = box("box", 0.48, -0.18, (0.16, 0.115, 0.047))
    lid = replace(box("lid", 0.48, -0.18, (0.16, 0.115, 0.016), bottom=0.047), part_of="box")
    end = box("lid", 0.675, 0.04, lid.shape.size_m, turn).T_base_object
    move = motions.along(
        "lid", np.array([lid.T_base_object] * 3 + [end] * 3), np.random.default_rng(0), 0
    )
    assert learn([Demonstration(scene(body, lid), (move,))]).actions == ()


@pytest.mark.parametrize(("first_m", "actions"), [(0.05, 1), (0.3, 0)])
def test_a_filmed_thing_is_tipped_only_if_it_was_followed_from_the_table(first_m, actions):
    looks = Appearance.of(np.full((9, 3), (30, 60, 200), np.uint8))
    cube = replace(box("cube", 0.6, 0), appearance=looks)
    lifts = np.outer([0, first_m, 0.3, 0.32, 0.34, 0.32, 0.3], (0, 0, 1))
    turns = paths.rotations(np.outer([0, 0, 0.7, 1.2, 1.3, 1.2, 0.8], (1, 0, 0)))
    way = tuple((0.2 * i, T) for i, T in enumerate(paths.stack(cube.position + lifts, turns)))
    move = Move("cube", box("cube", 0.4, 0).T_base_object, path=way)
    assert len(learn([Demonstration(scene(cube), (move,))]).actions) == actions


def test_a_fit_that_topples_where_the_thing_is_set_down_is_no_pour():
    looks = Appearance.of(np.full((9, 3), (30, 60, 200), np.uint8))
    cube, end = replace(box("cube", 0.6, 0), appearance=looks), box("cube", 0.4, 0)
    places = np.array([cube.position + (0, 0, z) for z in (0, 0.07, 0.14)] + [end.position] * 5)
    turns = paths.rotations(np.outer([0, 0, 0, 1, 1, 1.6, 1.6, 1.6], (1, 0, 0)))
    way = tuple((0.2 * i, T) for i, T in enumerate(paths.stack(places, turns)))
    move = Move("cube", end.T_base_object, path=way)
    assert learn([Demonstration(scene(cube), (move,))]).actions == ()
