"""Reading text files as people save them, and checking their fields."""

import codecs
import difflib
import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from pyctrl.world.errors import BadInput

MAX_TEXT_BYTES = 16 * 2**20


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            raise BadInput(f"There is no file {path}. Check the path.")
        if path.stat().st_size > limit:
            raise BadInput(f"{path} is larger than {limit >> 20} MB. Is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    data = read_bytes(path, limit)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:  # Nothing tells one code page from another.
        line = error.object.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{path}, line {line}: not Unicode text. Save it as UTF-8.") from error


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise ValueError(f"the field {key!r} is given twice")
    return fields


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path), object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not valid JSON: {error}. Correct it or save it anew.") from error


def read_toml(path: Path) -> Any:
    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not valid TOML: {error}. Correct that line.") from error


class Form(BaseModel):
    """Fields of a file that another program may add to. A misspelt field is refused."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)
    # Fields that are younger than the form. With another type or spelling, they are a user's own.
    LATER: ClassVar[dict[str, type]] = {}

    @model_validator(mode="before")
    @classmethod
    def _spelling(cls, data: Any) -> Any:
        if isinstance(data, dict):
            data = {k: v for k, v in data.items() if isinstance(v, cls.LATER.get(k, object))}
            absent = [name for name in cls.model_fields if name not in {*data, *cls.LATER}]
            for key in sorted(data.keys() - cls.model_fields.keys())[:100]:
                for meant in difflib.get_close_matches(key[:100].lower(), absent, 1, 0.8):
                    raise ValueError(f"unknown field {key!r}; did you mean {meant!r}?")
        return data


class ClosedForm(Form):
    """Fields of a file that only pyctrl reads. Any unknown field is refused."""

    model_config = ConfigDict(extra="forbid")


F = TypeVar("F", bound=BaseModel)


def parse(form: type[F], data: Any, source: object) -> F:
    try:
        return form.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        field = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        if first["type"] == "model_type":
            cause = "should be an object with named fields"
        elif isinstance(got := first["input"], int | float | str):
            secret = "://" in str(got) or "password" in field.lower()
            cause += "" if secret else f" (got {got!r:.40})"
        where = f"{source}, {field.lstrip('.')}" if field else source
        cause = cause[0].lower() + cause[1:] + ("" if cause.endswith("?") else ".")
        raise BadInput(f"{where}: {cause} Correct it and try again.") from error


def _unit(xyzw: list[float]) -> list[float]:
    length = float(np.linalg.norm(np.clip(xyzw, -1e9, 1e9)))
    if abs(length - 1) > 0.01:
        raise ValueError(f"the quaternion has length {length:.3g}, but must be normalised to 1")
    return xyzw


def _rigid(rows: list[list[float]]) -> list[list[float]]:
    if [len(row) for row in rows] != [4] * 4 or np.abs(rows).max() > 100:
        raise ValueError("must be a 4x4 matrix, in metres")
    T = np.array(rows)
    R = T[:3, :3]
    if np.abs(R @ R.T - np.eye(3)).max() > 0.01 or np.linalg.det(R) < 0:
        raise ValueError("its rotation is not normalised: the rows must be orthonormal")
    if not np.allclose(T[3], [0, 0, 0, 1]):
        raise ValueError("its last row must be 0, 0, 0, 1 (row-major)")
    return rows


def is_name(text: str) -> bool:
    """Whether it is safe to print on one line. Some scripts, and emoji, need the joiners."""
    return bool(text.strip()) and re.sub("[\u00a0\u200c\u200d\u202f\u3000]", "", text).isprintable()


def _printable(name: str) -> str:
    if not is_name(name):
        raise ValueError("must be printable text, and not blank")
    return name


Name = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Whole = Annotated[
    int, BeforeValidator(lambda n: int(n) if isinstance(n, float) and n.is_integer() else n)
]
Metres = Annotated[float, Field(ge=-100, le=100)]
Position = Annotated[list[Metres], Field(min_length=3, max_length=3)]
Quaternion = Annotated[list[float], Field(min_length=4, max_length=4), AfterValidator(_unit)]
Transform = Annotated[list[list[float]], AfterValidator(_rigid)]
