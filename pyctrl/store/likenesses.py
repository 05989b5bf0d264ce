"""The relations that were taught, and the teacher's answers about what is like them."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from pyctrl.learning.analogy.pairing import Analogy, analogy_from_json

MAX_KNOWN = 200  # Pairings of other skills in a prior, the latest first.


def numbered(db: sqlite3.Connection, skill: str) -> dict[int, tuple[str, bool | None]]:
    """What the skill has asked: the pairing's key, and the answer if there is one."""
    rows = db.execute("SELECT * FROM likenesses WHERE skill = ? ORDER BY number", (skill,))
    return {
        r["number"]: (r["pairing"], None if r["same"] is None else bool(r["same"])) for r in rows
    }


def ask(db: sqlite3.Connection, skill: str, keys: Iterable[str]) -> None:
    """A question keeps its number for good."""
    asked = numbered(db, skill)
    new = [key for key in keys if all(key != old for old, _ in asked.values())]
    rows = [(skill, key, n) for n, key in enumerate(new, max(asked, default=0) + 1)]
    db.executemany("INSERT INTO likenesses VALUES (?, ?, ?, NULL, NULL)", rows)


def answer(db: sqlite3.Connection, skill: str, answers: Mapping[int, bool]) -> None:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    db.executemany(
        "UPDATE likenesses SET same = ?, answered = ? WHERE skill = ? AND number = ?",
        [(int(same), now, skill, number) for number, same in answers.items()],
    )


def informed(db: sqlite3.Connection, skill: str, analogy: Analogy) -> Analogy:
    """With its answers, and with the other skills' relations as its prior."""

    def answers(name: str) -> dict[str, bool]:
        return {key: same for key, same in numbered(db, name).values() if same is not None}

    others, room = [], MAX_KNOWN
    query = "SELECT name, skill FROM skills WHERE name != ? ORDER BY learned DESC, name"
    for row in db.execute(query, (skill,)).fetchall():
        if room and (data := json.loads(row["skill"]).get("analogy")):
            shown = analogy_from_json(data, f"The skill {row['name']!r}").shown[-room:]
            others.append(Analogy(tuple(p.bare for p in shown), answers(row["name"])))
            room -= len(shown)
    return replace(analogy, answers=answers(skill), others=tuple(others))
