import json
from dataclasses import replace
from itertools import permutations

import cv2
import numpy as np
import pytest

from benchmarks.household import crowd_teachers as teachers
from benchmarks.household.crowd_teachers import SHAPES, Seat, is_laid, put, setting, strewn
from benchmarks.improvise.judge import impossible
from pyctrl.learning.crowd import mixtures
from pyctrl.learning.crowd.order import cheapest
from pyctrl.learning.learn import learn
from pyctrl.learning.skill import skill_from_json, skill_json
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import scene_json
from pyctrl.world.placements import read_placements
from pyctrl.world.scene import Scene, Shape
from tests.support import can, example, roughly, shown

SEAT = Seat(0.5 + 0j)


def planned(skill, start, crowd="default"):
    found = plan(skill, start, None, Options(search=Search(crowd=crowd)))
    assert not found.reasons
    assert not impossible(found.scene, found.moves)
    return found, found.scene.after(found.moves)


def outliers(skill):
    return [outlier.index for outlier in skill.crowd.outliers] if skill.crowd else []


@pytest.fixture(scope="module")
def two_styles():
    demonstrations, faults = teachers.crowd(np.random.default_rng(0), 50, 15, "table", 12)
    stored = json.dumps(skill_json(learn(demonstrations)))
    return skill_from_json(json.loads(stored), "test"), faults


def test_the_careless_are_named_and_the_commonest_style_is_laid(two_styles):
    skill, faults = two_styles
    assert outliers(skill) == [i for i, fault in enumerate(faults) if fault]
    assert [len(style) for style in skill.crowd.styles] == [23, 12]
    found, end = planned(skill, strewn(np.random.default_rng(0), SHAPES))
    order = [move.object for move in found.moves]
    assert is_laid(end, SEAT)
    assert order.index("napkin") < order.index("fork")


def test_one_taken_place_changes_the_whole_style(two_styles):
    vase = replace(put("vase", SHAPES["cup"], SEAT.place("cup", False)), fixed=True)
    found, end = planned(two_styles[0], strewn(np.random.default_rng(0), SHAPES, vase))
    assert is_laid(end, SEAT, left_handed=True)
    assert "taken by vase" in found.uncertain[0]
    without = Scene(tuple(o for o in end.objects if o.id != "vase"))
    assert not planned(two_styles[0], without)[0].moves


def test_a_missing_landmark_gives_way_to_the_next():
    rng = np.random.default_rng(0)

    def marks(xy):
        return [replace(can(id, *xy + (0, y)), fixed=True) for id, y in (("a", 0.1), ("b", -0.2))]

    places = rng.uniform((0.3, -0.2), (0.7, 0.2), (20, 2))
    skill = learn([shown(can("cup", *roughly(rng, xy)), still=marks(xy)) for xy in places])
    for mark in marks(np.array([0.4, 0.1])):
        end = planned(skill, shown(can("cup", 0, 0), still=[mark]).start)[1]
        assert end["cup"].position[:2] == pytest.approx([0.4, 0.1], abs=0.01)
    assert plan(skill, shown(can("cup", 0, 0)).start, None, Options()).status == "blocked"


def test_teachers_who_go_by_different_landmarks_are_two_styles():
    rng = np.random.default_rng(0)

    def marks():
        places = rng.uniform((0.3, 0.15), (0.6, 0.4), (2, 2)) * [(1, 1), (1, -1)]
        return [replace(can(id, *xy), fixed=True) for id, xy in zip("ab", places, strict=True)]

    def by(index, still):
        return shown(can("cup", *roughly(rng, still[index].position[:2], (0.1, 0))), still=still)

    skill, (a, b) = learn([by(int(i % 3 == 0), marks()) for i in range(24)]), marks()
    for still in ([a, b], [b]):
        end = planned(skill, by(0, still).start)[1]
        assert end["cup"].position[:2] == pytest.approx(
            still[0].stance.xy + np.array([0.1, 0]), abs=0.01
        )


@pytest.mark.parametrize("fault", teachers.FAULTS)
def test_one_careless_among_six_is_left_out(fault):
    rng = np.random.default_rng(0)
    skill = learn([setting(rng, Seat.drawn(rng, "anywhere"), fault * (i == 2)) for i in range(6)])
    assert outliers(skill) == [2]
    assert is_laid(planned(skill, strewn(rng, SHAPES))[1], None)


@pytest.mark.parametrize(("seat", "mirrored"), [(SEAT, True), (Seat(0.4 + 0.2j), False)])
def test_among_a_few_the_whole_mirrored_or_elsewhere_is_meant(seat, mirrored):
    rng = np.random.default_rng(0)
    usual = [setting(rng, SEAT) for _ in range(5)]
    assert not outliers(learn([*usual, setting(rng, seat, left_handed=mirrored)]))


