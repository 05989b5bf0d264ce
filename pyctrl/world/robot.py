"""The description of an arm with its gripper: joints, limits and collision shapes."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pyctrl import _core
from pyctrl.world.files import ClosedForm, Name, Position, Transform, parse
from pyctrl.world.forms import Json, check_format
from pyctrl.world.geometry import Array, apply, flattened, inverse, planar, pose

ROBOT = "pyctrl.robot/1"
_OWN_M = 0.06

_Sphere = Annotated[list[float], Field(min_length=4, max_length=4)]  # Centre and radius.
_Box = Annotated[list[float], Field(min_length=6, max_length=6)]  # Centre and half sizes.


class _Joint(ClosedForm):
    T_parent_joint: Transform
    axis: Position
    sliding: bool = False
    lower: float
    upper: float
    max_speed: float = Field(ge=0.01)
    max_acceleration: float = Field(ge=0.01)
    spheres: list[_Sphere] = Field(max_length=500)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if abs(np.linalg.norm(self.axis) - 1) > 1e-3 or self.lower >= self.upper:
            raise ValueError("the axis must have length 1, and lower must be less than upper")
        return self


class _Gripper(ClosedForm):
    T_flange_tool: Transform
    max_opening_m: float = Field(gt=0, le=1)
    pad_length_m: float = Field(gt=0, le=1)
    boxes: list[list[_Box]] = Field(min_length=2)

    @model_validator(mode="after")
    def _even(self) -> Self:
        if len({len(boxes) for boxes in self.boxes}) > 1:
            raise ValueError("every opening needs the same number of boxes")
        return self


class _Robot(ClosedForm):
    format: str
    name: Name
    base_spheres: list[_Sphere] = Field(max_length=500)
    joints: list[_Joint] = Field(min_length=1, max_length=12)
    T_last_flange: Transform
    gripper: _Gripper
    home: list[float]
    mobile: bool = False
    foot: Position | None = None  # x, y and heading, from where places on the table are measured.

    @model_validator(mode="after")
    def _home(self) -> Self:
        within = (j.lower <= q <= j.upper for j, q in zip(self.joints, self.home, strict=False))
        if len(self.home) != len(self.joints) or not all(within):
            raise ValueError("home needs one value for each joint, within its limits")
        base = [(joint.sliding, list(joint.axis)) for joint in self.joints[:3]]
        plain = all(np.allclose(joint.T_parent_joint, np.eye(4)) for joint in self.joints[:3])
        wheels = [(i < 2, axis) for i, axis in enumerate(np.eye(3).tolist())]
        if self.mobile and not (base == wheels and plain and len(self.joints) > 3):
            raise ValueError(
                "a mobile robot's first joints slide along x and y and turn about z, at the origin"
            )
        return self


@dataclass(frozen=True, eq=False)
class Robot:
    name: str
    core: _core.Robot
    home: Array
    max_opening_m: float
    T_flange_tool: Array
    spheres: tuple[Array, ...]  # For each link, the base first: rows of centre and radius.
    description: Json  # As in its file.

    @property
    def is_mobile(self) -> bool:
        return self.description.get("mobile", False)

    @property
    def origin(self) -> Array | None:
        """In its base frame: x, y and heading of the frame of places on the table."""
        foot = self.description.get("foot", ())
        return flattened(inverse(planar(foot))) if any(foot) else None

    def flange(self, q: Array) -> Array:
        return self.core.chain.links(q)[-1]

    def of_joints(self, field: str) -> Array:
        return np.array([joint[field] for joint in self.description["joints"]])

    def tool(self, q: Array) -> Array:
        return self.flange(q) @ self.T_flange_tool

    def cover(self, q: Array, opening_m: float) -> tuple[Array, list[tuple[Array, Array]]]:
        """Spheres around the arm, and the pose and half sizes of boxes around the gripper."""
        links = self.core.chain.links(q)
        spheres = [
            np.c_[apply(T, rows[:, :3]), rows[:, 3]]
            for T, rows in zip(links, self.spheres, strict=False)
        ]
        tool = links[-1] @ self.T_flange_tool
        boxes = [(tool @ box.pose, box.half_m) for box in self.core.gripper.boxes(opening_m)]
        return np.vstack(spheres), boxes

    def beyond(self, points: Array, q: Array) -> Array:
        """The points that are too far from the arm to be its cables, or its blurred edge."""
        spheres, boxes = self.cover(q, self.max_opening_m)
        for *centre, radius_m in [*spheres, *((*T[:3, 3], np.linalg.norm(h)) for T, h in boxes)]:
            if len(points):
                points = points[np.linalg.norm(points - centre, axis=1) > radius_m + _OWN_M]
        return points


def robot_from_json(data: Json, source: object) -> Robot:
    check_format(data, ROBOT, source)
    form = parse(_Robot, data, source)
    joints = [_core.Joint(**joint.model_dump(exclude={"spheres"})) for joint in form.joints]
    spheres = [form.base_spheres, *(joint.spheres for joint in form.joints)]
    hand = form.gripper
    gripper = _core.Gripper(
        T_flange_tool=hand.T_flange_tool,
        max_opening_m=hand.max_opening_m,
        pad_length_m=hand.pad_length_m,
        boxes=[[_core.Solid(False, b[3:], pose(b[:3])) for b in boxes] for boxes in hand.boxes],
    )
    core = _core.Robot(
        _core.Chain(joints, form.T_last_flange),
        [[_core.Sphere(s[:3], s[3]) for s in link] for link in spheres],
        gripper,
        form.home,
    )
    rows = tuple(np.array(link).reshape(-1, 4) for link in spheres)
    home, tool = np.array(form.home), np.array(hand.T_flange_tool)
    description = form.model_dump(exclude={f for f in ("mobile", "foot") if not getattr(form, f)})
    return Robot(form.name, core, home, hand.max_opening_m, tool, rows, description)
