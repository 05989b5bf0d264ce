import json
import math
from dataclasses import replace

import numpy as np
import pytest

from pyctrl import Controller
from pyctrl.app.templates import listing
from pyctrl.learning.learn import learn
from pyctrl.learning.templates import evidence
from pyctrl.learning.templates.forms import portfolio
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import demonstration_json, scene_json
from pyctrl.world.geometry import pose, wrap, yaw
from pyctrl.world.scene import Scene
from tests.support import BRICK, box, can, scene, shown

OFF = Options(search=Search(expert_templates="off"))
PUBLISHED = Options(search=Search(expert_templates="published"))
PLATES = 0.45 + 0.1j, 0.6 - 0.15j, 0.38 - 0.05j, 0.55 + 0.22j, 0.5 - 0.25j, 0.66 + 0.03j
HALFWAY = 'version = 1\n[templates.halfway]\naxes = "span"\nat = [0.5, 0]\nprior = 6\n'


def disc(id, at, diameter=0.05, height=0.08, bottom=0.0):
    return can(id, at.real, at.imag, diameter, height, bottom=bottom)


def brick(id, at, turn=0.0, bottom=0.0):
    return box(id, at.real, at.imag, BRICK, turn, bottom)


def laid(plate, side, bottom=0.0):
    fork = brick("fork", plate + 0.13j * side, bottom=bottom)
    return disc("plate", plate, 0.16, 0.02, bottom), fork


def corner(plate, side):
    return plate + 0.13 - 0.12j * side


def settings(count=4, more=lambda cup, side: ()):
    """The cup goes to the plate's far corner, away from the fork."""
    sides = [(plate, (-1) ** i) for i, plate in enumerate(PLATES[:count])]
    return [shown(disc("cup", corner(*s)), *more(corner(*s), s[1]), still=laid(*s)) for s in sides]


def between(count):
    ends = [(0.4 - 0.2j, 0.5 + 0.1j), (0.7 + 0.2j, 0.35 + 0.3j), (0.6 - 0.3j, 0.45 + 0.2j)]
    return [
        shown(disc("cup", (a + b) / 2), still=(disc("jar", a, 0.07), brick("tin", b)))
        for a, b in ends[:count]
    ]


def end(found, id):
    return complex(*found.scene.after(found.moves)[id].position[:2])


CUP = disc("cup", 0.3 + 0.4j)


@pytest.fixture(scope="module")
def setting():
    return learn(settings())


@pytest.mark.parametrize("side", [1, -1])
def test_the_start_decides_between_ways_that_were_shown_equally_often(setting, side):
    found = plan(setting, scene(*laid(0.5, side), CUP), load_robot("ur5e"), Options())
    assert found.status == "complete"
    assert [move.object for move in found.moves] == ["cup"]
    assert abs(end(found, "cup") - corner(0.5, side)) < 0.005
    assert found.expert_templates[0]["roles"] == {"a": "plate", "b": "fork"}
    assert plan(setting, found.scene.after(found.moves), None, Options()).status == "already_done"


def test_without_templates_the_fork_decides_nothing(setting):
    plans = [plan(setting, scene(*laid(0.5, side), CUP), None, OFF) for side in (1, -1)]
    assert end(plans[0], "cup") == pytest.approx(end(plans[1], "cup"))
    assert not plans[0].expert_templates


def test_a_taken_place_is_a_reason_and_not_a_cause_to_take_the_wrong_side(setting):
    stranger = replace(disc("vase", corner(0.5, 1)), fixed=True)
    found = plan(setting, scene(*laid(0.5, 1), CUP, stranger), None, Options())
    assert found.status == "blocked"
    assert "vase" in found.reasons[0]


def test_moving_the_table_with_the_scene_moves_the_goal(setting):
    T, start = pose((0.2, -0.1, 0.3), yaw(2.0)), scene(*laid(0.5, -1), CUP)
    moved = Scene(tuple(o.transformed(T) for o in start.objects))
    here, there = (plan(setting, s, None, Options()).moves[0].T_base_object for s in (start, moved))
    assert (T @ here)[:3, 3] == pytest.approx(there[:3, 3], abs=1e-6)


def test_either_side_will_do_without_the_fork_and_none_without_the_plate(setting):
    plate, fork = laid(0.5, 1)
    found = plan(setting, scene(plate, CUP), None, Options())
    assert found.status == "complete"
    assert min(abs(end(found, "cup") - corner(0.5, side)) for side in (1, -1)) < 0.005
    assert plan(setting, scene(fork, CUP), None, Options()).status == "blocked"


