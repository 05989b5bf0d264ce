"""Expert templates on the actions of Abdo 4.2.5, against the planner without them."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.household import templates_actions as actions
from benchmarks.household.templates_actions import DECOYS, HARDER, THESIS, Action
from pyctrl.learning.learn import learn
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.forms import Json

TARGET = 97.0
_DEFAULT = Search(threads=1)
METHODS = {
    "default": _DEFAULT,
    "off": replace(_DEFAULT, expert_templates="off"),
    "published": replace(_DEFAULT, expert_templates="published"),
}
_TREE_SEARCH = replace(_DEFAULT, method="published")  # Abdo 5, which has no expert templates.
_TWIN_TASK, _TWIN_SHOWN = "opposite", 3


def _row(action: Action, count: int, seed: list[int], sets: int, starts: int, slow: int) -> Json:
    """The tree search takes long, and gets one start of each of the first `slow` sets."""
    right, tried, cpu_s, effects = Counter[str](), Counter[str](), Counter[str](), Counter[str]()
    robot = load_robot("ur5e")
    for number in range(sets):
        rng = np.random.default_rng([*seed, count, number])
        skill = learn([actions.demonstration(action, rng, i) for i in range(count)])
        for i in range(starts):
            scene = actions.start(action, rng)
            searches = METHODS | ({"tree search": _TREE_SEARCH} if number < slow and not i else {})
            for name, search in searches.items():
                began_s = time.process_time()
                found = plan(skill, scene, robot, Options(i, search=search))
                cpu_s[name] += time.process_time() - began_s  # type: ignore[assignment]
                right[name] += actions.is_right(action, scene, found)
                tried[name] += 1
                if name == "default":
                    effects.update(str(t["effect"]) for t in found.expert_templates)
    return {
        "shown": count,
        "starts": dict(tried),
        "right": {name: round(100 * right[name] / tried[name], 1) for name in tried},
        "ms": {name: round(1000 * cpu_s[name] / tried[name], 1) for name in tried},
        "steered": round(100 * (effects["overrules"] + effects["stands in"]) / tried["default"], 1),
        "thesis": (action.thesis or {}).get(count),
    }


def _twin(seed: int, starts: int) -> list[Json]:
    """The twin's judge takes either side of the fork, so the side is checked here."""
    from benchmarks.trials import trial
    from pyctrl.app.sites.twin import TwinCell
    from pyctrl.store.store import Store
    from pyctrl.world.progress import silent

    with closing(TwinCell(_TWIN_TASK, seed)) as cell, tempfile.TemporaryDirectory() as home:
        store, rows = Store(Path(home)), []
        with store.scratch() as scratch:
            shown = [cell.lesson(i, 0, scratch, silent) for i in range(_TWIN_SHOWN)]
            store.revise(_TWIN_TASK, shown)
        for start in range(starts):
            row = trial(cell, store.skill(_TWIN_TASK), start)
            plate, fork, cup = (cell.twin.pose(name)[:2, 3] for name in ("plate", "fork", "cup"))
            across = bool((plate - fork) @ (cup - plate) > 0)
            why = row["why"] + ["the cup is on the fork's side"] * (not across)
            rows.append(
                {"cell": seed, "start": start, "passed": row["passed"] and across, "why": why}
            )
    return rows


def on_poses(quick: bool, seed: int) -> list[Json]:
    rows = []
    for number, (name, action) in enumerate((THESIS | HARDER | DECOYS).items()):
        usual = action.counts[-1] if name in THESIS else action.counts[1]
        for count in (usual,) if quick else action.counts:
            full = name in THESIS and count == usual
            sizes = (2, 5, 0) if quick else (50, 10, 20) if full else (40, 3, 0)
            rows.append({"action": name} | _row(action, count, [seed, number], *sizes))
    return rows


def measure(quick: bool, seed: int) -> Json:
    rows, cells = on_poses(quick, seed), 1 if quick else 2
    runs = [run for cell in range(cells) for run in _twin(2 * seed + cell, 1 if quick else 4)]
    full = (
        r for r in rows if r["action"] in THESIS and r["shown"] == THESIS[r["action"]].counts[-1]
    )
    return {"met": all(r["right"]["default"] >= TARGET for r in full), "rows": rows, "twin": runs}


def describe(result: Json) -> Iterator[str]:
    yield f"Percent right, with the UR5e checked. Target at the thesis's counts: {TARGET:g}."
    yield (
        "action                shown starts  default    off  published  tree search  thesis"
        "  steered  ms: default   off"
    )
    for r in result["rows"]:
        right, ms = r["right"], r["ms"]
        yield (
            f"{r['action']:22}{r['shown']:5}{r['starts']['default']:7}{right['default']:9}"
            f"{right['off']:7}{right['published']:11}{right.get('tree search', ''):13}"
            f"{r['thesis'] or '':8}{r['steered']:9}{ms['default']:13}{ms['off']:6}"
        )
    runs = result["twin"]
    yield f"In the twin, from {_TWIN_SHOWN} films: {sum(r['passed'] for r in runs)} of {len(runs)}."
    yield from (f"  cell {r['cell']}, start {r['start']}: {r['why']}" for r in runs if r["why"])
