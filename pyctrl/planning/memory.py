"""What one run carries from plan to plan, and a scene alone does not tell."""

from collections.abc import Callable
from dataclasses import dataclass, field

from pyctrl.learning.rules.domain import Reading
from pyctrl.world.geometry import Array


@dataclass
class Memory:
    done: int = 0  # Of a procedure's steps, when the table was last matched.
    roles: dict[str, str] = field(default_factory=dict)  # In that match.
    played: set[str] | None = None  # What the person has moved in a game. None: every cue counts.
    acted: set[int] = field(default_factory=set)  # The skill's actions that have been done.
    aims: dict[str, Array] = field(default_factory=dict)  # Of things that are pushed halfway.
    reading: Reading | None = None  # A rule's last.
    steps: int = 0  # That a rule with a reward has taken.
    v_min: Callable[[], float | None] = lambda: None  # The threshold, if it was changed meanwhile.
