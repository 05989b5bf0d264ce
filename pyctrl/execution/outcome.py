"""How a run went."""

from dataclasses import dataclass, field

from pyctrl.world.forms import Json, move_json
from pyctrl.world.scene import Move
from pyctrl.world.symbols import Transition

OUTCOME = "pyctrl.outcome/1"


@dataclass
class Outcome:
    """Filled in as the run goes, so that it tells what was done even if a fault ends it."""

    done: bool = False
    moves: list[Move] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    uncertain: list[str] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    looks: list[Json] = field(default_factory=list)  # At named places: `place`, and `found`.
    question: Json | None = None  # With `text`, `kind`, and what the agent needs for the answer.

    def json(self) -> Json:
        finished = "complete" if self.moves else "already_done"
        return {
            "format": OUTCOME,
            "success": self.done,
            "status": finished if self.done else "partial" if self.moves else "blocked",
            "moves": [move_json(move) for move in self.moves],
            "events": list(self.events),
            "reasons": list(self.reasons),
            "uncertain": list(self.uncertain),
            "looks": list(self.looks),
        } | ({"question": self.question["text"]} if self.question else {})
