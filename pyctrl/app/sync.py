"""Brings a robot and the fleet's store to the same records."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pyctrl.app.settings import read_settings
from pyctrl.planning.doubts import unprinted
from pyctrl.store import journal
from pyctrl.store.budget import Budget
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.progress import Progress, silent

_COUNTED = {
    "demonstrations": ("demonstration",),
    "runs": ("run",),
    "transitions": ("transition",),
    "ratings": ("rating",),
    "statements": ("kind", "name", "impossible", "danger", "refusal", "likeness"),
    "pictures": ("pictures",),
    "recordings": ("recording",),
}


@contextmanager
def _alone(home: Path) -> Iterator[None]:
    with (home / "sync.lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PyctrlError(f"Another sync of {home} is under way. Wait for its end.") from None
        yield


def sync(
    home: Path, url: str | None = None, *, images: bool | None = None, progress: Progress = silent
) -> Json:
    """The robot's store is never open while the network is waited for."""
    settings, store = read_settings(home), Store(home)
    if not (url := url or os.environ.get("PYCTRL_FLEET") or settings.fleet.url):
        raise BadInput(
            "No fleet store is named. Give its URL, postgresql://USER@HOST/DATABASE, "
            "or put it into PYCTRL_FLEET or the setting fleet.url."
        )
    try:
        from pyctrl.app.sync_pull import Pull
        from pyctrl.app.sync_push import Push
        from pyctrl.store.fleet import Fleet
        from pyctrl.store.fleet_link import Link
    except ImportError as error:
        raise PyctrlError(
            f"Syncing needs SQLAlchemy and psycopg ({str(error).splitlines()[0]}). "
            "Install them from pyctrl's folder: pip install '.[fleet]'."
        ) from error
    images = settings.fleet.images if images is None else images
    budget = Budget(home, settings.disk.budget_mb, settings.disk.reserve_mb)
    with _alone(home), closing(Link(url, settings.fleet.timeout_s)) as link:
        before = {name: store.arrival(name) for name in store.names()}
        fleet = Fleet(link)
        with store.transaction() as db:
            position, stamp = journal.last(db)
        if position and stamp not in fleet.stamp_at(position):
            with store.transaction(write=True) as db:
                journal.start_over(db)
        push, pull = Push(home, fleet, images, progress), Pull(home, fleet, budget, progress)
        push.records()
        pull.retry()
        pull.records()
        if images:  # They take long, so all else goes first.
            push.recordings()
            pull.records()
        pull.recordings()
    with store.transaction() as db:
        query = "SELECT name, shared FROM skills WHERE shared != name ORDER BY name"
        apart, refused = dict(db.execute(query).fetchall()), journal.refused(db)
    sent, taken = (
        {name: sum(counts[kind] for kind in kinds) for name, kinds in _COUNTED.items()}
        for counts in (push.counts, pull.counts)
    )
    changed = [name for name in store.names() if store.arrival(name) != before.get(name, "")]
    return {
        "fleet": link.address,
        "images": images,
        "pushed": sent,
        "pulled": taken,
        "changed": changed,
        "blocked": {name: why for name in changed if (why := unprinted(store.skill(name)))},
        "fleet_names": apart,
        "refused": refused,
        "unsent": push.problems,
    }
