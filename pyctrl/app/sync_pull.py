"""Takes what is new in the fleet's list. What cannot be taken is noted, and tried again."""

import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pyctrl.app import sync_recordings
from pyctrl.store import intake, journal, ratings, uids
from pyctrl.store.budget import Budget
from pyctrl.store.fleet import PAGE, Fleet, Listed, apart
from pyctrl.store.record_forms import PIECE_BYTES, check, check_name
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json
from pyctrl.world.progress import Progress

_RETRIED = 200  # In one sync.
_LEARNED_BYTES = 2**23  # A skill is learned again after each so many.
_LATER = "It is still to be fetched. Sync again."


def _batches(entries: Sequence[Listed], most_bytes: int) -> Iterator[Sequence[Listed]]:
    start, size = 0, 0
    for end, entry in enumerate(entries, 1):
        if (size := size + entry.bytes) > most_bytes or end == len(entries):
            yield entries[start:end]
            start, size = end, 0


def _own_name(db: sqlite3.Connection, shared: str) -> str:
    """A name here never comes to mean another skill."""
    query = "SELECT name FROM skills WHERE shared = ? ORDER BY name != shared, name"
    if row := db.execute(query, (shared,)).fetchone():
        return row["name"]
    if db.execute("SELECT 1 FROM skills WHERE name = ? AND shared IS NULL", (shared,)).fetchone():
        raise BadInput(f"The {shared!r} of this robot has not been sent yet. Sync again.")
    name = shared
    while intake.has_skill(db, name):
        name = apart(shared, uids.digest(name))
    return name


class Pull:
    def __init__(self, home: Path, fleet: Fleet, budget: Budget, progress: Progress) -> None:
        self._home, self._store, self._fleet = home, Store(home), fleet
        self._budget, self._progress = budget, progress
        self._problems: dict[str, str] = {}
        self._refused: dict[str, set[str]] = {}  # Demonstrations, by the fleet's skills.
        self.counts = Counter[str]()

    def _checked(self, entries: Sequence[Listed]) -> Iterator[tuple[Listed, Json]]:
        for batch in _batches(entries, PIECE_BYTES):
            found = self._fleet.fetch(batch)
            for entry in (entry for entry in batch if entry.uid in found):
                record = found[entry.uid]
                try:
                    check(record, "The record")
                    if (record["uid"], record["kind"]) != entry[:2]:
                        raise BadInput("The record is not what the list says. Delete it.")
                    if entry.kind != "rating":
                        check_name(entry.skill)
                except BadInput as error:
                    self._problems[entry.uid] = str(error)
                else:
                    yield entry, record

    def _take(self, shared: str, records: Sequence[Json]) -> None:
        """If they cannot be taken together, then by halves."""
        try:
            with self._store.transaction(write=True) as db:
                name = _own_name(db, shared)
                taken = intake.take(self._store, db, name, records, "the record")
                db.execute("UPDATE skills SET shared = ? WHERE name = ?", (shared, name))
            self.counts += taken
        except BadInput as error:
            if len(records) == 1:
                self._problems[records[0]["uid"]] = str(error)
            else:
                self._take(shared, records[: len(records) // 2])
                self._take(shared, records[len(records) // 2 :])

    def _waits(self, db: sqlite3.Connection, shared: str, record: Json) -> bool:
        """For a demonstration that was refused. What belongs to a forgotten one is passed over."""
        refused = self._refused.get(shared, set())
        here = db.execute("SELECT 1 FROM skills WHERE shared = ?", (shared,)).fetchone()
        if record.get("of") in refused or (refused and not here):
            self._problems[record["uid"]] = "It waits for a demonstration that was refused."
        return record["uid"] in self._problems

    def _by_skill(self, entries: Sequence[Listed]) -> Iterator[tuple[str, list[Json]]]:
        found: dict[str, list[Json]] = {}
        for entry, record in self._checked(entries):
            found.setdefault("" if entry.kind == "rating" else entry.skill, []).append(record)
        yield from found.items()

    def _ratings(self, records: Sequence[Json]) -> None:
        with self._store.transaction(write=True) as db:
            fitting = ratings.fitting(db, records)
            self.counts["rating"] += intake.take_ratings(db, fitting)
        for uid in {record["uid"] for record in records} - {record["uid"] for record in fitting}:
            self._problems[uid] = "The store is at a limit for ratings. Forget a person."

    def _read(self, entries: Sequence[Listed]) -> None:
        """They count as read only once all of them are taken or refused."""
        with self._store.transaction() as db:
            new = [entry for entry in entries if not intake.is_known(db, entry.kind, entry.uid)]
            self._refused = journal.refused_demonstrations(db)
        self._problems = {entry.uid: _LATER for entry in new if entry.kind == "recording"}
        shown = [entry for entry in new if entry.kind == "demonstration"]
        for shared, records in self._by_skill(shown):
            self._take(shared, records)
        for entry in shown:
            refused = self._refused.setdefault(entry.skill, set())
            (refused.add if entry.uid in self._problems else refused.discard)(entry.uid)
        others = [entry for entry in new if entry.kind not in ("demonstration", "recording")]
        for shared, records in self._by_skill(others):
            if not shared:
                self._ratings(records)
                continue
            with self._store.transaction() as db:
                records = [record for record in records if not self._waits(db, shared, record)]
            if records:
                self._take(shared, records)
        with self._store.transaction(write=True) as db:
            journal.note(db, entries, self._problems)
        self._progress("Fetching", self.counts.total(), None)

    def _again(self, *, recordings: bool) -> list[Listed]:
        with self._store.transaction() as db:
            wanted = journal.to_retry(db, PAGE if recordings else _RETRIED, recordings=recordings)
        listed = self._fleet.listed(wanted) if wanted else []
        if gone := set(wanted) - {entry.uid for entry in listed}:
            with self._store.transaction(write=True) as db:
                journal.drop(db, gone)
        return listed

    def retry(self) -> None:
        for batch in _batches(self._again(recordings=False), _LEARNED_BYTES):
            self._read(batch)

    def records(self) -> None:
        self._fleet.number()
        with self._store.transaction() as db:
            position, _ = journal.last(db)
        while page := self._fleet.after(position):
            for batch in _batches(page, _LEARNED_BYTES):
                self._read(batch)
            position = page[-1].position
            if len(page) < PAGE:
                return

    def recordings(self) -> None:
        for entry in self._again(recordings=True):
            self._problems = {}
            for _, record in self._checked([entry]):
                with self._store.transaction() as db:
                    self._refused = journal.refused_demonstrations(db)
                    if self._waits(db, entry.skill, record):
                        continue
                try:
                    given = self._home, self._fleet, self._budget, self._progress
                    self.counts["recording"] += sync_recordings.fetch(record, *given)
                except BadInput as error:
                    self._problems[entry.uid] = str(error)
            with self._store.transaction(write=True) as db:
                journal.note(db, [entry], self._problems)
