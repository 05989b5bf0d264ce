"""The robot's looks, and those that were imported. A row is one item that one look saw."""

import sqlite3
from collections.abc import Iterable

from pyctrl.learning.whereabouts.looks import Look, gathered

KEPT = 200_000  # Rows. The oldest looks go first, each as a whole.


def count(db: sqlite3.Connection) -> int:
    return db.execute("SELECT count(*) FROM sightings").fetchone()[0]


def looks(db: sqlite3.Connection) -> list[Look]:
    return gathered(db.execute("SELECT time, place, item FROM sightings"))


def add(db: sqlite3.Connection, new: Iterable[Look]) -> tuple[int, int]:
    """How many rows were new, and how many of the oldest made room for them."""
    rows = [(look.time_s, look.place, item) for look in new for item in look.items or ("",)]
    added = db.executemany("INSERT INTO sightings VALUES (?, ?, ?) ON CONFLICT DO NOTHING", rows)
    dropped = db.execute(
        """DELETE FROM sightings WHERE time <= (
            SELECT time FROM sightings ORDER BY time DESC LIMIT 1 OFFSET ?)""",
        (KEPT,),
    )
    return max(added.rowcount, 0), dropped.rowcount


def rename(db: sqlite3.Connection, item: str, new: str) -> None:
    if item != new:
        db.execute(
            """INSERT INTO sightings SELECT time, place, ? FROM sightings WHERE item = ?
            ON CONFLICT DO NOTHING""",
            (new, item),
        )
        db.execute("DELETE FROM sightings WHERE item = ?", (item,))


def forget(db: sqlite3.Connection, old: Iterable[Look]) -> None:
    rows = [(look.time_s, look.place) for look in old]
    db.executemany("DELETE FROM sightings WHERE time = ? AND place = ?", rows)
