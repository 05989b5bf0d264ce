"""Sends the fleet what it lacks."""

import hashlib
import json
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from pyctrl.app.settings import TasteSettings
from pyctrl.store import intake, journal, records, uids
from pyctrl.store.fleet import PAGE, Fleet, apart
from pyctrl.store.library import Library
from pyctrl.store.record_forms import PIECE_BYTES, check
from pyctrl.store.recordings import Recording
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json
from pyctrl.world.progress import Progress
from pyctrl.world.sheets import name_key

_NOBODY = TasteSettings().person  # Whoever gave no name: another person at each robot.


class Push:
    def __init__(self, home: Path, fleet: Fleet, images: bool, progress: Progress) -> None:
        self._home, self._store, self._fleet = home, Store(home), fleet
        self._images, self._progress = images, progress
        self.counts, self.problems = Counter[str](), list[str]()

    def _rows(self, kind: str, wanted: Sequence[str]) -> Iterator[sqlite3.Row]:
        query = f"SELECT * FROM {kind}s WHERE uid = ?"
        step = 20 if kind == "demonstration" else PAGE
        for i in range(0, len(wanted), step):
            with self._store.transaction() as db:
                rows = [db.execute(query, (uid,)).fetchone() for uid in wanted[i : i + step]]
            yield from filter(None, rows)

    def _is_good(self, name: str, record: Json) -> bool:
        try:
            check(record, f"A {record['kind']}" + f" of {name!r}" * bool(name))
        except BadInput as error:
            self.problems.append(str(error))
            return False
        return True

    def _outgoing(self, name: str, kind: str, wanted: Sequence[str]) -> Iterator[Json]:
        for row in self._rows(kind, wanted):
            try:
                if self._is_good(name, record := records.outgoing(kind, row)):
                    yield record
            except BadInput as error:
                self.problems.append(str(error))

    def _lacking(self, offered: Sequence[str]) -> list[str]:
        pages = (offered[i : i + PAGE] for i in range(0, len(offered), PAGE))
        held = {uid for page in pages for uid in self._fleet.holds(page)}
        return [uid for uid in offered if uid not in held]

    def _unlisted(self, kind: str, name: str) -> list[str]:
        with self._store.transaction() as db:
            return journal.unlisted(db, kind, name)

    def _unsent(self, offered: Iterable[str]) -> list[str]:
        with self._store.transaction() as db:
            unlisted = [uid for uid in offered if not journal.is_listed(db, uid)]
        return self._lacking(unlisted)

    def _send(self, shared: str, sent: Iterable[Json]) -> None:
        def flush(batch: list[Json]) -> None:
            with self._store.transaction(write=True) as db:
                intake.remember(db, batch)  # So that none of it is taken for another robot's.
            self.counts.update(record["kind"] for record in self._fleet.add(shared, batch))
            self._progress("Sending", self.counts.total(), None)

        batch, size = list[Json](), 0
        for record in sent:
            batch.append(record)
            if (size := size + len(json.dumps(record))) > PIECE_BYTES:
                flush(batch)
                batch, size = [], 0
        if batch:
            flush(batch)

    def _joined(self, name: str) -> str | None:
        with self._store.transaction() as db:
            query = "SELECT uid FROM demonstrations WHERE skill = ? ORDER BY is_answer, id"
            own = [row["uid"] for row in db.execute(query, (name,))]
        if not (shown := list(self._outgoing(name, "demonstration", own[:10]))):
            return None
        shared, count = self._fleet.join(name, own, shown)
        self.counts["demonstration"] += count
        with self._store.transaction(write=True) as db:
            # Unless it was forgotten meanwhile, and the name given to another.
            query = """UPDATE skills SET shared = ?
                WHERE name = (SELECT skill FROM demonstrations WHERE uid = ?)"""
            return shared if db.execute(query, (shared, shown[0]["uid"])).rowcount else None

    def _with_images(self, name: str, kind: str, having: str) -> Iterator[sqlite3.Row]:
        """The demonstrations whose record of this kind the fleet lacks."""
        with self._store.transaction() as db:
            query = f"SELECT uid FROM demonstrations WHERE skill = ? AND {having} ORDER BY id"
            of = {uids.digest(kind, uid): uid for (uid,) in db.execute(query, (name,))}
        return self._rows("demonstration", [of[uid] for uid in self._unsent(of)])

    def _skill(self, name: str, shared: str, library: Library) -> None:
        for kind in ("demonstration", "transition", "run"):
            self._send(
                shared, self._outgoing(name, kind, self._lacking(self._unlisted(kind, name)))
            )
        if self._images:
            having = """json_valid(demonstration) AND instr(demonstration, '"face"')"""
            cut = map(records.pictures_of, self._with_images(name, "pictures", having))
            self._send(shared, (r for r in cut if r and self._is_good(name, r)))
        with self._store.transaction() as db:
            said = records.statements(db, library, name, shared, pictures=self._images)
        by_uid = {record["uid"]: record for record in said if self._is_good(name, record)}
        # Robots that send the same ones at once must do so in one order, or they lock each other.
        self._send(shared, [by_uid[uid] for uid in sorted(self._unsent(by_uid))])

    def _ratings(self) -> None:
        if not (wanted := self._lacking(self._unlisted("rating", ""))):
            return
        with self._store.transaction() as db:
            first = db.execute("SELECT person, uid, min(rowid) FROM ratings GROUP BY person")
            own = {p: {"person": apart(p, uid)} for p, uid, _ in first if name_key(p) == _NOBODY}
        self._send("", (r | own.get(r["person"], {}) for r in self._outgoing("", "rating", wanted)))

    def _skills(self) -> list[sqlite3.Row]:
        with self._store.transaction() as db:
            return db.execute("SELECT name, shared FROM skills ORDER BY name").fetchall()

    def records(self) -> None:
        with self._store.transaction() as db:
            library = Library(db)
        for name, shared in self._skills():
            if shared := shared or self._joined(name):
                self._skill(name, shared, library)
        self._ratings()

    def _recording(self, shared: str, row: sqlite3.Row) -> None:
        """It is listed once all its pieces are there."""
        path, uid = (
            self._home / "recordings" / row["recording"],
            uids.digest("recording", row["uid"]),
        )
        Recording(path, str(path))
        held, whole, size = self._fleet.pieces(uid), hashlib.sha256(), path.stat().st_size
        with path.open("rb") as file:
            for number, data in enumerate(iter(partial(file.read, PIECE_BYTES), b"")):
                whole.update(data)
                if number not in held:
                    self._fleet.add_piece(uid, number, data)
                self._progress("Sending a recording", file.tell(), size)
        record = {"uid": uid, "kind": "recording", "of": row["uid"]}
        self._send(shared, [record | {"bytes": size, "sha256": whole.hexdigest()}])

    def recordings(self) -> None:
        for name, shared in (row for row in self._skills() if row["shared"]):
            for row in self._with_images(name, "recording", "recording IS NOT NULL"):
                try:
                    self._recording(shared, row)
                except (BadInput, FileNotFoundError) as error:
                    self.problems.append(str(error))
