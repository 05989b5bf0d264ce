"""What was shown to one arm and camera holds for another."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from pyctrl.app import travel
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell
from pyctrl.learning.learn import learn
from pyctrl.learning.skill import skill_json
from pyctrl.perception.see import see
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.store.store import Lesson, Store
from pyctrl.world.forms import scene_from_json, scene_json
from pyctrl.world.geometry import apply, inverse, planar
from pyctrl.world.identity import look_alike, unlikeness
from pyctrl.world.scene import Demonstration, Move
from tests.learning import test_piles
from tests.planning.test_rule_skills import pulled
from tests.support import TABLE, box, shown
from tests.travel.test_skill_files import RELEASED

SEEN = replace(TABLE, outline=np.array(TABLE.stance.footprint()), origin=np.zeros(3))
SHOWN = {
    "a place": lambda _: [shown(box("a", 0.45, 0.1, (0.08, 0.04, 0.03), 0.5))],
    "an unmarked border": lambda rng: [pulled(rng, ids, ()) for ids in ("ab", "cde", "fg")],
    "cards": lambda _: test_piles.shown("clearing"),
}


def from_foot(demonstration, foot):
    """As the camera of an arm that stands there would have it."""
    T, start = inverse(planar(foot)), demonstration.start
    start = replace(start, objects=tuple(o.transformed(T) for o in (SEEN, *start.things)))
    moves = tuple(Move(move.object, T @ move.T_base_object) for move in demonstration.moves)
    return Demonstration(scene_from_json(scene_json(start), "a test"), moves)


@pytest.mark.parametrize("case", SHOWN)
def test_places_on_the_table_stay_wherever_the_arms_stand(case):
    def ends(taught_at, run_at):
        skill = learn([from_foot(one, taught_at) for one in given])
        moves = plan(skill, from_foot(given[0], run_at).start, None, Options()).moves
        return [apply(planar(run_at), move.T_base_object[:3, 3]) for move in moves]

    given = SHOWN[case](np.random.default_rng(0))
    at_home, away = ends((0, 0, 0), (0, 0, 0)), ends((-0.1, 0.05, -0.2), (0.12, -0.1, 0.3))
    axes = 1 if "border" in case else 3  # Anywhere on the near side will do.
    assert at_home
    assert np.array(away)[:, :axes] == pytest.approx(np.array(at_home)[:, :axes], abs=0.02)


@pytest.fixture
def letters(tmp_path):
    travel.import_(store := Store(tmp_path), RELEASED)
    return store


def test_an_xarm_with_its_camera_elsewhere_puts_each_letter_where_it_was_shown(letters):
    (lesson,) = letters.lessons("letters")
    own = {"camera": {"bearing_deg": 75, "slope_deg": 40}, "light": 3}
    settings = Settings.model_validate({"arm": {"model": "xarm6"}, "twin": own})
    with closing(TwinCell(*lesson.twin, settings)) as cell:
        scene = see(cell.new_start(0).frame(), cell.robot).scene
        truth, T_world_base = cell.twin.layout(), cell.twin.rig.T_world_base
    x, y, z = -scene.T_base_camera[:3, 2]
    assert np.degrees([np.arctan2(y, x), np.arcsin(z)]) == pytest.approx((75, 40), abs=1)
    assert T_world_base @ scene.T_base_table == pytest.approx(np.eye(4), abs=0.005)
    found = plan(letters.skill("letters"), scene, cell.robot, Options())

    def letter(move):
        place = apply(T_world_base, scene[move.object].position)
        return min("abcd", key=lambda name: np.linalg.norm(truth[name][:3, 3] - place))

    in_a_row = sorted(found.moves, key=lambda move: move.T_base_object[1, 3])
    assert (found.status, "".join(map(letter, in_a_row))) == ("complete", "abcd")


def test_one_print_makes_up_for_shade_but_not_for_another_colour(letters):
    a, b = [o for o in letters.skill("letters").objects if o.face][:2]

    def painted(thing, *bins):
        histogram = 0.2 * a.appearance.histogram
        histogram[list(bins)] += 0.8 / len(bins)
        return replace(thing, views=(), appearance=replace(thing.appearance, histogram=histogram))

    white, shaded, red = painted(a, -1), painted(a, -1, -2), painted(a, 18)
    assert unlikeness(white, shaded) < 0.5 and not look_alike(white, shaded)
    assert unlikeness(white, painted(b, -1, -2)) > 0.7 and unlikeness(white, red) > 1


def test_a_plain_cube_of_another_skill_does_not_make_the_letters_alike(letters, tmp_path):
    shown = letters.lessons("letters")[0].demonstration
    cube = shown.start[shown.moves[0].object]
    plain = replace(cube, appearance=replace(cube.appearance, face=None), views=())
    plain = replace(plain, shape=replace(plain.shape, size_m=(0.056, 0.056, 0.054)))
    other = Demonstration(replace(shown.start, objects=(shown.start.table, plain)), shown.moves[:1])
    (tmp_path / "other").mkdir()
    (store := Store(tmp_path / "other")).revise("plain", [Lesson(other, "a test")])
    assert look_alike(plain, cube)
    travel.import_(store, RELEASED)
    assert len(store.objects()) == 1 + len(letters.objects())
    assert skill_json(store.skill("letters")) == skill_json(letters.skill("letters"))
