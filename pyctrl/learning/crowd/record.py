"""What a skill keeps of its teachers, and its stored form."""

from dataclasses import asdict, dataclass
from typing import Any

from pyctrl.learning.crowd.layouts import Layouts, layouts_from_json, layouts_json
from pyctrl.world.forms import Json, check_format

CROWD = "pyctrl.crowd/1"


@dataclass(frozen=True)
class Outlier:
    index: int  # Among the skill's demonstrations.
    reason: str
    places_used: bool = False  # Only its order was passed over.


@dataclass(frozen=True)
class Frame:
    """One hypothesis of what an item's place goes with."""

    style: int  # From 1.
    object: str
    reference: str | None  # None is the table.
    share: float  # Of the demonstrations, those in its best cluster.
    spread_m: float
    weight: float  # Toris's spatial weight. Less is better.


@dataclass(frozen=True, eq=False)
class Crowd:
    count: int
    outliers: tuple[Outlier, ...]
    styles: tuple[tuple[int, ...], ...]  # The demonstrations of each, the commonest style first.
    frames: tuple[Frame, ...]  # For each style and item, the best first.
    sample: Layouts  # Of all demonstrations, good and bad.


def crowd_json(crowd: Crowd) -> Json:
    return {
        "format": CROWD,
        "count": crowd.count,
        "outliers": [asdict(outlier) for outlier in crowd.outliers],
        "styles": [list(style) for style in crowd.styles],
        "frames": [asdict(frame) for frame in crowd.frames],
        "sample": layouts_json(crowd.sample),
    }


def crowd_from_json(data: Any, source: object) -> Crowd:
    check_format(data, CROWD, source)
    return Crowd(
        data["count"],
        tuple(Outlier(**outlier) for outlier in data["outliers"]),
        tuple(map(tuple, data["styles"])),
        tuple(Frame(**frame) for frame in data["frames"]),
        layouts_from_json(data["sample"], source),
    )
