"""Robots, each a process, learn and sync at once while some are killed. All must end alike."""

import json
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.fleet.database import scratch_database
from pyctrl.app.sync import sync
from pyctrl.learning.rules.forms import transition_from_json
from pyctrl.learning.taste.ratings import Rating
from pyctrl.store import ratings
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.geometry import pose
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape

_TASKS, _KILLED = 5, 0.4
_CONTENT = {
    "demonstrations": "demonstration",
    "runs": "ended",
    "transitions": "transition",
    "ratings": "person || item_a || item_b || rated",
}
_OUTCOME = {"success": True, "status": "complete", "reasons": [], "driver": "twin"}
_LOADED = ["benchmarks.fleet.syncing", "pyctrl.app.sync_pull", "pyctrl.app.sync_push"]


def _stacking(rng: np.random.Generator, task: int) -> Demonstration:
    table = SceneObject("table", Shape(False, (0.9, 1.2, 0.04)), pose((0.5, 0, -0.02)), True)
    spots = [(rng.uniform(0.35, 0.7), side * rng.uniform(0.05, 0.3), 0.02) for side in (1, -1)]
    lower, upper = (
        SceneObject(f"{word}-{task}", Shape(False, (side, side, 0.04)), pose(spot))
        for word, side, spot in zip(("lower", "upper"), (0.06, 0.04), spots, strict=True)
    )
    end = pose(lower.position + (*rng.normal(0, 0.002, 2), 0.04))
    return Demonstration(Scene((table, lower, upper)), (Move(upper.id, end),))


def _live(home: Path, rng: np.random.Generator, skill: str, task: int, runs: int = 4) -> None:
    """A demonstration, runs with a transition each, and ten ratings."""
    store = Store(home)
    store.revise(skill, [Lesson(_stacking(rng, task), "a simulated teacher")])
    for _ in range(runs):
        thing = f"thing-{rng.integers(10**9)}"
        moved = {"objects": [thing], "state": [], "action": f"put({thing})", "next": []}
        store.add_run(skill, _OUTCOME)
        store.keep_experience(skill, [transition_from_json(moved)], None)
    person = f"person-{rng.integers(10**9)}"
    ratings.add(store, [Rating(person, "cup", f"item-{i}", rng.integers(3) / 2) for i in range(10)])


def _held(home: Path, where: str = "") -> Counter[tuple[str, ...]]:
    with Store(home).transaction() as db:
        return Counter(
            (table, *row)
            for table, content in _CONTENT.items()
            for row in db.execute(f"SELECT uid, {content} FROM {table} {where}")
        )


def _grouped(home: Path) -> set[tuple[str, str]]:
    with Store(home).transaction() as db:
        query = "SELECT shared, uid FROM demonstrations JOIN skills ON name = demonstrations.skill"
        return set(map(tuple, db.execute(query)))


def _robot(home: Path, url: str, start: Any, killed: tuple[int, float] | None) -> None:
    """It is `killed` so long after it has begun that many statements to the database."""
    from sqlalchemy import Engine, event

    statements = count(1)

    def counted(*_: object) -> None:
        if killed and next(statements) == killed[0]:
            threading.Timer(killed[1], os.kill, (os.getpid(), signal.SIGKILL)).start()

    event.listen(Engine, "before_cursor_execute", counted)
    os.nice(5)
    start.wait()
    try:
        sync(home, url)
    except PyctrlError as error:
        sys.exit(str(error))


def _at_once(homes: Sequence[Path], url: str, rng: np.random.Generator, share: float) -> list[Any]:
    context = get_context("forkserver")
    context.set_forkserver_preload(_LOADED)
    start = context.Barrier(len(homes))
    doomed = rng.permutation(len(homes)) < share * len(homes)
    ends = [(int(rng.integers(3, 24)), rng.uniform(0, 0.005)) if d else None for d in doomed]
    robots = [
        context.Process(target=_robot, args=(home, url, start, end))
        for home, end in zip(homes, ends, strict=True)
    ]
    for robot in robots:
        robot.start()
    for robot in robots:
        robot.join()
    return [robot.exitcode for robot in robots]


