"""Keeps the robot's looks. They wait in memory, and reach the disk only while the arm rests."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from pyctrl.learning.whereabouts.looks import Look
from pyctrl.learning.whereabouts.ranking import rank
from pyctrl.store import sightings
from pyctrl.store.library import Entry, Library, identify
from pyctrl.store.store import Store
from pyctrl.world.errors import PyctrlError
from pyctrl.world.identity import recognise
from pyctrl.world.scene import Scene, SceneObject

_MOST_WAITING = 2000

log = logging.getLogger("pyctrl.sightings")


def _name(entries: Sequence[Entry], thing: SceneObject) -> str:
    return entry.name if (entry := identify(entries, thing)) else thing.id


def _items(
    entries: Sequence[Entry], things: Sequence[SceneObject], known: Sequence[SceneObject]
) -> tuple[str, ...]:
    """By the names of `pyctrl objects`. The skill's own come first, as its plans take them."""
    roles = recognise(known, things)
    rest = [o for o in things if o.id not in roles.values()]
    others = [replace(e.views[0], id=e.name, views=e.views[1:]) for e in entries]
    names = {_name(entries, o) for o in known if o.id in roles}
    return tuple(sorted({*names, *recognise(others, rest)}))


class StoredJournal:
    """A store that fails loses looks, and never a run."""

    def __init__(self, store: Store, method: str, clock: Callable[[], float] = time.time) -> None:
        self._store, self._method, self._clock = store, method, clock
        self._waiting: deque[tuple[float, str, list[SceneObject], Sequence[SceneObject]]]
        self._waiting = deque(maxlen=_MOST_WAITING)

    def note(self, place: str, scene: Scene, known: Sequence[SceneObject]) -> None:
        things = [o for o in scene.things if o.appearance and not o.fixed]
        self._waiting.append((round(self._clock(), 3), place, things, known))

    def write(self) -> None:
        if not self._waiting:
            return
        try:
            entries = self._store.objects()
            looks = [Look(t, place, _items(entries, *seen)) for t, place, *seen in self._waiting]
            with self._store.transaction(write=True) as db:
                sightings.add(db, looks)
            self._waiting.clear()
        except PyctrlError as error:
            log.error("The last looks were not stored. %s", error)

    def likeliest(self, thing: SceneObject, places: Sequence[str]) -> list[str]:
        self.write()
        try:
            with self._store.transaction() as db:
                looks, item = sightings.looks(db), _name(Library(db).entries, thing)
        except PyctrlError as error:
            log.error("The places are tried in the settings' order. %s", error)
            return list(places)
        (ranking,) = rank(looks, item, [self._clock() + 0.001], self._method)
        return ranking.order(places)
