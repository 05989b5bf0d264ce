"""Calibrating: live, from saved views, or from two logs of poses."""

import json
import logging
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from calib import handeye, streams
from calib.boards import Board
from calib.poses import Sighting, Unsolvable
from pyctrl.app.sites.site import save_calibration
from pyctrl.app.station.job import Job
from pyctrl.app.station.station import Station
from pyctrl.execution.calibrating import Calibrating, Shot
from pyctrl.world import views
from pyctrl.world.calibration import Calibration, calibration_json
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.frame import write_image
from pyctrl.world.geometry import Array, rounded
from pyctrl.world.progress import Progress

_READY = {
    False: "Is the board fixed to the hand, beside the fingers and facing the camera, with the "
    "hand 25 cm or more above a clear table, and everyone clear of the arm?",
    True: "Does the board lie flat on a clear table, with the camera 35 cm or more above it and "
    "facing it, and everyone clear of the arm?",
}

log = logging.getLogger("pyctrl.calibrate")


def board_named(text: str) -> Board:
    try:
        return Board.parse(text)
    except ValueError as error:
        raise BadInput(f"--board: {error}.") from error


def _report(solution: handeye.HandEye) -> Json:
    report: Json = {"calibrated": datetime.now(UTC).isoformat(timespec="seconds")}
    errors = {"scatter": solution.scatter, "held_out": solution.held_out}
    for name, (off_m, off_rad) in (errors | {"closed_form": solution.closed_form}).items():
        report |= {f"{name}_m": round(off_m, 6), f"{name}_rad": round(off_rad, 6)}
    report |= {"views_used": solution.used, "views_rejected": sorted(solution.rejected)}
    report |= {"why_rejected": solution.rejected, "notes": []}
    if solution.board_scale != 1:
        report["notes"].append(
            f"The views agree better if the board is {solution.board_scale:.1%} of the size given. "
            "Measure its squares, and check the camera's focal length."
        )
    return report


def _result(calibration: Calibration) -> Json:
    hidden = "format", "report", "backdrop_jpeg"
    return {
        k: v for k, v in calibration_json(calibration).items() if k not in hidden
    } | calibration.report


def _save_views(folder: Path, shots: dict[str, Shot]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for name, shot in shots.items():
        write_image(folder / f"{name}.png", shot.frame.color)
        (folder / f"{name}.json").write_text(
            json.dumps({"T_base_flange": rounded(shot.T_base_flange, 9)})
        )
        (folder / "camera.json").write_text(shot.frame.camera.model_dump_json())


def live(station: Station, job: Job) -> Json:
    settings, site = station.settings, station.site
    board, on_hand = (
        board_named(job.options.get("board") or settings.camera.board),
        settings.camera.on == "hand",
    )
    if settings.base.driver != "none":
        raise BadInput(
            "The arm is calibrated without its base. Stand the base where its odometry is zero, "
            'set base.driver to "none", calibrate, and set it back.'
        )
    cell, (camera, arm) = site.for_calibration(board), site.serials()
    if not settings.is_twin and not job.options.get("yes"):
        station.show("waiting", "Asking whether the cell is ready for its calibration.")
        if not job.confirm(f"{_READY[on_hand]} The arm will move up to 20 cm."):
            raise PyctrlError(
                "The arm was not moved. Get the cell ready, then answer y or give --yes."
            )
    try:
        with station.at_work(cell):
            work = Calibrating(cell, board, on_hand, job.options.get("seed") or 0)
            try:
                solution = work.collect(job.progress)
            finally:
                _save_views(station.home / "calibration-views", work.shots)
        calibration, has_tool = work.calibration(solution)
    except Unsolvable as error:
        raise PyctrlError(f"{error} The old calibration stands.") from error
    report = _report(solution)
    if not has_tool:
        report["notes"].append(
            "The fingertips were not seen well, so the tool stays as it was. Check it with a "
            "ruler, and correct it with gripper.longer_m and gripper.turn_rad."
        )
    calibration = replace(calibration, camera_serial=camera, arm_serial=arm, report=report)
    path = save_calibration(station.home, calibration)
    log.info("Calibrated, with a scatter of %.1f mm.", 1000 * solution.scatter[0])
    site.disconnect()
    return _result(calibration) | {"saved": str(path)}


def _from_pictures(
    folder: Path, board: Board, progress: Progress
) -> dict[str, tuple[Array, Sighting | None]]:
    camera, saved = views.read_views(folder)
    found = {}
    for name, (T_base_flange, picture) in saved.items():
        image = views.read_picture(picture, camera)
        found[name] = T_base_flange, None if image is None else board.find(image, camera.matrix)
        progress("Finding the board", len(found), len(saved))
    return found


def solve(
    folder: Path, board: str | None, on_hand: bool, progress: Progress, home: Path | None
) -> Json:
    """Saves the result in `home`, if that is given."""
    extra = {}
    found: dict[str, tuple[Array, Sighting | None]]
    try:
        if logs := views.read_pose_logs(folder):
            times_s, flanges, boards, offset_s = streams.pair_up(*logs, on_hand)
            names = [f"{t:.3f}" for t in times_s]
            found = {
                name: (A, Sighting([B])) for name, A, B in zip(names, flanges, boards, strict=True)
            }
            extra = {"clock_offset_s": round(offset_s, 4)}
        elif board is None:
            raise BadInput("Say which board the views show, such as --board chessboard:9x6:23.6.")
        else:
            found = _from_pictures(folder, board_named(board), progress)
        solution = handeye.solve(found, on_hand)
    except (Unsolvable, np.linalg.LinAlgError) as error:
        raise PyctrlError(f"{folder}: {error}") from error
    calibration = Calibration(solution.T_mount_camera, on_hand, report=_report(solution) | extra)
    return _result(calibration) | {
        "saved": str(save_calibration(home, calibration)) if home else None
    }
