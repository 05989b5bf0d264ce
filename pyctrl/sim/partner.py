"""Someone who takes turns with the robot."""

import numpy as np
from numpy.random import Generator

from pyctrl.sim.layout import Layout, Moves, arrange, gap_m, is_within
from pyctrl.sim.places import fault
from pyctrl.sim.task import Step
from pyctrl.sim.teacher import Teacher
from pyctrl.sim.twin import Twin

_PAUSE_S = 2.0
_ROOM_M = 0.035


class Partner:
    """Plays all pieces but one, in any order, each when the last is answered and the arm rests."""

    def __init__(self, twin: Twin, hand: Teacher, rng: Generator) -> None:
        self._twin, self._hand, self._rng = twin, hand, rng
        answers = [step for step in twin.task.ways[0].steps if step.reference]
        self._left = [answers[i] for i in rng.permutation(len(answers))[: max(len(answers) - 1, 1)]]
        self._awaited: Step | None = None
        self._due_s = twin.time_s + _PAUSE_S
        self._played = twin.played = []
        twin.watchers.append(self._tick)

    def _move(self, answer: Step) -> Moves:
        """To where there is room for the answer too."""
        props, layout, cue = self._twin.props, self._twin.layout(), answer.reference or ""
        for _ in range(500):
            pair: Layout = {}
            arrange(props, [answer], self._rng, pair)
            gaps_m = (
                gap_m(props[a], T, props[b], U)
                for a, T in pair.items()
                for b, U in layout.items()
                if b != cue
            )
            far = np.linalg.norm(pair[cue][:2, 3] - layout[cue][:2, 3]) > 0.06
            if far and is_within(pair) and all(gap > _ROOM_M for gap in gaps_m):
                return [(cue, pair[cue])]
        return []

    def _tick(self) -> None:
        twin = self._twin
        away_rad = np.abs(twin.data.qpos[: twin.joints] - twin.rig.robot.home).max()
        if self._hand.is_busy or away_rad > 0.02:
            self._due_s = twin.time_s + _PAUSE_S
        elif self._left and twin.time_s >= self._due_s:
            self._due_s += _PAUSE_S
            if self._awaited and fault(twin.props, twin.layout(), self._awaited):
                return
            answer = self._left.pop()
            if moves := self._move(answer):
                self._awaited = answer
                self._played.append(moves[0][0])
                self._hand.make(moves)
