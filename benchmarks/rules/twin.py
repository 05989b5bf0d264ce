"""Rule skills in the twin: things that were never shown, and an action that was never shown."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.trials import trial
from pyctrl.app.settings import read_settings
from pyctrl.app.sites.twin import TwinCell, TwinSite
from pyctrl.app.station.dispatch import Dispatcher
from pyctrl.app.station.station import Station
from pyctrl.sim.judge import Judge
from pyctrl.store.store import Store
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

_CELLS, _STARTS, _SHARE = 4, 5, 0.9
_SETTINGS = "first_run_speed = 0.5\n[twin]\npace = 1000\n"


def teach(store: Store, cell: TwinCell, kind: str | None = None) -> None:
    with store.scratch() as scratch:
        store.revise(cell.task, [cell.lesson(i, 0, scratch, silent) for i in range(3)], kind=kind)


def unseen(task: str, seed: int, starts: int) -> list[Json]:
    """The kind is not given."""
    with tempfile.TemporaryDirectory() as home, closing(TwinCell(task, seed)) as cell:
        teach(store := Store(Path(home)), cell)
        skill = store.equipped(task)
        return [trial(cell, skill, start) | {"task": task, "cell": seed} for start in range(starts)]


def asking(home: Path, task: str, seed: int) -> Json:
    """A station as `serve` has it, worked by its two buttons alone once the rule is taught."""
    (home / "settings.toml").write_text(_SETTINGS)
    with closing(TwinCell(task, seed)) as cell:
        teach(Store(home), cell, "rule")
    with closing(Station(home, read_settings(home), serving=True)) as station:
        station.open(owner=True)
        (dispatcher := Dispatcher(station)).start()
        site = station.site
        assert isinstance(site, TwinSite)

        def settle() -> Json:
            while station.lamp not in ("idle", "asking", "stopped", "fault"):
                dispatcher.work()
            return station.status() | {"lamp": station.lamp}

        dispatcher.press("run")
        asked, first = settle(), station.store.runs(task)[-1]
        assert site.cell
        judge = Judge(site.cell.twin)
        if asked["question"]:
            dispatcher.press("teach")
            dispatcher.press("teach")  # The twin's teacher finishes first.
        last = settle()
        site.cell.twin.advance(1.0)
        why = judge.faults() + last["last"]["reasons"]
        why += ["it did not ask"] * (asked["lamp"] != "asking")
        why += ["it did nothing before it asked"] * (not first["moves"])
        passed = last["last"]["job"] == "run" and last["last"]["success"] and not why
        return {"task": task, "cell": seed, "start": 0, "passed": passed, "why": why} | {
            "question": asked["question"]
        }


def measure(quick: bool, seed: int) -> Json:
    cells, trials = range(seed * _CELLS, seed * _CELLS + (1 if quick else _CELLS)), list[Json]()
    for cell in cells:
        trials += (
            t for task in ("near", "in-order") for t in unseen(task, cell, 1 if quick else _STARTS)
        )
        with tempfile.TemporaryDirectory() as home:
            trials.append(asking(Path(home), "stow", cell))
    rows = {
        task: [
            sum(t["passed"] for t in trials if t["task"] == task),
            sum(t["task"] == task for t in trials),
        ]
        for task in ("near", "in-order", "stow")
    }
    met = all(passed >= _SHARE * count for passed, count in rows.values())
    questions = [t["question"] for t in trials if "question" in t]
    failures = [t for t in trials if not t["passed"]]
    return {"met": met, "rows": rows, "questions": questions, "failures": failures}


def describe(result: Json) -> Iterator[str]:
    yield from (f"{task}: {passed} of {count}" for task, (passed, count) in result["rows"].items())
    yield from (f"asked: {question}" for question in result["questions"])
    for failure in result["failures"]:
        yield "failed: {task}, cell {cell}, start {start}: {why}".format(**failure)
