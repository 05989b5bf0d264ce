"""What a robot knows of the fleet's list: how far it has read, and what it could not take."""

import sqlite3
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pyctrl.world.forms import Json

if TYPE_CHECKING:
    from pyctrl.store.fleet import Listed


def last(db: sqlite3.Connection) -> tuple[int, str]:
    """The position and the stamp of the last entry that was read."""
    query = """SELECT position, stamp FROM records
        WHERE position IS NOT NULL ORDER BY position DESC LIMIT 1"""
    position, stamp = db.execute(query).fetchone() or (0, "")
    return position, stamp


def start_over(db: sqlite3.Connection) -> None:
    """For another database, or one restored from a backup. What was forgotten stays so."""
    db.execute("DELETE FROM records WHERE problem IS NOT NULL")
    db.execute("UPDATE records SET position = NULL, stamp = NULL")
    db.execute("UPDATE skills SET shared = NULL")


def is_listed(db: sqlite3.Connection, uid: str) -> bool:
    query = "SELECT 1 FROM records WHERE uid = ? AND position IS NOT NULL"
    return bool(db.execute(query, (uid,)).fetchone())


def unlisted(db: sqlite3.Connection, kind: str, skill: str) -> list[str]:
    """The uids of a skill's rows, or of the ratings, that it has not yet seen in the list."""
    query = f"""SELECT uid FROM {kind}s AS own LEFT JOIN records USING (uid)
        WHERE position IS NULL AND {"own.skill" if skill else "''"} = ? ORDER BY own.rowid"""
    return [row["uid"] for row in db.execute(query, (skill,))]


def note(db: sqlite3.Connection, read: Iterable["Listed"], problems: dict[str, str]) -> None:
    db.executemany(
        """INSERT INTO records (uid, kind, skill, position, stamp, problem)
        VALUES (?1, ?2, ?3, ?4, ?5, ?6)
        ON CONFLICT (uid) DO UPDATE SET skill = ?3, position = ?4, stamp = ?5, problem = ?6""",
        [(e.uid, e.kind, e.skill, e.position, e.stamp, problems.get(e.uid)) for e in read],
    )


def to_retry(db: sqlite3.Connection, most: int, *, recordings: bool) -> list[str]:
    """Drawn by lot, so that those that stay bad do not keep out the others."""
    query = """SELECT uid FROM records WHERE problem IS NOT NULL AND (kind = 'recording') = ?
        ORDER BY random() LIMIT ?"""
    return [row["uid"] for row in db.execute(query, (recordings, most))]


def drop(db: sqlite3.Connection, gone: Iterable[str]) -> None:
    db.executemany("DELETE FROM records WHERE uid = ?", [(uid,) for uid in gone])


def refused_demonstrations(db: sqlite3.Connection) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    query = "SELECT skill, uid FROM records WHERE problem IS NOT NULL AND kind = 'demonstration'"
    for skill, uid in db.execute(query):
        found.setdefault(skill, set()).add(uid)
    return found


def refused(db: sqlite3.Connection) -> list[Json]:
    query = "SELECT uid, kind, skill, problem FROM records WHERE problem IS NOT NULL"
    return sorted(map(dict, db.execute(query)), key=lambda row: (row["skill"], row["uid"]))
