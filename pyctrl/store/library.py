"""The objects that the camera was shown, each with the views in which it has been seen."""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyctrl.store import sightings
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import object_from_json, object_json
from pyctrl.world.identity import MAX_VIEWS, is_new_view, look_alike, told_by_print, unlikeness
from pyctrl.world.scene import Demonstration, SceneObject, unused_name


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    named: bool  # By a person, and not just for its colour.
    views: tuple[SceneObject, ...]
    demonstration: int  # At whose start its first view stands.


def _unlikeness(entry: Entry, thing: SceneObject) -> float:
    alike = [unlikeness(view, thing) for view in entry.views if look_alike(view, thing)]
    return min(alike, default=float("inf"))


def identify(entries: Sequence[Entry], thing: SceneObject) -> Entry | None:
    """Things that cannot be told apart share an entry."""
    if thing.appearance is None or thing.is_obstacle or thing.lacks_face:
        return None
    best = min(entries, key=lambda entry: _unlikeness(entry, thing), default=None)
    return best if best and _unlikeness(best, thing) < 1 else None


def _entry_of(entries: Sequence[Entry], thing: SceneObject, by_print: bool) -> Entry | None:
    """A plain thing looks like every printed one of its colour, and must not make one of them."""
    if not by_print:
        return identify(entries, thing)
    printed = {replace(e, views=tuple(v for v in e.views if v.face)): e for e in entries}
    found = identify([*printed], thing)
    return printed[found] if found else None


def _grown(views: Sequence[SceneObject], more: Sequence[SceneObject]) -> tuple[SceneObject, ...]:
    kept = list(views)
    for view in more:
        if is_new_view(kept, view):
            kept.append(replace(view, views=()))
    return tuple(kept)


def with_known(entries: Sequence[Entry], shown: Demonstration) -> Demonstration:
    """Its objects get the names that people gave them, and all the views of their entries."""
    things, told = shown.start.things, told_by_print(shown.start.things)
    found = {o.id: entry for o in things if (entry := _entry_of(entries, o, o.id in told))}
    views = {id: [v for v in e.views if v.face or id not in told] for id, e in found.items()}
    names: dict[str, str] = {}
    kept = {o.id for o in shown.start.objects if not (o.id in found and found[o.id].named)}
    for id in (id for id in found if id not in kept):
        names[id] = unused_name(found[id].name, {*kept, *names.values()})
    objects = tuple(
        replace(o, id=names.get(o.id, o.id), views=_grown([o], views[o.id])[1:])
        if o.id in found
        else o
        for o in shown.start.objects
    )
    objects = tuple(
        replace(o, part_of=names[o.part_of]) if o.part_of in names else o for o in objects
    )
    return replace(
        shown,
        start=replace(shown.start, objects=objects),
        moves=tuple(replace(m, object=names.get(m.object, m.object)) for m in shown.moves),
        ignored=frozenset(names.get(id, id) for id in shown.ignored),
    )


class Library:
    """Within one of the store's transactions."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.entries = [
            Entry(
                row["name"],
                bool(row["named"]),
                tuple(object_from_json(v, "A stored object") for v in json.loads(row["views"])),
                row["demonstration"],
            )
            for row in db.execute("SELECT * FROM objects ORDER BY rowid")
        ]

    def _put(self, old: Entry | None, new: Entry) -> None:
        row = new.name, new.named, json.dumps([object_json(v) for v in new.views])
        if old:
            query = "UPDATE objects SET name = ?, named = ?, views = ? WHERE name = ?"
            self._db.execute(query, (*row, old.name))
            self.entries[self.entries.index(old)] = new
        else:
            self._db.execute("INSERT INTO objects VALUES (?, ?, ?, ?)", (*row, new.demonstration))
            self.entries.append(new)

    def take_in(self, id: int, shown: Demonstration) -> None:
        told = told_by_print(shown.start.things)
        seen = (o for o in shown.start.things if o.appearance and not o.is_obstacle)
        for thing in (o for o in seen if not o.lacks_face):
            views = [thing, *thing.views]
            if entry := _entry_of(self.entries, thing, thing.id in told):
                grown = _grown(entry.views, views)[: max(MAX_VIEWS, len(entry.views))]
                self._put(entry, replace(entry, views=grown))
            else:
                assert thing.appearance
                word = thing.appearance.word() + "-mark" * thing.is_mark
                name = unused_name(word, {entry.name for entry in self.entries})
                self._put(None, Entry(name, False, _grown([], views), id))

    def like(self, thing: SceneObject) -> list[Entry]:
        return [entry for entry in self.entries if identify([entry], thing)]

    def get(self, name: str) -> Entry:
        for entry in self.entries:
            if entry.name == name:
                return entry
        raise BadInput(f"There is no object called {name!r:.120}. `pyctrl objects` lists them.")

    def rename(self, name: str, new: str) -> None:
        entry = self.get(name)
        if new != name and any(other.name == new for other in self.entries):
            raise BadInput(
                f"Another object is called {new!r}. Choose another name, or merge the two."
            )
        self._put(entry, replace(entry, name=new, named=True))
        sightings.rename(self._db, name, new)

    def merge(self, name: str, other: str) -> None:
        entry, second = self.get(name), self.get(other)
        if entry is second or entry.views[0].is_mark != second.views[0].is_mark:
            raise BadInput("Merge two different entries, of two objects or of two landmarks.")
        if len(entry.views) + len(second.views) > 4 * MAX_VIEWS:
            raise BadInput(f"An object has up to {4 * MAX_VIEWS} views. Forget one of the two.")
        self._put(entry, replace(entry, views=entry.views + second.views))
        sightings.rename(self._db, other, name)
        self.forget(other)

    def forget(self, name: str) -> None:
        self.entries.remove(self.get(name))
        self._db.execute("DELETE FROM objects WHERE name = ?", (name,))
