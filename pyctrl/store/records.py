"""A skill as records that can travel, by file or through the fleet's store."""

import json
import re
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

from pyctrl.store import intake, likenesses, uids
from pyctrl.store.experience import Ledger
from pyctrl.store.library import Library, identify
from pyctrl.store.record_forms import check, check_name, cut_pictures, from_row
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, demonstration_from_json, object_from_json, object_json
from pyctrl.world.identity import needing_prints, recognise
from pyctrl.world.scene import Demonstration

MAX_RECORDS = 50_000  # That are taken in at once.
_SAME_HEIGHT_M = 0.015


def _line(text: str) -> str:
    """Printable, and without this computer's folders."""
    text = re.sub(r"(?<!\S)[/~]\S*/(?=[^\s/])", "", text[:1000])
    return "".join(c if c.isprintable() else " " for c in text)


def _file_names(source: str) -> str:
    """Of its paths, which may be relative and have spaces."""
    return " + ".join(part.rstrip("/").rpartition("/")[2] for part in source.split(" + "))


def _mark_printed(shown: Json) -> None:
    """So that whoever gets them without their pictures does not take one for another."""
    printed = [o for o in shown["objects"] if "face" in o.get("appearance", {})]
    ids = needing_prints(demonstration_from_json(shown, "A demonstration")) if printed else ()
    for thing in (o for o in printed if o["id"] in ids):
        thing["appearance"]["needs_face"] = True


def outgoing(kind: str, row: sqlite3.Row) -> Json:
    """A row as it leaves the robot: with no picture, and of a run only how it ended."""
    record = from_row(kind, dict(row))
    try:
        if kind == "demonstration":
            _mark_printed(record["demonstration"])
            cut_pictures(record["demonstration"]["objects"])
            task = record["twin_task"] and PurePath(record["twin_task"]).name
            record |= {"source": _line(_file_names(record["source"])), "twin_task": task}
        elif kind == "run":
            told = {"reasons": [], "driver": "twin"} | record["outcome"]
            record["outcome"] = {key: told[key] for key in ("success", "status", "driver")}
            record["outcome"]["reasons"] = [_line(reason) for reason in told["reasons"][:20]]
    except (KeyError, TypeError, AttributeError) as error:
        raise BadInput(f"The {kind} {row['id']} is damaged in the store. Forget it.") from error
    return record


def pictures_of(row: sqlite3.Row) -> Json | None:
    """What `outgoing` leaves out of a demonstration."""
    cut = cut_pictures(json.loads(row["demonstration"])["objects"])
    record = {"uid": uids.digest("pictures", row["uid"]), "kind": "pictures", "of": row["uid"]}
    return record | {"pictures": cut} if cut else None


def _names(library: Library, learned: Json, pictures: bool) -> Iterator[tuple[Json, bool]]:
    """Each with whether it has a picture. Without, none that only a picture tells from another."""
    if not any(entry.named for entry in library.entries):
        return
    things = (object_from_json(thing, "A skill's object") for thing in learned["objects"])
    for entry in dict.fromkeys(identify(library.entries, thing) for thing in things):
        if entry and entry.named:
            whole, bare = (object_json(entry.views[0]) for _ in range(2))
            printed = bool(cut_pictures([bare]))
            if len(library.like(object_from_json(bare, "A stored object"))) == 1:
                yield {"name": entry.name, "object": bare}, False
            elif pictures and printed:
                yield {"name": entry.name, "object": whole}, True


