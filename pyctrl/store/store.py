"""Skills with their demonstrations and runs. Every change is whole, or does not happen."""

import difflib
import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from pyctrl.learning.examples import align
from pyctrl.learning.learn import learn
from pyctrl.learning.ruled import domain_of, symbols_of
from pyctrl.learning.rules.experience import Experience, transitions_of
from pyctrl.learning.skill import SWEEPING, Skill, skill_from_json, skill_json, with_lent
from pyctrl.store import likenesses, schema, uids
from pyctrl.store.experience import Ledger
from pyctrl.store.library import Entry, Library, identify, with_known
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json, demonstration_from_json, demonstration_json
from pyctrl.world.placements import MAX_DEMONSTRATIONS
from pyctrl.world.scene import Demonstration
from pyctrl.world.symbols import Transition

_RECALLED = 1000  # Of a skill's own transitions, for a run.


@dataclass(frozen=True)
class Lesson:
    """A demonstration, and where it came from."""

    demonstration: Demonstration
    source: str
    recording: Path | None = None
    twin: tuple[str, int] | None = None  # The task and seed of the twin in which it was shown.
    id: int | None = None  # Once it is stored.
    taught: str = ""
    is_answer: bool = False  # To a question: it shows an action, and not the whole task.
    uid: str = ""  # Once it is stored. It is the same on every robot, and for good.


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _demonstration(row: sqlite3.Row) -> Demonstration:
    return demonstration_from_json(json.loads(row["demonstration"]), f"Demonstration {row['id']}")


