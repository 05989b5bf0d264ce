"""Looks, moves one object, and looks again, until the task is done or nothing more can be."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from firmware_io.devices import DeviceFault
from pyctrl.execution.cell import Cell, Setup
from pyctrl.execution.eyes import Eyes
from pyctrl.execution.gesturing import perform
from pyctrl.execution.guard import Trip
from pyctrl.execution.mover import Mover, Stuck
from pyctrl.execution.pick_and_place import PickAndPlace, Result
from pyctrl.learning.skill import TURNS, Skill
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.errors import Stopped
from pyctrl.world.forms import Json, move_json
from pyctrl.world.motions import Gesture
from pyctrl.world.progress import Progress, silent
from pyctrl.world.scene import Move, Scene

OUTCOME = "pyctrl.outcome/1"
MAX_TRIES = 5  # For each object in one run, or in one step of a procedure.
WAITING = "Waiting for your move"
_PLAYED_M = 0.025


@dataclass
class Outcome:
    """Filled in as the run goes, so that it tells what was done even if a fault ends it."""

    done: bool = False
    moves: list[Move] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    uncertain: list[str] = field(default_factory=list)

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
        }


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


def _work(
    skill: Skill,
    cell: Cell,
    options: Options,
    outcome: Outcome,
    progress: Progress,
    given: Scene | None,
) -> None:
    if cell.posture()[1].holding:
        raise Stuck(
            "The gripper holds something. Hold it, run `pyctrl reset --release`, then run again."
        )
    eyes = Eyes(cell, skill.assemblies, given)
    mover = Mover(cell, eyes.alarm)
    hands = PickAndPlace(cell, eyes, mover, options.motion())
    if not mover.is_at(mover.robot().home):
        hands.go_home()
        eyes.start_over()  # From here more of the table may be in view.
    tries: Counter[tuple[str, int]] = Counter()
    memory = Memory(played=set())
    while True:
        now = plan(skill, eyes.look(), mover.robot(), options, memory)
        outcome.uncertain += [doubt for doubt in now.uncertain if doubt not in outcome.uncertain]
        progress("Running", len(outcome.moves), len(outcome.moves) + len(now.moves))
        if skill.kind == TURNS and now.status == "already_done":
            progress(WAITING, len(outcome.moves), None)
            if moved := _persons_move(cell, eyes, now.scene, options):
                memory.played, tries = {*(memory.played or ()), *moved}, Counter()
                continue
            if not memory.played:
                raise Stuck(f"Nobody moved within {options.turn_s:g} s. Run again, and move first.")
        if not now.moves:
            outcome.done, outcome.reasons = now.status == "already_done", list(now.reasons)
            return
        move = now.moves[0]
        tries[move.object, memory.done] += 1
        if tries[move.object, memory.done] > MAX_TRIES:
            raise Stuck(
                f"{move.object} is still not in its place after {MAX_TRIES} tries. "
                "Check that the gripper can hold it, and the camera's calibration."
            )
        if isinstance(motion := now.motions[0], Gesture):
            result = perform(eyes, mover, hands, now.scene, move, motion)
            if result is Result.MOVED:
                memory.acted |= set() if motion.action is None else {motion.action}
                memory.aims = {} if motion.aim is None else {move.object: motion.aim}
        else:
            result = hands.carry_out(now.scene, move, motion)
        outcome.events.append(result.value.format(move.object))
        if result in (Result.PLACED, Result.MOVED):
            outcome.moves.append(move)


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
) -> Outcome:
    """`given` has what the camera cannot see."""
    try:
        with stopping(cell):
            _work(skill, cell, fitted(options, cell.setup), outcome, progress, given)
    except Stuck as stuck:
        outcome.reasons.append(str(stuck))
    return outcome
