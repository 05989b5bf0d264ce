"""Where the camera, the table and the fingertips are, and the file that says so."""

import base64
import binascii
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from pydantic import Field

from pyctrl.world.errors import BadInput
from pyctrl.world.files import Form, Position, Transform, parse
from pyctrl.world.forms import Json, check_format
from pyctrl.world.frame import decode_image, encode_image
from pyctrl.world.geometry import Array, rounded

CALIBRATION = "pyctrl.calibration/1"


@dataclass(frozen=True, eq=False)
class Calibration:
    T_mount_camera: Array  # The mount is the base, or the flange.
    on_hand: bool = False
    table: Array | None = None  # A point on it, and its normal.
    tool_longer_m: float = 0.0
    tool_turn_rad: float = 0.0
    camera_serial: str = ""
    arm_serial: str = ""
    backdrop: Array | None = None  # What a camera on a stand saw, to tell later if it has moved.
    report: Json = field(default_factory=dict)

    def T_base_camera(self, T_base_flange: Array) -> Array:
        return T_base_flange @ self.T_mount_camera if self.on_hand else self.T_mount_camera


class _Table(Form):
    point: Position
    normal: Position


class _Calibration(Form):
    format: str
    camera_on: Literal["stand", "hand"]
    T_base_camera: Transform | None = None
    T_flange_camera: Transform | None = None
    table: _Table | None = None
    tool_longer_m: float = Field(0.0, ge=-0.2, le=0.2)
    tool_turn_rad: float = Field(0.0, ge=-7, le=7)
    camera_serial: str = ""
    arm_serial: str = ""
    backdrop_jpeg: str = ""
    report: Json = Field(default_factory=dict)


def calibration_json(c: Calibration) -> Json:
    data: Json = {"format": CALIBRATION, "camera_on": "hand" if c.on_hand else "stand"}
    data["T_flange_camera" if c.on_hand else "T_base_camera"] = rounded(c.T_mount_camera, 9)
    if c.table is not None:
        data["table"] = {"point": rounded(c.table[0]), "normal": rounded(c.table[1])}
    data |= {"tool_longer_m": c.tool_longer_m, "tool_turn_rad": c.tool_turn_rad}
    data |= {"camera_serial": c.camera_serial, "arm_serial": c.arm_serial, "report": c.report}
    if c.backdrop is not None:
        data["backdrop_jpeg"] = base64.b64encode(encode_image(c.backdrop, ".jpg")).decode()
    return data


def calibration_from_json(data: Json, source: object) -> Calibration:
    check_format(data, CALIBRATION, source)
    form = parse(_Calibration, data, source)
    on_hand = form.camera_on == "hand"
    name = "T_flange_camera" if on_hand else "T_base_camera"
    if getattr(form, name) is None:
        raise BadInput(f"{source} lacks {name}. Add it, or run `pyctrl calibrate`.")
    if form.table and abs(np.linalg.norm(form.table.normal) - 1) > 0.01:
        raise BadInput(f"{source}, table.normal: must have length 1. Run `pyctrl calibrate`.")
    try:
        jpeg = base64.b64decode(form.backdrop_jpeg, validate=True)
    except (binascii.Error, ValueError) as error:
        raise BadInput(f"{source}, backdrop_jpeg: damaged. Run `pyctrl calibrate`.") from error
    return Calibration(
        np.array(getattr(form, name)),
        on_hand,
        np.array([form.table.point, form.table.normal]) if form.table else None,
        form.tool_longer_m,
        form.tool_turn_rad,
        form.camera_serial,
        form.arm_serial,
        decode_image(jpeg, f"The backdrop in {source}", False) if jpeg else None,
        form.report,
    )
