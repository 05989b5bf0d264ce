"""Hand-guided demonstrations: each is left out, and rolled out from its start to its goal."""

import time
from collections.abc import Callable
from importlib import import_module

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.data import dataset
from pyctrl.learning.courses import Course
from pyctrl.world import paths
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array

_PEER_WEIGHTS = (10, 30)  # Its default, and as many as ours. The better one counts.
_RollOut = Callable[[], Array]


def _tasks() -> dict[str, Array]:
    """Rows of metres and a quaternion with w first. The letters lie flat, and do not turn."""
    folder = dataset("kinesthetic")
    tasks = {name: rows.astype(float) for name, rows in np.load(folder / "robotasks.npz").items()}
    for name, xy in np.load(folder / "helloworld.npz").items():
        tasks[name] = np.concatenate([xy, np.zeros((*xy.shape[:2], 5)) + (0, 1, 0, 0, 0)], axis=2)
    return {name: rows * (0.01, 0.01, 0.01, 1, 1, 1, 1) for name, rows in tasks.items()}


def _poses(rows: Array) -> Array:
    return paths.stack(rows[:, :3], Rotation.from_quat(rows[:, 3:], scalar_first=True).as_matrix())


def _ours(method: str, shown: Array, held: Array) -> _RollOut:
    course, (start, goal) = (
        Course(np.array([_poses(rows) for rows in shown])),
        _poses(held[[0, -1]]),
    )
    return lambda: course.roll_out(method, start, goal, len(held))


def _peer(weights: Array, held: Array) -> _RollOut:
    dmp = _peer_dmp(weights.size // 6, len(held))
    dmp.set_weights(weights)
    dmp.configure(start_y=held[0], goal_y=held[-1])
    return lambda: dmp.open_loop()[1]


def _peer_dmp(count: int, steps: int):  # type: ignore[no-untyped-def]
    kind = import_module("movement_primitives.dmp").CartesianDMP
    return kind(
        execution_time=1.0, dt=1 / (steps - 1), n_weights_per_dim=count, int_dt=1 / (steps - 1)
    )


def _peer_weights(rows: Array, count: int) -> Array:
    dmp = _peer_dmp(count, len(rows))
    dmp.imitate(np.linspace(0, 1, len(rows)), rows)
    return dmp.get_weights()


def _scored(roll_out: _RollOut, held: Array) -> tuple[float, float, float]:
    """Root mean squares in millimetres and degrees, and the seconds that it took."""
    roll_out()
    began_s, way = time.perf_counter(), roll_out()
    took_s = time.perf_counter() - began_s
    way, truth = (way if way.ndim == 3 else _poses(way))[: len(held)], _poses(held)
    turns = Rotation.from_matrix(way[:, :3, :3] @ truth[:, :3, :3].transpose(0, 2, 1)).magnitude()
    apart_m = np.linalg.norm(way[:, :3, 3] - truth[:, :3, 3], axis=1)
    return 1000 * np.sqrt((apart_m**2).mean()), np.degrees(np.sqrt((turns**2).mean())), took_s


def measure(quick: bool) -> Json:
    """The peer learns from one demonstration, so its weights are averaged over the others."""
    try:
        import_module("movement_primitives")
    except ImportError as error:
        raise FileNotFoundError("The peer is missing. Run `make .venv/peers`.") from error
    rows: list[Json] = []
    for name, takes in list(_tasks().items())[: 1 if quick else None]:
        weights = {n: np.array([_peer_weights(t, n) for t in takes]) for n in _PEER_WEIGHTS}
        scores: dict[str, list[tuple[float, float, float]]] = {}
        for i, held in enumerate(takes):
            ways = {m: _ours(m, np.delete(takes, i, 0), held) for m in ("dmp", "gmm")}
            ways |= {
                f"peer {n}": _peer(np.delete(w, i, 0).mean(0), held) for n, w in weights.items()
            }
            for method, roll_out in ways.items():
                scores.setdefault(method, []).append(_scored(roll_out, held))
        means = {method: np.mean(own, axis=0) for method, own in scores.items()}
        means["peer"] = np.min([means.pop(f"peer {n}") for n in _PEER_WEIGHTS], axis=0)
        row = {method: np.round(mean[:2], 2).tolist() for method, mean in means.items()}
        rows.append({"task": name, "faster": round(means["peer"][2] / means["dmp"][2], 1)} | row)
    mean = {m: np.mean([row[m] for row in rows], axis=0).round(2) for m in ("dmp", "gmm", "peer")}
    faster = min(row["faster"] for row in rows)
    met = bool((mean["dmp"] <= mean["peer"]).all() and faster >= 5)
    return {"met": met, "rows": rows, "faster": faster} | {m: v.tolist() for m, v in mean.items()}
