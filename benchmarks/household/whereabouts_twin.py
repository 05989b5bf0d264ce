"""A block of the twin's task follows a schedule of the thesis, and a run has to fetch it."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.household import whereabouts_schedules as plan
from firmware_io.devices import DeviceFault
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell
from pyctrl.app.where_journal import StoredJournal
from pyctrl.execution.supervisor import Outcome, run
from pyctrl.learning.skill import Skill
from pyctrl.learning.whereabouts.ranking import METHODS
from pyctrl.planning.options import Options
from pyctrl.sim.judge import Judge
from pyctrl.store import sightings
from pyctrl.store.store import Store
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

_ITEMS = "plate", "fork", "candle"  # Those that go round the same three surfaces.
_NAMES = [plan.SURFACES[i] for i in (plan.COUNTER, plan.KITCHEN, plan.COFFEE)]
_SPOTS = {
    "arm": [(0.1, 0.55), (0.1, -0.55), (-0.55, 0.0)],
    "base": [(0.6, 1.3), (0.6, -1.3), (-1.4, 0.0)],
}
_STANDS = [(0.0, 1.3, 0.0), (0.0, -1.3, 0.0), (-0.8, 0.0, np.pi)]


def settings_for(by: str) -> Settings:
    spots, wheels = _SPOTS[by], by == "base"
    views = [{"base": list(s)} for s in _STANDS] if wheels else [{"at": [*s, 0]} for s in spots]
    return Settings.model_validate(
        {
            "camera": {"on": "hand"},
            "base": {"driver": "twin" if wheels else "none"},
            "places": dict(zip(_NAMES, views, strict=True)),
            "twin": {"sideboards": [list(s) for s in spots[0 if wheels else 2 :]]},
        }
    )


def _run(cell: TwinCell, skill: Skill, journal: StoredJournal, start: int) -> Json:
    devices, outcome = cell.new_start(start), Outcome()
    devices.journal, judge = journal, Judge(cell.twin)
    try:
        run(skill, devices, Options(seed=start), outcome)
    except (DeviceFault, PyctrlError) as error:
        outcome.reasons.append(str(error))
    cell.twin.advance(1.0)
    why = judge.faults() + outcome.reasons
    return {"looks": len(outcome.looks), "passed": outcome.done and not why, "why": why}


def fetches(by: str, seed: int, count: int) -> Iterator[Json]:
    """Methods that would try the same places in the same order share one run."""
    with (
        tempfile.TemporaryDirectory() as home,
        closing(TwinCell("stack", seed, settings_for(by))) as cell,
    ):
        store = Store(Path(home))
        with store.scratch() as scratch:
            store.revise("stack", [cell.lesson(0, seed, scratch, silent)])
        skill = store.equipped("stack")
        (thing,) = (o for o in skill.objects if o.id in skill.moved)
        for start in range(count):
            rng, item = np.random.default_rng([seed, start, by == "base"]), _ITEMS[start % 3]
            schedule = plan.schedules(rng, 28)[item]
            now_s = rng.choice(plan.working_days(14, 28)) * plan.DAY_S + rng.uniform(0, plan.WORK_S)
            place = plan.SURFACES[schedule(np.array([now_s]))[0]]
            spot = _SPOTS[by][_NAMES.index(place)] + rng.uniform(-0.08, 0.08, 2)
            cell.mislaid, now_s = {"upper": spot.tolist()}, now_s + plan.START_S
            looks = plan.watched({thing.id: schedule}, plan.working_days(0, 28), rng)
            row: Json = {"by": by, "schedule": item, "place": place}
            runs: dict[tuple[str, ...], Json] = {}
            for method in METHODS:
                with store.transaction(write=True) as db:
                    sightings.forget(db, sightings.looks(db))
                    sightings.add(db, [look for look in looks if look.time_s < now_s])
                journal = StoredJournal(store, method, lambda now_s=now_s: now_s)  # type: ignore[misc]
                order = journal.likeliest(thing, _NAMES)
                if (tried := tuple(order[: order.index(place) + 1])) not in runs:
                    runs[tried] = _run(cell, skill, journal, start)
                row[method] = runs[tried]
            yield row
