"""Writes the shipped descriptions, but for the UR5e's: `python -m pyctrl.world.makes A B C`.

A and B are UFACTORY's URDFs of the xArm 6 and the xArm 7, and C the folder with the meshes of its
gripper. For the other arms and grippers no mesh was at hand, so they get generous simple shapes.
"""

import json
import sys
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from pyctrl.world import meshes, urdf
from pyctrl.world.arms import GRIPPERS, SHIPPED, gripper_json, with_a_home
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array, apply, pose, rounded
from pyctrl.world.robot import ROBOT

_Capsule: TypeAlias = tuple[tuple[float, ...], tuple[float, ...], float]  # Two ends and a radius.
_HALF, _TURN = np.pi / 2, 6.283
_OPENINGS = 5
# d1, a2, a3, d4, d5, d6; the upper arm's and the forearm's offsets; radii of base, elbow, wrist.
UR = {
    "ur3e": (0.15185, 0.24355, 0.2132, 0.13105, 0.08535, 0.0921, 0.12, 0.027, 0.05, 0.042, 0.036),
    "ur10e": (0.1807, 0.6127, 0.57155, 0.17415, 0.11985, 0.11655, 0.176, 0.039, 0.08, 0.062, 0.05),
    "ur16e": (0.1807, 0.4784, 0.36, 0.17415, 0.11985, 0.11655, 0.176, 0.04, 0.08, 0.062, 0.05),
}


def _origin(xyz: tuple[float, ...], rpy: tuple[float, ...] = (0, 0, 0)) -> Array:
    return pose(xyz, Rotation.from_euler("xyz", rpy).as_matrix())


def _cover(capsules: list[_Capsule]) -> list[list[float]]:
    rows = []
    for a, b, radius_m in capsules:
        length_m = float(np.linalg.norm(np.subtract(a, b)))
        gaps = max(1, int(np.ceil(length_m / radius_m)))
        wide_m = np.hypot(radius_m, length_m / gaps / 2)
        rows += [[*centre, wide_m] for centre in np.linspace(a, b, gaps + 1)]
    return rounded(rows, 4)


def _arm(
    name: str, origins: list[Array], limits: list[tuple[float, float]], links: list[list[_Capsule]]
) -> Json:
    joints = [
        {"T_parent_joint": rounded(T), "axis": [0, 0, 1], "lower": lower, "upper": upper}
        | {"max_speed": 3.14, "max_acceleration": 8.0, "spheres": _cover(link)}
        for T, (lower, upper), link in zip(origins, limits, links[1:], strict=True)
    ]
    head = {"format": ROBOT, "name": name, "base_spheres": _cover(links[0])}
    return head | {"joints": joints, "T_last_flange": np.eye(4).tolist()}


def universal_robot(name: str, sizes: tuple[float, ...]) -> Json:
    d1, a2, a3, d4, d5, d6, upper, fore, big, middle, small = sizes
    origins = [
        _origin((0, 0, d1)),
        _origin((0, 0, 0), (_HALF, 0, 0)),
        _origin((-a2, 0, 0)),
        _origin((-a3, 0, d4)),
        _origin((0, -d5, 0), (_HALF, 0, 0)),
        _origin((0, d6, 0), (-_HALF, 0, 0)),
    ]
    big_m, middle_m, small_m = 1.15 * big, 1.15 * middle, 1.15 * small  # For the housings' rims.

    def housing(x: float, z: float, radius_m: float) -> _Capsule:
        return (x, 0, z - 0.55 * radius_m), (x, 0, z + 0.55 * radius_m), radius_m

    links: list[list[_Capsule]] = [
        [((0, 0, 0), (0, 0, d1 - 1.2 * big), 1.3 * big)],
        [housing(0, 0, big_m), ((0, 0, 0), (0, -0.6 * big, 0), big_m)],
        [
            housing(0, upper, big_m),
            ((0, 0, upper), (-a2, 0, upper), big),
            housing(-a2, upper, big_m),
        ],
        [
            ((0, 0, fore), (0, 0, fore + 0.6 * middle), 1.1 * middle_m),
            ((0, 0, fore), (-a3, 0, fore), middle),
            housing(-a3, fore, small_m),
        ],
        [((0, 0.7 * small, 0), (0, -0.7 * small, 0), small_m), housing(0, -0.2 * small, small_m)],
        [((0, -0.7 * small, 0), (0, 0.7 * small, 0), small_m), housing(0, -0.2 * small, small_m)],
        [((0, 0, -small), (0, 0, -0.4 * small), 1.05 * small_m)],
    ]
    limits = [(-_TURN, _TURN)] * 2 + [(-3.142, 3.142)] + [(-_TURN, _TURN)] * 3
    arm = _arm(name, origins, limits, links)
    for joint in arm["joints"][:2] if big > 0.07 else ():
        joint["max_speed"] = 2.09  # The large arms' base and shoulder turn 120 degrees a second.
    return arm