class Store:
    def __init__(self, home: Path) -> None:
        self._home = home
        self._path = home / "store.sqlite3"
        self._recordings = home / "recordings"

    @contextmanager
    def _open(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        path = self._path if write or self._path.exists() else ":memory:"
        try:
            with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as db:
                db.row_factory = sqlite3.Row
                db.execute("PRAGMA foreign_keys = ON")
                db.execute("PRAGMA cache_spill = OFF")  # Readers wait only for a commit.
                if schema.version(db) > len(schema.MIGRATIONS):
                    raise BadInput(f"{path} was written by a newer pyctrl. Update pyctrl.")
                if schema.version(db) < len(schema.MIGRATIONS):
                    schema.migrate(db)
                with db:
                    db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                    yield db
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise PyctrlError(
                f"Cannot use the store {self._path}: {error}. Check the disk and the file's "
                "permissions. If it is damaged, move it away and teach from the files in "
                f"{self._recordings}."
            ) from error

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """For the tables that other modules of the store keep."""
        with self._open(write=write) as db:
            yield db

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder for recordings that are not yet known to be good, on the store's disk."""
        with tempfile.TemporaryDirectory(prefix=".incoming-", dir=self._home) as folder:
            yield Path(folder)

    def names(self) -> list[str]:
        with self._open() as db:
            return [row["name"] for row in db.execute("SELECT name FROM skills ORDER BY name")]

    def skill(self, name: str) -> Skill:
        with self._open() as db:
            row = db.execute("SELECT skill FROM skills WHERE name = ?", (name,)).fetchone()
            if row:
                skill = skill_from_json(json.loads(row["skill"]), f"The skill {name!r}")
                if skill.showings:
                    return skill
                shown = [lesson.demonstration for lesson in self._lessons(db, name)]
                return replace(skill, showings=align(shown).showings)  # Stored without its steps.
        names = self.names()
        close = difflib.get_close_matches(name, names, 1)
        hint = f"Did you mean {close[0]!r}?" if close else "`pyctrl skills` lists those there are."
        raise BadInput(
            f"There is no skill called {name!r}. "
            + (hint if names else "None is stored yet; teach one with `pyctrl teach`.")
        )

    def equipped(self, name: str) -> Skill:
        """With the actions that the other skills can lend it, and a rule with its experience."""
        skill = self.skill(name)
        if skill.rule or skill.kind == SWEEPING:
            with self.ledger(name) as ledger:
                own = ledger.transitions(symbols_of(skill), _RECALLED)
                experience = Experience((*skill.experience.transitions, *own), ledger.answers)
            skill = replace(skill, experience=experience)
        with self._open() as db:
            if skill.analogy:
                skill = replace(skill, analogy=likenesses.informed(db, name, skill.analogy))
            rows = db.execute(
                "SELECT name, skill FROM skills WHERE name != ? ORDER BY name", (name,)
            )
            stored = {row["name"]: json.loads(row["skill"]) for row in rows}
        lenders = {
            other: skill_from_json(data, f"The skill {other!r}")
            for other, data in stored.items()
            if data.get("actions") or data.get("assemblies")
        }
        return with_lent(skill, lenders)

    @contextmanager
    def ledger(self, name: str, *, write: bool = False) -> Iterator[Ledger]:
        with self._open(write=write) as db:
            yield Ledger(db, name)

    def keep_experience(
        self, name: str, transitions: Sequence[Transition], question: Json | None
    ) -> None:
        """Of a run. Its question, or none, takes the place of any earlier one."""
        symbols = symbols_of(self.skill(name))
        with self.ledger(name, write=True) as ledger:
            ledger.add(symbols, transitions)
            ledger.ask(question)

    def transitions(self, name: str) -> list[Transition]:
        """The teacher's, which its demonstrations hold, and then the robot's."""
        skill = self.skill(name)
        with self._open(write=True) as db:
            shown = [t for d in self._shown(db, name) for t in transitions_of(domain_of(skill), d)]
            return shown + Ledger(db, name).transitions(symbols_of(skill))

    def latest(self) -> str | None:
        """The skill that was taught last, here if any was."""
        with self._open() as db:
            row = db.execute(
                "SELECT skill FROM demonstrations ORDER BY elsewhere, id DESC"
            ).fetchone()
            return row and row["skill"]

    def has_recording(self, file_name: str) -> bool:
        with self._open() as db:
            query = "SELECT 1 FROM demonstrations WHERE recording = ?"
            return bool(db.execute(query, (file_name,)).fetchone())

    def arrival(self, name: str) -> str:
        """It is another whenever an import or a sync has changed the skill."""
        with self._open() as db:
            row = db.execute("SELECT arrival FROM skills WHERE name = ?", (name,)).fetchone()
            return row["arrival"] if row else ""

    def is_proven(self, name: str, driver: str) -> bool:
        """Whether a run with moves has succeeded here, with this driver, since it last changed."""
        with self._open() as db:
            query = """SELECT outcome FROM runs JOIN skills ON runs.skill = name
                WHERE name = ? AND ended >= learned AND runs.arrival = skills.arrival
                AND NOT elsewhere ORDER BY id DESC"""
            outcomes = (json.loads(row["outcome"]) for row in db.execute(query, (name,)))
            return any(
                o["status"] == "complete" and o.get("driver", "twin") == driver for o in outcomes
            )

    def count_runs(self, name: str) -> int:
        with self._open() as db:
            query = "SELECT count(*) FROM runs WHERE skill = ? AND NOT elsewhere"
            return db.execute(query, (name,)).fetchone()[0]

    def lessons(self, name: str) -> list[Lesson]:
        with self._open() as db:
            return self._lessons(db, name)

    def _lessons(self, db: sqlite3.Connection, name: str) -> list[Lesson]:
        return [
            Lesson(
                _demonstration(row),
                row["source"],
                self._recordings / row["recording"] if row["recording"] else None,
                (row["twin_task"], row["twin_seed"]) if row["twin_task"] else None,
                row["id"],
                row["taught"],
                bool(row["is_answer"]),
                row["uid"],
            )
            for row in db.execute(
                "SELECT * FROM demonstrations WHERE skill = ? ORDER BY id", (name,)
            )
        ]

    def revise(
        self, name: str, put: Sequence[Lesson], drop: Sequence[Lesson] = (), kind: str | None = None
    ) -> list[Lesson]:
        """Adds, updates and drops demonstrations, and learns the skill from those that are left.

        A `kind` holds from then on, until it is "auto". What is added while a question is open
        answers it.
        """
        moved_in: list[Path] = []
        try:
            with self._open(write=True) as db:
                self.begin_skill(db, name)
                db.executemany(
                    """INSERT OR IGNORE INTO records (uid, kind)
                    SELECT uid, 'demonstration' FROM demonstrations WHERE id = ?""",
                    [(d.id,) for d in drop],
                )
                db.executemany("DELETE FROM demonstrations WHERE id = ?", [(d.id,) for d in drop])
                ledger = Ledger(db, name)
                put = [
                    replace(d, is_answer=True) if ledger.question and d.id is None else d
                    for d in put
                ]
                stored = [self._put(db, name, lesson, moved_in) for lesson in put]
                ledger.ask(None)
                self.learn_again(db, name, kind)
        except BaseException:
            for path in moved_in:
                path.unlink(missing_ok=True)
            raise
        # Until the change was committed, a new recording also stayed where it came from.
        for lesson in [*drop, *(lesson for lesson in put if lesson.id is None)]:
            if lesson.recording:
                lesson.recording.unlink(missing_ok=True)
        return stored

    def begin_skill(self, db: sqlite3.Connection, name: str) -> None:
        """It must be learned before the transaction ends."""
        db.execute(
            "INSERT OR IGNORE INTO skills (name, learned, skill) VALUES (?, '', '')", (name,)
        )

    def _put(
        self, db: sqlite3.Connection, name: str, lesson: Lesson, moved_in: list[Path]
    ) -> Lesson:
        text = json.dumps(demonstration_json(lesson.demonstration))
        if lesson.id is not None:
            db.execute(
                "UPDATE demonstrations SET demonstration = ? WHERE id = ?", (text, lesson.id)
            )
            return lesson
        recording = None
        if lesson.recording:
            self._recordings.mkdir(exist_ok=True)
            _sync(lesson.recording)
            recording = self._recordings / lesson.recording.name
            recording.unlink(missing_ok=True)  # Left by a change that was cut off.
            moved_in.append(recording)
            try:
                os.link(lesson.recording, recording)
            except OSError:  # Another file system, or one without links.
                _sync(Path(shutil.copyfile(lesson.recording, recording)))
            _sync(self._recordings)
        taught, twin, uid = _now(), lesson.twin or (None, None), uids.new()
        source = lesson.source.encode(errors="replace").decode()  # A path need not be UTF-8.
        cursor = db.execute(
            "INSERT INTO demonstrations VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, 0, ?, ?, 0)",
            (
                name,
                taught,
                source,
                recording.name if recording else None,
                *twin,
                text,
                lesson.is_answer,
                uid,
            ),
        )
        return replace(lesson, recording=recording, id=cursor.lastrowid, taught=taught, uid=uid)

    def library(self, db: sqlite3.Connection) -> Library:
        """It first takes in the demonstrations that it has not had."""
        library = Library(db)
        for row in db.execute("SELECT * FROM demonstrations WHERE NOT in_objects ORDER BY id"):
            library.take_in(row["id"], _demonstration(row))
        db.execute("UPDATE demonstrations SET in_objects = 1 WHERE NOT in_objects")
        return library

    def objects(self) -> list[Entry]:
        with self._open(write=self._path.exists()) as db:
            return self.library(db).entries

    @contextmanager
    def changing_objects(self, *names: str) -> Iterator[Library]:
        """Afterwards, the skills that have any of these objects are learned again."""
        with self._open(write=True) as db:
            library = self.library(db)
            changed = [library.get(name) for name in names]
            yield library
            for name in self.having(db, changed):
                self.learn_again(db, name, None)

    def having(self, db: sqlite3.Connection, entries: Sequence[Entry]) -> Iterator[str]:
        """The skills that have any of these objects."""
        for row in db.execute("SELECT * FROM skills WHERE skill != ''").fetchall():
            skill = skill_from_json(json.loads(row["skill"]), f"The skill {row['name']!r}")
            if any(identify(entries, thing) for thing in skill.objects):
                yield row["name"]

    def _shown(self, db: sqlite3.Connection, name: str) -> list[Demonstration]:
        entries = self.library(db).entries
        return [with_known(entries, lesson.demonstration) for lesson in self._lessons(db, name)]

    def learn_again(self, db: sqlite3.Connection, name: str, kind: str | None) -> None:
        query = "SELECT count(*) FROM demonstrations WHERE skill = ?"
        if (count := db.execute(query, (name,)).fetchone()[0]) > MAX_DEMONSTRATIONS:
            raise BadInput(
                f"A skill holds up to {MAX_DEMONSTRATIONS} demonstrations, and {name!r} would have "
                f"{count}. Drop some with `pyctrl forget`."
            )
        if not (shown := self._shown(db, name)):
            db.execute("DELETE FROM skills WHERE name = ?", (name,))
            return
        row = db.execute("SELECT skill FROM skills WHERE name = ?", (name,)).fetchone()
        if kind is None and (old := json.loads(row["skill"] or "{}")).get("kind_given"):
            kind = old["kind"]
        query = "SELECT is_answer FROM demonstrations WHERE skill = ? ORDER BY id"
        answers = {i for i, row in enumerate(db.execute(query, (name,))) if row["is_answer"]}
        text = json.dumps(skill_json(learn(shown, None if kind == "auto" else kind, answers)))
        db.execute("UPDATE skills SET learned = ?, skill = ? WHERE name = ?", (_now(), text, name))

    def keep_practice(self, name: str, practised: Skill) -> None:
        """Unless the skill was taught again meanwhile."""
        with self._open(write=True) as db:
            row = db.execute("SELECT skill FROM skills WHERE name = ?", (name,)).fetchone()
            stored, now = json.loads(row["skill"]) if row else {}, skill_json(practised)
            if stored.get("examples") != json.loads(json.dumps(now["examples"])):
                raise PyctrlError(f"{name!r} was changed while it was practised. Practise again.")
            text = json.dumps(skill_json(practised))
            db.execute("UPDATE skills SET skill = ? WHERE name = ?", (text, name))

    def add_run(self, name: str, outcome: Json, arrival: str | None = None) -> None:
        """A run proves the skill only as it was at the `arrival` that it began with."""
        began = self.arrival(name) if arrival is None else arrival
        with self._open(write=True) as db:
            db.execute(
                "INSERT INTO runs (skill, ended, outcome, uid, arrival) VALUES (?, ?, ?, ?, ?)",
                (name, _now(), json.dumps(outcome), uids.new(), began),
            )

    def runs(self, name: str, *, elsewhere: bool = False) -> list[Json]:
        """This robot's, or else the others'. Those tell only how they ended."""
        with self._open() as db:
            query = "SELECT * FROM runs WHERE skill = ? AND elsewhere = ? ORDER BY id"
            rows = db.execute(query, (name, elsewhere))
            return [json.loads(row["outcome"]) | {"ended": row["ended"]} for row in rows]
