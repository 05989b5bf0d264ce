from dataclasses import replace

import numpy as np
import pytest

from pyctrl.perception.see import see
from pyctrl.perception.table import find_table
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.sim import stage
from pyctrl.world.geometry import wrap
from tests.support import BRICK, box, can, lay_out, nearest, twin_with


def hollow(thing):
    return replace(thing, shape=replace(thing.shape, floor_m=0.005))


SCENES = {
    "apart": [
        box("brick", 0.45, -0.15, BRICK, 0.5),
        box("cube", 0.6, 0.02, turn=0.3),
        can("can", 0.45, 0.15),
        hollow(can("bowl", 0.66, -0.17, 0.12, 0.05)),
    ],
    "stacked flush": [box(id, 0.55, 0, turn=0.4, bottom=0.04 * i) for i, id in enumerate("abc")],
    "touching": [box(id, 0.55, 0.04 * i, BRICK) for i, id in enumerate("abc")],
    "on a board": [
        box("board", 0.55, 0, (0.16, 0.08, 0.025), 0.5),
        box("cube", 0.594, 0.024, turn=0.3, bottom=0.025),
    ],
    "contained": [
        hollow(box("tray", 0.55, 0, (0.2, 0.15, 0.03), 0.3)),
        can("can", 0.55, 0, bottom=0.005),
    ],
}


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("name", SCENES)
def test_objects_are_found_with_pose_shape_and_symmetry(tmp_path, name, seed):
    with twin_with(tmp_path, SCENES[name], seed=seed) as (_, devices):
        things = see(devices.frame(), devices.robot).scene.things
    assert len(things) == len(SCENES[name])
    for true in SCENES[name]:
        seen = nearest(things, true.position)
        assert seen.position == pytest.approx(true.position, abs=0.008)
        assert seen.shape.size_m == pytest.approx(true.shape.size_m, abs=0.008)
        assert (seen.shape.floor_m > 0) == (true.shape.floor_m > 0)
        assert seen.symmetry == true.stance.turns
        assert abs(wrap(seen.stance.heading_rad - true.stance.heading_rad, seen.symmetry)) < 0.12


def test_the_arm_is_masked_by_its_joints(tmp_path):
    with twin_with(tmp_path, [box("cube", 0.55, 0.2)]) as (cell, devices):
        flange = devices.robot.core.chain.links(devices.robot.home)[-1]
        flange[:3, 3] = 0.5, -0.1, 0.22
        cell.twin.data.qpos[:6] = devices.robot.core.chain.inverse(flange, devices.robot.home, 0)
        cell.twin.data.ctrl[:6] = cell.twin.data.qpos[:6]
        frame = devices.frame()
    assert len(see(frame, devices.robot).scene.things) == 1
    assert any(thing.fixed for thing in see(frame).scene.things)


def test_without_a_calibration_the_base_frame_is_on_the_table_and_repeats(frames):
    first, second = (see(replace(f, T_base_camera=None)).scene for f in frames)
    assert not first.calibrated
    assert first.table.stance.top_m == pytest.approx(0, abs=1e-3)
    assert first.T_base_camera == pytest.approx(second.T_base_camera, abs=2e-3)


def test_ids_follow_objects_that_swap_places_or_get_hidden(tmp_path):
    wall = box("wall", 0.5, 0.22, (0.05, 0.16, 0.2))
    with twin_with(tmp_path, [box("a", 0.5, -0.2), box("b", 0.5, -0.05), wall]) as (cell, devices):
        table, tracker = find_table(devices.frame()), Tracker()

        def look(*things):
            lay_out(cell, *things)
            return tracker.accept(tracker.look(View(devices.frame(), table, devices.robot)))

        start = look(box("a", 0.5, -0.2), box("b", 0.5, -0.05), wall)
        a, b = (nearest(start.things, (0.5, y, 0)).id for y in (-0.2, -0.05))
        swapped = box("a", 0.5, -0.05), box("b", 0.5, -0.2)
        assert look(*swapped, wall)[a].position[1] == pytest.approx(-0.05, abs=0.006)
        toward = table.T_base_camera[:2, 3] - (0.5, -0.2)
        x, y = (0.5, -0.2) + 0.07 * toward / np.linalg.norm(toward)
        screen = box("wall", x, y, wall.shape.size_m, np.arctan2(toward[1], toward[0]))
        hidden = look(*swapped, screen)
        assert len(see(devices.frame(), devices.robot).scene.things) == 2
    assert hidden[b].position[:2] == pytest.approx((0.5, -0.2), abs=0.006)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_beam_is_found_on_the_pillars_that_it_hides(tmp_path, seed):
    pillars = [box(id, 0.55, y, (0.04, 0.04, 0.06)) for id, y in (("a", -0.05), ("b", 0.05))]
    size = (0.04, 0.15, 0.025)
    with twin_with(tmp_path, [*pillars, box("beam", 0.42, 0.2, size)], seed=seed) as (
        cell,
        devices,
    ):
        table, tracker = find_table(devices.frame()), Tracker()
        start = tracker.accept(tracker.look(View(devices.frame(), table, devices.robot)))
        lay_out(cell, *pillars, box("beam", 0.55, 0, size, bottom=0.06))
        end = tracker.accept(tracker.look(View(devices.frame(), table, devices.robot)))
    beam = end[nearest(start.things, (0.42, 0.2, 0)).id]
    assert beam.position == pytest.approx((0.55, 0, 0.0725), abs=0.008)
    assert sum(beam.is_on(thing) for thing in end.things) == 2


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_cup_is_found_from_straight_above_by_its_rim(tmp_path, monkeypatch, seed):
    above = stage.look_at(np.array([0.6, 0, 1.0]), np.array([0.55, 0, 0]))
    monkeypatch.setattr(stage, "draw_camera", lambda *_: above)
    cup = hollow(can("cup", 0.6, 0, 0.055, 0.08))
    with twin_with(tmp_path, [cup], seed=seed) as (_, devices):
        (seen,) = see(devices.frame(), devices.robot).scene.things
    assert seen.position == pytest.approx(cup.position, abs=0.008)
    assert seen.shape.size_m == pytest.approx(cup.shape.size_m, abs=0.008)


def test_a_rod_that_is_no_object_stays_in_the_scene_as_points(tmp_path):
    with twin_with(tmp_path, SCENES["apart"]) as (_, devices):
        frame, robot = devices.frame(), devices.robot
    assert see(frame, robot).scene.points is None
    rod = np.linspace((0.7, 0.1, 0.2), (0.7, 0.2, 0.2), 400)
    x, y, z = (np.c_[rod, np.ones(400)] @ np.linalg.inv(frame.T_base_camera).T).T[:3]
    k, depth = frame.camera, frame.depth.copy()
    rows, columns = np.round([k.fy * y / z + k.cy, k.fx * x / z + k.cx]).astype(int)
    depth[rows, columns] = z / k.depth_scale
    scene = see(replace(frame, depth=depth), robot).scene
    assert len(scene.things) == len(SCENES["apart"])
    assert np.linalg.norm(scene.points[:, None] - rod, axis=2).min(axis=0).max() < 0.02
