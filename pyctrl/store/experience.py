"""What the robot's own runs add to a skill: transitions, answers, a question, a threshold."""

import json
import sqlite3
from collections.abc import Iterable

from pyctrl.learning.rules.forms import transition_from_json, transition_json
from pyctrl.store import uids
from pyctrl.world.forms import Json, check_format
from pyctrl.world.symbols import Transition

QUESTION = "pyctrl.question/1"
KEPT = 5000  # Of a skill's own transitions, and of other robots'; the oldest go first.


class Ledger:
    """Of one skill, within one of the store's transactions."""

    def __init__(self, db: sqlite3.Connection, skill: str) -> None:
        self._db, self._skill = db, skill

    def transitions(self, symbols: str, most: int = KEPT) -> list[Transition]:
        """The latest of those that are written in these symbols, oldest first.

        Other robots' count as older than any of its own, so they never crowd those out.
        """
        query = """SELECT * FROM transitions WHERE skill = ? AND symbols = ?
            ORDER BY elsewhere, id DESC LIMIT ?"""
        rows = self._db.execute(query, (self._skill, symbols, most)).fetchall()
        return [
            transition_from_json(json.loads(row["transition"]), f"Transition {row['id']}")
            for row in reversed(rows)
        ]

    def add(self, symbols: str, transitions: Iterable[Transition]) -> None:
        texts = (json.dumps(transition_json(t)) for t in transitions)
        rows = [(self._skill, symbols, text, uids.new()) for text in texts]
        self._db.executemany("INSERT INTO transitions VALUES (NULL, ?, ?, ?, ?, 0)", rows)
        self.prune("transitions", elsewhere=False)

    def prune(self, table: str, *, elsewhere: bool) -> None:
        those = f"FROM {table} WHERE skill = ?1 AND elsewhere = ?2"
        self._db.execute(
            f"DELETE {those} AND id <= (SELECT id {those} ORDER BY id DESC LIMIT 1 OFFSET ?3)",
            (self._skill, elsewhere, KEPT),
        )

    def _get(self, column: str) -> Json | None:
        row = self._db.execute("SELECT * FROM asking WHERE skill = ?", (self._skill,)).fetchone()
        return row and json.loads(row[column] or "null")

    def _set(self, column: str, value: object) -> None:
        self._db.execute("INSERT OR IGNORE INTO asking (skill) VALUES (?)", (self._skill,))
        query = f"UPDATE asking SET {column} = ? WHERE skill = ?"
        self._db.execute(query, (value, self._skill))

    @property
    def question(self) -> Json | None:
        if question := self._get("question"):
            check_format(question, QUESTION, f"The question of {self._skill!r}")
        return question

    def ask(self, question: Json | None) -> None:
        self._set("question", question and json.dumps(question | {"format": QUESTION}))

    @property
    def answers(self) -> Json | None:
        return self._get("answers")

    def keep_answers(self, answers: Json | None) -> None:
        self._set("answers", answers and json.dumps(answers))

    @property
    def threshold(self) -> float | None:
        query = "SELECT threshold FROM asking WHERE skill = ?"
        row = self._db.execute(query, (self._skill,)).fetchone()
        return row and row["threshold"]

    def set_threshold(self, value: float | None) -> None:
        self._set("threshold", value)
