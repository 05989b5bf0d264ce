"""Landmarks, prints, forms, holes in depth, and a teacher who is in the way."""

import json
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pyctrl.app.sites.twin import TwinCell
from pyctrl.learning.learn import learn
from pyctrl.perception.demonstrations import cut
from pyctrl.perception.reliefs import motion
from pyctrl.perception.see import see
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.sim.layout import heading_rad
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import scene_from_json, scene_json
from pyctrl.world.geometry import apply, inverse, pose, wrap
from pyctrl.world.identity import look_alike, recognise, shows_a_front, turn_by_looks
from pyctrl.world.scene import Demonstration, Move
from pyctrl.world.texture import Texture
from tests.support import box, nearest, twin_with


def views(task, seed=0):
    """For three starts: the stored scene, and by the twin's names what was seen and its truth."""
    with closing(TwinCell(task, seed)) as cell:
        for start in range(3):
            seen = see(cell.new_start(start).frame(), cell.robot).scene
            scene = scene_from_json(json.loads(json.dumps(scene_json(seen))), task)
            truth = cell.twin.layout()
            yield scene, {n: (nearest(scene.things, T[:3, 3]), T) for n, T in truth.items()}


@pytest.mark.parametrize(("task", "names"), [("alphabet", None), ("corners", ("left", "right"))])
def test_a_print_or_a_form_tells_which_is_which_and_how_it_is_turned(task, names):
    (first, taught), *later = views(task)
    for scene, now in later:
        roles = recognise(first.things, scene.things)
        for name in names or [n for n, (o, _) in taught.items() if not o.fixed]:
            (known, T_known), (seen, T_seen) = taught[name], now[name]
            assert roles[known.id] == seen.id
            assert shows_a_front(known)
            turned_rad = seen.stance.heading_rad + turn_by_looks(seen, known)
            true_rad = heading_rad(T_seen) - heading_rad(T_known)
            assert abs(wrap(turned_rad - known.stance.heading_rad - true_rad)) < 0.15


def test_plain_things_have_no_front_and_a_bare_table_no_landmark():
    for scene, _ in views("tidy-up"):
        assert not any(shows_a_front(o) or o.fixed for o in scene.things)


def test_cards_that_lie_exactly_in_line_stay_apart():
    with closing(TwinCell("hanoi", 11)) as cell:
        scene = see(cell.new_start(9).frame(), cell.robot).scene
    lengths_m = [max(o.shape.size_m) for o in scene.things if o.is_mark]
    assert lengths_m == pytest.approx([0.11] * 3, abs=0.005)


def test_cards_are_found_also_under_a_pile():
    scene, found = next(views("hanoi"))
    marks = [o for o in scene.things if o.is_mark]
    assert len(marks) == 3
    for name in ("left", "middle", "right"):
        place = found[name][1][:3, 3]
        assert nearest(marks, place).position == pytest.approx(place, abs=0.006)
        assert nearest(marks, place).shape.size_m[:2] == pytest.approx((0.11, 0.11), abs=0.008)


def test_a_damaged_print_is_refused():
    data = scene_json(next(views("alphabet"))[0])
    looks = next(o["appearance"] for o in data["objects"] if "face" in o.get("appearance", ()))
    looks["face"] = looks["face"][8:]
    with pytest.raises(BadInput, match="damaged"):
        scene_from_json(data, "scene.json")


def test_things_whose_prints_do_not_show_are_said_to_be_uncertain():
    start, _ = next(views("alphabet"))
    a, b, *_ = (o for o in start.things if not o.fixed)
    assert not look_alike(a, b)
    skill = learn([Demonstration(start, (Move(a.id, pose((0.07, 0, 0)) @ b.T_base_object),))])
    assert plan(skill, start, None, Options()).uncertain == ()
    blank = {o.id: replace(o, appearance=replace(a.appearance, face=None)) for o in (a, b)}
    covered = replace(start, objects=tuple(blank.get(o.id, o) for o in start.objects))
    assert any(f"may be {b.id}" in line for line in plan(skill, covered, None, Options()).uncertain)


