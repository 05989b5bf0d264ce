"""Forty scattered beads, swept in the twin by the planner and two baselines, from like starts."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean, stdev

from firmware_io.devices import DeviceFault
from pyctrl.app.sites.twin import TwinCell
from pyctrl.execution.supervisor import Outcome, run
from pyctrl.learning.learn import learn
from pyctrl.learning.rules.experience import Experience
from pyctrl.learning.skill import SWEEPING, Skill
from pyctrl.perception.see import see
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.planning.sweeping.methods import NEAREST, PLANNED, WIPE
from pyctrl.sim import dust
from pyctrl.sim.judge import Judge
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

TASKS, METHODS = ("sweep", "sweep-bin"), (PLANNED, NEAREST, WIPE)
CELLS, STARTS = 3, 3


def _trial(cell: TwinCell, skill: Skill, start: int, method: str) -> tuple[Json, Outcome]:
    """The robot's time runs from home to home, with every look."""
    options = Options(seed=start, search=Search(sweep=method))
    scene = see(cell.new_start(start).frame(), cell.robot, sweeping=True).scene
    began_s = time.process_time()
    plan(skill, scene, cell.robot, options)
    planning_s = time.process_time() - began_s
    devices, twin, outcome = cell.new_start(start), cell.twin, Outcome()
    judge, began_s, into = Judge(twin), twin.time_s, twin.task.ways[0].steps[0].sweep or ""
    try:
        run(skill, devices, options, outcome)
    except (DeviceFault, PyctrlError) as error:
        outcome.reasons.append(str(error))
    robot_s = twin.time_s - began_s
    twin.advance(1.0)
    inside = dust.are_in(twin.data.xpos[twin.beads], twin.props[into], twin.pose(into))
    return {
        "start": start,
        "method": method,
        "cleared": float(inside.mean()),
        "passed": outcome.done and not judge.faults(),
        "touched": bool(judge.touches),
        "robot_s": round(robot_s, 2),
        "first_plan_s": round(planning_s, 3),
        "strokes": len(outcome.transitions),
        "why": judge.faults() + outcome.reasons,
    }, outcome


def _cell(task: str, seed: int, starts: int) -> Iterator[Json]:
    """One demonstration. The planner keeps what its own runs in this cell have taught it."""
    with closing(TwinCell(task, seed)) as cell, tempfile.TemporaryDirectory() as scratch:
        skill = learn([cell.lesson(0, 0, Path(scratch), silent).demonstration])
        if skill.kind != SWEEPING:
            raise PyctrlError(f"{task}, cell {seed}: the demonstration is taken as {skill.kind}.")
        for start, method in product(range(starts), METHODS):
            row, outcome = _trial(cell, skill, start, method)
            if method == PLANNED:
                known = *skill.experience.transitions, *outcome.transitions
                skill = replace(skill, experience=Experience(known))
            print(f"{task}, cell {seed}: {row}", file=sys.stderr)
            yield {"task": task, "cell": seed} | row


def _summary(own: list[Json], planned: list[Json]) -> Json:
    longer_s = [a["robot_s"] - b["robot_s"] for a, b in zip(own, planned, strict=True)]
    means = ("cleared", "robot_s", "first_plan_s", "strokes")
    return {key: round(fmean(row[key] for row in own), 3) for key in means} | {
        "runs": len(own),
        "passed": sum(row["passed"] for row in own),
        "touched": sum(row["touched"] for row in own),
        "least_cleared": min(row["cleared"] for row in own),
        "longer_s": round(fmean(longer_s), 2),
        "longer_error_s": round(stdev(longer_s) / len(own) ** 0.5, 2),
        "slower_in": sum(seconds > 0 for seconds in longer_s),
    }


def measure(quick: bool, seed: int) -> Json:
    cells, starts = (1, 1) if quick else (CELLS, STARTS)
    seeds = range(10 * seed, 10 * seed + cells)
    rows = [row for task, own in product(TASKS, seeds) for row in _cell(task, own, starts)]
    of = {method: [row for row in rows if row["method"] == method] for method in METHODS}
    methods = {method: _summary(of[method], of[PLANNED]) for method in METHODS}
    faster = all(methods[method]["longer_s"] > 0 for method in (NEAREST, WIPE))
    met = faster and all(row["passed"] for row in of[PLANNED])
    return {"methods": methods, "runs": rows, "met": met}


def describe(result: Json) -> Iterator[str]:
    for method, m in result["methods"].items():
        line = (
            f"{method}: {m['cleared']:.1%} cleared (at least {m['least_cleared']:.1%}), "
            f"{m['passed']} of {m['runs']} passed, {m['robot_s']:.1f} s, {m['strokes']:.1f} strokes"
        )
        longer = (
            f"; {m['longer_s']:+.1f} ± {m['longer_error_s']:.1f} s against the planner, "
            f"and slower in {m['slower_in']}"
        )
        yield line + longer * (method != PLANNED)
