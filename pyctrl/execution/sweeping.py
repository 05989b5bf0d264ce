"""Takes the tool, makes the first strokes of each plan, looks again, and puts the tool back."""

from dataclasses import replace

from pyctrl.execution.dirt_belief import Belief
from pyctrl.execution.mover import Stuck
from pyctrl.execution.pick_and_place import Result
from pyctrl.execution.worker import MAX_TRIES, Worker
from pyctrl.learning.sweeping import CLEAN, Rules
from pyctrl.planning.sweeping.holding import Travel
from pyctrl.planning.sweeping.methods import WIPE
from pyctrl.planning.sweeping.planner import MAX_STROKES, PUT_BACK, Sweeper, left_over
from pyctrl.planning.sweeping.strokes import Stroke, rows
from pyctrl.world.dirt import patches
from pyctrl.world.forms import move_json
from pyctrl.world.geometry import inverse
from pyctrl.world.scene import SceneObject

_RELEASE = "Hold {}, run `pyctrl reset --release`, then run again."
_CLEAR_OF_TOOL_M = 0.08
_MAY_STAY = 0.05


class _Dropped(Stuck):
    pass


class _Round:
    """From home, with the tool in the hand, and home again."""

    def __init__(self, worker: Worker, sweeper: Sweeper, belief: Belief) -> None:
        assert sweeper.arm
        self._worker, self._sweeper, self._belief = worker, sweeper, belief
        self._gesture, self._now = sweeper.arm[1], sweeper.holding.start
        self._tool = sweeper.tool

    def _held(self) -> SceneObject:
        return self._tool.at(self._sweeper.holding.poses(self._now.row[None])[0])

    def _passes(self, travel: Travel) -> bool:
        return not self._worker.mover.refusal(*self._sweeper.holding.timed(travel))

    def next_strokes(self) -> list[tuple[Stroke, Travel]]:
        """Later strokes are too uncertain to be worth making unseen. A wipe is a fixed program."""
        worker, belief, search = self._worker, self._belief, self._worker.options.search
        rules = Rules([*worker.skill.experience.transitions, *belief.transitions])
        strokes = self._sweeper.strokes(self._now, belief.bits, rules, belief.actions, self._passes)
        done = len(worker.outcome.moves)
        worker.progress("Running", done, done + len(strokes) + 1)
        return strokes if search.sweep == WIPE else strokes[: search.strokes]

    def _go(self, travel: Travel | None) -> None:
        if travel is None or not self._passes(travel):
            raise Stuck("The arm has no free way on.")
        self._worker.mover.follow(*self._sweeper.holding.timed(travel))
        self._now = travel

    def _look(self) -> bool:
        """False if anything but the dirt has moved."""
        worker, sweeper = self._worker, self._sweeper
        if not (worker.cell.posture()[1].holding or worker.mover.is_holding()):
            raise _Dropped(
                f"{self._tool.id} slipped from the gripper. Stand it up, then run again."
            )
        if changed := worker.eyes.glance(self._held()):
            self._sweeper = replace(sweeper, scene=changed)
            return False
        things = tuple(o for o in sweeper.scene.things if o.id != self._tool.id)
        self._belief.see(worker.eyes.dirt, things)
        return True

    def _sweep(self, strokes: list[tuple[Stroke, Travel]]) -> None:
        worker, outcome = self._worker, self._worker.outcome
        while strokes:
            for number, (stroke, travel) in enumerate(strokes):
                if number and not self._passes(travel):
                    break
                move = self._sweeper.move(travel, stroke.action)
                if self._now is not self._sweeper.holding.start:  # The first one was announced.
                    worker.cell.decide(move_json(move))
                self._go(travel)
                self._belief.expect(stroke)
                outcome.moves.append(move)
                into = f"to {move.reference}" if stroke.action == CLEAN else "together"
                outcome.events.append(f"swept dirt {into}")
            if not self._look():
                return
            if not (strokes := self.next_strokes()):  # The arm may have hidden some.
                holding = self._sweeper.holding
                self._go(holding.to(self._now, holding.start.place))
                strokes = self.next_strokes() if self._look() else []

    def _put_back(self) -> None:
        worker, holding, gesture = self._worker, self._sweeper.holding, self._gesture
        place = holding.resting_place(self._belief.bits)
        self._go(holding.to(self._now, place, 0.0))
        worker.mover.grip(gesture.opening_m)
        worker.eyes.expect(self._held())
        worker.outcome.moves.append(self._sweeper.move(self._now, PUT_BACK))
        worker.outcome.events.append(f"put {self._tool.id} back")

    def _leave(self, as_planned: bool) -> None:
        worker, holding = self._worker, self._sweeper.holding
        if as_planned and self._now.place == holding.start.place:
            return worker.mover.follow(self._gesture.retreat, self._gesture.leave)
        self._go(holding.to(self._now, self._now.place, _CLEAR_OF_TOOL_M))
        worker.hands.go_home()

    def make(self, strokes: list[tuple[Stroke, Travel]]) -> None:
        worker, sweeper, gesture, tool = self._worker, self._sweeper, self._gesture, self._tool
        first = sweeper.move(strokes[0][1], strokes[0][0].action)
        if not worker.hands.come_near(tool, first, gesture):
            return worker.outcome.events.append(Result.SCENE_CHANGED.value.format(tool.id))
        worker.mover.follow(gesture.approach)
        worker.eyes.handle(tool, inverse(gesture.T_object_tool))
        if not worker.mover.is_holding():
            worker.hands.withdraw(gesture)
            return worker.outcome.events.append(Result.MISSED.value.format(tool.id))
        worker.eyes.lose(tool.id)
        try:
            self._sweep(strokes)
            self._put_back()
        except _Dropped:
            raise
        except Stuck as stuck:
            raise Stuck(f"{stuck} {_RELEASE.format(tool.id)}") from stuck
        self._leave(self._sweeper is sweeper)


def _rounds(worker: Worker, belief: Belief) -> list[str]:
    """Returns why any dirt is left."""
    for number in range(MAX_TRIES + 1):
        scene = worker.eyes.look()
        belief.see(worker.eyes.dirt, scene.things)
        if not len(belief.bits):
            return []
        if number == MAX_TRIES or len(belief.actions) >= MAX_STROKES:
            break
        scene = replace(scene, dirt=patches(rows(belief.bits)))
        sweeper = Sweeper.of(worker.skill, scene, worker.mover.robot(), worker.options)
        if isinstance(sweeper, str):
            return [sweeper]
        round = _Round(worker, sweeper, belief)
        if not (strokes := round.next_strokes()):
            return [left_over(belief.bits)]
        round.make(strokes)
    return [left_over(belief.bits, "on the table after many tries") + " Check the tool's edge."]


def work(worker: Worker) -> None:
    """A few bits in a corner fail no run, nor do stains among dirt that did move."""
    if worker.cell.setup.calibration.on_hand:
        raise Stuck("Sweeping needs a camera on a stand, which sees the table past the tool.")
    belief, outcome = Belief(), worker.outcome
    try:
        reasons = _rounds(worker, belief)
    finally:
        outcome.transitions += belief.transitions
    few = len(belief.bits) <= _MAY_STAY * belief.first
    (outcome.events if few else outcome.reasons).extend(reasons)
    if len(belief.stains):
        stains = left_over(belief.stains, "where two strokes moved nothing")
        if 2 * len(belief.stains) < belief.first:
            outcome.events.append(stains)
        else:
            outcome.reasons.append(f"{stains} If that is no stain, lower planner.hover_m.")
    outcome.done = not outcome.reasons
