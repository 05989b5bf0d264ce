"""The fleet's store. Rows are only ever added, and `records` lists them in one order for all."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from sqlalchemy import Connection, column, table, text
from sqlalchemy.dialects.postgresql import insert

from pyctrl.store import uids
from pyctrl.store.fleet_link import Link, lock
from pyctrl.store.record_forms import (
    MAX_BYTES,
    MAX_NAME,
    PIECE_BYTES,
    TABLES,
    check,
    from_row,
    to_row,
)
from pyctrl.store.records import same_task
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, demonstration_from_json
from pyctrl.world.scene import Demonstration

PAGE = 2000
_COMPARED, _NAMESAKES = 3, 20

# A row's `id` is drawn before its commit, so a reader that went by ids could pass one by for good.
# Positions go only to committed rows, in one message, so no robot can stall with the lock held.
_NUMBER = f"""{lock("'numbering'")};
    UPDATE records SET position = new.position FROM (
        SELECT id, row_number() OVER (ORDER BY id)
            + (SELECT coalesce(max(position), 0) FROM records) AS position
        FROM records WHERE position IS NULL ORDER BY id LIMIT {10 * PAGE}) AS new
    WHERE records.id = new.id"""
_LISTED = "SELECT uid, kind, skill, bytes, position, stamp FROM records"


class Listed(NamedTuple):
    uid: str
    kind: str
    skill: str
    bytes: int
    position: int
    stamp: str  # Random. It tells this list from another that has the same record here.


def apart(name: str, uid: str) -> str:
    """For a skill whose name is another's."""
    return f"{name[: MAX_NAME - 7]}~{uid[:6]}"


def _insert(db: Connection, name: str, rows: Sequence[Json], key: str) -> list[str]:
    """In their order. Gives the keys of those that were new."""
    into = table(name, *map(column, rows[0]))
    return list(db.scalars(insert(into).on_conflict_do_nothing().returning(into.c[key]), rows))


def _add(db: Connection, skill: str, records: Sequence[Json]) -> list[Json]:
    if skill:
        _insert(db, "skills", [{"name": skill, "learned": "", "skill": ""}], "name")
    listed = [
        {"uid": r["uid"], "kind": r["kind"], "skill": skill, "stamp": uids.new()[:8]}
        | {"bytes": len(body := json.dumps(r)), "body": None if r["kind"] in TABLES else body}
        for r in records
    ]
    added = set(_insert(db, "records", listed, "uid"))
    new = [record for record in records if record["uid"] in added]
    for kind in TABLES:
        if rows := [to_row(skill, record) for record in new if record["kind"] == kind]:
            _insert(db, f"{kind}s", rows, "uid")
    return new


def _shown(records: Iterable[Json]) -> Iterator[Demonstration]:
    for record in records:
        with suppress(BadInput):
            check(record, "")
            yield demonstration_from_json(record["demonstration"], "")


def _place(db: Connection, name: str, shown: Sequence[Json]) -> str:
    """Its own name, unless the fleet has another task under that."""
    query = """SELECT name FROM skills WHERE name = :name OR starts_with(name, :stem)
        ORDER BY name != :name, name LIMIT :most"""
    found = {"name": name, "stem": apart(name, ""), "most": _NAMESAKES}
    namesakes, ours = db.scalars(text(query), found).all(), list(_shown(shown[:_COMPARED]))
    if name not in namesakes:
        return name
    query = "SELECT * FROM demonstrations WHERE skill = :skill ORDER BY id LIMIT :most"
    for skill in namesakes:
        rows = db.execute(text(query), {"skill": skill, "most": _COMPARED}).mappings()
        if same_task(ours, list(_shown(from_row("demonstration", dict(row)) for row in rows))):
            return skill
    return apart(name, shown[0]["uid"])


