"""The shipped arms and grippers, and fitting a description to the arm that is really there."""

from copy import deepcopy
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from pyctrl.world import urdf
from pyctrl.world.errors import BadInput
from pyctrl.world.files import read_json
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array, inverse, pose, rounded, yaw
from pyctrl.world.robot import Robot, robot_from_json
from pyctrl.world.scene import SceneObject, Shape

SHIPPED = Path(__file__).parent / "robots"
GRIPPERS = Path(__file__).parent / "grippers"
_ALIKE = {"ur7e": "ur5e", "ur12e": "ur10e"}
GROUND = SceneObject("ground", Shape(False, (4, 4, 0.1)), pose((0, 0, -0.05)), fixed=True)


def shipped_arms() -> list[str]:
    return sorted([*(path.stem for path in SHIPPED.glob("*.json")), *_ALIKE])


@cache
def _shipped(name: str) -> Robot:
    path = SHIPPED / f"{_ALIKE.get(name, name)}.json"
    return robot_from_json(read_json(path), path)


def gripper_json(name: str) -> Json:
    if name == "2f85":
        return _shipped("ur5e").description["gripper"]
    return read_json(GRIPPERS / f"{name}.json")


def load_robot(name: str, flange: str = "") -> Robot:
    """A shipped arm by its name, or any other from its description or its URDF."""
    if name.lower() in shipped_arms():
        return _shipped(name.lower())
    if name.lower().endswith(".json"):
        return robot_from_json(read_json(Path(name)), name)
    if name.lower().endswith(".urdf"):
        return with_a_home(urdf.read(Path(name), flange) | {"gripper": gripper_json("2f85")}, name)
    raise BadInput(
        f"There is no arm called {name!r}. Choose {', '.join(shipped_arms())}, "
        "or give a .urdf or .json file that describes the arm."
    )


def with_a_home(description: Json, source: object) -> Robot:
    """Home becomes a posture with the tool pointing down, near the base and with the elbow up."""
    limits = np.array([[joint["lower"], joint["upper"]] for joint in description["joints"]])
    middle = limits.mean(axis=1)
    robot = robot_from_json(description | {"home": middle.tolist()}, source)
    rng, span_m = np.random.default_rng(0), reach_m(robot)
    down, ground = np.array([[0, -1, 0], [-1, 0, 0], [0, 0, -1]]), [GROUND.body()]
    for out, up in ((0.35, 0.45), (0.45, 0.4), (0.5, 0.3), (0.6, 0.2)):
        flange = pose((out * span_m, 0, up * span_m), down) @ inverse(robot.T_flange_tool)
        seeds = np.clip(rng.uniform(-2.5, 2.5, (150, len(middle))), *limits.T)
        found = [
            q for seed in seeds if (q := robot.core.chain.inverse(flange, seed, 0)) is not None
        ]

        def awkward(q: Array) -> float:
            height_m = float(np.mean([T[2, 3] for T in robot.core.chain.links(q)]))
            margin = np.minimum(q - limits[:, 0], limits[:, 1] - q).min()
            return 0.03 * float(np.abs(q).sum()) - 10 * height_m / span_m - min(margin, 0.4)

        for q in sorted(found, key=awkward)[:20]:
            homed = robot_from_json(description | {"home": rounded(q, 4)}, source)
            if homed.core.is_free(q, robot.max_opening_m, ground, [GROUND.T_base_object]):
                return homed
    raise BadInput(
        f"{source}: no free posture points the gripper down in front of the arm. Check that z "
        "points up at the base and out of the flange, and name the flange in arm.flange."
    )


def reach_m(robot: Robot) -> float:
    """How far from the base's axis the flange can come."""
    rng, lower, upper = np.random.default_rng(0), robot.of_joints("lower"), robot.of_joints("upper")
    return max(float(np.hypot(*robot.flange(rng.uniform(lower, upper))[:2, 3])) for _ in range(800))


def changed(robot: Robot, source: object, **fields: object) -> Robot:
    return robot_from_json(robot.description | fields, source)


def with_tool(robot: Robot, longer_m: float, turn_rad: float) -> Robot:
    """The gripper as it is mounted: further out from the flange, and turned about its axis."""
    hand = deepcopy(robot.description["gripper"])
    hand["T_flange_tool"] = (pose((0, 0, longer_m), yaw(turn_rad)) @ robot.T_flange_tool).tolist()
    for body in (boxes[0] for boxes in hand["boxes"]):  # It still reaches back to the flange.
        body[2], body[5] = body[2] - max(longer_m, 0) / 2, body[5] + max(longer_m, 0) / 2
    return changed(robot, robot.name, gripper=hand)


def calibrated(robot: Robot, frames: Array) -> tuple[Robot, float]:
    """Moves each joint onto its calibrated axis; also gives the largest shift, in metres.

    `frames` are as in a driver's facts. Only their z axes count, since a calibrated
    Denavit-Hartenberg frame can lie a hundred metres along its axis, far from the link's shapes.
    """
    joints = deepcopy(robot.description["joints"])
    nominal = robot.core.chain.links(np.zeros(len(joints)))
    parent, shift_m = np.eye(4), float(np.linalg.norm(nominal[-1][:3, 3] - frames[-1][:3, 3]))
    for joint, link, frame in zip(joints, nominal[1:], frames, strict=False):
        axis, point = frame[:3, 2], frame[:3, 3]
        turn = Rotation.align_vectors([axis], [link[:3, :3] @ joint["axis"]])[0]
        seat = pose(point + axis * (axis @ (link[:3, 3] - point)), turn.as_matrix() @ link[:3, :3])
        away_m = float(np.linalg.norm(seat[:3, 3] - link[:3, 3]))
        shift_m = max(shift_m, away_m, 0.3 * turn.magnitude())
        joint["T_parent_joint"], parent = (inverse(parent) @ seat).tolist(), seat
    last = (inverse(parent) @ frames[-1]).tolist()
    return changed(robot, robot.name, joints=joints, T_last_flange=last), shift_m


def within(robot: Robot, limits: Array) -> Robot:
    """With each joint kept to the narrower of its own limits and these."""
    joints = deepcopy(robot.description["joints"])
    for joint, (lower, upper) in zip(joints, limits.tolist(), strict=True):
        joint["lower"], joint["upper"] = max(joint["lower"], lower), min(joint["upper"], upper)
    return changed(robot, robot.name, joints=joints)
