"""A run of a rule that has a reward. In each step the robot moves or waits, and then people may."""

from contextlib import suppress
from dataclasses import replace

from pyctrl.execution.mover import Stuck
from pyctrl.execution.pick_and_place import Result
from pyctrl.execution.worker import UNTRIED, Worker
from pyctrl.learning.rules.domain import Reading
from pyctrl.learning.rules.pile_symbols import is_possible
from pyctrl.planning.rules.questions import Act, Ask
from pyctrl.planning.rules.requests import question_json
from pyctrl.planning.rules.ruling import agent_for, asking_of
from pyctrl.planning.rules.stepping import step
from pyctrl.world.scene import Plan, Scene
from pyctrl.world.symbols import Atom

_PATIENCE = 15  # Waits for a hand that rests on the table.


class _Tending:
    def __init__(self, worker: Worker) -> None:
        assert worker.skill.rule
        self._worker, self._domain = worker, worker.skill.rule
        self._agent = agent_for(worker.skill, worker.options, worker.memory)
        self.now = self._domain.read(worker.eyes.look(), worker.memory.reading)

    def _see(self, scene: Scene, action: Atom | None, tells: bool = True) -> None:
        before, self.now = self.now, self._domain.read(scene, self.now)
        if tells:
            self._worker.outcome.transitions.append(before.followed(action, self.now))
            self._agent.observe(self._worker.outcome.transitions[-1])

    def _choose(self, now: Reading) -> Ask | tuple[Atom, Plan] | None:
        """None is to wait. A move that the arm cannot make is left out, and the next best taken."""
        worker, agent, options = self._worker, self._agent, self._worker.options
        agent.settings = asking_of(options, worker.memory)
        problem = self._domain.problem(now, worker.skill.experience.actions)
        left = options.rules.steps - worker.memory.steps
        problem = replace(problem, horizon=min(problem.horizon, 2 * left))
        while isinstance(chosen := agent.choose(problem), Act) and (action := chosen.action):
            if chosen.explores and not is_possible(now.state, action):
                agent.observe(now.followed(action, now))  # It is tried in thought.
                continue
            plan = step(worker.skill, self._domain, now, action, worker.mover.robot(), options)
            if plan.moves and not plan.reasons:
                return action, plan
            known = worker.outcome.uncertain
            known += [reason for reason in plan.reasons if reason not in known]
            problem = replace(problem, actions=tuple(a for a in problem.actions if a != action))
        return chosen if isinstance(chosen, Ask) else None

    def own_turn(self) -> bool:
        """False if it asks instead."""
        worker = self._worker
        if missing := self._domain.missing(self.now):
            raise Stuck(f"{missing[0]} is not in the scene. Lay the cards out as they were shown.")
        if isinstance(chosen := self._choose(self.now), Ask):
            worker.outcome.question = question_json(chosen.question, self._domain, self.now)
            worker.outcome.reasons.append(worker.outcome.question["text"])
            return False
        if chosen:
            if (result := worker.make(chosen[1])) is Result.PLACED:
                worker.tries.clear()
            self._see(worker.eyes.look(), chosen[0], result not in UNTRIED)
        return True

    def their_turn(self) -> None:
        worker = self._worker
        for _ in range(_PATIENCE):
            worker.cell.await_move(worker.options.still_s, worker.options.rules.beat_s)
            with suppress(Stuck):
                return self._see(worker.eyes.look_after_a_move(), None)
        return self._see(worker.eyes.look_after_a_move(), None)


def work(worker: Worker) -> None:
    """After a question, what the teacher did stands for the robot's move."""
    memory, steps, tending = worker.memory, worker.options.rules.steps, _Tending(worker)
    while memory.steps < steps:
        worker.progress("Running", memory.steps, steps)
        if not (memory.reading or tending.own_turn()):
            memory.reading = tending.now
            return
        memory.reading = None
        tending.their_turn()
        memory.steps += 1
    worker.outcome.done = True
