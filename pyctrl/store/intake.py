"""Adds records from elsewhere, once they are checked. They fill gaps, and replace nothing."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterable, Sequence

from pyctrl.learning.actions import TRIP
from pyctrl.learning.explain import summary
from pyctrl.learning.skill import SORTING, skill_from_json
from pyctrl.store import likenesses, uids
from pyctrl.store.experience import Ledger
from pyctrl.store.library import Entry
from pyctrl.store.record_forms import TABLES, paste_pictures, to_row
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json, demonstration_from_json, object_from_json

_NO_ANSWERS: Json = {"format": "pyctrl.answers/1", "impossible": [], "dangers": [], "verdicts": []}
_ANSWERS = {"impossible": "impossible", "danger": "dangers", "refusal": "verdicts"}
_MOST_ANSWERS = 200  # In each list of that form.


def has_skill(db: sqlite3.Connection, name: str) -> bool:
    return bool(db.execute("SELECT 1 FROM skills WHERE name = ?", (name,)).fetchone())


def is_known(db: sqlite3.Connection, kind: str, uid: str) -> bool:
    """Whether it is here, or has been."""
    query = "SELECT 1 FROM records WHERE uid = ?1 AND problem IS NULL"
    query += f" UNION ALL SELECT 1 FROM {kind}s WHERE uid = ?1" if kind in TABLES else ""
    return bool(db.execute(query, (uid,)).fetchone())


def remember(db: sqlite3.Connection, records: Iterable[Json]) -> None:
    db.executemany(
        """INSERT INTO records (uid, kind) VALUES (?, ?)
        ON CONFLICT (uid) DO UPDATE SET problem = NULL""",
        [(record["uid"], record["kind"]) for record in records],
    )


def _insert(db: sqlite3.Connection, name: str, record: Json) -> bool:
    row = to_row(name, record) | {"elsewhere": 1}
    query = f"INSERT OR IGNORE INTO {record['kind']}s ({', '.join(row)}) VALUES "
    return db.execute(query + f"({', '.join('?' * len(row))})", [*row.values()]).rowcount > 0


def _paste(db: sqlite3.Connection, name: str, record: Json, source: object) -> bool:
    query = "SELECT id, demonstration FROM demonstrations WHERE uid = ? AND skill = ?"
    if not (row := db.execute(query, (record["of"], name)).fetchone()):
        return False
    shown = json.loads(row["demonstration"])
    if not paste_pictures(shown["objects"], record["pictures"]):
        return False
    demonstration_from_json(shown, source)
    query = "UPDATE demonstrations SET demonstration = ?, in_objects = 0 WHERE id = ?"
    db.execute(query, (json.dumps(shown), row["id"]))
    return True


def _answer(ledger: Ledger, record: Json) -> bool:
    answers, part = ledger.answers or _NO_ANSWERS, _ANSWERS[record["kind"]]
    entry = {key: value for key, value in record.items() if key not in ("uid", "kind")}
    given = any(entry.items() <= old.items() for old in answers[part])
    if given or len(answers[part]) >= _MOST_ANSWERS:
        return False
    entry |= {"accepted_risk": None} if part == "verdicts" else {}
    ledger.keep_answers(answers | {part: [entry, *answers[part]]})  # The first go first.
    return True


def _liken(db: sqlite3.Connection, name: str, record: Json) -> bool:
    likenesses.ask(db, name, [record["pairing"]])
    asked = likenesses.numbered(db, name).items()
    unanswered = {n: record["same"] for n, was in asked if was == (record["pairing"], None)}
    likenesses.answer(db, name, unanswered)
    return bool(unanswered)


def _name(store: Store, db: sqlite3.Connection, record: Json) -> list[Entry]:
    """Only a thing that nobody here has named, that is like no other, and by a free name."""
    library = store.library(db)
    like = library.like(object_from_json(record["object"], "An object"))
    others = {entry.name for entry in library.entries if entry not in like}
    if len(like) != 1 or like[0].named or record["name"] in others:
        return []
    library.rename(like[0].name, record["name"])
    return like


def _stored(db: sqlite3.Connection, name: str) -> Json:
    row = db.execute("SELECT skill FROM skills WHERE name = ?", (name,)).fetchone()
    return json.loads(row["skill"] or "{}")


def _learn(store: Store, db: sqlite3.Connection, name: str, kind: str | None) -> list[str]:
    """Gives the skills that this changes: all of them, if it lends them its doors and pushes."""
    store.learn_again(db, name, kind)
    skill = skill_from_json(_stored(db, name), f"The skill {name!r}")
    summary(skill)
    if skill.assemblies or any(action.kind != TRIP for action in skill.actions):
        return [row["name"] for row in db.execute("SELECT name FROM skills")]
    return [name]


def _mark_changed(db: sqlite3.Connection, names: Iterable[str]) -> None:
    rows = [(uids.new(), name) for name in names]
    db.executemany("UPDATE skills SET arrival = ? WHERE name = ?", rows)


def _add(
    store: Store, db: sqlite3.Connection, name: str, new: list[Json], source: object
) -> Counter[str]:
    taken, ledger, kind, named = Counter[str](), Ledger(db, name), None, list[Entry]()
    for record in sorted(new, key=lambda r: (r["kind"] != "demonstration", r["kind"] == "name")):
        if record["kind"] in TABLES:
            added = _insert(db, name, record)
        elif record["kind"] == "pictures":
            added = _paste(db, name, record, source)
        elif record["kind"] == "kind":
            added = not (kind or _stored(db, name).get("kind_given"))
            kind = record["given"] if added else kind
        elif record["kind"] == "name":
            named += (entries := _name(store, db, record))
            added = bool(entries)
        else:
            added = _liken(db, name, record) if "pairing" in record else _answer(ledger, record)
        taken += Counter({record["kind"]: int(added)})
    ledger.prune("transitions", elsewhere=True)
    ledger.prune("runs", elsewhere=True)
    stale = {*store.having(db, named)} if named else set()
    stale |= {name} if taken.keys() & {"demonstration", "pictures", "kind"} else set()
    idle = {"run"} if "experience" in _stored(db, name) else {"run", "transition"}
    changed = {name} if taken.keys() - idle else set()
    for other in sorted(stale):
        changed.update(_learn(store, db, other, kind if other == name else None))
    _mark_changed(db, changed)
    return taken


def take(
    store: Store, db: sqlite3.Connection, name: str, records: Sequence[Json], source: object
) -> Counter[str]:
    """Gives how many of each kind changed something. After BadInput, the transaction must fail."""
    new = [*{r["uid"]: r for r in records if not is_known(db, r["kind"], r["uid"])}.values()]
    remember(db, new)
    if not (has_skill(db, name) or any(record["kind"] == "demonstration" for record in new)):
        return Counter()
    store.begin_skill(db, name)
    try:
        return _add(store, db, name, new, source)
    except (PyctrlError, sqlite3.Error):
        raise
    except Exception as error:  # Records may be well formed, and yet make no sense together.
        raise BadInput(
            f"Nothing can be learned from {source} ({error!r:.100}). Teach that skill anew."
        ) from error


def take_ratings(db: sqlite3.Connection, records: Sequence[Json]) -> int:
    """They change the sorting skills, which go by them."""
    new = [record for record in records if not is_known(db, "rating", record["uid"])]
    remember(db, new)
    if count := sum(_insert(db, "", record) for record in new):
        names = [row["name"] for row in db.execute("SELECT name FROM skills")]
        _mark_changed(db, [name for name in names if _stored(db, name).get("kind") == SORTING])
    return count