class Fleet:
    """Each method is one exchange, which happens whole or not at all, and may be repeated."""

    def __init__(self, link: Link) -> None:
        self._link = link
        link.migrate()

    def _rows(self, query: str, **values: object) -> Sequence[Any]:
        with self._link.exchange(whole=False) as db:
            return db.execute(text(query), values).all()

    def join(self, name: str, all_uids: Sequence[str], shown: Sequence[Json]) -> tuple[str, int]:
        """What the fleet calls a skill, and whether its first demonstration was sent to say so."""
        with self._link.exchange() as db:
            db.execute(text(lock("'skill ' || :name")), {"name": name})
            query = "SELECT skill FROM demonstrations WHERE uid = ANY(:uids) ORDER BY id LIMIT 1"
            if known := db.scalar(text(query), {"uids": list(all_uids)}):
                return known, 0
            skill = _place(db, name, shown)
            return skill, len(_add(db, skill, shown[:1]))

    def holds(self, asked: Sequence[str]) -> set[str]:
        query = "SELECT uid FROM records WHERE uid = ANY(:uids)"
        return {uid for (uid,) in self._rows(query, uids=list(asked))}

    def add(self, skill: str, records: Sequence[Json]) -> list[Json]:
        """Gives those that were new."""
        with self._link.exchange() as db:
            return _add(db, skill, records)

    def number(self) -> None:
        """Also what was left by a robot that was cut off."""
        for _ in range(100):
            (count,) = self._rows("SELECT count(*) FROM records WHERE position IS NULL")[0]
            if count:
                with self._link.exchange(whole=False) as db:
                    db.exec_driver_sql(_NUMBER)
            if count <= 10 * PAGE:
                return

    def stamp_at(self, position: int) -> list[str]:
        query = "SELECT stamp FROM records WHERE position = :position"
        return [stamp for (stamp,) in self._rows(query, position=position)]

    def after(self, position: int) -> list[Listed]:
        query = f"{_LISTED} WHERE position > :position ORDER BY position LIMIT {PAGE}"
        return [Listed(*row) for row in self._rows(query, position=position)]

    def listed(self, asked: Sequence[str]) -> list[Listed]:
        query = f"{_LISTED} WHERE uid = ANY(:uids) AND position IS NOT NULL ORDER BY position"
        return [Listed(*row) for row in self._rows(query, uids=list(asked))]

    def fetch(self, wanted: Sequence[Listed]) -> dict[str, Any]:
        """By their uids, and unchecked. One whose row was deleted by hand is left out."""
        found: dict[str, Any] = {}
        with self._link.exchange(whole=False) as db:
            for kind in {entry.kind if entry.kind in TABLES else "" for entry in wanted}:
                asked = [e.uid for e in wanted if (e.kind if e.kind in TABLES else "") == kind]
                cut = f"left({{0}}, {MAX_BYTES}) AS {{0}}".format
                large = {"demonstration", "outcome", "transition", "body"}
                names = (cut(c) if c in large else c for c in TABLES.get(kind, ["body"]))
                query = f"SELECT uid, {', '.join(names)} FROM {kind or 'record'}s"
                rows = db.execute(text(query + " WHERE uid = ANY(:uids)"), {"uids": asked})
                for row in map(dict, rows.mappings()):
                    found[row["uid"]] = from_row(kind, row) if kind else _body(row["body"])
        return found

    def pieces(self, recording: str) -> set[int]:
        query = "SELECT number FROM pieces WHERE recording = :uid"
        return {number for (number,) in self._rows(query, uid=recording)}

    def add_piece(self, recording: str, number: int, data: bytes) -> None:
        with self._link.exchange(whole=False) as db:
            _insert(
                db, "pieces", [{"recording": recording, "number": number, "data": data}], "number"
            )

    def piece(self, recording: str, number: int) -> bytes:
        query = f"""SELECT substring(data FOR {PIECE_BYTES}) FROM pieces
            WHERE recording = :uid AND number = :number"""
        return b"".join(data for (data,) in self._rows(query, uid=recording, number=number))


def _body(stored: str | None) -> Any:
    try:
        return json.loads(stored or "")
    except (ValueError, RecursionError):
        return None
