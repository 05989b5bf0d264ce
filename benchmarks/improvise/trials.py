"""The plans for one task, learned from one set of demonstrations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.improvise import judge, starts
from benchmarks.improvise.teacher import TASKS, Task, any_way, demonstration
from pyctrl.learning.learn import learn
from pyctrl.learning.skill import Skill
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.planning.practice import practise
from pyctrl.world.arms import load_robot
from pyctrl.world.forms import Json

_DEFAULT, _PUBLISHED = Search(threads=1), Search("published", threads=1)
_GREEDY = replace(_PUBLISHED, selection="epsilon-greedy")
_BELLMAN = replace(_GREEDY, backup="bellman")
BASELINE, OBJECTS_ONLY, WITH_ARM = "MaxVal-B", "default, objects only", "default"
# A star means after practice.
VARIANTS = {
    BASELINE: _PUBLISHED,
    "MaxVal-e": _GREEDY,
    "Bellman-B": replace(_PUBLISHED, backup="bellman"),
    "Bellman-e": _BELLMAN,
    "MaxVal-B*": _PUBLISHED,
    "MaxVal-B*(0.5)": replace(_PUBLISHED, template_ratio=0.5),
    "MaxVal-e*": _GREEDY,
    "Bellman-B*": replace(_PUBLISHED, backup="bellman"),
    "Bellman-e*": _BELLMAN,
}
REHEARSALS, REHEARSAL_ITERATIONS = 100, 5000


def taught(task: Task, count: int, rng: np.random.Generator) -> tuple[starts.Setting, Skill]:
    ways = [any_way(task, rng) for _ in range(count)]
    shown = [demonstration(task, way, rng) for way in ways]
    return starts.Setting(task, shown, ways, rng), learn(shown)


def _trial(
    setting: starts.Setting, skill: Skill, start: starts.Start, search: Search, arm: bool
) -> Json:
    options = Options(
        int(setting.rng.integers(2**31)), move_unknown=start.move_unknown, search=search
    )
    result = plan(skill, start.scene, load_robot("ur5e") if arm else None, options)
    row: Json = {
        "time_s": result.planning_s,
        "moves": len(result.moves),
        "rounds": result.iterations,
    }
    row["impossible"] = judge.impossible(start.scene, result.moves)
    row["fault"] = row["impossible"] or start.fault(setting.task, result)
    if set(setting.task.shapes) <= start.scene.by_id.keys():
        row["met"] = judge.relations_met(
            setting.task, start.scene.after(result.moves), setting.shown
        )
    return row


def _harder(
    name: str, count: int, setting: starts.Setting, skill: Skill, each: int
) -> Iterator[Json]:
    for kind, (make, tasks) in starts.HARDER.items():
        if name not in tasks:
            continue
        own, learned = setting, skill
        if kind == "look-alikes":
            own, learned = taught(replace(setting.task, alike=True), count, setting.rng)
        for _ in range(each):
            yield {"kind": kind} | _trial(own, learned, make(own), _DEFAULT, True)


def of_skill(
    name: str, count: int, seed: list[int], plain: int, harder: int, baseline: int, variants: int
) -> list[Json]:
    """`baseline` and `variants` say on how many of the plain starts those are run."""
    setting, skill = taught(TASKS[name], count, np.random.default_rng(seed))
    scenes = [starts.plain(setting) for _ in range(plain)]
    rows = [{"kind": WITH_ARM} | _trial(setting, skill, s, _DEFAULT, True) for s in scenes]
    rows += [{"kind": OBJECTS_ONLY} | _trial(setting, skill, s, _DEFAULT, False) for s in scenes]
    rows += _harder(name, count, setting, skill, harder)
    short = Options(search=replace(_PUBLISHED, iterations=REHEARSAL_ITERATIONS))
    practised = practise(skill, setting.shown, None, short, REHEARSALS).skill if variants else skill
    for kind, search in VARIANTS.items():
        for start in scenes[: baseline if kind == BASELINE else variants]:
            own = practised if "*" in kind else skill
            rows.append({"kind": kind} | _trial(setting, own, start, search, False))
    return [{"task": name, "count": count, "skill": seed[-1]} | row for row in rows]
