"""Looks, moves one object, and looks again, until the task is done or nothing more can be."""

from collections import Counter
from dataclasses import dataclass, field, replace

from pyctrl.execution.cell import Cell
from pyctrl.execution.eyes import Eyes
from pyctrl.execution.mover import Mover
from pyctrl.execution.pick_and_place import PickAndPlace, Result, Stuck
from pyctrl.learning.skill import Skill
from pyctrl.planning.planner import Options, plan
from pyctrl.world.forms import Json, move_json
from pyctrl.world.progress import Progress, silent
from pyctrl.world.scene import Move

OUTCOME = "pyctrl.outcome/1"
MAX_TRIES = 5  # For each object, in one run.


@dataclass
class Outcome:
    """Filled in as the run goes, so that it tells what was done even if a fault ends it."""

    done: bool = False
    moves: list[Move] = field(default_factory=list)
    events: list[str] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)

    def json(self) -> Json:
        finished = "complete" if self.moves else "already_done"
        return {
            "format": OUTCOME,
            "success": self.done,
            "status": finished if self.done else "partial" if self.moves else "blocked",
            "moves": [move_json(move) for move in self.moves],
            "events": list(self.events),
            "reasons": list(self.reasons),
        }


def _work(skill: Skill, cell: Cell, options: Options, outcome: Outcome, progress: Progress) -> None:
    if cell.gripper.read().holding:
        raise Stuck("The gripper holds something. Take it out, then run again.")
    eyes, mover = Eyes(cell), Mover(cell)
    hands = PickAndPlace(cell, eyes, mover, options.motion())
    if not mover.is_at(cell.robot.home):
        hands.go_home()
    tries: Counter[str] = Counter()
    while True:
        now = plan(skill, eyes.look(), cell.robot, options)
        progress("Running", len(outcome.moves), len(outcome.moves) + len(now.moves))
        if not now.moves:
            outcome.done, outcome.reasons = now.status == "already_done", list(now.reasons)
            return
        move = now.moves[0]
        tries[move.object] += 1
        if tries[move.object] > MAX_TRIES:
            raise Stuck(
                f"{move.object} is still not in its place after {MAX_TRIES} tries. "
                "Check that the gripper can hold it, and the camera's calibration."
            )
        result = hands.carry_out(now.scene, move, now.motions[0])
        outcome.events.append(result.value.format(move.object))
        if result is Result.PLACED:
            outcome.moves.append(move)


def run(
    skill: Skill, cell: Cell, options: Options, outcome: Outcome, progress: Progress = silent
) -> Outcome:
    """However it ends, the arm is left stopped."""
    try:
        _work(skill, cell, replace(options, period_s=cell.arm.period_s), outcome, progress)
    except Stuck as stuck:
        outcome.reasons.append(str(stuck))
    finally:
        cell.arm.stop()
    return outcome
