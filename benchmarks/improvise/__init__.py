"""The default planner and the published one, on the four tasks of Abdo 5.7.2, on poses."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from statistics import fmean

from benchmarks.improvise import scaling, trials
from benchmarks.improvise.starts import HARDER
from benchmarks.improvise.teacher import TASKS
from benchmarks.improvise.trials import BASELINE, OBJECTS_ONLY, VARIANTS, WITH_ARM
from pyctrl.world.forms import Json

COUNTS = 2, 4, 6, 10
MET, RIGHT, RIGHT_WHEN_HARD, FASTER = 99.0, 97.0, 95.0, 50.0
# Percent of the relevant relations, over 2 to 10 demonstrations, in the order of the tasks.
THESIS = {
    "MaxVal-B": ("96.5-98.3", "81.6-94.0", "45.0-52.2", "62.2-86.6"),
    "MaxVal-e": ("", "", "", "79.0"),
    "Bellman-e": ("", "", "", "27.4-38.4"),
    "MaxVal-B*": ("98.5-100", "93.6-99.1", "60.0-65.7", "79.1-88.4"),
    "MaxVal-B*(0.5)": ("", "98.0-99.6", "56.2-63.5", "87.1-91.9"),
    "MaxVal-e*": ("", "", "", "93.4"),
    "Bellman-e*": ("98.5-100", "88.1-92.3", "59.2-64.7", "68.9-79.7"),
}


def _summary(rows: list[Json]) -> Json:
    met = [row["met"] for row in rows if "met" in row]
    return {
        "plans": len(rows),
        "relations": round(100 * fmean(met), 1) if met else None,
        "right": round(100 * fmean(not row["fault"] for row in rows), 1),
        "moves": round(fmean(row["moves"] for row in rows), 1),
        "time_ms": round(1000 * fmean(row["time_s"] for row in rows), 2),
        "longest_ms": round(1000 * max(row["time_s"] for row in rows)),
    }


def _cells(rows: list[Json]) -> Iterator[Json]:
    for task, count in dict.fromkeys((row["task"], row["count"]) for row in rows):
        own = [row for row in rows if (row["task"], row["count"]) == (task, count)]
        kinds = {
            k: _summary([r for r in own if r["kind"] == k])
            for k in (WITH_ARM, OBJECTS_ONLY, *VARIANTS)
        }
        faster = kinds[BASELINE]["time_ms"] / kinds[OBJECTS_ONLY]["time_ms"]
        yield {"task": task, "count": count, "faster": round(faster)} | kinds


def measure(quick: bool, seed: int) -> Json:
    # Ten sets of demonstrations with ten starts each. The lesser variants get one start in ten.
    jobs = [
        (
            task,
            count,
            [seed, t, count, skill],
            *((3, 1, 1, 1) if quick else (10, 3, 10, 2 * (skill < 5))),
        )
        for (t, task), count in product(enumerate(TASKS), (4,) if quick else COUNTS)
        for skill in range(1 if quick else 10)
    ]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = [
            row for batch in pool.map(trials.of_skill, *zip(*jobs, strict=True)) for row in batch
        ]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        growth = {
            kind: scaling.summed_up(
                kind, [pool.submit(scaling.one, kind, n, seed).result() for n in sizes]
            )
            for kind, sizes in scaling.SIZES.items()
        }
    cells = list(_cells(rows))
    harder = {kind: _summary([row for row in rows if row["kind"] == kind]) for kind in HARDER}
    plain = _summary([row for row in rows if row["kind"] == WITH_ARM])
    impossible = sum(bool(row["impossible"]) for row in rows)
    targets = {
        "relations": all(cell[WITH_ARM]["relations"] >= MET for cell in cells),
        "right": plain["right"] >= RIGHT,
        "harder": all(row["right"] >= RIGHT_WHEN_HARD for row in harder.values()),
        "possible": not impossible,
        "time": all(cell["faster"] >= FASTER for cell in cells),
        "growth": all(kind["met"] for kind in growth.values()),
    }
    failed = (r for r in rows if r["fault"] and r["kind"] in (WITH_ARM, *HARDER))
    failures = Counter(f"{r['kind']}, {r['task']}, {r['count']} demonstrations" for r in failed)
    result = {"met": all(targets.values()), "targets": targets, "cells": cells, "plain": plain}
    return result | {
        "harder": harder,
        "impossible": impossible,
        "growth": growth,
        "failures": failures,
    }


def describe(result: Json) -> Iterator[str]:
    yield (
        "task      shown  relations %  right %  moves  ms: with arm  objects only  published  ratio"
    )
    for c in result["cells"]:
        yield (
            "{task:10}{count:5}{0[relations]:13}{0[right]:9}{0[moves]:7}{0[time_ms]:14}"
            "{1[time_ms]:14}{2[time_ms]:11}{faster:7}"
        ).format(c[WITH_ARM], c[OBJECTS_ONLY], c[BASELINE], **c)
    yield f"Wholly right: {result['plain']['right']}%. Impossible moves: {result['impossible']}."
    yield "\nharder start          plans  right %  mean ms  longest"
    for kind, row in result["harder"].items():
        yield "{:20}{plans:7}{right:9}{time_ms:9}{longest_ms:9}".format(kind, **row)
    yield "\nRelations met, least and most over the counts (and in the thesis):"
    yield " " * 16 + "".join(f"{task:24}" for task in TASKS)
    for variant in VARIANTS:
        line = f"{variant:16}"
        for task, theirs in zip(TASKS, THESIS.get(variant, ("",) * 4), strict=True):
            own = [c[variant]["relations"] for c in result["cells"] if c["task"] == task]
            line += f"{min(own):.0f}-{max(own):.0f} {f'({theirs})' * bool(theirs)}".ljust(24)
        yield line
    for kind, growth in result["growth"].items():
        exponents = [*growth["exponents"].values()]
        yield f"\n{kind:15} learning s  planning s   MB   exponents {exponents}"
        for row in growth["rows"]:
            yield "{size:15}{learning_s:11}{planning_s:12}{memory_mb:5}".format(**row)
    yield f"\nMissed: {[name for name, met in result['targets'].items() if not met] or 'nothing'}"
    yield from (f"  {count} failed: {what}" for what, count in result["failures"].items())
