"""A demonstration as steps: what stood where before and after each, and what it was placed by."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyctrl.learning.skill import Example, Skill, Step
from pyctrl.world.carriers import carrier
from pyctrl.world.geometry import from_quaternion
from pyctrl.world.scene import SceneObject

_NEAR_M = 0.12  # Further from every landmark than this, a place is one on the table.


class Take:
    """One of a skill's demonstrations. Moves of one object in a row are one step."""

    def __init__(self, skill: Skill, index: int) -> None:
        self._showing, self._index = skill.showings[index], index
        self._things = skill.examples[index]
        moves = self._showing.moves
        self._numbers = [
            i
            for i, (id, _) in enumerate(moves)
            if id in self._things and (i + 1 == len(moves) or moves[i + 1][0] != id)
        ]

    def after(self, move: int) -> Example:
        """In the table's frame; -1 gives the start."""
        poses = self._showing.start | dict(self._showing.moves[: move + 1])
        return {
            id: thing.at(from_quaternion(poses[id][:3], poses[id][3:]))
            for id, thing in self._things.items()
        }

    @property
    def end(self) -> Example:
        return self._things

    def _landmarks(self, move: int, state: Example) -> Iterator[SceneObject]:
        """What never moves, or has been put in a place."""
        moved = [id for id, _ in self._showing.moves]
        for id, thing in state.items():
            if id != moved[move] and (id not in moved or id in moved[:move]):
                yield thing

    @cached_property
    def steps(self) -> list[Step]:
        steps = []
        state = dict(self.after(-1))
        for move in self._numbers:
            id, numbers = self._showing.moves[move]
            state[id] = thing = state[id].at(from_quaternion(numbers[:3], numbers[3:]))
            reference, contact = carrier(thing, state.values())
            if reference is None:
                nearest = min(self._landmarks(move, state), key=thing.gap_m, default=None)
                reference = nearest.id if nearest and thing.gap_m(nearest) < _NEAR_M else None
            steps.append(Step(id, reference, contact, self._index, move))
        return steps

    @property
    def last_steps(self) -> list[Step]:
        return list({step.object: step for step in self.steps}.values())

    def settled_by(self, others: list["Take"]) -> list[Step]:
        """Each free place goes to the landmark that it kept to best in takes of the same steps."""
        order = [step.object for step in self.steps]
        same = [self, *(t for t in others if [step.object for step in t.steps] == order)]
        steps = list(self.steps)
        for i, step in enumerate(steps):
            if step.contact or len(same) == 1:
                continue
            states = [take.after(take.steps[i].move) for take in same]
            places = np.array([state[step.object].stance.xy for state in states])
            spreads_m: dict[str | None, float] = {None: float(np.linalg.norm(places.std(axis=0)))}
            for mark in self._landmarks(step.move, states[0]):
                if all(mark.id in state for state in states):
                    offsets = places - [state[mark.id].stance.xy for state in states]
                    spreads_m[mark.id] = float(np.linalg.norm(offsets, axis=1).std())
            if spreads_m.get(step.reference, 1.0) > min(spreads_m.values()) + 0.01:
                steps[i] = replace(step, reference=min(spreads_m, key=spreads_m.__getitem__))
        return steps


def takes_of(skill: Skill) -> list[Take]:
    return [Take(skill, index) for index in range(len(skill.showings))]


def shown_after(skill: Skill, step: Step) -> Example:
    return Take(skill, step.showing).after(step.move)
