"""A record is a fact that never changes, as JSON: its `uid`, its `kind`, and that kind's fields."""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from pyctrl.learning.rules.atoms import atom_from_text, literal_from_text
from pyctrl.learning.rules.forms import MAX_ATOMS, transition_from_json
from pyctrl.learning.skill import KINDS
from pyctrl.store import uids
from pyctrl.world.errors import BadInput
from pyctrl.world.files import MAX_TEXT_BYTES, ClosedForm, Name, is_name, parse
from pyctrl.world.forms import Json, demonstration_from_json, object_from_json

MAX_BYTES = MAX_TEXT_BYTES
MAX_NAME = 100
PIECE_BYTES, MAX_RECORDING_BYTES = 2**19, 2**34

# The kinds that have a table, here and in the fleet. Their fields are its columns.
TABLES = {
    "demonstration": ("taught", "source", "twin_task", "twin_seed", "is_answer", "demonstration"),
    "run": ("ended", "outcome"),
    "transition": ("symbols", "transition"),
    "rating": ("person", "item_a", "item_b", "rating", "rated"),
}
_AS_TEXT = ("demonstration", "outcome", "transition")
_PICTURES = ("face", "texture")


def _in_utc(text: str) -> str:
    time = datetime.fromisoformat(text)
    if time.utcoffset() != timedelta(0) or time.year > 9000 or text[4:11:3] != "--T":
        raise ValueError("must be a time like 2026-03-14T20:10:00+00:00")
    return text


def _one_line(text: str) -> str:
    if text.strip() and not is_name(text):
        raise ValueError("must be printable text")
    return text


def _atom(text: str) -> str:
    atom_from_text(text)
    return text


def _literal(text: str) -> str:
    literal_from_text(text)
    return text


def _a_kind(text: str) -> str:
    if text not in KINDS:
        raise ValueError(f"must be one of {', '.join(KINDS)}")
    return text


_Uid = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
_Time = Annotated[str, Field(max_length=40), AfterValidator(_in_utc)]
_Line = Annotated[str, Field(max_length=1000), AfterValidator(_one_line)]
_Atom = Annotated[str, AfterValidator(_atom)]


class _Record(ClosedForm):
    uid: _Uid
    kind: str


class _Demonstration(_Record):
    taught: _Time
    source: _Line
    twin_task: Annotated[Name, Field(pattern=r"^[^/\\]+$")] | None
    twin_seed: Annotated[int, Field(ge=0, lt=2**63)] | None
    is_answer: bool
    demonstration: Json


class _Outcome(ClosedForm):
    success: bool
    status: Name
    reasons: list[_Line] = Field(max_length=20)
    driver: Name


class _Run(_Record):
    ended: _Time
    outcome: _Outcome


class _Transition(_Record):
    symbols: Name
    transition: Json


class _Rating(_Record):
    person: Name
    item_a: Name
    item_b: Name
    rating: float = Field(ge=0, le=1)
    rated: _Time


class _Kind(_Record):
    given: Annotated[str, AfterValidator(_a_kind)]


class _Name(_Record):
    name: Annotated[Name, Field(max_length=MAX_NAME)]
    object: Json


class _Impossible(_Record):
    literal: Annotated[str, AfterValidator(_literal)] | None
    where: list[_Atom] = Field(max_length=MAX_ATOMS)


class _Danger(_Record):
    predicate: Name
    true: bool


class _Refusal(_Record):
    action: _Atom


class _Likeness(_Record):
    pairing: Name
    same: bool


class _Pictures(_Record):
    of: _Uid
    pictures: dict[_Uid, dict[Literal["face", "texture"], str]]


class _Recording(_Record):
    of: _Uid
    bytes: int = Field(gt=0, le=MAX_RECORDING_BYTES)
    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")


_FORMS: dict[str, type[_Record]] = {
    "demonstration": _Demonstration,
    "pictures": _Pictures,
    "recording": _Recording,
    "kind": _Kind,
    "name": _Name,
    "run": _Run,
    "transition": _Transition,
    "impossible": _Impossible,
    "danger": _Danger,
    "refusal": _Refusal,
    "likeness": _Likeness,
    "rating": _Rating,
}


def check(record: Any, source: object) -> None:
    kind = record.get("kind") if isinstance(record, dict) else None
    if not isinstance(kind, str) or kind not in _FORMS:
        raise BadInput(f"{source} is of the unknown kind {kind!r:.40}. Update pyctrl.")
    try:
        if len(json.dumps(record)) > MAX_BYTES:
            raise BadInput(f"{source} is larger than {MAX_BYTES >> 20} MB. Leave it out.")
    except RecursionError:
        raise BadInput(f"{source} is nested too deeply. Leave it out.") from None
    parse(_FORMS[kind], record, source)
    if kind == "demonstration":
        if not demonstration_from_json(record["demonstration"], source).moves:
            raise BadInput(f"Nothing moves in {source}. Leave it out.")
        if (record["twin_task"] is None) != (record["twin_seed"] is None):
            raise BadInput(f"{source} has half a twin. Give its task and its seed, or neither.")
    elif kind == "transition":
        transition_from_json(record["transition"], source)
    elif kind == "name":
        object_from_json(record["object"], source)


def check_name(name: object) -> None:
    if not isinstance(name, str) or not is_name(name) or len(name) > MAX_NAME:
        raise BadInput(
            f"{name!r:.120} cannot name a skill. Use 1 to {MAX_NAME} printable characters."
        )


def from_row(kind: str, row: Mapping[str, Any]) -> Json:
    """What is not JSON stays text, for `check` to refuse."""

    def field(name: str) -> Any:
        try:
            return json.loads(row[name]) if name in _AS_TEXT else row[name]
        except (ValueError, RecursionError):
            return "no JSON"

    record = {"uid": row["uid"], "kind": kind} | {name: field(name) for name in TABLES[kind]}
    return record | {"is_answer": bool(row["is_answer"])} if "is_answer" in record else record


def to_row(skill: str, record: Json) -> Json:
    row = {name: record[name] for name in ("uid", *TABLES[record["kind"]])}
    row |= {name: json.dumps(row[name]) for name in _AS_TEXT if name in row}
    row |= {"is_answer": int(row["is_answer"])} if "is_answer" in row else {}
    return row if record["kind"] == "rating" else row | {"skill": skill}


def _looks(objects: list[Json]) -> Iterator[tuple[str, Json]]:
    for thing in objects:
        if thing.get("appearance"):
            key = uids.digest(*(thing[k] for k in ("id", "shape", "position", "quaternion_xyzw")))
            yield key, thing["appearance"]
        yield from _looks(thing.get("other_views", []))


def cut_pictures(objects: list[Json]) -> Json:
    """Takes what the camera saw of their tops out of these objects, and gives it."""
    cut: Json = {}
    for key, looks in _looks(objects):
        if pictures := {name: looks.pop(name) for name in _PICTURES if name in looks}:
            cut.setdefault(key, pictures)
    return cut


def paste_pictures(objects: list[Json], cut: Json) -> bool:
    """Into those that have none. Gives whether there were any."""
    bare = [(key, looks) for key, looks in _looks(objects) if key in cut and "face" not in looks]
    for key, looks in bare:
        looks.update(cut[key])
        looks.pop("needs_face", None)
    return bool(bare)
