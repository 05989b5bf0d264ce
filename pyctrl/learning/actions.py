"""A move whose way matters, as it is learned and stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyctrl.learning.courses import Course
from pyctrl.world import paths
from pyctrl.world.forms import Json, object_from_json, object_json
from pyctrl.world.geometry import Array, rounded
from pyctrl.world.joints import Assembly, Joint
from pyctrl.world.scene import SceneObject

TURN, SLIDE, TRIP, PUSH = "turn", "slide", "trip", "push"


@dataclass(frozen=True, eq=False)
class Template:
    """The object's path in one frame. A trip has four courses: there, over, back, and away."""

    reference: SceneObject | None  # None: the object's own start.
    courses: tuple[Course, ...]
    heading_rad: float = 0.0  # Of the frame: from the way to the reference, or else on the table.


@dataclass(frozen=True, eq=False)
class Action:
    """It holds all that it needs, so that it can serve another skill."""

    kind: str
    object: SceneObject  # As it stood at the start of one demonstration.
    templates: tuple[Template, ...] = ()  # The likeliest first.
    grip: Array | None = None  # In the object's frame, like the two below.
    reach: Course | None = None  # Both lead away from the grip.
    release: Course | None = None
    joint: Joint | None = None
    travel: float = 0.0  # Along the joint; for a push, its bearing from straight away from the arm.
    body: SceneObject | None = None  # What the joint is on.
    contents: tuple[SceneObject, ...] = ()  # What stood in the body.
    pause_s: float = 0.0  # Halfway through a trip.
    opening_m: float = 0.0  # In a push.
    wanted: bool = False  # The skill is not done without it. Otherwise it is a means.
    late: bool = False  # It comes after things were put in their places.
    shown: int = 1
    skill: str | None = None  # Where it is borrowed from.


def _course_json(course: Course | None) -> Any:
    return course and [paths.as_rows(take) for take in course.takes]


def _course(data: Any) -> Course:
    return Course(np.array([paths.from_rows(take) for take in data]))


def _numbers(values: Array | None) -> Any:
    return None if values is None else rounded(values)


def _array(values: Any) -> Array | None:
    return None if values is None else np.array(values, float)


def _joint_json(joint: Joint | None) -> Json | None:
    return {"axis": rounded(joint.axis), "point": _numbers(joint.point)} if joint else None


def _joint(data: Any) -> Joint | None:
    return data and Joint(np.array(data["axis"], float), _array(data["point"]))


_PLAIN = "kind", "travel", "pause_s", "opening_m", "wanted", "late", "shown", "skill"


def action_json(action: Action) -> Json:
    templates = [
        {
            "reference": t.reference and object_json(t.reference),
            "courses": [_course_json(course) for course in t.courses],
            "heading_rad": t.heading_rad,
        }
        for t in action.templates
    ]
    return {name: getattr(action, name) for name in _PLAIN} | {
        "object": object_json(action.object),
        "templates": templates,
        "grip": _numbers(action.grip),
        "reach": _course_json(action.reach),
        "release": _course_json(action.release),
        "joint": _joint_json(action.joint),
        "body": action.body and object_json(action.body),
        "contents": [object_json(o) for o in action.contents],
    }


def action_from_json(data: Any, source: object) -> Action:
    templates = tuple(
        Template(
            t["reference"] and object_from_json(t["reference"], source),
            tuple(map(_course, t["courses"])),
            t["heading_rad"],
        )
        for t in data["templates"]
    )
    return Action(
        object=object_from_json(data["object"], source),
        templates=templates,
        grip=_array(data["grip"]),
        reach=data["reach"] and _course(data["reach"]),
        release=data["release"] and _course(data["release"]),
        joint=_joint(data["joint"]),
        body=data["body"] and object_from_json(data["body"], source),
        contents=tuple(object_from_json(o, source) for o in data["contents"]),
        **{name: data[name] for name in _PLAIN},
    )


def assembly_json(assembly: Assembly) -> Json:
    things = {"body": object_json(assembly.body), "part": object_json(assembly.part)}
    return things | {"joint": _joint_json(assembly.joint), "span": list(assembly.span)}


def assembly_from_json(data: Any, source: object) -> Assembly:
    body, part = (object_from_json(data[key], source) for key in ("body", "part"))
    return Assembly(body, part, _joint(data["joint"]), (data["span"][0], data["span"][1]))
