"""A laptop that is shut, and a mug that is poured from, in real recordings."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.data import dataset
from pyctrl.app import lessons
from pyctrl.learning.learn import learn
from pyctrl.perception.see import see
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world import paths
from pyctrl.world.forms import Json
from pyctrl.world.frame import SequenceFolder
from pyctrl.world.geometry import apply
from pyctrl.world.progress import silent
from pyctrl.world.scene import Demonstration

_HINGE_PIXELS = ((290, 274), (465, 276))  # Model-labelled, in the first frame.


def _taught(folder: Path) -> Demonstration:
    with tempfile.TemporaryDirectory() as scratch:
        return lessons.from_path(folder, Path(scratch), silent).demonstration


def laptop() -> Json:
    folder = dataset("screwmimic") / "close_laptop_1"
    shown, frame = _taught(folder), next(iter(SequenceFolder(folder)))
    turns = [a for a in learn([shown]).actions if a.joint and a.joint.point is not None]
    if len(turns) != 1:
        return {"met": False, "turns": len(turns)}
    (action,), c, marks = turns, frame.camera, []
    assert action.joint and action.joint.point is not None and shown.start.T_base_camera is not None
    for u, v in _HINGE_PIXELS:
        depths = frame.depth[v - 2 : v + 3, u - 2 : u + 3]
        marks.append(
            np.median(depths[depths > 0])
            * c.depth_scale
            * np.array([(u - c.cx) / c.fx, (v - c.cy) / c.fy, 1])
        )
    ends, T = apply(shown.start.T_base_camera, np.array(marks)), action.object.T_base_object
    axis, along = T[:3, :3] @ action.joint.axis, ends[1] - ends[0]
    off_deg = np.degrees(np.arccos(abs(axis @ along) / np.linalg.norm(along)))
    off_mm = (
        1000 * np.linalg.norm(np.cross(ends - apply(T, action.joint.point), axis), axis=1).max()
    )
    found = {"turn_deg": np.degrees(action.travel), "axis_off_deg": off_deg, "axis_off_mm": off_mm}
    return {"met": bool(off_deg < 5 and off_mm < 20)} | {
        k: round(float(v), 1) for k, v in found.items()
    }


def pour() -> Json:
    """The plan for the first frame, against the path that was followed in the recording."""
    folder = dataset("functo") / "pour"
    shown = _taught(folder)
    found = plan(learn([shown]), see(next(iter(SequenceFolder(folder)))).scene, None, Options())
    if not (found.moves and found.moves[0].path):
        return {"met": False, "reasons": found.reasons}
    seen, planned = (
        np.array([T for _, T in move.path]) for move in (shown.moves[0], found.moves[0])
    )
    apart_mm = (
        1000 * np.linalg.norm(seen[:, None, :3, 3] - planned[:, :3, 3], axis=2).min(axis=1).max()
    )
    tilts_deg = [round(float(np.degrees(paths.tilts_rad(way).max())), 1) for way in (seen, planned)]
    by_the_bowl = found.scene[found.moves[0].reference or ""].shape.floor_m > 0
    met = (
        by_the_bowl and apart_mm < 20 and abs(tilts_deg[0] - tilts_deg[1]) < 5 and tilts_deg[0] > 35
    )
    return {"met": bool(met), "apart_mm": round(float(apart_mm), 1), "tilts_deg": tilts_deg}