def test_a_nearer_thing_stands_in_for_a_missing_reference():
    skill = learn([shown(disc("cup", corner(p, 1)), still=laid(p, 1)) for p in PLATES[:4]])
    by_fork = (replace(r, reference="fork") if r.reference else r for r in skill.relations)
    skill, start = replace(skill, relations=tuple(by_fork)), scene(laid(0.5, 1)[0], CUP)
    assert plan(skill, start, None, OFF).status == "blocked"
    found = plan(skill, start, None, Options())
    assert (found.status, found.expert_templates[0]["effect"]) == ("complete", "stands in")
    assert abs(end(found, "cup") - corner(0.5, 1)) < 0.005


def test_the_choice_is_made_anew_for_each_start():
    """Across from the fork, which was only ever shown to the left or the right."""
    sides = [(plate, (-1) ** i) for i, plate in enumerate(PLATES[:4])]
    skill = learn([shown(disc("cup", p - 0.15j * s), still=laid(p, s)) for p, s in sides])
    for way, name in ((1j, "sided"), (-1, "in-line")):
        things = disc("plate", 0.5, 0.16, 0.02), brick("fork", 0.5 + 0.13 * way)
        found = plan(skill, scene(*things, CUP), None, Options())
        assert found.expert_templates[0]["template"] == name
        assert abs(end(found, "cup") - (0.5 - 0.15 * way)) < 0.005


def test_a_place_that_is_no_mirror_image_goes_with_the_nearest_start():
    places = {1: 0.15, -1: -0.05 + 0.16j}
    sides = [(plate, (-1) ** i) for i, plate in enumerate(PLATES + tuple(p + 0.04 for p in PLATES))]
    skill = learn([shown(disc("cup", p + places[s]), still=laid(p, s)) for p, s in sides])
    for side, offset in places.items():
        found = plan(skill, scene(*laid(0.5, side), CUP), None, Options())
        assert abs(end(found, "cup") - 0.5 - offset) < 0.005


def test_what_hangs_on_the_placed_thing_is_mirrored_with_it():
    def more(cup, side):
        return disc("lid", cup, 0.06, 0.02, 0.08), brick("spoon", cup - 0.07j * side)

    skill, lid = learn(settings(6, more)), disc("lid", 0.3 - 0.4j, 0.06, 0.02)
    for side, rest in ((1, [lid]), (-1, [lid]), (-1, [])):
        start = scene(*laid(0.5, side), CUP, brick("spoon", 0.8 + 0.4j, 1.0), *rest)
        found = plan(skill, start, None, Options())
        assert found.status == ("complete" if rest else "partial")
        assert abs(end(found, "cup") - corner(0.5, side)) < 0.005
        assert abs(end(found, "spoon") - corner(0.5, side) + 0.07j * side) < 0.005
        after = start.after(found.moves)
        assert not rest or after["lid"].is_on(after["cup"])


def test_other_things_keep_their_own_places():
    skill = learn(settings(4, lambda *_: [brick("tin", 0.3 - 0.5j)]))
    found = plan(skill, scene(*laid(0.5, -1), CUP, brick("tin", 0.8 + 0.4j)), None, Options())
    assert abs(end(found, "cup") - corner(0.5, -1)) < 0.005
    assert abs(end(found, "tin") - (0.3 - 0.5j)) < 0.005


def test_it_works_on_a_mat():
    def still(plate, side):
        return box("mat", plate.real, plate.imag, (0.4, 0.4, 0.02)), *laid(plate, side, 0.02)

    sides = [(plate, (-1) ** i) for i, plate in enumerate(PLATES[:4])]
    skill = learn([shown(disc("cup", corner(*s), bottom=0.02), still=still(*s)) for s in sides])
    for side in (1, -1):
        found = plan(skill, scene(*still(0.5, side), CUP), None, Options())
        assert abs(end(found, "cup") - corner(0.5, side)) < 0.005
        assert found.scene.after(found.moves)["cup"].is_on(found.scene["mat"])


def test_a_thing_that_turned_with_the_line_is_turned_with_it():
    def things(plate, bearing):
        way = np.exp(1j * bearing)
        still = disc("plate", plate, 0.12, 0.02), disc("jar", plate + 0.16 * way)
        return still, brick("knife", plate - 0.13 * way, bearing + 0.5)

    takes = (things(plate, 0.3 + 1.3 * i) for i, plate in enumerate(PLATES[:3]))
    skill = learn([shown(knife, still=still) for still, knife in takes])
    still, meant = things(0.5, 5.2)
    found = plan(skill, scene(*still, brick("knife", 0.3 + 0.4j)), None, Options())
    knife = found.scene.after(found.moves)["knife"]
    assert knife.position == pytest.approx(meant.position, abs=0.005)
    assert abs(wrap(knife.stance.heading_rad - meant.stance.heading_rad, 2)) < 0.05


