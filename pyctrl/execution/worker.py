"""The eyes and the hands of one run, which make the first move of each plan."""

from collections import Counter
from collections.abc import Hashable

from pyctrl.execution.cell import Cell, telling
from pyctrl.execution.eyes import Eyes
from pyctrl.execution.gesturing import perform
from pyctrl.execution.mover import Mover, Stuck
from pyctrl.execution.outcome import Outcome
from pyctrl.execution.pick_and_place import PickAndPlace, Result
from pyctrl.learning.skill import SWEEPING, Skill
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.motions import Gesture
from pyctrl.world.progress import Progress
from pyctrl.world.scene import Plan, Scene

MAX_TRIES = 5  # For each object in one run, or in one step of a procedure.
WAITING = "Waiting for your move"
# The arm did not try, so these tell nothing of what an action does.
UNTRIED = (Result.SCENE_CHANGED, Result.PUT_BACK)


class Worker:
    """Making one brings the arm home."""

    def __init__(
        self,
        skill: Skill,
        cell: Cell,
        options: Options,
        outcome: Outcome,
        progress: Progress,
        given: Scene | None,
        memory: Memory,
    ) -> None:
        q, hand = cell.posture()
        if hand.holding:
            raise Stuck(
                "The gripper holds something. Hold it, run `pyctrl reset --release`, "
                "then run again."
            )
        self.skill, self.cell, self.options = skill, cell, options
        self.outcome, self.progress, self.memory = outcome, progress, memory
        # A visit may have been cut off.
        away = bool(cell.setup.places) and not cell.setup.is_home(q)
        self.eyes = Eyes(cell, skill.assemblies, given, skill.kind == SWEEPING, away)
        self.eyes.on_look = telling(cell, skill.objects)
        self.watching, self.is_mapped = [self.eyes], given is not None
        self.mover = Mover(cell, self._alarm)
        self.hands = PickAndPlace(cell, self.eyes, self.mover, options.motion())
        self.tries: Counter[Hashable] = Counter()
        if not self.mover.is_at(self.mover.robot().home):
            self.hands.go_home()
            self.eyes.start_over()  # From here more of the table may be in view.

    def _alarm(self, glimpse: Glimpse) -> str:
        return next(filter(None, (eyes.alarm(glimpse) for eyes in self.watching)), "")

    def make(self, plan: Plan) -> Result:
        move, memory = plan.moves[0], self.memory
        self.tries[move.object, memory.done] += 1
        if self.tries[move.object, memory.done] > MAX_TRIES:
            raise Stuck(
                f"{move.object} is still not in its place after {MAX_TRIES} tries. "
                "Check that the gripper can hold it, and the camera's calibration."
            )
        if isinstance(motion := plan.motions[0], Gesture):
            result = perform(self.eyes, self.mover, self.hands, plan.scene, move, motion)
            if result is Result.MOVED:
                memory.acted |= set() if motion.action is None else {motion.action}
                memory.aims = {} if motion.aim is None else {move.object: motion.aim}
        else:
            result = self.hands.carry_out(plan.scene, move, motion)
        self.outcome.events.append(result.value.format(move.object))
        if result in (Result.PLACED, Result.MOVED):
            self.outcome.moves.append(move)
        return result