def crowd(folder: Path, url: str, robots: int, rounds: int, seed: int) -> Json:
    """Every fifth calls its task `task`, and the last one's home is a copy of the first's."""
    import psycopg

    rng, homes = np.random.default_rng(seed), [folder / str(i) for i in range(robots)]
    made, ends = set[tuple[str, ...]](), list[int]()
    for home in homes[:-1]:
        home.mkdir()
    for _ in range(rounds):
        for i, home in enumerate(homes):
            if not home.exists():
                shutil.copytree(homes[0], home)
            like = i % (robots - 1)
            task = like % _TASKS or _TASKS + like // _TASKS % 2
            _live(home, rng, f"stack-{task}" if task < _TASKS else "task", task)
            made |= {*_held(home, "WHERE NOT elsewhere")}
        ends += _at_once(homes, url, rng, _KILLED)
    for _ in range(2):  # One to send what is left, and one to take it.
        ends += _at_once(homes, url, rng, 0)
    with psycopg.connect(url) as db:
        held = [_held(home) for home in homes] + [
            Counter(
                (table, *row)
                for table, content in _CONTENT.items()
                for row in db.execute(f"SELECT uid, {content} FROM {table}")
            )
        ]
        skills = set(db.execute("SELECT skill, uid FROM demonstrations").fetchall())
    lost = sum(len(made - rows.keys()) for rows in held)
    doubled = sum((rows - Counter(made)).total() for rows in held)
    unlike = sum(_grouped(home) != skills for home in homes)
    killed = ends.count(-signal.SIGKILL)
    return {
        "robots": robots,
        "syncs": len(ends),
        "killed": killed,
        "failed": len(ends) - killed - ends.count(0),
        "records": len(made),
        "skills": len({skill for skill, _ in skills}),
        "lost": lost,
        "doubled": doubled,
        "unlike": unlike,
        "met": killed > 0 and not (lost or doubled or unlike),
    }


def _costs(folder: Path, url: str, seed: int) -> Json:
    """For a robot's day of one demonstration, 100 runs, 100 transitions and ten ratings."""
    import psycopg

    rng, days, sender, taker = np.random.default_rng(seed), 10, folder / "a", folder / "b"
    with psycopg.connect(url, autocommit=True) as db:
        running = "SELECT sum(active_time) FROM pg_stat_database WHERE datname = current_database()"

        def timed(home: Path) -> tuple[float, float]:
            before, start_s = db.execute(running).fetchall()[0][0], time.process_time()
            sync(home, url)
            own_s = time.process_time() - start_s
            time.sleep(0.1)  # The server counts a session's time as it ends.
            return own_s * 1e3, db.execute(running).fetchall()[0][0] - before

        for home in (sender, taker):
            home.mkdir()
            sync(home, url)
        times: dict[str, list[tuple[float, float]]] = {"send": [], "take": [], "idle": []}
        for _ in range(days):
            _live(sender, rng, "stack", 0, runs=100)
            for what, home in zip(times, (sender, taker, taker), strict=True):
                times[what].append(timed(home))
        sizes = db.execute("SELECT kind, avg(bytes)::int FROM records GROUP BY kind").fetchall()
        tables = " + ".join(f"pg_total_relation_size('{t}')" for t in (*_CONTENT, "records"))
        disk = db.execute(f"SELECT ({tables}) / count(*) FROM records").fetchall()[0][0]
    ms = {what: np.median(pairs, axis=0).round(1).tolist() for what, pairs in times.items()}
    return {"bytes": dict(sizes), "disk_bytes_each": disk, "robot_and_database_ms": ms}


def measure(quick: bool, seed: int) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        with scratch_database() as url:
            result = crowd(Path(folder), url, 10 if quick else 50, 2, seed)
        with scratch_database() as url:
            return result | {"costs": _costs(Path(folder), url, seed)}


def describe(result: Json) -> Iterator[str]:
    yield (
        "{robots} robots, {syncs} syncs: {killed} killed midway, {failed} failed. Of {records} "
        "records in {skills} skills, {lost} lost and {doubled} doubled; {unlike} robots differ."
    ).format(**result)
    costs = result["costs"]
    yield f"Bytes a record: {json.dumps(costs['bytes'])}; on disk {costs['disk_bytes_each']} each."
    for what, (robot, database) in costs["robot_and_database_ms"].items():
        yield f"{what}: {robot} ms of the robot's CPU, {database} ms in the database"
