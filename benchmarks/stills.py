"""Teaches from two real stills, and measures the plan against the data set's own labels."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from benchmarks.data import dataset
from pyctrl import Controller
from pyctrl.perception.cloud import Cloud
from pyctrl.world.forms import Json
from pyctrl.world.frame import read_frame
from pyctrl.world.geometry import Array

TARGET_M = 0.05
# For each object, a pixel (u, v) on it before and after. These are model-labelled: the data set
# has the masks, but does not say which object is which from one frame to the next.
CASES = {
    ("learn06", "learn07"): {"green box": ((251, 273), (242, 140))},
    ("learn35", "learn36"): {"bowl": ((130, 320), (235, 215)), "tin": ((300, 380), (150, 340))},
    ("test31", "test32"): {"tube": ((345, 230), (166, 337))},
}


def _top(folder: Path, pixel: tuple[int, int], T_base_camera: Array) -> Array:
    """The middle of the top of the box around the points that the data set labels as one object.

    The top, because the lower part of an object may be hidden.
    """
    frame, labels = read_frame(folder), cv2.imread(str(folder / "labels.png"), 0)
    mask = (labels == labels[pixel[::-1]]) & (labels > 0) & (frame.depth > 0)
    low, high = np.percentile(Cloud.of(frame).points(T_base_camera)[mask], (1, 99), axis=0)
    return np.r_[(low + high)[:2] / 2, high[2]]


def case(before: str, after: str) -> Json:
    start, end = dataset("osd") / before, dataset("osd") / after
    with tempfile.TemporaryDirectory() as home:
        robot = Controller(home)
        (shown,) = robot.teach("stills", start, end, snapshots=True)["demonstrations"]
        plan, checked = robot.plan("stills", start), robot.plan("stills", start, arm="ur5e")
        again = robot.plan("stills", end)
    T, errors_m = np.array(plan["T_base_camera"]), {}
    goals = {thing["id"]: thing["position"] for thing in plan["objects"]}
    goals |= {move["object"]: move["position"] for move in plan["moves"]}
    for name, (pixel_before, pixel_after) in CASES[before, after].items():
        origin = _top(start, pixel_before, T)
        thing = min(
            plan["objects"],
            key=lambda o: float(np.linalg.norm((o["position"] - origin) * (1, 1, 0.5))),
        )
        (size,) = thing["shape"].values()
        goal = np.add(goals[thing["id"]], (0, 0, size[-1] / 2))
        error_m = np.linalg.norm(goal - _top(end, pixel_after, T))
        errors_m[name] = round(float(error_m), 3)
    return {
        "stills": [before, after],
        "errors_m": errors_m,
        "status": plan["status"],
        "status_after": again["status"],
        "with_arm": [checked["status"], *checked["reasons"]],
        "notes": shown["notes"],
    }


def measure(quick: bool, seed: int) -> Json:
    cases = [case(*pair) for pair in list(CASES)[: 1 if quick else None]]
    near = all(error_m < TARGET_M for c in cases for error_m in c["errors_m"].values())
    return {"met": near and all(c["status_after"] == "already_done" for c in cases), "cases": cases}


def describe(result: Json) -> Iterator[str]:
    for c in result["cases"]:
        errors = ", ".join(
            f"{name} {error * 1000:.0f} mm off" for name, error in c["errors_m"].items()
        )
        yield f"{' to '.join(c['stills'])}: {c['status']}, {errors}; then {c['status_after']}"
        yield from (
            f"  {line}" for line in [*c["notes"], "With the UR5e: " + " ".join(c["with_arm"])]
        )