def test_between_two_things_needs_both():
    skill, jar = learn(between(3)), disc("jar", 0.7 - 0.3j, 0.07)
    found = plan(skill, scene(jar, brick("tin", 0.4 + 0.2j), CUP), None, Options())
    assert abs(end(found, "cup") - (0.55 - 0.05j)) < 0.005
    found = plan(skill, scene(jar, CUP), None, Options())
    assert (found.status, found.reasons) == ("blocked", ("tin is not in the scene.",))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_skill_that_is_not_ambiguous_plans_as_without_templates(count):
    rng = np.random.default_rng(count)
    ends = (corner(p, 1) + complex(*rng.normal(0, 0.005, 2)) for p in PLATES[:count])
    skill = learn(
        [shown(disc("cup", e), still=laid(p, 1)) for p, e in zip(PLATES, ends, strict=False)]
    )
    start = scene(*laid(0.5, -1), CUP)
    plans = [plan(skill, start, None, options) for options in (Options(), OFF)]
    assert end(plans[0], "cup") == end(plans[1], "cup")


def test_the_published_form_repeats_the_nearest_demonstration(setting):
    for lesson in settings():
        found = plan(setting, lesson.start, None, PUBLISHED)
        assert found.expert_templates[0]["effect"] == "published"
        assert found.moves[0].T_base_object == pytest.approx(
            lesson.moves[0].T_base_object, abs=1e-4
        )


def test_entropy_counts_places():
    goals = np.array([0, 0, 0.3j, 0.3j, 0.5, 0.5])
    assert evidence.entropy(goals, np.ones(6)) == pytest.approx(math.log(3))
    assert evidence.entropy(goals, np.array([1.0, 1, 0, 0, 0, 0]) + 1e-12) == pytest.approx(
        0, abs=1e-9
    )


def test_evidence_is_that_of_leaving_out_one_demonstration_at_a_time():
    rng = np.random.default_rng(0)
    goals, context = rng.normal(0, 0.03, (2, 7, 2)) @ (1, 1j)
    terms = evidence.of_goals(goals, context[:, None])
    for i, term in enumerate(terms):
        others = [j for j in range(7) if j != i]
        weights = [(1 + abs(context[i] - context[j]) ** 2 / 0.08**2) ** -3 + 0.001 for j in others]
        normal = [
            math.exp(-(abs(goals[i] - goals[j]) ** 2) / 0.0008) / (0.0008 * math.pi) for j in others
        ]
        assert term == pytest.approx(math.log(0.15 + 0.85 * np.average(normal, 0, weights) * 0.25))


def test_a_users_template_serves_a_skill_that_was_taught_before_it(tmp_path):
    (lesson := tmp_path / "one.json").write_text(json.dumps(demonstration_json(between(1)[0])))
    start = scene_json(scene(disc("jar", 0.7 - 0.3j, 0.07), brick("tin", 0.4 + 0.2j), CUP))
    controller = Controller(tmp_path)
    controller.teach("mid", lesson)

    def miss_m():
        return math.dist(controller.plan("mid", start)["moves"][0]["position"][:2], (0.55, -0.05))

    assert miss_m() > 0.05
    (tmp_path / "templates.toml").write_text(HALFWAY, "utf-16")
    assert miss_m() < 0.005
    assert '"halfway"' in controller.plan("mid", start)["expert_templates"][0]["why"]
    assert controller.show("mid")["expert_templates"][0]["template"] == "halfway"
    (tmp_path / "settings.toml").write_text('[planner]\nexpert_templates = "off"')
    controller = Controller(tmp_path)
    assert miss_m() > 0.05


def test_a_broken_file_stops_planning_but_loses_no_demonstration(tmp_path):
    (lesson := tmp_path / "one.json").write_text(json.dumps(demonstration_json(between(1)[0])))
    (tmp_path / "templates.toml").write_text("version = 2")
    controller = Controller(tmp_path)
    assert "templates.toml, version" in controller.teach("mid", lesson)["notes"][-1]
    with pytest.raises(BadInput, match="version"):
        controller.plan("mid", scene_json(between(1)[0].start))


def test_a_shipped_template_can_be_turned_off(setting, tmp_path):
    (path := tmp_path / "templates.toml").write_text('version = 1\noff = ["sided"]')
    assert [row["name"] for row in listing(path)["templates"] if not row["used"]] == ["sided"]
    found = plan(setting, scene(*laid(0.5, 1), CUP), None, Options(template_file=path))
    assert all(chosen["template"] != "sided" for chosen in found.expert_templates)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "version"),
        ('version = 1\noff = ["betwen"]', "choose from"),
        ('version = 1\n[templates.x]\naxis = "line"', "axis"),
        ('version = 1\n[templates.x]\nform = "table"', "form"),
        ('version = 1\n[templates.x]\nfrom = "table"\naxes = "span"', 'needs from = "a"'),
        ('version = 1\n[templates.x]\nb = "round"', "use no b"),
        ("version = 1\n[templates.x]\nprior = nan", "prior"),
        ("version = 1\n" + "".join(f"[templates.t{i}]\n" for i in range(33)), "at most 32"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (path := tmp_path / "templates.toml").write_text(text)
    with pytest.raises(BadInput, match=cause):
        portfolio(path)
