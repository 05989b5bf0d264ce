"""Frames with no depth, and a plane calibration."""

import json
from contextlib import closing

import numpy as np
import pytest

from pyctrl.app.sites.twin import TwinCell
from pyctrl.sim import stage
from pyctrl.sim.places import best_faults
from pyctrl.world.frame import write_image
from pyctrl.world.geometry import apply, from_quaternion, inverse
from tests.support import example

CORNERS = [[0.27, -0.39], [0.79, -0.39], [0.79, 0.39], [0.27, 0.39]]
TASK = """version = 1
about = "A pictured disc beside a pictured tile, and a plain bar on its other side"
apart = 0.04
[objects]
tile = { box = [0.12, 0.1, 0.02], rgb = [0.2, 0.4, 0.9], picture = 5 }
disc = { cylinder = [0.074, 0.02], rgb = [0.9, 0.8, 0.2], picture = 6 }
bar = { box = [0.08, 0.04, 0.02], rgb = [0.1, 0.7, 0.2] }
[[ways]]
steps = [
  { move = "disc", beside = "tile", offset = [0.12, 0], axes = "own", turn_deg = 90 },
  { move = "bar", beside = "tile", offset = [0, 0.09], axes = "own", turn_deg = 0 },
]
"""


@pytest.fixture
def cell(tmp_path, monkeypatch):
    above = stage.look_at(np.array([0.75, 0, 0.85]), np.array([0.55, 0, 0]))
    monkeypatch.setattr(stage, "draw_camera", lambda *_: above)
    (tmp_path / "task.toml").write_text(TASK)
    with closing(TwinCell(str(tmp_path / "task.toml"), 0)) as cell:
        yield cell


def saved(folder, frames, **changes):
    first = frames[0]
    names = [f"color/{i}.png" for i in range(len(frames))] if frames[1:] else ["color.png"]
    for frame, name in zip(frames, names, strict=True):
        write_image(folder / name, frame.color)
    (folder / "camera.json").write_text(first.camera.model_dump_json())
    seen = apply(inverse(first.T_base_camera), np.c_[CORNERS, np.zeros(4)])
    plane = json.loads(example("seeing.md", "json"))
    plane |= {"pixels": first.camera.project(seen).round().tolist(), "points": CORNERS}
    (folder / "plane.json").write_text(json.dumps(plane | {"height_m": 0.02} | changes))
    return folder


def test_a_film_teaches_places_and_turns_for_a_new_picture(cell, tmp_path, pyctrl):
    taught = pyctrl(
        "teach", "flat", saved(tmp_path / "film", list(cell.demonstrate(0, 0))), "--json"
    )
    assert len(taught.json["demonstrations"][0]["moves"]) == 2
    for start in range(3):
        now = saved(tmp_path / f"now-{start}", [cell.new_start(start).frame()])
        plan = pyctrl("plan", "flat", now, "--json").json
        assert plan["status"] == "complete"
        layout = cell.twin.layout()
        poses = {
            o["id"]: from_quaternion(o["position"], o["quaternion_xyzw"]) for o in plan["objects"]
        }
        for move in plan["moves"]:
            before = poses[move["object"]]
            name = min(layout, key=lambda n: np.linalg.norm(layout[n][:3, 3] - before[:3, 3]))
            after = poses[move["object"]] = from_quaternion(
                move["position"], move["quaternion_xyzw"]
            )
            layout[name] = after @ inverse(before) @ layout[name]
        assert best_faults(cell.twin.props, layout, cell.twin.task.ways[0].steps) == [None, None]


def test_a_patterned_table_needs_its_picture(cell, tmp_path, pyctrl):
    devices = cell.new_start(0)
    full = devices.frame()
    cell.twin.reset({})
    empty = devices.frame()
    checks = (np.indices(full.depth.shape) // 30).sum(axis=0) % 2 > 0
    bare = np.abs(full.depth.astype(int) - empty.depth) < 10
    for frame in (full, empty):
        frame.color[checks & (bare | (frame is empty)), 1:] //= 2
    folder = saved(tmp_path / "checks", [full])
    write_image(folder / "background.png", empty.color)
    assert sum(not o.get("fixed") for o in pyctrl("see", folder, "--json").json["objects"]) == 3


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"points": CORNERS[::-1]}, "in the order of their pixels"),
        ({"points": (1000 * np.array(CORNERS)).tolist()}, "in metres"),
        ({"points": [[0, 0]] * 4}, "no camera above the table"),
        ({"pixels": [[1, 1], [2, 2], [3, 3], [4, 4]]}, "corners of the work area"),
        ({"height_m": 0}, "height_m"),
    ],
)
def test_a_wrong_calibration_is_refused(cell, tmp_path, pyctrl, changes, cause):
    printed = pyctrl("see", saved(tmp_path / "frame", [cell.new_start(0).frame()], **changes))
    assert printed.status == 2
    assert cause in " ".join(printed.err.split())
