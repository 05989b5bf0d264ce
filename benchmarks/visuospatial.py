"""One filmed demonstration, then new starts, through pixels and physics; the judge decides."""

import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

from benchmarks.trials import trial
from pyctrl.app.lessons import from_recording
from pyctrl.app.sites.twin import TwinCell
from pyctrl.store.recordings import Recording, write_recording
from pyctrl.store.store import Store
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

PAPER = ("roofs", "alphabet", "puzzle", "hanoi", "sorting", "domino", "cleaning", "piles")
RAVENS = ("bowls", "pyramid", "kit")
OURS = ("awkward", "corners")  # A teacher who is in the way; things with a form but no print.
BEGUN = "hanoi, begun"  # By the person, with another first move.
CELLS, STARTS = 6, 5  # Each cell has its own colours, sizes, camera and demonstration.
OPERATIONS, WHOLE = 0.98, 0.9


def _cell(task: str, seed: int, starts: int) -> list[Json]:
    with closing(TwinCell(task, seed)) as cell, tempfile.TemporaryDirectory() as home:
        store, path = Store(Path(home)), Path(home) / "shown.mcap"
        write_recording(path, cell.demonstrate(0, 0), stills=False, robot=cell.robot)
        shown_s, began_s = Recording(path, task).duration_s, time.perf_counter()
        store.revise(task, [from_recording(path, task, silent)])
        learning = (time.perf_counter() - began_s) / shown_s
        skill, names = store.skill(task), [task, *([BEGUN] if task == "hanoi" else [])]
        own = {"cell": seed, "learning": learning, "taken_as": skill.kind}
        trials: list[Json] = [
            trial(cell, skill, start) | own | {"task": names[start % len(names)]}
            for start in range(starts * len(names))
        ]
    print(f"{task}, cell {seed}: {sum(t['passed'] for t in trials)}/{len(trials)}", file=sys.stderr)
    return trials


def _row(task: str, trials: list[Json]) -> Json:
    """An operation is a step that the task asks for, or a try that went wrong."""
    return {
        "task": task,
        "taken_as": sorted({t["taken_as"] for t in trials}),
        "starts": len(trials),
        "passed": sum(t["passed"] for t in trials),
        "operations": sum(len(t["steps"]) + t["mishaps"] for t in trials),
        "right": sum(sum(t["steps"]) for t in trials),
        "touched": sum(t["touched"] for t in trials),
        "learning": round(max(t["learning"] for t in trials), 2),
    }


def measure(quick: bool, seed: int) -> Json:
    cells, starts = (1, 2) if quick else (CELLS, STARTS)
    tasks = (*PAPER, *RAVENS, *OURS)
    jobs = [(t, seed * CELLS + cell, starts) for cell in range(cells) for t in tasks]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        trials = [t for batch in pool.map(_cell, *zip(*jobs, strict=True)) for t in batch]
    names = dict.fromkeys(t["task"] for t in trials)
    rows = [_row(task, [t for t in trials if t["task"] == task]) for task in names]
    for row in rows:
        operations = row["task"] in RAVENS + OURS or row["right"] >= OPERATIONS * row["operations"]
        row["met"] = operations and row["passed"] >= WHOLE * row["starts"] and row["learning"] < 1
    failures = [t for t in trials if not t["passed"]]
    return {"met": all(row["met"] for row in rows), "rows": rows, "failures": failures}


def describe(result: Json) -> Iterator[str]:
    yield "task          tasks  operations  stray touches  learning / showing  taken as"
    for r in result["rows"]:
        line = "{task:13}{passed:3}/{starts:<3}{right:6}/{operations:<4}{touched:15}{learning:20}"
        yield f"{line.format(**r)}  {', '.join(r['taken_as'])}{'' if r['met'] else '  MISSED'}"
    for t in result["failures"]:
        yield f"failed: {t['task']}, cell {t['cell']}, start {t['start']}: {t['why']}"