def lite6() -> Json:
    origins = [
        _origin((0, 0, 0.2435)),
        _origin((0, 0, 0), (_HALF, -_HALF, np.pi)),
        _origin((0.2002, 0, 0), (-np.pi, 0, _HALF)),
        _origin((0.087, -0.22761, 0), (_HALF, 0, 0)),
        _origin((0, 0, 0), (_HALF, 0, 0)),
        _origin((0, 0.0625, 0), (-_HALF, 0, 0)),
    ]
    limits = [(-360, 360), (-150, 150), (-3.5, 300), (-360, 360), (-124, 124), (-360, 360)]
    # The side on which a link passes its joint is not known, so both sides are covered.
    links: list[list[_Capsule]] = [
        [((0, 0, 0.02), (0, 0, 0.12), 0.075)],
        [((0, 0, -0.06), (0, 0, 0.01), 0.055)],
        [((0, 0, z), (0.2002, 0, z), 0.05) for z in (-0.06, 0.06)],
        [((0, 0, 0), (0.087, 0, 0), 0.052), ((0.087, 0, 0), (0.087, -0.07, 0), 0.05)],
        [((0, y, -0.12), (0, y, 0), 0.045) for y in (-0.035, 0.035)],
        [((0, -0.02, 0), (0, 0.02, 0), 0.045)],
        [((0, 0, -0.02), (0, 0, -0.015), 0.042)],
    ]
    return _arm("lite6", origins, rounded(np.radians(limits), 4), links)


def _gripper(length_m: float, stroke_m: float, pad_m: float, boxes: Array, turn: Array) -> Json:
    """`boxes` are lowest and highest corners on the flange: the body, then parts of one finger."""
    rows = np.concatenate([boxes.mean(axis=2), np.ptp(boxes, axis=2) / 2], axis=2)
    rows[..., 2] -= length_m
    both = np.concatenate([rows, rows[:, 1:] * (1, -1, 1, 1, 1, 1)], axis=1)
    return {
        "T_flange_tool": rounded(pose((0, 0, length_m), turn), 4),
        "max_opening_m": stroke_m,
        "pad_length_m": pad_m,
        "boxes": rounded(both, 4),
    }


def robotiq(name: str) -> Json:
    turn, rows = np.array(gripper_json("2f85")["T_flange_tool"])[:3, :3], []
    length_m, stroke_m, pad_m = (0.2556, 0.14, 0.065) if name == "2f140" else (0.157, 0.05, 0.04)
    for share in np.linspace(0, 1, _OPENINGS):
        y = share * stroke_m / 2
        if name == "2f140":
            tip = length_m - 0.035 * share**2  # The fingers swing back as they open.
            body = [(-0.0375, -0.064, 0), (0.0375, 0.064, 0.102)]
            link = [(-0.02, 0, 0.06), (0.02, max(0.064, y + 0.04), tip - pad_m)]
            rows.append([body, link, [(-0.014, y, tip - pad_m), (0.014, y + 0.018, tip)]])
        else:
            body = [(-0.0375, -0.0375, 0), (0.0375, 0.0375, length_m - pad_m)]
            rows.append([body, [(-0.015, y, length_m - pad_m), (0.015, y + 0.012, length_m)]])
    return _gripper(length_m, stroke_m, pad_m, np.array(rows), turn)


def xarm_gripper(folder: Path) -> Json:
    """Its URDF gives the pivots; the drive turns 0.85 rad from open to closed."""

    def corners(name: str, T: Array) -> Array:
        return apply(T, meshes.read_mesh(folder / f"{name}.STL").reshape(-1, 3))

    pad_m, rows, openings = 0.032, [], []
    for angle in np.linspace(0.85, 0, 18):
        outer = _origin((0, 0.035, 0.059098), (angle, 0, 0))
        finger = corners("left_finger", outer @ _origin((0, 0.035465, 0.042039), (-angle, 0, 0)))
        slim = finger[:, 2] > finger[:, 2].max() - pad_m
        inner = corners("left_inner_knuckle", _origin((0, 0.02, 0.074098), (angle, 0, 0)))
        parts = corners("base_link", np.eye(4)), corners("left_outer_knuckle", outer), inner
        rows.append([[p.min(axis=0), p.max(axis=0)] for p in (*parts, finger[~slim], finger[slim])])
        openings.append(2 * finger[slim, 1].min())
    even = np.linspace(0, 0.085, _OPENINGS)
    boxes = np.apply_along_axis(lambda v: np.interp(even, openings, v), 0, np.array(rows))
    return _gripper(round(boxes[0, -1, 1, 2], 4), 0.085, pad_m, boxes, np.eye(3))


def _write(path: Path, description: Json) -> None:
    path.write_text(
        json.dumps(description).replace(', "', ',\n"').replace("]], [[", "]],\n[[") + "\n"
    )


def main(xarm6: Path, xarm7: Path, gripper: Path) -> None:
    _write(GRIPPERS / "xarm.json", xarm_gripper(gripper))
    for name in ("2f140", "hand-e"):
        _write(GRIPPERS / f"{name}.json", robotiq(name))
    arms = {name: universal_robot(name, sizes) for name, sizes in UR.items()}
    arms |= {"lite6": lite6(), "xarm6": urdf.read(xarm6), "xarm7": urdf.read(xarm7)}
    for name, arm in arms.items():
        arm |= {"name": name, "gripper": gripper_json("2f85" if name in UR else "xarm")}
        _write(SHIPPED / f"{name}.json", with_a_home(arm, name).description)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
