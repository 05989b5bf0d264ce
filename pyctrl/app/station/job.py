"""A request to the station, with whoever waits for it."""

from dataclasses import dataclass, field
from typing import Any

from pyctrl.app.station.wire import Confirm
from pyctrl.learning.skill import KINDS
from pyctrl.planning.memory import Memory
from pyctrl.planning.rules.requests import CONFIRM
from pyctrl.world.errors import BadInput
from pyctrl.world.files import is_name
from pyctrl.world.forms import Json
from pyctrl.world.progress import Progress, silent

MAX_NAME = 100


def checked(name: object, what: str = "a skill") -> str:
    if not isinstance(name, str) or not is_name(name) or len(name) > MAX_NAME:
        raise BadInput(
            f"{name!r:.120} cannot name {what}. Use 1 to {MAX_NAME} printable characters."
        )
    return name


@dataclass
class Job:
    kind: str
    options: dict[str, Any] = field(default_factory=dict)
    progress: Progress = silent
    confirm: Confirm = lambda _: False
    stops: int = 0  # How many the station had seen when it took the job.


@dataclass
class Paused:
    """A run by button that ended in a question, and goes on once that is answered."""

    options: dict[str, Any]
    memory: Memory


def how_to_answer(question: Json) -> str:
    if question["kind"] == CONFIRM:
        return "Press run for yes, or hold it for no."
    return "Show it with the teach button. If it cannot be done, hold run."


def checked_kind(kind: object) -> str | None:
    word = None if kind is None else str(kind).lower().replace("_", "-")
    if word not in (None, "auto", *KINDS):
        raise BadInput(f"No skill is of the kind {kind!r:.40}. Choose {', '.join(KINDS)} or auto.")
    return word
