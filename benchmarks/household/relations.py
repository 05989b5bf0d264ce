"""Relations for new objects (Abdo 6): on generated scenes, and in the twin."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from benchmarks.household import relations_scenes as scenes
from benchmarks.trials import trial
from pyctrl.app.sites.twin import TwinCell
from pyctrl.planning.options import Search
from pyctrl.store.store import Store
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

TASKS = "put-in", "put-on", "put-beside"
CELLS, STARTS = 4, 5  # Each cell has its own colours, sizes, camera and three demonstrations.
TARGET = 0.9


def in_the_twin(task: str, seed: int, starts: int) -> list[Json]:
    """The kind is not given, and no question is answered."""
    with closing(TwinCell(task, seed)) as cell, tempfile.TemporaryDirectory() as home:
        store = Store(Path(home))
        with store.scratch() as scratch:
            store.revise(task, [cell.lesson(i, 0, scratch, silent) for i in range(3)])
        skill = store.equipped(task)
        trials: list[Json] = [
            trial(cell, skill, start) | {"pair": list(cell.twin.layout())}
            for start in range(starts)
        ]
    print(f"{task}, cell {seed}: {sum(t['passed'] for t in trials)}/{starts}", file=sys.stderr)
    return [row | {"task": task, "cell": seed, "kind": skill.kind} for row in trials]


def measure(quick: bool, seed: int) -> Json:
    rng = np.random.default_rng([seed, 8])
    result: Json = {"neighbours": scenes.neighbours(91, 2 if quick else 15, rng)}
    result["new_pairs"] = scenes.new_pairs(*(1, 2) if quick else (5, 5), rng)
    result["roles"] = scenes.roles(*(1, 2) if quick else (5, 5), rng)
    with suppress(FileNotFoundError):
        result["form"] = scenes.form()
    cells, starts = (1, 1) if quick else (CELLS, STARTS)
    jobs = [(task, seed * CELLS + cell, starts) for task in TASKS for cell in range(cells)]
    trials = [row for job in jobs for row in in_the_twin(*job)]
    passed = {task: sum(t["passed"] for t in trials if t["task"] == task) for task in TASKS}
    result["twin"] = {"starts": cells * starts, "passed": passed}
    result["failures"] = [t for t in trials if not t["passed"]]
    shares = [result["neighbours"]["right"][Search.metric][0]]
    shares += [count / (cells * starts) for count in passed.values()]
    return result | {"met": min(shares) >= TARGET and result.get("form", {}).get("same_form", True)}


def describe(result: Json) -> Iterator[str]:
    near, pairs, twin = result["neighbours"], result["new_pairs"], result["twin"]
    yield (
        f"three of five neighbours right, {near['scenes']} scenes, {near['splits']} splits "
        f"(target {TARGET:.0%} for {Search.metric}; a descriptor takes {near['descriptor_ms']} ms)"
    )
    for name, (mean, spread) in near["right"].items():
        yield f"  {name:14} {mean:6.1%} +- {spread:.1%}"
    if form := result.get("form"):
        agreement = ", ".join(f"{name} {r}" for name, r in form["correlation"].items())
        verdict = "the same" if form["same_form"] else "ANOTHER"
        yield f"freiburg_relations: {verdict} form; the mean bins correlate by {agreement}"
    else:
        yield "freiburg_relations: not checked, since the data is absent"
    for method, count in pairs["passed"].items():
        yield f"new pairs on poses, {method}: {count}/{pairs['pairs']}"
    for case, counts in result["roles"].items():
        told = ", ".join(f"{counts.get(word, 0)} {word}" for word in ("right", "refused", "other"))
        yield f"the pair by shapes alone, {case}: {told}"
    for task, count in twin["passed"].items():
        yield f"twin, {task}: {count}/{twin['starts']} with unseen pairs (target {TARGET:.0%})"
    for t in result["failures"]:
        yield f"failed: {t['task']} ({t['kind']}), cell {t['cell']}, start {t['start']}: {t['why']}"
