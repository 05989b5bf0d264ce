"""A plane calibration, by which a camera with no depth is placed over the table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import cv2
import numpy as np
from pydantic import Field

from pyctrl.world.errors import BadInput
from pyctrl.world.files import Form, parse, read_json
from pyctrl.world.geometry import Array, apply, inverse, pose

_Pair = Annotated[list[Annotated[float, Field(ge=-1e4, le=1e4)]], Field(min_length=2, max_length=2)]
_MISS = 0.01  # Of the marked area's size in the picture.


class _Plane(Form):
    format: Literal["pyctrl.plane/1"]
    pixels: list[_Pair] = Field(min_length=4, max_length=200)
    points: list[_Pair] = Field(min_length=4, max_length=200)
    height_m: float = Field(ge=0.01, le=0.15)
    table_m: float = Field(0.0, ge=-10, le=10)


@dataclass(frozen=True, eq=False)
class Plane:
    T_base_camera: Array
    area: Array  # The hull of the marked pixels. Nothing outside it is looked at.
    table_m: float
    height_m: float  # Taken for every object.
    background: Array | None  # The empty table.


def _solve(points: Array, pixels: Array, K: Array) -> Array | None:
    try:
        found, turn, shift = cv2.solvePnP(points, pixels, K, None, flags=cv2.SOLVEPNP_SQPNP)
    except cv2.error:
        return None
    return pose(shift.ravel(), cv2.Rodrigues(turn)[0]) if found else None


def read_plane(path: Path, K: Array, size: tuple[int, int], background: Array | None) -> Plane:
    form = parse(_Plane, read_json(path), path)
    pixels, count = np.array(form.pixels), len(form.points)
    points = np.c_[form.points, np.full(count, form.table_m)]
    area = cv2.convexHull(pixels.astype(np.float32))[:, 0]
    inside = (pixels >= 0).all() and (pixels <= size).all()
    if len(pixels) != count or not inside or cv2.contourArea(area) < 0.05 * np.prod(size):
        raise BadInput(
            f"{path} needs one of the pixels for each of the points, all within the picture, and "
            "around at least a twentieth of it. Mark the corners of the work area."
        )
    T = _solve(points, pixels, K)
    if T is not None and 0.15 < inverse(T)[2, 3] - form.table_m - form.height_m < 5:
        seen = apply(T, points) @ K.T
        miss = np.linalg.norm(seen[:, :2] / seen[:, 2:] - pixels, axis=1).max()
        if miss < _MISS * np.ptp(pixels, axis=0).max() and seen[:, 2].max() < 6:
            return Plane(inverse(T), area, form.table_m, form.height_m, background)
    raise BadInput(
        f"{path}: no camera above the table sees these points at these pixels. Give the points "
        "in metres, in the order of their pixels, and check camera.json."
    )
