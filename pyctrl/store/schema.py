"""The database's tables. Its version is SQLite's `user_version`."""

import sqlite3

# Entry n takes version n to n + 1. A released entry never changes; a change is a new entry.
MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        "CREATE TABLE skills (name TEXT PRIMARY KEY, learned TEXT NOT NULL, skill TEXT NOT NULL)",
        """CREATE TABLE demonstrations (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            skill TEXT NOT NULL REFERENCES skills (name) ON DELETE CASCADE,
            taught TEXT NOT NULL,
            source TEXT NOT NULL,
            recording TEXT,
            twin_task TEXT,
            twin_seed INTEGER,
            demonstration TEXT NOT NULL)""",
        """CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            skill TEXT NOT NULL REFERENCES skills (name) ON DELETE CASCADE,
            ended TEXT NOT NULL,
            outcome TEXT NOT NULL)""",
    ),
    (
        """CREATE TABLE objects (
            name TEXT PRIMARY KEY,
            named INTEGER NOT NULL,
            views TEXT NOT NULL,
            demonstration INTEGER NOT NULL)""",
        "ALTER TABLE demonstrations ADD COLUMN in_objects INTEGER NOT NULL DEFAULT 0",
    ),
    (
        """CREATE TABLE transitions (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            skill TEXT NOT NULL REFERENCES skills (name) ON DELETE CASCADE,
            symbols TEXT NOT NULL,
            transition TEXT NOT NULL)""",
        "CREATE INDEX transitions_of_skill ON transitions (skill, id)",
        """CREATE TABLE asking (
            skill TEXT PRIMARY KEY REFERENCES skills (name) ON DELETE CASCADE,
            question TEXT,
            answers TEXT,
            threshold REAL)""",
        "ALTER TABLE demonstrations ADD COLUMN is_answer INTEGER NOT NULL DEFAULT 0",
    ),
    (
        """CREATE TABLE ratings (
            person TEXT NOT NULL,
            item_a TEXT NOT NULL,
            item_b TEXT NOT NULL,
            rating REAL NOT NULL,
            rated TEXT NOT NULL,
            PRIMARY KEY (person, item_a, item_b, rated))""",
        "CREATE TABLE tidyings (ended TEXT NOT NULL, person TEXT NOT NULL, outcome TEXT NOT NULL)",
        """CREATE TABLE sightings (
            time REAL NOT NULL,
            place TEXT NOT NULL,
            item TEXT NOT NULL,
            PRIMARY KEY (time, place, item))""",
        """CREATE TABLE likenesses (
            skill TEXT NOT NULL REFERENCES skills (name) ON DELETE CASCADE,
            pairing TEXT NOT NULL,
            number INTEGER NOT NULL,
            same INTEGER,
            answered TEXT,
            PRIMARY KEY (skill, pairing))""",
    ),
)


def version(db: sqlite3.Connection) -> int:
    return db.execute("PRAGMA user_version").fetchone()[0]


def migrate(db: sqlite3.Connection) -> None:
    """All the way or not at all."""
    with db:
        db.execute("BEGIN IMMEDIATE")
        for statements in MIGRATIONS[version(db) :]:
            for statement in statements:
                db.execute(statement)
        db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
