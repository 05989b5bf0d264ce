"""Every record has a name that is the same on every robot, and that no other record has."""

import hashlib
import json
import sqlite3
import uuid


def new() -> str:
    return uuid.uuid4().hex


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def give(db: sqlite3.Connection) -> None:
    """To rows of older stores. They follow from the rows, so copies of a store get the same."""
    first = "(SELECT uid FROM demonstrations AS d WHERE d.skill = {}.skill ORDER BY id LIMIT 1)"
    db.create_function("digest", -1, digest)
    for table, parts in (
        ("demonstrations", "id, skill, taught, coalesce(recording, demonstration)"),
        ("runs", "id, ended, outcome, " + first.format("runs")),
        ("transitions", "id, transition, " + first.format("transitions")),
        ("ratings", "person, item_a, item_b, rated"),
    ):
        db.execute(f"UPDATE {table} SET uid = digest('{table}', {parts}) WHERE uid IS NULL")
