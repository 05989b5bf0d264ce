"""Lids, doors, drawers, pours and pushes in the twin, and motions in real recordings."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.motions import arcs, kinesthetic, recordings, twin
from pyctrl.world.forms import Json

CELLS = 2
_FEASIBLE, _PASSED, _ARC_MM = 0.98, 0.9, 5.0
_UNTARGETED = ("crate",)


def _row(task: str, trials: list[Json]) -> Json:
    own = [t for t in trials if t["task"] == task]
    row: Json = {"task": task, "starts": len(own)}
    row |= {
        key: sum(t[key] for t in own) for key in ("feasible", "passed", "touched") if key in own[0]
    }
    if "planning_s" in own[0]:
        row["planning_s"] = round(float(np.median([t["planning_s"] for t in own])), 2)
    enough = row["passed"] >= _PASSED * len(own) and row.get(
        "feasible", len(own)
    ) >= _FEASIBLE * len(own)
    return row | {"met": enough or task in _UNTARGETED}


def measure(quick: bool, seed: int) -> Json:
    result: Json = {"kinesthetic": kinesthetic.measure(quick)}
    result |= {"laptop": recordings.laptop(), "pour": recordings.pour()}
    jobs = [
        (tasks, seed * CELLS + i, quick)
        for tasks in twin.TOGETHER
        for i in range(1 if quick else CELLS)
    ]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        trials = [t for batch in pool.map(twin.cell, *zip(*jobs, strict=True)) for t in batch]
    filmed = [t["arc_mm"] for t in trials if "arc_mm" in t]
    arc: Json = arcs.tracked(3 if quick else 50, seed)
    for key in filmed[0]:
        arc[key] = np.percentile([mm[key] for mm in filmed], (50, 100)).round(1).tolist()
    result["arc"] = arc | {"met": max(arc["dmp"], arc["filmed"][1]) <= _ARC_MM}
    rows = [_row(task, trials) for task in twin.SIZES]
    met = all(part["met"] for part in (*result.values(), *rows))
    failures = [t for t in trials if not (t["passed"] and t.get("feasible", True))]
    return result | {"met": met, "rows": rows, "failures": failures}


def describe(result: Json) -> Iterator[str]:
    yield "task     starts  feasible  done  stray touches  planning (s)"
    for r in result["rows"]:
        counts = f"{r['starts']:6}  {r.get('feasible', ''):8}  {r['passed']:4}  {r['touched']:13}"
        yield f"{r['task']:8} {counts}  {r.get('planning_s', '')}"
    arc, k = result["arc"], result["kinesthetic"]
    yield "off the arc, tracked: at worst {dmp} mm, and {gmm} with gmm".format(**arc)
    yield "  median and worst, filmed: {filmed}; with the calibration's error: {arm}".format(**arc)
    yield f"laptop: {result['laptop']}"
    yield f"pour: {result['pour']}"
    for row in [*k["rows"], k | {"task": "mean"}]:
        errors = "; ".join(f"{m} {row[m][0]} mm {row[m][1]} deg" for m in ("dmp", "gmm", "peer"))
        yield f"kinesthetic {row['task']}: {errors}; {row['faster']:.0f} times as fast"
    for t in result["failures"]:
        yield "failed: {task}, cell {cell}, start {start}: ".format(**t) + str(
            t["why"] or "no plan"
        )
