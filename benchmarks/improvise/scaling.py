"""How time and memory grow with the objects and with the demonstrations."""

import time
from pathlib import Path

import numpy as np

from benchmarks.improvise import judge, starts, trials
from benchmarks.improvise.teacher import TABLE, TASKS
from pyctrl.learning.learn import learn
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.forms import Json
from pyctrl.world.geometry import pose, yaw
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape

SIZES = {"objects": (15, 30, 60), "demonstrations": (25, 50, 100)}
_ORDERS = {"objects": 2, "demonstrations": 1}
_SLACK = 0.15  # In the exponent, for the noise of timing.


def _mosaic(count: int, rng: np.random.Generator) -> tuple[list[Demonstration], list[Scene]]:
    """Tiles go from anywhere on a grid, most of the table, to their places in rows of ten."""
    shapes = [
        Shape(
            False, (0.03 + 0.003 * (i % 5), 0.02 + 0.0025 * (i // 5 % 4), 0.02 + 0.003 * (i // 20))
        )
        for i in range(count)
    ]
    cells = np.mgrid[0.25:0.82:0.07, -0.6:0.61:0.07].reshape(2, -1).T

    def tile(i: int, xy: np.ndarray, turn_rad: float) -> SceneObject:
        return SceneObject(
            f"tile-{i}", shapes[i], pose((*xy, shapes[i].size_m[2] / 2), yaw(turn_rad))
        )

    def strewn() -> Scene:
        spots = cells[rng.permutation(len(cells))[:count]]
        return Scene((TABLE, *(tile(i, xy, rng.uniform(0, 7)) for i, xy in enumerate(spots))))

    def shown() -> Demonstration:
        places = [(0.35 + 0.07 * (i // 10), 0.07 * (i % 10 - 4.5)) for i in range(count)]
        ends = [
            tile(i, xy + rng.normal(0, 0.003, 2), rng.normal(0, 0.03))
            for i, xy in enumerate(places)
        ]
        return Demonstration(strewn(), tuple(Move(o.id, o.T_base_object) for o in ends))

    return [shown() for _ in range(4)], [strewn() for _ in range(12)]


def one(kind: str, size: int, seed: int) -> Json:
    """For a process of its own, whose peak memory it reports."""
    rng = np.random.default_rng(seed)
    if kind == "objects":
        shown, scenes = _mosaic(size, rng)
    else:
        setting, _ = trials.taught(TASKS["tidy-up"], size, rng)
        shown, scenes = list(setting.shown), [starts.plain(setting).scene for _ in range(12)]
    learning_s = []
    for _ in range(3):
        began_s = time.perf_counter()
        skill = learn(shown)
        learning_s.append(time.perf_counter() - began_s)
    plans = [plan(skill, scene, None, Options()) for scene in scenes]
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line
    )
    return {
        "size": size,
        "learning_s": round(min(learning_s), 3),
        "planning_s": round(float(np.median([p.planning_s for p in plans])), 5),
        "right": all(
            p.status == "complete" and not judge.impossible(p.scene, p.moves) for p in plans
        ),
        "memory_mb": round(int(peak.split()[1]) / 1000),
    }


def summed_up(kind: str, rows: list[Json]) -> Json:
    growth = {
        work: round(
            np.log(rows[-1][work] / rows[0][work]) / np.log(rows[-1]["size"] / rows[0]["size"]), 2
        )
        for work in ("learning_s", "planning_s")
    }
    fits = all(row["right"] and row["memory_mb"] < 200 for row in rows)
    return {
        "rows": rows,
        "exponents": growth,
        "met": bool(fits and max(growth.values()) <= _ORDERS[kind] + _SLACK),
    }
