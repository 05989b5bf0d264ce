"""People's ratings of pairs, and how tidying went."""

import json
import sqlite3
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

from pyctrl.learning.taste.ratings import (
    MAX_ITEMS,
    MAX_PAIRS,
    MAX_PEOPLE,
    MAX_RATINGS,
    Rating,
    check_size,
    pair,
)
from pyctrl.store import uids
from pyctrl.store.store import Store
from pyctrl.world.forms import Json
from pyctrl.world.sheets import name_key

_KEPT_RUNS = 1000
_SHARE = 0.9  # Of each limit, up to which other robots' ratings are taken.


def _latest(db: sqlite3.Connection) -> dict[tuple[str, ...], Rating]:
    key = cache(name_key)
    rows = db.execute("SELECT person, item_a, item_b, rating FROM ratings ORDER BY rated, uid")
    return {(key(p), *pair(key(a), key(b))): Rating(p, a, b, value) for p, a, b, value in rows}


def stored(store: Store) -> list[Rating]:
    """Each person's latest for each pair."""
    with store.transaction() as db:
        return list(_latest(db).values())


def add(store: Store, ratings: Sequence[Rating]) -> int:
    """Gives how many were new or changed. A name keeps the spelling that it first came in."""
    with store.transaction(write=True) as db:
        old, key = _latest(db), cache(name_key)
        spelt = {key(name): name for rating in old.values() for name in rating[:3]}
        given = {}
        for rating in (r for r in ratings if key(r.a) != key(r.b)):
            person, a, b = (spelt.setdefault(key(name), name) for name in rating[:3])
            given[key(person), *pair(key(a), key(b))] = Rating(person, *pair(a, b), rating.value)
        new = [r for k, r in given.items() if k not in old or old[k].value != r.value]
        check_size(list((old | given).values()), "With these, the store")
        count, last = db.execute("SELECT count(*), max(rated) FROM ratings").fetchone()
        now = datetime.now(UTC)
        if last:  # A robot's clock may have been set back.
            now = max(now, datetime.fromisoformat(last) + timedelta(microseconds=1))
        stamp = now.isoformat(timespec="microseconds")
        rows = [(*rating, stamp, uids.new()) for rating in new]
        db.executemany("INSERT INTO ratings VALUES (?, ?, ?, ?, ?, ?, 0)", rows)
        if count > 2 * MAX_RATINGS:
            db.execute(
                """DELETE FROM ratings WHERE rated < (SELECT max(rated) FROM ratings AS same
                WHERE same.person = ratings.person AND same.item_a = ratings.item_a
                AND same.item_b = ratings.item_b)"""
            )
        return len(new)


def fitting(db: sqlite3.Connection, records: Sequence[Json]) -> list[Json]:
    """Those from elsewhere that leave room for this robot's own."""
    people = {person for (person,) in db.execute("SELECT DISTINCT person FROM ratings")}
    pairs = {pair(a, b) for a, b in db.execute("SELECT DISTINCT item_a, item_b FROM ratings")}
    items = {item for both in pairs for item in both}
    count, fit = db.execute("SELECT count(*) FROM ratings").fetchone()[0], list[Json]()
    for record in records:
        both = pair(record["item_a"], record["item_b"])
        sets: list[tuple[set[Any], set[Any], int]] = [
            (people, {record["person"]}, MAX_PEOPLE),
            (pairs, {both}, MAX_PAIRS),
            (items, {*both}, MAX_ITEMS),
        ]
        room = all(new <= old or len(old) < _SHARE * most for old, new, most in sets)
        if room and count + len(fit) < _SHARE * MAX_RATINGS:
            fit.append(record)
            for old, new, _ in sets:
                old |= new
    return fit


def forget(store: Store, person: str) -> int:
    """All that is kept of a person. Gives how many ratings that was."""
    with store.transaction(write=True) as db:
        count = sum(name == name_key(person) for name, *_ in _latest(db))
        for (name,) in db.execute(
            "SELECT person FROM ratings UNION SELECT person FROM tidyings"
        ).fetchall():
            if name_key(name) == name_key(person):
                db.execute(
                    """INSERT OR IGNORE INTO records (uid, kind)
                    SELECT uid, 'rating' FROM ratings WHERE person = ?""",
                    (name,),
                )
                db.execute("DELETE FROM ratings WHERE person = ?", (name,))
                db.execute("DELETE FROM tidyings WHERE person = ?", (name,))
        return count


def add_tidying(store: Store, person: str, outcome: Json) -> None:
    with store.transaction(write=True) as db:
        ended = datetime.now(UTC).isoformat(timespec="microseconds")
        db.execute("INSERT INTO tidyings VALUES (?, ?, ?)", (ended, person, json.dumps(outcome)))
        db.execute(
            """DELETE FROM tidyings WHERE ended <
            (SELECT ended FROM tidyings ORDER BY ended DESC LIMIT 1 OFFSET ?)""",
            (_KEPT_RUNS,),
        )


def tidyings(store: Store) -> list[Json]:
    with store.transaction() as db:
        rows = db.execute("SELECT * FROM tidyings ORDER BY ended")
        return [json.loads(row["outcome"]) | {"ended": row["ended"]} for row in rows]
