"""Sweeping from files: what is learned, and the laws that every plan keeps."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pyctrl.learning.learn import learn
from pyctrl.learning.rules.experience import Experience
from pyctrl.learning.skill import skill_from_json, skill_json
from pyctrl.learning.sweeping import CLEAN, SIZES, Context, Rules
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.dirt import bits_of, patches
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import demonstration_json, scene_from_json, scene_json
from pyctrl.world.geometry import apply, inverse, pose, rotate
from pyctrl.world.scene import Demonstration, Move, Scene
from tests.support import box, can

TABLE = box("table", 0.4, -0.2, (1.2, 1.0, 0.04), bottom=-0.04, fixed=True)
TOOL = box("tool", 0.42, -0.3, (0.11, 0.03, 0.065))


def hollow(thing):
    return replace(thing, shape=replace(thing.shape, floor_m=0.004))


OUTLETS = {
    "pan": replace(hollow(box("out", 0.53, 0.23, (0.19, 0.12, 0.035))), mouth=3),
    "bin": hollow(box("out", 0.53, 0.37, (0.22, 0.14, 0.1), bottom=-0.12, fixed=True)),
    "mark": box("out", 0.53, 0.2, (0.18, 0.18, 0.001), bottom=-0.001, fixed=True),
}


def dirty(outlet, bits, *more):
    return Scene((TABLE, TOOL, OUTLETS[outlet], *more), dirt=patches(np.array(bits)))


def strewn(count, seed=0):
    return np.random.default_rng(seed).uniform((0.42, -0.18), (0.65, 0.07), (count, 2))


def shown(outlet, left=False):
    start = dirty(outlet, [(0.53, y) for y in (-0.1, -0.05, 0.0, 0.05)])
    end_m = OUTLETS[outlet].position[1] - 0.04
    way = [(0.42, -0.3, 0.1), (0.53, -0.15, 0.1), (0.53, -0.15, 0.033), (0.53, end_m, 0.033)]
    path = tuple(enumerate(map(pose, [*way, (0.53, end_m, 0.1), (0.42, -0.3, 0.1)])))
    move = Move("tool", TOOL.T_base_object, path=path)
    return Demonstration(start, (move,), dirt_left=start.dirt if left else ())


def replayed(found, bits):
    """A plain reference: a bit that the low tool runs into stays against it."""
    bits, half = np.c_[bits, np.zeros(len(bits))], np.array(TOOL.shape.size_m) / 2
    for move in found.moves[:-1]:
        path = [T for _, T in move.path][1:]
        low = [T for T in path if T[2, 3] < TOOL.position[2] + 0.004]
        assert (np.abs(apply(inverse(low[0]), bits)[:, :2]) > half[:2]).any(axis=1).all()
        for T in low:
            own = apply(inverse(T), bits)
            hit = (np.abs(own[:, :2]) < half[:2] + (0, 0.004)).all(axis=1)
            own[hit, 1] = 0.019 * np.sign(low[0][:2, 1] @ (low[1] - low[0])[:2, 3])
            bits = apply(T, own)
    return bits[:, :2]


@pytest.mark.parametrize("outlet", OUTLETS)
def test_a_plan_takes_all_dirt_in_and_touches_nothing(outlet):
    skill, bits, cup = learn([shown(outlet)]), strewn(14), can("cup", 0.78, -0.05)
    assert skill.kind == "sweeping"
    found = plan(skill, dirty(outlet, bits, cup), load_robot("ur5e"), Options())
    assert (found.status, found.moves[-1].action) == ("complete", "put back")
    assert found.moves[-1].T_base_object == pytest.approx(TOOL.T_base_object)
    goal = OUTLETS[outlet]
    assert (np.abs(replayed(found, bits) - goal.position[:2]) < goal.stance.half_m).all()
    assert not any(TOOL.at(T).touches(cup, 0.004) for m in found.moves for _, T in m.path)


def test_the_plan_is_shorter_than_either_baseline():
    skill, scene = learn([shown("pan")]), dirty("pan", strewn(25, 1))
    lengths = {}
    for method in ("planned", "nearest", "wipe"):
        found = plan(skill, scene, None, Options(search=Search(sweep=method)))
        assert found.status == "complete"
        lengths[method] = sum(move.path[-1][0] for move in found.moves)
    assert lengths["planned"] < min(lengths["nearest"], lengths["wipe"])


def test_what_cannot_be_swept_is_said():
    skill, robot = learn([shown("pan")]), load_robot("ur5e")
    found = plan(skill, dirty("pan", [(0.53, 0.0), (1.3, 0.0)]), robot, Options())
    assert found.status == "partial"
    assert "(1.30, 0.00)" in found.reasons[0]
    assert "not in the scene" in plan(skill, dirty("mark", strewn(3)), robot, Options()).reasons[0]
    assert plan(skill, dirty("pan", [(0.53, 0.23)]), robot, Options()).status == "already_done"


def test_dirt_that_stays_where_it_was_shows_no_sweeping():
    assert learn([shown("pan", left=True)]).kind != "sweeping"
    with pytest.raises(BadInput, match="No demonstration shows sweeping"):
        learn([shown("pan", left=True)], "sweeping")


def test_rules_follow_experience_and_change_the_plan():
    heavy, light = (Context(CLEAN, size, False, False) for size in ("big", "small"))
    rules = Rules([heavy.transition(False)] * 30 + [light.transition(i % 2) for i in range(60)])
    assert (rules.spill(heavy), rules.spill(light)) == pytest.approx((0, 0.5), abs=0.02)
    skill, scene = learn([shown("bin")]), dirty("bin", [(0.5, -0.1), (0.6, 0.05)])

    def turn_of_plan(spills_when_bent):
        contexts = [Context(CLEAN, s, w, b) for s in SIZES for w in (0, 1) for b in (False, True)]
        lived = [c.transition(c.bent == spills_when_bent) for c in contexts] * 20
        wise = replace(skill, experience=Experience(tuple(lived)))
        wise = skill_from_json(json.loads(json.dumps(skill_json(wise))), "")
        path = np.array([T for _, T in plan(wise, scene, None, Options()).moves[0].path])
        low = path[1:][path[1:, 2, 3] < TOOL.position[2] + 0.004]
        return np.abs(np.diff(np.unwrap(np.arctan2(low[:, 1, 0], low[:, 0, 0])))).sum()

    assert turn_of_plan(True) < np.radians(45) < turn_of_plan(False)


def test_ellipses_hold_their_bits_and_survive_a_file():
    scene = scene_from_json(scene_json(dirty("pan", strewn(40))), "")
    assert (len(bits_of(scene.dirt)), scene["out"].mouth) == (40, 3)
    for patch in scene.dirt:
        own = rotate(patch.bits - patch.centre, -patch.heading_rad)
        assert (np.linalg.norm(own / patch.radii_m, axis=1) < 1).all()


def test_a_file_teaches_it_and_bare_ellipses_are_planned_for(pyctrl, tmp_path):
    (tmp_path / "shown.json").write_text(json.dumps(demonstration_json(shown("pan"))))
    assert pyctrl("teach", "tidy", tmp_path / "shown.json", "--json").json["kind"] == "sweeping"
    scene, path = scene_json(dirty("pan", strewn(1))), tmp_path / "scene.json"
    path.write_text(json.dumps(scene | {"dirt": [{"position": [0.5, 0], "radii": [0.05, 0.02]}]}))
    found = pyctrl("plan", "tidy", path, "--json", "--picture", tmp_path / "plan.png").json
    assert [move["action"] for move in found["moves"]] == ["clean", "put back"]
    path.write_text(json.dumps(scene | {"dirt": [{"position": [0.5, 0], "radii": [1, 1]}] * 9}))
    assert "takes up to 1000" in pyctrl("plan", "tidy", path, "--json").json["error"]
    assert pyctrl("practice", "tidy").status == 2
