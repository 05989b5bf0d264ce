"""Each kernel of the core beside its peer, on one processor."""

import os
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.core import kinematics, motion, searching
from pyctrl import _core
from pyctrl.world.forms import Json

_PARTS = (
    searching.density,
    searching.search,
    kinematics.closed_form,
    kinematics.numeric,
    motion.collision,
    motion.planning,
    motion.timing,
)


def measure(quick: bool, seed: int) -> Json:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # TRAC-IK starts two threads.
    rows = []
    for number, part in enumerate(_PARTS):
        for row in part(quick, np.random.default_rng([seed, number])):
            row |= {key: round(float(row[key]), 3) for key in ("ours_us", "ratio")}
            rows.append(row | {"met": row["sound"] and row["ratio"] >= (row["target"] or 0)})
            print(row["kernel"], file=sys.stderr)
    return {
        "met": all(row["met"] for row in rows),
        "instructions": _core.instructions(),
        "rows": rows,
    }


def describe(result: Json) -> Iterator[str]:
    yield f"With {result['instructions']}."
    yield f"{'kernel':24}{'microseconds':>12}  {'peer':20}{'times':>7}{'target':>8}"
    for row in result["rows"]:
        line = "{kernel:24}{ours_us:12.3f}  {peer:20}{ratio:7.1f}".format(**row)
        yield f"{line}{row['target'] or '':>8}  {'' if row['met'] else 'MISSED'}"
        yield f"    {row['note']}"
