"""Table clearing in the twin, through pixels and physics."""

from contextlib import closing
from dataclasses import replace

from pyctrl.app.sites.twin import TwinCell
from pyctrl.execution.supervisor import Outcome, run
from pyctrl.learning.rules.pile_symbols import state_of
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options, Rules
from pyctrl.sim.judge import Judge
from pyctrl.sim.service import Beat
from tests.learning.test_piles import skill


def test_it_asks_goes_on_and_sees_what_people_bring_and_take():
    with closing(TwinCell("clearing", 0)) as cell:
        devices, diners, judge = cell.new_start(0), cell.diners, Judge(cell.twin)
        diners.schedule = [Beat(0), Beat(1, signs=True), Beat(takes=True)]
        outcome, memory = Outcome(), Memory()
        # It was taught by a tracker, so the camera's cards are found by their size and place.
        rules = Rules(steps=3, v_min=-0.01)
        memory.v_min = lambda: -1e6 if memory.steps != 1 else None
        run(skill(), devices, Options(rules=rules), outcome, memory=memory)
        assert outcome.question
        assert (memory.steps, outcome.done, outcome.moves) == (1, False, [])

        cell.answer()
        while cell.teacher.is_busy:
            cell.twin.advance(0.5)
        after = Outcome()
        run(skill(), devices, Options(rules=replace(rules, v_min=None)), after, memory=memory)
        assert after.done
        assert len(after.moves) == 1
        assert diners.costs == [1, 2, 0]
        assert not (diners.fallen or judge.faults())
        empty = dict.fromkeys(after.transitions[0].objects, ())
        assert [t.next for t in after.transitions] == [
            state_of(empty | {"in-near": (1,), "out": (0,)}, ["out"]),
            state_of(empty | {"out": (0, 1)}, ["out"]),
            state_of(empty, []),
        ]
