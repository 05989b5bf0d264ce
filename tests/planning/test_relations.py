"""A relation is shown with some pairs, and done with another."""

import json
from dataclasses import replace

import pytest

from pyctrl.learning.analogy.pairing import Pairing
from pyctrl.learning.learn import learn
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import demonstration_json, scene_json
from pyctrl.world.geometry import pose
from pyctrl.world.scene import Demonstration, Move
from tests.support import box, can, scene


def showing(thing, base, offset=(0, 0), bottom=0.0, others=()):
    end = thing.at(pose((*(base.stance.xy + offset), 0))).standing_at(bottom)
    return Demonstration(scene(thing, base, *others), (Move(thing.id, end.T_base_object),))


def cups(cup="cup-{}", bowl="bowl-{}"):
    return [
        (
            can(cup.format(i), 0.45, -0.2, 0.05 + i / 100),
            can(bowl.format(i), 0.5 + i / 20, 0.1, 0.13 + i / 40, 0.05),
        )
        for i in range(3)
    ]


def blocks():
    return [
        (
            box(f"a{i}", 0.45, -0.2, (0.04, 0.04, 0.04 + i / 100)),
            box(f"b{i}", 0.55, i / 20, (0.1 + i / 50, 0.1, 0.04)),
        )
        for i in range(3)
    ]


def done(skill, *things, robot=None, options=None):
    found = plan(skill, scene(*things), robot, options or Options())
    assert found.status == "complete", found.reasons
    after, (move,) = found.scene.after(found.moves), found.moves
    assert plan(skill, after, robot, options or Options()).status == "already_done"
    return Pairing(after[move.object], after[move.reference])


def refusal(skill, *things, robot=None):
    found = plan(skill, scene(*things), robot, Options())
    assert (found.status, found.moves) == ("blocked", ())
    return " ".join(found.reasons)


@pytest.fixture(scope="module")
def put_in():
    return learn([showing(*pair, bottom=0.005) for pair in cups()])


CARTON, CRATE = (
    box("x", 0.45, -0.2, (0.07, 0.04, 0.1), 0.4),
    box("y", 0.55, 0.1, (0.2, 0.12, 0.06), 1),
)


@pytest.mark.parametrize("names", [("cup", "bowl"), ("cup-{}", "bowl-{}"), ("cup", "bowl-{}")])
def test_different_pairs_make_a_relation(names):
    assert learn([showing(*pair, bottom=0.005) for pair in cups(*names)]).kind == "relation"


def test_what_was_another_kind_stays_so():
    pairs, bowls = cups(), [can(f"bowl-{i}", 0.6, i / 5 - 0.1, 0.15, 0.05) for i in range(2)]
    assert learn([showing(*pairs[0], bottom=0.005)] * 3).kind == "end-state"
    assert learn([showing(cup, bowls[0], bottom=0.005) for cup, _ in pairs]).kind == "rule"
    chosen = [showing(pairs[i][0], bowls[i], bottom=0.005, others=[bowls[1 - i]]) for i in range(2)]
    assert learn(chosen).kind == "sorting"
    assert learn(chosen, "relation").kind == "relation"


def test_a_place_on_the_table_is_not_owed_to_passers_by():
    cube, spot = box("cube", 0.4, -0.3), (0.55, 0.1)
    near = [
        can(f"can-{i}", 0.55 + x, 0.1 + y)
        for i, (x, y) in enumerate([(0.1, 0), (0, 0.11), (-0.12, 0)])
    ]
    assert learn([showing(cube, o, spot - o.stance.xy) for o in near]).kind == "end-state"


def test_a_move_to_nowhere_is_no_relation():
    with pytest.raises(BadInput, match="show no relation"):
        learn([showing(*cups()[0], (0, -0.65))], "relation")


@pytest.mark.parametrize("search", [Search(), Search(relation="published")])
def test_a_new_pair_goes_in(put_in, search):
    made = done(put_in, CRATE, CARTON, robot=load_robot("ur5e"), options=Options(search=search))
    assert (made.thing.id, made.base.id) == ("x", "y")
    assert made.thing.is_in(made.base)


