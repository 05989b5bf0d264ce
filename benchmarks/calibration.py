"""Calibration against the twin's truth, and its scatter on real arms' data."""

import json
import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from benchmarks.data import dataset
from calib import boards, handeye
from calib.poses import apart, from_vector
from pyctrl.app import calibrate
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell, rig_for
from pyctrl.execution.calibrating import Calibrating
from pyctrl.sim import fitter
from pyctrl.world.arms import with_tool
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

TARGET_MM, TARGET_DEG = 2.0, 0.3
BOARDS = boards.DEFAULT, "chessboard:7x4:24", "apriltag:36h11:100"
# The board, whether the camera is on the hand, and the closed-form scatter in the data's README.
REAL = {
    "handeye_visp/eye_in_hand": ("chessboard:9x6:23.6", True, 5.4, 0.46),
    "handeye_visp/eye_to_hand": ("apriltag:36h11:48", False, 3.2, 2.1),
    "handeye_ethz": (None, True, 5.0, 0.62),
}


def visp_folder(source: Path, folder: Path) -> Path:
    """ViSP's files, as a calibration folder."""
    xml = ElementTree.parse(source / "franka_camera.xml")
    names = {"width": "image_width", "height": "image_height", "fx": "px", "fy": "py"}
    camera = {
        k: float(xml.findtext(f".//{tag}", ""))
        for k, tag in (names | {"cx": "u0", "cy": "v0"}).items()
    }
    folder.mkdir(exist_ok=True)
    (folder / "camera.json").write_text(json.dumps(camera))
    for i in range(1, 9):
        shutil.copyfile(source / f"franka_image-{i}.png", folder / f"view{i}.png")
        numbers = re.findall(r"\[(.*)]", (source / f"franka_pose_rPe_{i}.yaml").read_text())
        T = from_vector(np.array(numbers, float))
        (folder / f"view{i}.json").write_text(json.dumps({"T_base_flange": T.tolist()}))
    return folder


def on_real_data(name: str, scratch: Path) -> Json:
    board, on_hand, *published = REAL[name]
    folder = visp_folder(dataset(name), scratch / Path(name).name) if board else dataset(name)
    solved = calibrate.solve(folder, board, on_hand, silent, None)
    row: Json = {"data": name, "published": published, "rejected": solved["views_rejected"]}
    for kind in ("scatter", "closed_form", "held_out"):
        row[kind] = [
            round(1000 * solved[f"{kind}_m"], 2),
            round(math.degrees(solved[f"{kind}_rad"]), 3),
        ]
    return row | {"met": bool(np.all(np.less(row["scatter"], published)))}


def in_the_twin(seed: int, on: str, board: str, arm: str) -> Json:
    """The gripper is mounted otherwise than described. Then two views get wrong arm poses."""
    rng, sheet = np.random.default_rng(seed), boards.Board.parse(board)
    settings = Settings.model_validate({"camera": {"on": on}, "arm": {"model": arm}})
    rig, longer_m, turn_rad = rig_for(settings, sheet), rng.uniform(0.005, 0.02), rng.uniform(-1, 1)
    built = replace(rig, robot=with_tool(rig.robot, longer_m, turn_rad))
    with closing(TwinCell("stack", seed, settings, built)) as twin:
        twin.robot = rig.robot
        cell = twin.new_start(0)
        fitter.put_up_board(twin.twin)
        work = Calibrating(cell, sheet, on == "hand", seed)
        clean = work.collect(silent)
        whole, has_tool = work.calibration(clean)
    views = {name: (shot.T_base_flange, shot.board) for name, shot in work.shots.items()}
    spoilt = rng.choice(clean.used, 2, replace=False).tolist()
    for name, error in zip(spoilt, ([0.015, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0.09, 0]), strict=True):
        views[name] = views[name][0] @ from_vector(np.array(error)), views[name][1]
    corrupt = handeye.solve(views, on == "hand")
    row: Json = {
        "on": on,
        "board": board,
        "arm": arm,
        "named": set(spoilt) <= corrupt.rejected.keys(),
    }
    for kind, solution in (("clean", clean), ("corrupt", corrupt)):
        off_m, off_rad = apart(solution.T_mount_camera, twin.twin.T_mount_camera)
        row[kind] = [round(1000 * float(off_m), 2), round(float(np.degrees(off_rad)), 3)]
    assert whole.table is not None
    tool = [
        round(1000 * (whole.tool_longer_m - longer_m), 1),
        round(math.degrees(whole.tool_turn_rad - turn_rad), 1),
    ]
    row |= {"table_mm": round(1000 * whole.table[0, 2], 1), "tool": tool if has_tool else None}
    near = np.all(np.less([row["clean"], row["corrupt"]], (TARGET_MM, TARGET_DEG)))
    return row | {"met": bool(near and row["named"])}


def measure(quick: bool, seed: int) -> Json:
    with tempfile.TemporaryDirectory() as scratch:
        real = [on_real_data(name, Path(scratch)) for name in REAL]
    cases = [(on, board) for board in BOARDS for on in ("stand", "hand")][: 2 if quick else None]
    jobs = [
        (10 * seed + i, *case, ("ur5e", "xarm6", "ur5e")[i % 3]) for i, case in enumerate(cases)
    ]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        twin = list(pool.map(in_the_twin, *zip(*jobs, strict=True)))
    return {"met": all(row["met"] for row in twin + real), "twin": twin, "real": real}


def describe(result: Json) -> Iterator[str]:
    yield "Errors in the twin, in mm and degrees:"
    for r in result["twin"]:
        yield (
            "  {arm:6} {on:6} {board:19} {clean!s:14} two corrupt views {corrupt!s:14} named: "
            "{named}; table {table_mm}, tool {tool}"
        ).format(**r)
    yield "Scatter on real data, in mm and degrees:"
    for r in result["real"]:
        yield (
            "  {data:25} {scatter!s:14} published {published!s:12} our closed form "
            "{closed_form!s:14} held out {held_out}"
        ).format(**r)
