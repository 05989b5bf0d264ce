"""What is out of sight, wholly or in part, at a moment that matters."""

from contextlib import closing

import pytest

from pyctrl.app.sites.twin import TwinCell
from pyctrl.perception.demonstrations import cut
from pyctrl.perception.table import find_table
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.world.geometry import pose
from tests.support import box, lay_out, nearest, twin_with


@pytest.mark.parametrize(
    ("task", "seed", "names", "behind_the_arm"),
    [("awkward", 3, ["block", "can"], 1), ("kit", 2, ["bar", "square", "cube", "disc", "peg"], 0)],
    ids=["hidden at the start", "only one end shows as it is put down"],
)
def test_a_move_is_learned_though_the_teacher_hides_the_thing(task, seed, names, behind_the_arm):
    with closing(TwinCell(task, seed)) as cell:
        shown = cut(list(cell.demonstrate(0, 0)), cell.robot, stills=False)
        end = cell.twin.layout()
    for move, name in zip(shown.moves, names, strict=True):
        assert move.T_base_object[:3, 3] == pytest.approx(end[name][:3, 3], abs=0.008)
    assert sum("behind the arm" in note for note in shown.notes) == behind_the_arm


@pytest.mark.parametrize("is_hidden", [True, False])
def test_what_the_robot_put_down_is_believed_only_where_the_camera_cannot_look(tmp_path, is_hidden):
    cube, wall = box("cube", 0.45, -0.25, (0.03,) * 3), box("wall", 0.6, 0.1, (0.14, 0.2, 0.24))
    with twin_with(tmp_path, [cube, wall]) as (cell, devices):
        table, tracker = find_table(frame := devices.frame()), Tracker()
        first = View(frame, table, devices.robot)
        seen = nearest(tracker.accept(tracker.look(first)).things, cube.position)
        away = (wall.position - first.eye) * (1, 1, 0)
        behind = wall.position * (1, 1, 0) + 0.1 * away / (away @ away) ** 0.5 + (0, 0, 0.015)
        tracker.lose(seen.id)
        tracker.expect(seen.at(pose(behind if is_hidden else (0.6, -0.2, 0.015))))
        lay_out(cell, box("cube", 3, 0, (0.03,) * 3), wall)
        scene = tracker.accept(tracker.look(View(devices.frame(), table, devices.robot)))
    assert (seen.id in scene.by_id) == is_hidden
