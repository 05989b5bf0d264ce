"""What one run carries from plan to plan, and a scene alone does not tell."""

from dataclasses import dataclass, field

from pyctrl.world.geometry import Array


@dataclass
class Memory:
    done: int = 0  # Of a procedure's steps, when the table was last matched.
    roles: dict[str, str] = field(default_factory=dict)  # In that match.
    played: set[str] | None = None  # What the person has moved in a game. None: every cue counts.
    acted: set[int] = field(default_factory=set)  # The skill's actions that have been done.
    aims: dict[str, Array] = field(default_factory=dict)  # Of things that are pushed halfway.
