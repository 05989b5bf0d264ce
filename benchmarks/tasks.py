"""Three filmed demonstrations, then new starts, through pixels and physics; the judge decides."""

import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.trials import trial
from pyctrl.app.sites.twin import TwinCell
from pyctrl.store.store import Store
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

PUSHED = ("breakfast", "row", "tower")  # These are also run with an object pushed in mid-run.
TASKS = (*PUSHED, "row6", "tower6", "tidy-up")
CELLS, STARTS = 6, 5  # Each cell has its own colours, sizes, camera and three demonstrations.
TARGETS = {"plain": 0.9, "pushed": 0.85}


def _cell(task: str, seed: int, starts: int) -> list[Json]:
    with closing(TwinCell(task, seed)) as cell, tempfile.TemporaryDirectory() as home:
        store = Store(Path(home))
        with store.scratch() as scratch:
            store.revise(task, [cell.lesson(i, 0, scratch, silent) for i in range(3)])
        skill, trials = store.skill(task), []
        rng = np.random.default_rng([seed, TASKS.index(task)])
        for start in range(starts):
            trials.append(plain := trial(cell, skill, start, None))
            if task in PUSHED:
                push_after_s = plain["duration_s"] * rng.uniform(0.1, 0.8)
                trials.append(trial(cell, skill, start, push_after_s))
    print(f"{task}, cell {seed}: {sum(t['passed'] for t in trials)}/{len(trials)}", file=sys.stderr)
    return [{"task": task, "cell": seed} | row for row in trials]


def measure(quick: bool, seed: int) -> Json:
    cells, starts = (1, 2) if quick else (CELLS, STARTS)
    jobs = [(task, seed * CELLS + cell, starts) for cell in range(cells) for task in TASKS]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        trials = [t for batch in pool.map(_cell, *zip(*jobs, strict=True)) for t in batch]
    rows: list[Json] = []
    for task in TASKS:
        for kind, target in list(TARGETS.items())[: 1 + (task in PUSHED)]:
            own = [t for t in trials if (t["task"], t["kind"]) == (task, kind)]
            passed, touched = (sum(t[key] for t in own) for key in ("passed", "touched"))
            row = {"task": task, "kind": kind, "starts": len(own), "passed": passed}
            row |= {"touched": touched, "target": target}
            rows.append(row | {"mean_moves": round(float(np.mean([t["moves"] for t in own])), 1)})
    met = all(r["passed"] >= r["target"] * r["starts"] for r in rows)
    clean = not any(t["touched"] for t in trials if t["kind"] == "plain")
    return {"met": met and clean, "rows": rows, "failures": [t for t in trials if not t["passed"]]}


def describe(result: Json) -> Iterator[str]:
    yield "task       run     passed  target  stray touches  moves"
    for r in result["rows"]:
        yield (
            f"{r['task']:10} {r['kind']:7} {r['passed']:2}/{r['starts']:<4} {r['target']:6.0%}"
            f"  {r['touched']:13}  {r['mean_moves']:5}"
        )
    for t in result["failures"]:
        yield f"failed: {t['task']} {t['kind']}, cell {t['cell']}, start {t['start']}: {t['why']}"
