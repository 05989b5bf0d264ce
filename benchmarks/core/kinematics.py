"""Inverse kinematics, one call from Python for each pose, as for the peers."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.core import panda
from benchmarks.core.peers import peer, timed
from pyctrl.world.arms import load_robot
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array, quaternion_xyzw
from pyctrl.world.robot import Robot

_RESTARTS = 2000


def _reachable(robot: Robot, count: int, rng: np.random.Generator) -> tuple[Array, list[Array]]:
    q = rng.uniform(robot.of_joints("lower"), robot.of_joints("upper"), (count, len(robot.home)))
    return q, [robot.flange(row) for row in q]


def _reaches(robot: Robot, q: Array | None, goal: Array) -> bool:
    if (
        q is None
        or (q < robot.of_joints("lower") - 1e-6).any()
        or (q > robot.of_joints("upper") + 1e-6).any()
    ):
        return False
    return bool(np.abs(robot.flange(q) - goal).max() < 3e-5)


def closed_form(quick: bool, rng: np.random.Generator) -> Iterator[Json]:
    robot = load_robot("ur5e")
    zero, chain, home = robot.core.chain.links(np.zeros(6)), robot.core.chain, robot.home
    axes = [T[:3, :3] @ axis for T, axis in zip(zero[1:], robot.of_joints("axis"), strict=False)]
    offsets = np.diff([T[:3, 3] for T in zero], axis=0)
    solver = peer("eaik.pybindings.EAIK").Robot(
        np.transpose(axes), offsets.T, zero[-1][:3, :3], [], True
    )
    q, goals = _reachable(robot, 1000 if quick else 10_000, rng)
    ours, ours_s = timed(lambda: [chain.inverses(goal, home) for goal in goals], 3)
    theirs, theirs_s = timed(lambda: [solver.calculate_IK(goal) for goal in goals], 3)
    exact = all(
        _reaches(robot, one, goal) for all_, goal in zip(ours, goals, strict=True) for one in all_
    )
    found = np.mean(
        [
            np.abs(np.sin((all_ - own) / 2)).max(axis=1).min() < 1e-4 if len(all_) else False
            for all_, own in zip(ours, q, strict=True)
        ]
    )
    counts = (
        np.mean([len(all_) for all_ in ours]),
        np.mean([(~np.array(s.is_LS, bool)).sum() for s in theirs]),
    )
    yield {
        "kernel": "IK, UR5e, all solutions",
        "peer": "EAIK",
        "ours_us": 1e6 * ours_s / len(goals),
        "ratio": theirs_s / ours_s,
        "target": 1,
        "sound": bool(exact and found >= 0.999 and counts[0] >= counts[1] - 0.01),
        "note": f"{counts[0]:.2f} a pose, the peer {counts[1]:.2f}; the posed one in {found:.2%}",
    }


def _as_urdf(robot: Robot) -> str:
    def joint(i: int, kind: str, T: Array, more: str = "") -> str:
        xyz, rpy = (
            " ".join(map(str, v))
            for v in (
                T[:3, 3],
                Rotation.from_matrix(T[:3, :3]).as_euler("xyz", suppress_warnings=True),
            )
        )
        return (
            f'<link name="l{i + 1}"/><joint name="j{i}" type="{kind}"><parent link="l{i}"/>'
            f'<child link="l{i + 1}"/><origin xyz="{xyz}" rpy="{rpy}"/>{more}</joint>'
        )

    parts = []
    for i, j in enumerate(robot.description["joints"]):
        more = '<axis xyz="{} {} {}"/>'.format(*j["axis"])
        more += '<limit lower="{lower}" upper="{upper}" effort="1" velocity="1"/>'.format(**j)
        parts.append(joint(i, "revolute", np.array(j["T_parent_joint"]), more))
    parts.append(joint(len(parts), "fixed", np.array(robot.description["T_last_flange"])))
    return f'<robot name="arm"><link name="l0"/>{"".join(parts)}</robot>'


def _numeric(name: str, robot: Robot, count: int, rng: np.random.Generator) -> Json:
    trac, chain, home = peer("pytracik"), robot.core.chain, robot.home
    tip = f"l{len(home) + 1}"
    solver = trac.TRAC_IK("l0", tip, _as_urdf(robot), 0.005, 1e-5, trac.SolveType.Speed)
    goals = _reachable(robot, count, rng)[1]
    asked = [[*goal[:3, 3], *quaternion_xyzw(goal)] for goal in goals]
    ours, ours_s = timed(lambda: [chain.inverse(goal, home, _RESTARTS) for goal in goals])
    theirs, theirs_s = timed(lambda: [trac.ik(solver, home, *goal) for goal in asked])
    solved = np.mean([_reaches(robot, q, goal) for q, goal in zip(ours, goals, strict=True)])
    peers = np.mean(
        [r[0] >= 0 and _reaches(robot, r[1:], g) for r, g in zip(theirs, goals, strict=True)]
    )
    return {
        "kernel": f"IK, {name}",
        "peer": "TRAC-IK",
        "ours_us": 1e6 * ours_s / count,
        "ratio": theirs_s / ours_s,
        "target": 10,
        "sound": bool(solved >= 0.999),
        "note": f"{solved:.2%} solved, and the peer {peers:.2%}",
    }


def numeric(quick: bool, rng: np.random.Generator) -> Iterator[Json]:
    arms = {"xArm 6": load_robot("xarm6"), "xArm 7": load_robot("xarm7"), "Panda": panda.robot()}
    for name, robot in arms.items():
        yield _numeric(name, robot, 1000 if quick else 10_000, rng)
