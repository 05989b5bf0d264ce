"""The density and the search, beside their plain references."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.core import reference
from benchmarks.core.peers import timed
from benchmarks.improvise import starts, trials
from benchmarks.improvise.teacher import TASKS
from pyctrl import _core
from pyctrl.planning.casting import cast
from pyctrl.planning.options import Options, Search
from pyctrl.planning.searching import Planning
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array, inverse


def poses_near(rng: np.random.Generator, count: int, spread: float) -> Array:
    turns = Rotation.from_rotvec(rng.normal(0, 3 * spread, (count, 3))).as_quat()
    return np.c_[rng.normal(0.3, spread, (count, 3)), turns * rng.choice([-1, 1], (count, 1))]


def density(quick: bool, rng: np.random.Generator) -> Iterator[Json]:
    samples, poses = poses_near(rng, 10, 0.05), poses_near(rng, 10_000, 0.08)
    ours, ours_s = timed(lambda: _core.pose_density(samples, poses, 0.05), 5 if quick else 50)
    theirs, theirs_s = timed(
        lambda: reference.pose_density(samples, poses, 0.05), 5 if quick else 50
    )
    error = float(np.abs(ours - theirs).max())
    yield {
        "kernel": "Pose density",
        "peer": "NumPy",
        "ours_us": 1e6 * ours_s / len(poses),
        "ratio": theirs_s / ours_s,
        "target": 10,
        "sound": error < 1e-4,
        "note": f"values differ by {error:.1e} at most",
    }


def plain_search(planning: Planning, search: Search, seed: int) -> reference.TreeSearch:
    things = [o.transformed(inverse(planning.scene.T_base_table)) for o in planning.bodies]
    bodies, state = [o.body(not o.fixed) for o in things], [o.stance for o in things]
    return reference.TreeSearch(planning.lore, bodies, state, search, seed)


def _iterate(plain: reference.TreeSearch, count: int) -> None:
    for _ in range(count):
        plain.iterate()


def search(quick: bool, rng: np.random.Generator) -> Iterator[Json]:
    settings, spent_s = Search("published", iterations=300 if quick else 3000), np.zeros(2)
    for task in TASKS.values():
        setting, skill = trials.taught(task, 6, rng)
        planning = Planning(
            skill, cast(skill, starts.plain(setting).scene), None, Options(search=settings)
        )
        plain = plain_search(planning, settings, 0)
        ours_s = timed(planning.solve, 3)[1]
        spent_s += (ours_s, timed(partial(_iterate, plain, settings.iterations))[1])
    yield {
        "kernel": "Search iteration",
        "peer": "plain Python",
        "ours_us": 1e6 * spent_s[0] / (len(TASKS) * settings.iterations),
        "ratio": spent_s[1] / spent_s[0],
        "target": 100,
        "sound": True,
        "note": f"the first {settings.iterations} of each of the four tasks",
    }
