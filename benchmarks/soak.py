"""Watch mode for hundreds of cycles: memory, threads and open files of `pyctrl serve`."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.processes import usage
from pyctrl.app.emulation.emulator import Emulator, Served, teach_by_button, wait_for
from pyctrl.app.first_steps import settings_text
from pyctrl.app.station import controls, wire
from pyctrl.store.store import Store
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json

_GROWTH = 1.05  # Of the memory in the last fifth of the cycles, over that in the second.
_SETTINGS = {"serve.watch": True, "serve.still_s": 0.5, "speed": 0.8, "first_run_speed": 0.8}


def _watch(served: Served, cycles: int, between: Callable[[int], object]) -> Json:
    def count() -> int:
        status = served.status()
        if status["latched"]:
            raise PyctrlError(status["detail"])
        return (status["last"] or {}).get("cycles", 0)

    samples: list[tuple[float, int, int]] = []
    controls.press(served.home, "run")
    while len(samples) < cycles:
        wait_for(lambda: count() > len(samples), 120, f"cycle {len(samples) + 1}")
        between(len(samples))
        samples.append(usage(served.process.pid))
        if len(samples) % 25 == 0:
            print(len(samples), samples[-1], file=sys.stderr)
    runs, fifths = Store(served.home).runs("task"), np.array_split(np.array(samples), 5)
    early, late = (np.median(fifths[i], axis=0).round(1).tolist() for i in (1, 4))
    row: Json = {"cycles": cycles, "done": sum(run["success"] for run in runs[:cycles])}
    row |= dict(zip(("memory_mb", "threads", "files"), zip(early, late, strict=True), strict=True))
    return row | {
        "flat": late[0] <= _GROWTH * early[0] and late[1] <= early[1] and late[2] <= early[2]
    }


def _in_the_twin(cycles: int, seed: int) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        twin = {"twin.task": "stack", "twin.seed": seed, "twin.pace": 1000.0}
        (Path(folder) / "settings.toml").write_text(settings_text(_SETTINGS | twin))
        with closing(Served(Path(folder))) as served:
            for _ in range(3):
                wire.call(served.home, {"do": "teach", "skill": "task"})
            return {"cell": "twin"} | _watch(served, cycles, lambda _: None)


def _through_the_drivers(cycles: int, seed: int) -> Json:
    with tempfile.TemporaryDirectory() as folder, closing(Emulator("ur", "stack", seed)) as cell:
        cell.furnish(Path(folder), _SETTINGS)
        with closing(Served(Path(folder))) as served:
            for index in range(3):
                teach_by_button(cell, served, index)

            def scatter(cycle: int) -> Json:
                time.sleep(1.0)  # The driver lets go of the arm.
                return cell.ask("lay_out", start=cycle + 1)

            cell.ask("lay_out", start=0)
            return {"cell": "UR emulator"} | _watch(served, cycles, scatter)


def measure(quick: bool, seed: int) -> Json:
    with ThreadPoolExecutor() as pool:
        twin = pool.submit(_in_the_twin, 10 if quick else 300, seed)
        wired = pool.submit(_through_the_drivers, 5 if quick else 50, seed)
        rows = [twin.result(), wired.result()]
    return {"met": all(row["flat"] for row in rows), "rows": rows}


def describe(result: Json) -> Iterator[str]:
    for row in result["rows"]:
        yield "{cell}: {done} of {cycles} cycles done. Second and last fifth:".format(**row)
        yield "  {memory_mb} MB, {threads} threads, {files} open files".format(**row)
