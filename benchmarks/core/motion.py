"""Collision checks, path search and timing, on MotionBenchMaker's problems for the Panda."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import PPoly

from benchmarks.core import panda
from benchmarks.core.peers import peer, timed
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array

_SAMPLES, _MARGIN_M = 100_000, 0.0005
_PEER_LIMIT_S, _PEER_STEP_RAD, _AUDIT_STEP_RAD = 1.0, 0.05, 0.005
_PERIOD_S = 0.008


def _limits() -> tuple[Array, Array]:
    return panda.robot().of_joints("lower"), panda.robot().of_joints("upper")


def collision(quick: bool, rng: np.random.Generator) -> Iterator[Json]:
    spent_s, free = np.zeros(3), list[list[Array]]()
    for problem in panda.problems(100 if quick else 10):
        # Half are anywhere, and half near the goal, where obstacles are close.
        q = np.vstack(
            [
                rng.uniform(*_limits(), (500, 7)),
                rng.normal(problem.goal, 0.15, (500, 7)).clip(*_limits()),
            ]
        )
        q, ours = rng.permutation(q), panda.collider(problem)
        runs = [timed(lambda: ours.are_free(q), 3)]  # noqa: B023
        for other in (panda.MuJoCo(problem), panda.Coal(problem)):
            runs.append(timed(lambda: np.array([other.is_free(row) for row in q])))  # noqa: B023
        spent_s += [seconds for _, seconds in runs]
        free.append([answers for answers, _ in runs])
    ours_free, by_mujoco, by_coal = np.hstack(free)
    wrong = int((ours_free & ~(by_mujoco & by_coal)).sum())
    yield {
        "kernel": "Collision check",
        "peer": "MuJoCo" if spent_s[1] < spent_s[2] else "Pinocchio with Coal",
        "ours_us": 1e6 * spent_s[0] / len(ours_free),
        "ratio": spent_s[1:].min() / spent_s[0],
        "target": 25,
        "sound": not wrong,
        "note": f"{spent_s[1:].max() / spent_s[0]:.0f} times the other; "
        f"{wrong} of {len(ours_free)} wrongly "
        f"free; {(by_mujoco & ~ours_free).sum() / by_mujoco.sum():.1%} of the free ones refused",
    }


def _by_ompl(problem: panda.Problem, checker: panda.MuJoCo) -> tuple[bool, float]:
    base, geometric = peer("ompl.base"), peer("ompl.geometric")
    space, bounds = base.RealVectorStateSpace(7), base.RealVectorBounds(7)
    for i, (low, high) in enumerate(zip(*_limits(), strict=True)):
        bounds.setLow(i, low - 1e-6)
        bounds.setHigh(i, high + 1e-6)
    space.setBounds(bounds)
    space.setLongestValidSegmentFraction(_PEER_STEP_RAD / space.getMaximumExtent())
    setup, ends = geometric.SimpleSetup(space), [space.allocState(), space.allocState()]
    for state, q in zip(ends, (problem.start, problem.goal), strict=True):
        state[0:7] = q.tolist()
    setup.setStateValidityChecker(lambda state: checker.is_free(state[0:7]))
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(setup.getSpaceInformation()))
    setup.setup()
    took_s = timed(lambda: setup.solve(_PEER_LIMIT_S))[1]
    return setup.haveExactSolutionPath(), took_s


def _is_free(path: Array, checker: panda.MuJoCo) -> bool:
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1) / _AUDIT_STEP_RAD
    lines = (np.linspace(a, b, 2 + int(n)) for a, b, n in zip(path, path[1:], steps, strict=False))
    return all(checker.is_free(q) for line in lines for q in line)


def planning(quick: bool, rng: np.random.Generator) -> Iterator[Json]:
    util = peer("ompl.util")
    util.setLogLevel(util.LOG_NONE)
    rows = []
    for problem in panda.problems(20 if quick else 1):
        ours, checker, seed = (
            panda.collider(problem, _MARGIN_M),
            panda.MuJoCo(problem),
            int(rng.integers(2**31)),
        )
        path, ours_s = timed(lambda: ours.find_path(problem.start, problem.goal, _SAMPLES, seed))  # noqa: B023
        refused = not ours.are_free(np.array([problem.start, problem.goal])).all()
        touches = bool(len(path)) and not _is_free(path, checker)
        rows.append(
            (
                len(path) > 0,
                ours_s if len(path) else np.inf,
                refused,
                touches,
                *_by_ompl(problem, checker),
            )
        )
    solved, times_s, ends_refused, touching, peer_solved, peer_s = np.array(rows).T
    yield {
        "kernel": "Path search, median",
        "peer": "OMPL with MuJoCo",
        "ours_us": 1e6 * np.median(times_s),
        "ratio": np.median(peer_s) / np.median(times_s),
        "target": 30,
        "sound": bool(solved.mean() >= 0.95 and not touching.any()),
        "note": f"{solved.sum():.0f} of {len(rows)} solved, the peer {peer_solved.sum():.0f} in "
        f"{_PEER_LIMIT_S:g} s; {ends_refused.sum():.0f} ends refused; "
        f"{touching.sum():.0f} paths touch",
    }


def _by_toppra(arcs: list[tuple[Array, float, bool]]) -> float:
    """The duration along the very same curve, from stop to stop."""
    toppra, robot = peer("toppra"), panda.robot()

    class Curve(toppra.interpolator.AbstractGeometricPath):  # type: ignore[name-defined, misc]
        dof = 7

        def __init__(self, own: list[tuple[Array, float, bool]]) -> None:
            pieces = np.array([[bend / 2, slope, start] for (start, slope, bend), _, _ in own])
            self._curve = PPoly(pieces.swapaxes(0, 1), np.cumsum([0, *(arc[1] for arc in own)]))

        def __call__(self, s: Any, order: int = 0) -> Array:
            return self._curve(s, order)

        @property
        def path_interval(self) -> Array:
            return self._curve.x[[0, -1]]

    limits = [
        toppra.constraint.JointVelocityConstraint(robot.of_joints("max_speed")),
        toppra.constraint.JointAccelerationConstraint(robot.of_joints("max_acceleration")),
    ]
    stops, total_s = [0, *(i for i, arc in enumerate(arcs[:-1], 1) if arc[2]), len(arcs)], 0.0
    for first, last in pairwise(stops):
        curve = Curve(arcs[first:last])
        grid = np.linspace(curve.path_interval[0], curve.path_interval[1], 1000)
        speeds = toppra.algorithm.TOPPRA(limits, curve, grid).compute_parameterization(0, 0)[1]
        total_s += float((2 * np.diff(grid) / (speeds[1:] + speeds[:-1])).sum())
    return total_s


def timing(quick: bool, rng: np.random.Generator) -> Iterator[Json]:
    robot, rows = panda.robot(), []
    for problem in panda.problems(20 if quick else 1)[:: 1 if quick else 5]:
        ours = panda.collider(problem, _MARGIN_M)
        if not len(
            path := ours.find_path(problem.start, problem.goal, _SAMPLES, int(rng.integers(2**31)))
        ):
            continue
        targets, ours_s = timed(lambda: ours.timed(path, _PERIOD_S, 1.0, 1e3))  # noqa: B023
        best_s, theirs_s = timed(lambda: _by_toppra(ours.rounded(path)))  # noqa: B023
        held = np.vstack([targets[0], targets, targets[-1]])
        strain = max(
            (np.abs(np.diff(held, n, axis=0)) / _PERIOD_S**n / robot.of_joints(limit)).max()
            for n, limit in ((1, "max_speed"), (2, "max_acceleration"))
        )
        rows.append(((len(targets) - 1) * _PERIOD_S / best_s, strain, ours_s, theirs_s))
    longer, strains, ours_times_s, theirs_times_s = np.transpose(rows)
    yield {
        "kernel": "Timing a path",
        "peer": "TOPP-RA",
        "ours_us": 1e6 * ours_times_s.mean(),
        "ratio": theirs_times_s.mean() / ours_times_s.mean(),
        "target": None,
        "sound": bool(longer.mean() <= 1.15 and strains.max() <= 1 + 1e-9),
        "note": f"{longer.mean() - 1:.1%} longer on average, {longer.max() - 1:.1%} at most, over "
        f"{len(rows)} paths; {strains.max():.1%} of a limit at most",
    }
