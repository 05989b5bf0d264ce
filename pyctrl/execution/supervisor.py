"""Looks, moves one object, and looks again, until the task is done or nothing more can be."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from firmware_io.devices import DeviceFault
from pyctrl.execution import ruling, sweeping, tending
from pyctrl.execution.cell import Cell, Setup
from pyctrl.execution.eyes import Eyes
from pyctrl.execution.guard import Trip
from pyctrl.execution.mover import Stuck
from pyctrl.execution.outcome import Outcome as Outcome
from pyctrl.execution.seeking import Seeker
from pyctrl.execution.worker import UNTRIED, WAITING, Worker
from pyctrl.learning.ruled import domain_of
from pyctrl.learning.rules.domain import Reading
from pyctrl.learning.skill import CLEARING, RULE, SWEEPING, TURNS, Skill
from pyctrl.planning.doubts import unprinted
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.errors import Stopped
from pyctrl.world.progress import Progress, silent
from pyctrl.world.scene import Move, Scene

_PLAYED_M = 0.025


def fitted(options: Options, setup: Setup) -> Options:
    """Plans keep a tenth clear of what the guard allows."""
    limits = setup.limits
    tool_m_s = 0.9 * min(limits.tool_speed_m_s, limits.step_m / setup.period_s)
    speed = min(options.speed, limits.joint_speed)
    return replace(options, speed=speed, period_s=setup.period_s, max_tool_speed_m_s=tool_m_s)


def _persons_move(cell: Cell, eyes: Eyes, before: Scene, options: Options) -> set[str]:
    """What the person has moved or brought; nothing if they took too long."""
    while cell.await_move(options.still_s, options.turn_s):
        with suppress(Stuck):  # A hand rests on the table.
            now = eyes.look_after_a_move()
            if moved := {
                o.id
                for o in now.things
                if not o.fixed
                and (
                    o.id not in before.by_id
                    or np.linalg.norm(o.position - before[o.id].position) > _PLAYED_M
                )
            }:
                return moved
    return set()


def _work(worker: Worker) -> None:
    skill, eyes, outcome, memory = worker.skill, worker.eyes, worker.outcome, worker.memory
    options, domain = worker.options, domain_of(skill)
    memory.played, seeker = set(), Seeker(worker)
    tried: tuple[Reading, Move] | None = None
    while True:
        scene = eyes.look()
        reading = domain.read(scene)
        if tried and (action := domain.action_of(*tried)):
            outcome.transitions.append(tried[0].followed(action, reading))
        tried = None
        now = plan(skill, scene, worker.mover.robot(), options, memory)
        if seeker.seek(now.reasons):
            continue
        outcome.uncertain += [doubt for doubt in now.uncertain if doubt not in outcome.uncertain]
        worker.progress("Running", len(outcome.moves), len(outcome.moves) + len(now.moves))
        if skill.kind == TURNS and now.status == "already_done":
            worker.progress(WAITING, len(outcome.moves), None)
            if moved := _persons_move(worker.cell, eyes, now.scene, options):
                memory.played |= moved
                worker.tries.clear()
                continue
            if not memory.played:
                raise Stuck(f"Nobody moved within {options.turn_s:g} s. Run again, and move first.")
        if not now.moves:
            outcome.done, outcome.reasons = now.status == "already_done", list(now.reasons)
            outcome.reasons += seeker.notes(now.reasons)
            return
        if worker.make(now) not in UNTRIED:
            tried = reading, now.moves[0]


@contextmanager
def stopping(cell: Cell) -> Iterator[None]:
    """However the block ends, the arm is left stopped; after a fault or a stop, until a reset."""
    trip = None
    try:
        yield
    except (DeviceFault, Stopped) as error:
        trip = Trip(str(error), isinstance(error, DeviceFault))
        raise
    finally:
        cell.end(trip)


def run(
    skill: Skill,
    cell: Cell,
    options: Options,
    outcome: Outcome,
    progress: Progress = silent,
    given: Scene | None = None,
    memory: Memory | None = None,
) -> Outcome:
    """`given` has what the camera cannot see. `memory` is of a run that ended in a question."""
    try:
        with stopping(cell):
            if reason := unprinted(skill):
                raise Stuck(reason)
            options = fitted(options, cell.setup)
            works = {RULE: ruling.work, SWEEPING: sweeping.work, CLEARING: tending.work}
            work = works.get(skill.kind, _work)
            work(Worker(skill, cell, options, outcome, progress, given, memory or Memory()))
    except Stuck as stuck:
        outcome.reasons.append(str(stuck))
    return outcome