def test_a_turned_setting_with_a_thin_napkin_is_laid_whole():
    rng, shapes = np.random.default_rng(0), SHAPES | {"napkin": Shape(False, (0.11, 0.07, 0.002))}

    def laid(seat):
        places = {id: seat.place(id, False) + rng.normal(0, 0.003, 2) @ (1, 1j) for id in shapes}
        ends = [put(id, shapes[id], xy, seat.turn_rad) for id, xy in places.items()]
        return teachers.shown(strewn(rng, shapes), ends)

    skill = learn([laid(Seat(Seat.drawn(rng, "").xy, rng.uniform(0, 7))) for _ in range(20)])
    for _ in range(5):
        end = planned(skill, strewn(rng, shapes))[1]
        plate, napkin = (complex(*end[id].position[:2]) for id in ("plate", "napkin"))
        assert is_laid(end, Seat(plate, np.angle((napkin - plate) / 1j)))


def test_arrangements_with_no_order_are_built_from_below():
    rng = np.random.default_rng(0)
    towers = [teachers.tower(rng) for _ in range(20)]
    skill = learn([replace(d, moves=tuple(rng.permutation(d.moves))) for d in towers])
    assert skill.moved == tuple(teachers.TOWER)
    assert len(skill.examples) == 20


def test_blocks_that_swap_within_their_rows_stay_in_them():
    rng = np.random.default_rng(0)
    skill = learn([teachers.pyramid(rng, True, True) for _ in range(25)])
    assert set(map(frozenset, skill.alike)) == set(map(frozenset, teachers.ROWS[:2]))


def test_the_published_method_stacks_in_the_order_shown():
    rng = np.random.default_rng(0)
    towers = [teachers.tower(rng) for _ in range(20)]
    skill = learn([replace(d, start=Scene(d.start.objects[:3]), moves=d.moves[:2]) for d in towers])
    end = planned(skill, Scene(towers[0].start.objects[:3]), "published")[1]
    assert end["block-1"].is_on(end["block-0"])


def test_a_mixture_finds_its_clusters_among_strays_and_none_in_strays_alone():
    rng = np.random.default_rng(0)
    strays = rng.uniform(0, 1, (100, 2)) @ (1, 1j)
    meant = np.repeat([0.5, 0.56], [45, 25]) + rng.normal(0, 0.006, (70, 2)) @ (1, 1j)
    some, none = mixtures.fit(np.array([np.r_[meant, strays[:30]], strays]), np.ones((2, 100)))
    assert some.means == pytest.approx([0.5, 0.56], abs=0.004)
    assert not len(none.means)


@pytest.mark.parametrize("seed", range(6))
def test_the_order_is_the_cheapest_of_all(seed):
    rng, count = np.random.default_rng(seed), seed + 1
    alone, (by, early) = 2 * rng.random(count), rng.random((2, count, count))

    def cost(order):
        return sum(
            min([alone[i], *(by[i, j] for j in order[:turn])])
            + sum(early[i, j] for j in order[turn + 1 :])
            for turn, i in enumerate(order)
        )

    least = min(map(cost, permutations(range(count))))
    assert cost(cheapest(alone, by, early)) == pytest.approx(least)


def test_a_chain_of_thirty_items_is_followed():
    chain = np.random.default_rng(0).permutation(30)
    alone, by = np.ones(30), np.ones((30, 30))
    alone[chain[0]] = by[chain[1:], chain[:-1]] = 0.1
    assert cheapest(alone, by, np.zeros((30, 30))) == chain.tolist()


def test_a_sheet_is_taught_shown_and_planned(pyctrl, tmp_path):
    rng, sheet, start = np.random.default_rng(0), tmp_path / "all.csv", tmp_path / "start.json"
    demonstrations, faults = teachers.crowd(rng, 10, 2)
    sheet.write_text(teachers.as_csv(demonstrations))
    start.write_text(json.dumps(scene_json(strewn(rng, SHAPES))))
    assert "2 outliers" in pyctrl("teach", "setting", sheet).out
    pyctrl("forget", "setting", 1 + faults.index(""))
    careless = [(i, f"{sheet}: teacher {i}") for i, fault in enumerate(faults, 1) if fault]
    page = pyctrl("show", "setting", "--json").json
    assert [(o["id"], o["source"]) for o in page["outliers"]] == careless
    assert (cv2.imread(page["picture"]) == (20, 20, 150)).all(axis=2).any()
    assert (
        "Outlier: demonstration {}, from {}:".format(*careless[0]) in pyctrl("show", "setting").out
    )
    assert pyctrl("plan", "setting", start, "--arm", "none", "--json").json["status"] == "complete"


def test_the_sheet_of_the_manual_stacks_in_the_order_of_its_rows(tmp_path):
    (path := tmp_path / "placements.csv").write_text(example("teachers.md", "csv"))
    fork = read_placements(path)["Ben"].moves[2]
    assert fork.T_base_object[:3, 3] == pytest.approx([0.455, 0.04, 0.033])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,cup,0.5,0", "has no size"),
        ("a,cup,0.5,0,6,8", "in metres"),
        ("a,cup,0.5,,0.06,0.08", "line 2: x or y is empty"),
        (",cup,0.5,0,0.06,0.08", "the demonstration is empty"),
        ("a,cup,0.5,0,0.06,0.08\na,Cup,0.6,0", "ambiguous"),
        ("", "0 placements"),
    ],
)
def test_a_sheet_that_is_unclear_is_refused(tmp_path, rows, cause):
    (path := tmp_path / "p.csv").write_text(f"demonstration,item,x,y,diameter,height\n{rows}")
    with pytest.raises(BadInput, match=cause):
        read_placements(path)
