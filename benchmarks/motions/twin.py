"""Each task is taught through the twin's camera, and run from new starts before the judge."""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.motions import arcs
from benchmarks.trials import trial
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell
from pyctrl.learning.learn import learn
from pyctrl.perception.see import see
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.sim import room
from pyctrl.store.store import Lesson, Store
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

# In each cell: demonstrations, and starts. The room is not shown, but its door is.
SIZES = {"cabinet": (5, 25), "room": (10, 10), "lid": (5, 25), "drawer": (3, 15), "pour": (3, 15)}
SIZES |= {"push": (3, 15), "pull": (3, 15), "crate": (5, 10)}
TOGETHER = (("cabinet", "room"), ("lid",), ("pour",), ("push", "pull", "crate"), ("drawer",))


def _teach(cell: TwinCell, task: str, store: Store, count: int) -> None:
    if task == "room":
        rng = np.random.default_rng(cell.seed)
        store.revise("enter", [Lesson(room.opening(rng), "a tracker") for _ in range(count)])
        return
    with store.scratch() as scratch:
        guided = task in ("push", "pull")
        store.revise(
            task, [cell.lesson(i, 0, scratch, silent, guided=guided) for i in range(count)]
        )


def _runs(cell: TwinCell, task: str, store: Store, starts: int) -> list[Json]:
    skill, rows = store.equipped("cabinet" if task == "room" else task), []
    three = (
        learn([lesson.demonstration for lesson in store.lessons("cabinet")[:3]])
        if task == "cabinet"
        else None
    )
    for start in range(starts):
        given = room.survey(np.random.default_rng([cell.seed, start])) if task == "room" else None
        row: Json = {"task": task, "cell": cell.seed}
        if task in ("lid", "cabinet"):
            frame = cell.new_start(start).frame()
            first = plan(
                skill,
                see(frame, cell.robot, skill.assemblies).scene,
                cell.robot,
                Options(seed=start),
            )
            row |= {"feasible": first.status == "complete", "planning_s": first.planning_s}
        if three:
            row["arc_mm"] = arcs.through_the_camera(cell, three, frame)
        rows.append(row | trial(cell, skill, start, None, given))
    print(f"{task}, cell {cell.seed}: {sum(r['passed'] for r in rows)}/{starts}", file=sys.stderr)
    return rows


def cell(tasks: tuple[str, ...], seed: int, quick: bool) -> list[Json]:
    """The tasks share a store, and so lend each other their actions."""
    rows = []
    with tempfile.TemporaryDirectory() as home:
        store = Store(Path(home))
        for task in tasks:
            settings = Settings.model_validate(
                {"base": {"driver": "twin"}} if task == "room" else {}
            )
            shown, starts = (3, 2) if quick else SIZES[task]
            with closing(TwinCell(task, seed, settings)) as twin:
                _teach(twin, task, store, shown)
                rows += _runs(twin, task, store, starts)
    return rows