def test_a_hole_in_the_depth_is_not_free(tmp_path):
    with twin_with(tmp_path, [box("cube", 0.55, 0.2)]) as (_, devices):
        frame, robot = devices.frame(), devices.robot
    place = np.array([[0.55, -0.1, 0.0]])
    (centre,) = frame.camera.project(apply(inverse(frame.T_base_camera), place)).astype(int)
    depth = cv2.circle(frame.depth.copy(), centre.tolist(), 25, 0, -1)
    (hole,) = (o for o in see(replace(frame, depth=depth), robot).scene.things if o.fixed)
    assert hole.distance(place + (0, 0, 0.03))[0] < 0


def test_a_teacher_who_lingers_leans_nudges_and_changes_the_light():
    with closing(TwinCell("awkward", 102)) as cell:
        shown = cut(list(cell.demonstrate(0, 0)), cell.robot, stills=False)
        end = cell.twin.layout()
    for move, name in zip(shown.moves, ["block", "can"], strict=True):
        assert move.T_base_object[:3, 3] == pytest.approx(end[name][:3, 3], abs=0.008)
    assert len(shown.start.things) == 4
    assert ["was nudged" in note for note in shown.notes] == [True]


def test_what_is_picked_up_and_put_back_is_reported():
    with closing(TwinCell("cleaning", 9)) as cell:  # Here the cup starts 1 cm from its place.
        shown = cut(list(cell.demonstrate(0, 0)), cell.robot, stills=False)
        cup = cell.twin.layout()["cup"][:3, 3]
    id = min(shown.start.things, key=lambda o: np.linalg.norm(o.position - cup)).id
    assert [move.object == id for move in shown.moves] == [False, False]
    assert [note.startswith(f"{id} was picked up and put back") for note in shown.notes] == [True]


def test_a_tipped_thing_is_found_in_six_degrees_of_freedom():
    x, y = np.random.default_rng(0).uniform(-0.05, 0.05, (2, 4000))
    points = np.c_[x, y, 0.015 * np.sin(80 * x) * np.cos(40 * y + 0.5) + 100 * y**3]
    T = pose((0.1, 0, 0.2), Rotation.from_rotvec((0.5, 0.2, 2.0)).as_matrix())
    assert motion(points[::2], apply(T, points[1::2]), (0, 0, 2)) == pytest.approx(T, abs=0.03)


def test_sift_gives_the_turn_of_a_half_covered_print_and_refuses_another():
    noise = np.random.default_rng(0).integers(1, 256, (2, 16, 16), np.uint8)
    a, b = (cv2.resize(cells, (96, 96), interpolation=cv2.INTER_CUBIC).clip(1) for cells in noise)
    M = cv2.getRotationMatrix2D((47.5, 47.5), 40, 1)
    turned = cv2.warpAffine(a, M, (96, 96))
    turned[:, :40] = 0
    assert Texture(a).match(Texture(turned), rigid=True)[:, :2] == pytest.approx(M[:, :2], abs=0.03)
    assert Texture(a).match(Texture(b), rigid=True) is None


def test_two_things_may_be_under_way_at_once(tmp_path):
    starts = box("a", 0.45, -0.2), box("b", 0.62, 0.2, (0.07, 0.04, 0.04))
    shifts = np.array([(0, 0.15, 0), (0, -0.25, 0)])
    with twin_with(tmp_path, starts) as (cell, devices):
        frames = []
        for share in np.linspace(-0.3, 1.6, 14).clip(0, 1):
            for thing, shift in zip(starts, shifts, strict=True):
                cell.twin.put(thing.id, pose(share * shift) @ thing.T_base_object)
            frames.append(devices.frame())
    shown = cut(frames, devices.robot, stills=False)
    end = shown.start.after(shown.moves)
    for thing, shift in zip(starts, shifts, strict=True):
        id = nearest(shown.start.things, thing.position).id
        assert end[id].position == pytest.approx(thing.position + shift, abs=0.006)
    assert len(shown.moves) == 2
