"""The skill file: one skill's records as JSON, with a checksum. It is data, and is never run."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pyctrl.store.record_forms import MAX_NAME
from pyctrl.store.records import MAX_RECORDS
from pyctrl.world.errors import BadInput
from pyctrl.world.files import ClosedForm, Name, parse, read_text, without_repeats
from pyctrl.world.forms import Json, check_format
from pyctrl.world.placements import MAX_DEMONSTRATIONS

FORMAT = "pyctrl.skill-file/1"
MAX_BYTES = 32 * 2**20
MAX_VALUES = 3_000_000  # They are counted before they are read, so that they cannot fill memory.
_AGAIN = "Copy it again, or export the skill again."


@dataclass(frozen=True)
class Parcel:
    name: str
    records: list[Any]  # Whoever takes them in checks them.

    @property
    def demonstrations(self) -> list[Json]:
        return [r for r in self.records if isinstance(r, dict) and r.get("kind") == "demonstration"]

    def checksum(self) -> str:
        """Of what it says, and not of its spacing, its line ends or its encoding."""
        both = [self.name, self.records]
        text = json.dumps(both, sort_keys=True, separators=(",", ":"), allow_nan=False)
        return hashlib.sha256(text.encode()).hexdigest()


class _File(ClosedForm):
    format: str
    sha256: str
    name: Annotated[Name, Field(max_length=MAX_NAME)]
    records: list[Any]


def _excess_of_text(text: str) -> str | None:
    if len(text) > MAX_BYTES:
        return f"{MAX_BYTES >> 20} MB"
    return f"{MAX_VALUES:,} values" if sum(map(text.count, ",[{")) > MAX_VALUES else None


def _excess(parcel: Parcel) -> str | None:
    if len(parcel.records) > MAX_RECORDS:
        return f"{MAX_RECORDS:,} records"
    many = len(parcel.demonstrations) > MAX_DEMONSTRATIONS
    return f"{MAX_DEMONSTRATIONS:,} demonstrations" if many else None


def packed(parcel: Parcel) -> bytes:
    """One line for each record. Nothing is packed that would not be read."""
    head = json.dumps({"format": FORMAT, "sha256": parcel.checksum(), "name": parcel.name})
    lines = ",\n".join(json.dumps(record, separators=(",", ":")) for record in parcel.records)
    text = f'{head[:-1]}, "records": [\n{lines}\n]}}\n'
    if limit := _excess_of_text(text) or _excess(parcel):
        raise BadInput(
            f"{parcel.name!r} comes to over {limit}, which is more than a skill file takes. "
            "Drop some demonstrations with `pyctrl forget`, or carry it with `pyctrl sync`."
        )
    return text.encode()


def is_parcel(path: Path) -> bool:
    """Of any version, and whole or not."""
    with path.open("rb") as file:
        return FORMAT.partition("/")[0].encode() in file.read(4096).replace(b"\0", b"")


def _too_much(path: Path, limit: str) -> BadInput:
    return BadInput(f"{path} has over {limit}, which no skill file has. Is it the right file?")


def _text(path: Path) -> str:
    try:
        text = read_text(path, MAX_BYTES)
    except BadInput as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        raise BadInput(
            f"{path} is not text, so it is damaged, packed, or no skill file. Unpack it if it is "
            f"an archive. Otherwise {_AGAIN.lower()}"
        ) from error
    if limit := _excess_of_text(text):
        raise _too_much(path, limit)
    return text


def read(path: Path) -> Parcel:
    try:
        data = json.loads(_text(path), object_pairs_hook=without_repeats)
        check_format(data, FORMAT, path)
        try:
            form = parse(_File, data, path)
        except BadInput as error:
            cause = str(error).removesuffix("Correct it and try again.")
            raise BadInput(cause + _AGAIN) from error
        parcel = Parcel(form.name, form.records)
        if limit := _excess(parcel):
            raise _too_much(path, limit)
        checksum = parcel.checksum()
    except RecursionError:
        raise BadInput(f"{path} is nested more deeply than any skill file. {_AGAIN}") from None
    except ValueError as error:
        raise BadInput(
            f"{path} is cut short, damaged, or no skill file ({error!s:.120}). {_AGAIN}"
        ) from error
    if checksum != form.sha256:
        raise BadInput(f"{path} is damaged or was edited: its checksum does not match. {_AGAIN}")
    return parcel
