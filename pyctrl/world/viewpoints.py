"""The places that a user has named, each by where the robot must go to see it."""

from collections.abc import Sequence
from dataclasses import dataclass

WORKPLACE = "table"


@dataclass(frozen=True)
class Viewpoint:
    """What is left empty stays as it is at the start of the run, with the arm at home."""

    place: str
    at: Sequence[float] = ()  # The middle of the surface, for the camera to look down on.
    joints: Sequence[float] = ()  # Of the arm, in place of `at`.
    base: Sequence[float] = ()  # x, y and heading.
