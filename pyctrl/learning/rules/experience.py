"""What a skill has lived through: moves as transitions, and what the teacher answered."""

from collections.abc import Iterator
from dataclasses import dataclass

from pyctrl.learning.rules.domain import Domain, Reading
from pyctrl.learning.rules.forms import transition_from_json, transition_json
from pyctrl.world.forms import Json
from pyctrl.world.scene import Demonstration, Move
from pyctrl.world.symbols import Transition


@dataclass(frozen=True)
class Experience:
    transitions: tuple[Transition, ...] = ()
    answers: Json | None = None  # In the agent's own form.

    @property
    def actions(self) -> frozenset[str]:
        return frozenset(t.action[0] for t in self.transitions if t.action)


def experience_json(experience: Experience) -> Json:
    transitions = [transition_json(t) for t in experience.transitions]
    return {"transitions": transitions, "answers": experience.answers}


def experience_from_json(data: Json, source: object) -> Experience:
    transitions = (transition_from_json(t, source) for t in data["transitions"])
    return Experience(tuple(transitions), data["answers"])


def replayed(domain: Domain, shown: Demonstration) -> Iterator[tuple[Reading, Move, Reading]]:
    before = domain.read(shown.start)
    for move in shown.moves:
        if not move.unfinished and move.object in before.scene.by_id:
            after = domain.read(before.scene.after([move]), before)
            yield before, move, after
            before = after


def transitions_of(domain: Domain, shown: Demonstration) -> Iterator[Transition]:
    for before, move, after in replayed(domain, shown):
        if action := domain.action_of(before, move):
            yield before.followed(action, after, shown=True)
