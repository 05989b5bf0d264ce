"""Calibration folders: pictures with the arm's poses, or two logs of poses."""

import re
from pathlib import Path

import numpy as np

from pyctrl.world.errors import BadInput
from pyctrl.world.files import Form, Transform, parse, read_bytes, read_json, read_text
from pyctrl.world.frame import MAX_IMAGE_BYTES, Intrinsics, decode_image, images_in
from pyctrl.world.geometry import Array

MAX_VIEWS = 500
_LOGS = "base_hand.csv", "target_camera.csv"
_COLUMNS = ["t", "x", "y", "z", "qx", "qy", "qz", "qw"]


class _View(Form):
    T_base_flange: Transform


def read_views(folder: Path) -> tuple[Intrinsics, dict[str, tuple[Array, Path]]]:
    """The camera, and by each view's name its `T_base_flange` and its picture's file."""
    if not folder.is_dir():
        raise BadInput(f"There is no folder {folder}. Give one with camera.json and the views.")
    camera = parse(Intrinsics, read_json(folder / "camera.json"), folder / "camera.json")
    pictures = list(images_in(folder).values())
    if not 0 < len(pictures) <= MAX_VIEWS:
        raise BadInput(
            f"{folder} has {len(pictures)} pictures. Give 4 to {MAX_VIEWS} views, each as NAME.png "
            "or NAME.jpg beside NAME.json."
        )
    poses = {path.stem.lower(): path for path in folder.iterdir() if path.suffix.lower() == ".json"}
    views = {}
    for picture in pictures:
        if (path := poses.get(picture.stem.lower())) is None:
            raise BadInput(f"{picture} has no {picture.stem}.json with T_base_flange. Add that.")
        views[picture.stem] = np.array(parse(_View, read_json(path), path).T_base_flange), picture
    return camera, views


def read_picture(path: Path, camera: Intrinsics) -> Array | None:
    """None if it is damaged: one bad view spoils no calibration."""
    data = read_bytes(path, MAX_IMAGE_BYTES)
    try:
        image = decode_image(data, path, False)
    except BadInput:
        return None
    if image.shape[1::-1] != (camera.width, camera.height):
        raise BadInput(
            f"{path} is {image.shape[1]}x{image.shape[0]} but camera.json says "
            f"{camera.width}x{camera.height}. Give the intrinsics for this size."
        )
    return image


def _read_log(path: Path) -> Array:
    rows: list[list[float]] = []
    order, width = list(range(8)), 8
    for number, line in enumerate(read_text(path).splitlines(), 1):
        apart = ";" if ";" in line else "\t" if "\t" in line else ","
        cells = [cell.strip(' "').lower() for cell in line.strip().rstrip(apart).split(apart)]
        if not any(cells) or re.fullmatch("sep=.?", line.strip().lower()):
            continue
        if not rows and all(cells.count(name) == 1 for name in _COLUMNS):
            order, width = [cells.index(name) for name in _COLUMNS], len(cells)
            continue
        try:
            row = [float(cells[i].replace(",", ".")) for i in order]
            sound = len(cells) <= width and np.isfinite(row).all() and np.abs(row[1:]).max() < 100
        except (ValueError, IndexError):
            sound = False
        if not sound or abs(np.linalg.norm(row[4:]) - 1) > 0.01:
            raise BadInput(
                f"{path}, line {number}: not {', '.join(_COLUMNS)} in seconds and metres, with a "
                "quaternion of length 1. Correct or remove it."
            )
        rows.append(row)
    if len(rows) < 4:
        raise BadInput(f"{path} has {len(rows)} poses. Log some seconds of motion.")
    table = np.array(rows)
    return table[np.unique(table[:, 0], return_index=True)[1]]


def read_pose_logs(folder: Path) -> tuple[Array, Array] | None:
    if not any((folder / name).exists() for name in _LOGS):
        return None
    return _read_log(folder / _LOGS[0]), _read_log(folder / _LOGS[1])
