"""A UR twin is taught; an xArm twin with another camera place and light syncs, and runs."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.fleet.database import scratch_database
from firmware_io.devices import DeviceFault
from pyctrl.app.settings import read_settings
from pyctrl.app.sites.twin import TwinCell, TwinSite
from pyctrl.app.station import running
from pyctrl.app.station.job import Job
from pyctrl.app.station.station import Station
from pyctrl.app.sync import sync
from pyctrl.execution.cell import LiveCell
from pyctrl.sim.judge import Judge
from pyctrl.store.store import Store
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

# Each with how often it is shown.
TASKS = {"tower": 3, "alphabet": 1, "tidy-up": 3, "hanoi": 1, "sorting": 1, "near": 3}
TASKS |= {"breakfast": 3, "lid": 3, "roofs": 1}
STARTS, TARGET = 4, 0.9
_MIDDLE_SLOPE_DEG = 52


def _teach(home: Path, task: str, seed: int) -> tuple[float, float]:
    """Gives the bearing and the slope at which the camera stood."""
    store = Store(home)
    with closing(TwinCell(task, seed)) as cell, store.scratch() as scratch:
        store.revise(task, [cell.lesson(i, 0, scratch, silent) for i in range(TASKS[task])])
        x, y, z = -cell.twin.T_mount_camera[:3, 2]
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arcsin(z)))


def _elsewhere(bearing_deg: float, slope_deg: float, rng: Generator) -> str:
    """The xArm's settings. Its camera is further round the table, and higher or lower."""
    bearing_deg -= np.copysign(rng.uniform(60, 90), bearing_deg)
    slope_deg -= np.copysign(rng.uniform(12, 18), slope_deg - _MIDDLE_SLOPE_DEG)
    place = f"bearing_deg = {bearing_deg:.0f}, slope_deg = {slope_deg:.0f}"
    return (
        f'[arm]\nmodel = "xarm6"\n[twin]\nlight = {rng.integers(1, 1000)}\n'
        f"camera = {{ {place}, distance = {rng.uniform(0.9, 1.1):.2f} }}\n"
    )


def _run(home: Path, task: str, start: int) -> Json:
    """As `pyctrl run` does it, with a judge who comes once the table is laid."""
    (home / "state.json").unlink(missing_ok=True)  # An earlier run may have latched a stop.
    with closing(Station(home, read_settings(home), serving=False)) as station:
        station.open(owner=True)
        site, judges = station.site, list[Judge]()
        assert isinstance(site, TwinSite)
        lay_out = site.for_run

        def judged(skill: str, task: str | None, start: int) -> LiveCell:
            cell = lay_out(skill, task, start)
            assert site.cell
            judges.append(Judge(site.cell.twin))
            return cell

        site.for_run = judged  # type: ignore[method-assign]
        try:
            running.run(station, Job("run", {"skill": task, "seed": start}))
        except (DeviceFault, PyctrlError):
            if not judges:
                raise
        assert site.cell
        site.cell.twin.advance(1.0)
        outcome, faults = station.store.runs(task)[-1], judges[0].faults()
        return {
            "task": task,
            "start": start,
            "arm": site.cell.robot.name,
            "camera": dict(site.cell.twin.rig.stand),
            "speed": outcome["speed"],
            "passed": outcome["success"] and not faults,
            "why": faults + outcome["reasons"],
        }


def measure(quick: bool, seed: int) -> Json:
    """Each task has objects of its own, and each run a camera place and a light of its own."""
    tasks, starts = (["roofs", "alphabet"], 2) if quick else (list(TASKS), STARTS)
    with scratch_database() as url, tempfile.TemporaryDirectory() as folder:
        ur, xarm, trials = Path(folder, "ur"), Path(folder, "xarm"), list[Json]()
        for home in (ur, xarm):
            home.mkdir()
        cameras = {t: _teach(ur, t, seed * len(TASKS) + i) for i, t in enumerate(tasks)}
        for home in (ur, xarm):
            sync(home, url, images=True)  # Letters and pictures are told apart by their prints.
        for i, task in enumerate(tasks):
            for start in range(starts):
                rng = np.random.default_rng([seed, i, start])
                (xarm / "settings.toml").write_text(_elsewhere(*cameras[task], rng))
                trials.append(trial := _run(xarm, task, start))
                print(f"{task}, start {start}: {trial['why'] or 'passed'}", file=sys.stderr)
        kinds = {task: Store(xarm).skill(task).kind for task in tasks}
        slow = read_settings(xarm).first_run_speed
    rows = [
        {"task": task, "kind": kinds[task], "shown": TASKS[task], "starts": starts}
        | {"passed": sum(t["passed"] for t in trials if t["task"] == task)}
        for task in tasks
    ]
    passed = sum(t["passed"] for t in trials)
    began_slowly = all(t["speed"] == slow for t in trials if not t["start"])
    return {
        "met": passed >= TARGET * len(trials) and began_slowly,
        "passed": passed,
        "began_slowly": began_slowly,
        "rows": rows,
        "trials": trials,
    }


def describe(result: Json) -> Iterator[str]:
    for row in result["rows"]:
        yield "{task:10} {kind:10} shown {shown}x  {passed}/{starts}".format(**row)
    yield f"{result['passed']} of {len(result['trials'])} on the xArm (target {TARGET:.0%})"
    yield f"every first run was slow: {'yes' if result['began_slowly'] else 'NO'}"
    for t in (t for t in result["trials"] if not t["passed"]):
        yield f"failed: {t['task']}, start {t['start']}, camera {t['camera']}: {t['why']}"
