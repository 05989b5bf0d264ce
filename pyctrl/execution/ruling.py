"""A run of a rule that has a goal. It learns from each move, and ends in a question if it must."""

from pyctrl.execution.seeking import Seeker
from pyctrl.execution.worker import UNTRIED, Worker
from pyctrl.planning.rules.ruling import Ruling


def work(worker: Worker) -> None:
    outcome, ruling = worker.outcome, Ruling(worker.skill, worker.options, worker.memory)
    now, seeker = ruling.domain.read(worker.eyes.look()), Seeker(worker)
    while True:
        worker.progress("Running", len(outcome.moves), None)
        choice = ruling.choose(now, worker.mover.robot())
        if seeker.seek(choice.reasons):
            now = ruling.domain.read(worker.eyes.look())
            continue
        if not choice.plan:
            outcome.done, outcome.reasons = not choice.reasons, list(choice.reasons)
            outcome.reasons += seeker.notes(choice.reasons)
            outcome.question = choice.question
            return
        result = worker.make(choice.plan)
        before, now = now, ruling.domain.read(worker.eyes.look(), now)
        # The first of several strokes, or a door that is opened on the way, is not yet the action.
        if result not in UNTRIED and len(choice.plan.moves) == 1:
            outcome.transitions.append(before.followed(choice.action, now))
            ruling.observe(outcome.transitions[-1])
