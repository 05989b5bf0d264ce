"""The JSON form of an appearance."""

import base64
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pyctrl.world.appearance import BINS, Appearance
from pyctrl.world.face import FINE_SIDE, SIDE, Face
from pyctrl.world.files import Form
from pyctrl.world.geometry import Array, rounded
from pyctrl.world.relief import MAX_POINTS, Relief
from pyctrl.world.texture import Texture

_UNITS = np.array([5e-5] * 3 + [1 / 32767] * 3)  # Of a point's and a normal's 16-bit numbers.


def _packed(values: Array, dtype: str = "u1") -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def _unpacked(text: str, *shape: int, dtype: str = "u1") -> Array:
    return np.frombuffer(base64.b64decode(text, validate=True), dtype).reshape(shape)


class AppearanceForm(Form):
    rgb: list[Annotated[int, Field(ge=0, le=255)]] = Field(min_length=3, max_length=3)
    histogram: list[Annotated[float, Field(ge=0, le=1)]] = Field(min_length=BINS, max_length=BINS)
    face: str = ""
    texture: str = ""
    relief: str = Field("", max_length=16 * MAX_POINTS)
    voxel_m: float = Field(0.003, ge=0.001, le=1)
    needs_face: bool = False

    @model_validator(mode="after")
    def _unpacks(self) -> Self:
        try:
            self.build()
        except ValueError:
            raise ValueError("its face, texture or relief is damaged; delete those") from None
        return self

    def build(self) -> Appearance:
        r, g, b = self.rgb
        texture = Texture(_unpacked(self.texture, FINE_SIDE, FINE_SIDE)) if self.texture else None
        face = Face(_unpacked(self.face, SIDE, SIDE, 4), texture) if self.face else None
        rows = _unpacked(self.relief, -1, 6, dtype="<i2") * _UNITS
        relief = Relief(rows[:, :3], rows[:, 3:], self.voxel_m) if len(rows) else None
        lacks_face = self.needs_face and not face
        return Appearance(np.array(self.histogram), (r, g, b), face, relief, lacks_face)


def appearance_json(looks: Appearance) -> dict[str, Any]:
    data = {"rgb": list(looks.rgb), "histogram": rounded(looks.histogram, 4)}
    if looks.lacks_face:
        data["needs_face"] = True
    if face := looks.face:
        data["face"] = _packed(face.rgba)
        data |= {"texture": _packed(face.texture.grey)} if face.texture else {}
    if relief := looks.relief:
        rows = np.rint(np.c_[relief.points, relief.normals] / _UNITS).clip(-32767, 32767)
        data |= {"relief": _packed(rows, "<i2"), "voxel_m": rounded(relief.voxel_m)}
    return data