def statements(
    db: sqlite3.Connection, library: Library, name: str, shared: str, *, pictures: bool
) -> list[Json]:
    """What people have said about a skill. Said of one `shared` name, the same is one record.

    A yes to a risk is left out: it was given for one robot's cell.
    """
    row = db.execute("SELECT skill FROM skills WHERE name = ?", (name,)).fetchone()
    if not row:
        return []
    learned, answers = json.loads(row["skill"]), Ledger(db, name).answers or {}
    said = [("kind", {"given": learned["kind"]})] if learned.get("kind_given") else []
    said += [("impossible", entry) for entry in answers.get("impossible", ())]
    said += [("danger", entry) for entry in answers.get("dangers", ())]
    refused = (v for v in answers.get("verdicts", ()) if v["accepted_risk"] is None)
    said += [("refusal", {"action": verdict["action"]}) for verdict in refused]
    asked = likenesses.numbered(db, name).values()
    said += [("likeness", {"pairing": k, "same": same}) for k, same in asked if same is not None]
    return [
        {"uid": uids.digest(shared, kind, body), "kind": kind} | body for kind, body in said
    ] + [
        {"uid": uids.digest(shared, "name", body["name"], printed), "kind": "name"} | body
        for body, printed in _names(library, learned, pictures)
    ]


def read(store: Store, name: str, *, pictures: bool = False) -> list[Json]:
    """All of a skill but its recordings."""
    store.skill(name)
    store.objects()  # It brings the library up to date.
    with store.transaction() as db:
        rows = {
            kind: db.execute(
                f"SELECT * FROM {kind}s WHERE skill = ? ORDER BY id", (name,)
            ).fetchall()
            for kind in ("demonstration", "transition", "run")
        }
        found = [outgoing(kind, row) for kind in rows for row in rows[kind]]
        found += filter(None, map(pictures_of, rows["demonstration"] if pictures else ()))
        return found + statements(db, Library(db), name, name, pictures=pictures)


def take_in(
    store: Store, name: str, records: Sequence[Any], source: object, *, was: str | None = None
) -> Counter[str]:
    """All of them or none, and each only once. Gives how many of each kind were new.

    If the skill `was` called otherwise, this makes a copy that is a skill of its own. What was
    forgotten here comes back only if the whole skill was.
    """
    check_name(name)
    if len(records) > MAX_RECORDS:
        raise BadInput(f"{source} has over {MAX_RECORDS:,} records. Give a smaller skill.")
    for number, record in enumerate(records, 1):
        check(record, f"{source}, record {number}")
        if record["kind"] in ("rating", "recording"):
            raise BadInput(f"{source}, record {number} is a {record['kind']}. Leave it out.")
    if was not in (None, name):
        records = [
            r | {k: uids.digest(r[k], name) for k in ("uid", "of") if k in r} for r in records
        ]
    shown = [record["uid"] for record in records if record["kind"] == "demonstration"]
    if not shown:
        raise BadInput(f"{source} has no demonstration. Export the skill again.")
    with store.transaction(write=True) as db:
        for uid in shown:
            query = "SELECT skill FROM demonstrations WHERE uid = ? AND skill != ?"
            if other := db.execute(query, (uid, name)).fetchone():
                raise BadInput(
                    f"This robot has {source} already, as {other['skill']!r}. "
                    "Use that, or take it under a new name."
                )
        if not intake.has_skill(db, name):
            db.executemany("DELETE FROM records WHERE uid = ?", [(r["uid"],) for r in records])
        return intake.take(store, db, name, records, source)


def same_task(ours: Sequence[Demonstration], theirs: Sequence[Demonstration]) -> bool:
    """Whether some two of them move the same things, and leave them at the same heights."""

    def heights(shown: Demonstration) -> list[float]:
        ends = {move.object: move.T_base_object[2, 3] for move in shown.moves}
        return sorted(z - shown.start.T_base_table[2, 3] for z in ends.values())

    def has_its_things(a: Demonstration, b: Demonstration) -> bool:
        moved = [a.start[id] for id in dict.fromkeys(move.object for move in a.moves)]
        return len(recognise(moved, b.start.things)) == len(moved)

    def agree(a: Demonstration, b: Demonstration) -> bool:
        few, many = sorted((heights(a), heights(b)), key=len)  # One may have lain in its place.
        level = all(any(abs(x - y) < _SAME_HEIGHT_M for y in many) for x in few)
        level = level and abs(max(few, default=0) - max(many, default=0)) < _SAME_HEIGHT_M
        return level and has_its_things(a, b) and has_its_things(b, a)

    return any(agree(a, b) for a in ours for b in theirs)