def test_the_place_on_the_base_carries_over():
    slab = box("slab", 0.55, 0.1, (0.2, 0.16, 0.03), 0.5)
    for share, low, high in ((0, 0, 0.15), (0.7, 0.55, 0.85)):
        skill = learn([showing(a, b, share * b.stance.half_m, 0.04) for a, b in blocks()])
        made = done(skill, slab, can("tin", 0.45, -0.2))
        assert made.thing.is_on(made.base)
        assert low <= made.off_centre <= high


def test_the_gap_and_the_side_carry_over():
    skill = learn([showing(a, b, (0, 0.1)) for a, b in blocks()])
    made = done(skill, can("drum", 0.55, 0, 0.16, 0.05), can("tin", 0.45, -0.25))
    assert made.gap_m == pytest.approx(0.03, abs=0.003)
    assert made.offset[1] > 2 * abs(made.offset[0])


def test_names_settle_what_shapes_cannot(put_in):
    twin = box("z", 0.4, -0.05, (0.06, 0.05, 0.09))
    assert "unclear" in refusal(put_in, CARTON, CRATE, twin)
    assert done(put_in, CARTON, CRATE, replace(twin, id="Big Cup")).thing.id == "Big Cup"
    assert done(put_in, CARTON, CRATE, replace(twin, fixed=True)).thing.id == "x"
    assert done(put_in, CARTON, CRATE, box("pen", 0.4, -0.05, (0.15, 0.01, 0.01))).thing.id == "x"


def test_a_run_keeps_to_its_pair(put_in):
    memory, twin = Memory(), box("z", 0.4, -0.05, (0.06, 0.05, 0.09))
    plan(put_in, scene(CARTON, CRATE), None, Options(), memory)
    assert plan(put_in, scene(CARTON, CRATE, twin), None, Options(), memory).moves[0].object == "x"
    assert not plan(put_in, scene(CRATE, twin), None, Options(), memory).moves


def test_what_cannot_be_done_is_refused_with_its_reason(put_in):
    cup, bowl = can("cup-7", 0.45, -0.2, 0.12), can("bowl-7", 0.55, 0.1, 0.1, 0.05)
    assert "does not fit" in refusal(put_in, cup, bowl)
    assert "takes two things" in refusal(put_in, cup)
    far = box("y", 1.25, 0.1, (0.2, 0.12, 0.06))
    assert "reach" in refusal(put_in, CARTON, far, robot=load_robot("ur5e"))
    crumbs = (box(id, 0.5, y, (0.01, 0.01, 0.005)) for id, y in (("p", 0), ("q", 0.1)))
    assert "No two things are like" in refusal(put_in, *crumbs)


def test_the_commands_teach_ask_and_plan(pyctrl, tmp_path):
    def teach(name):
        paths = [tmp_path / f"{i}.json" for i in range(3)]
        for path, pair in zip(paths, cups(), strict=True):
            shown = showing(*pair, (0.001 * len(name), 0), 0.005)
            path.write_text(json.dumps(demonstration_json(shown)))
        return pyctrl("teach", name, *paths, "--json").json

    assert teach("in")["kind"] == "relation"
    assert "one thing in another" in pyctrl("show", "in").out
    first = pyctrl("ask", "in", "--json").json
    assert [q["answer"] for q in first["questions"]] == [None] * 8
    assert (
        pyctrl("ask", "in", "--yes", "1,99").status == pyctrl("ask", "in", "--no", "x").status == 2
    )
    assert pyctrl("answer", "yes", "--skill", "in").status == 0
    teach("into")
    later = pyctrl("ask", "in", "--no", "2, 3", "--json").json
    assert [q["answer"] for q in later["questions"][:3]] == ["yes", "no", "no"]
    assert later["local"]
    assert later["known_scenes"] == first["known_scenes"] + 3
    (path := tmp_path / "scene.json").write_text(json.dumps(scene_json(scene(CARTON, CRATE))))
    assert pyctrl("plan", "in", path, "--json").json["status"] == "complete"
    pyctrl("forget", "into", "--all")
    assert pyctrl("ask", "in", "--json").json["known_scenes"] == first["known_scenes"]
