"""The only one who knows where things truly are, and what the arm touched."""

from itertools import pairwise

import numpy as np

from pyctrl.sim import dust
from pyctrl.sim.arm_model import HAND, opening_m
from pyctrl.sim.engine import mujoco
from pyctrl.sim.layout import Layout
from pyctrl.sim.places import best_faults, fault
from pyctrl.sim.task import Step, Way
from pyctrl.sim.twin import Twin
from pyctrl.world.scene import SceneObject

_UPRIGHT_RAD = np.radians(5)
_FOLLOW_S = 0.2
_BUMP_N = 0.5
_POURED, _OPENED = 0.9, 0.75


def _present(way: Way, layout: Layout) -> int:
    return sum(step.move in layout for step in way.steps)


class Judge:
    """A touch is meant only if a finger's pad makes it while the gripper works on that object.

    What is to be shoved, and what has a joint, may also be pressed by the gripper.
    """

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self.touches: dict[str, float] = {}  # What was touched without intent, and when first.
        model = twin.model
        self._names = {body: name for name, body in twin.bodies.items()} | {0: "the table"}
        self._balls = {ball for own in (twin.beads, *twin.balls.values()) for ball in own}
        shoved = {step.move for way in twin.task.ways for step in way.steps if step.shoved}
        self._pressed = {
            body for n, body in twin.bodies.items() if n in shoved or twin.built[n].joint
        }
        self._robot = model.body_rootid == model.body("base").id
        self._pads = {model.body(f"{HAND}{side}_pad").id for side in ("left", "right")}
        self._gripper = model.body_rootid < 0
        self._gripper[[i for i in range(model.nbody) if model.body(i).name.startswith(HAND)]] = True
        self._opening_m = opening_m(model, twin.data)
        self._gripped: int | None = None
        self._last_held_s = 0.0
        twin.watchers.append(self._watch)
        self._followed, self._follow_s = [0] * len(twin.task.ways), 0.0
        if twin.task.play == "procedure":
            twin.watchers.append(self._follow)
        self._done: dict[str, None] = {}  # What has come to its place, in that order.
        if any(way.ordered for way in twin.task.ways):
            twin.watchers.append(self._note_order)

    def _watch(self) -> None:
        twin = self._twin
        before_m, self._opening_m = self._opening_m, opening_m(twin.model, twin.data)
        closing = self._opening_m < before_m - 5e-5
        pairs = twin.model.geom_bodyid[twin.data.contact.geom]
        pairs = np.where(self._robot[pairs[:, 1:]], pairs[:, ::-1], pairs)  # The robot first.
        held = self._gripped if twin.time_s - self._last_held_s < 0.3 else None
        for i in np.flatnonzero(self._robot[pairs[:, 0]] | (pairs == held).any(axis=1)):
            part, other = pairs[i].tolist()
            if {part, other} & self._balls:
                continue
            if not self._robot[part]:
                self._check_load(int(i), part if other == held else other)
            elif self._robot[other]:
                if not (self._gripper[part] and self._gripper[other]):
                    self.touches.setdefault("itself", twin.time_s)
            elif part in self._pads and other and (other == held or (closing and held is None)):
                held = self._gripped = other
                self._last_held_s = twin.time_s
            elif (other != held and other not in self._pressed) or not self._gripper[part]:
                self.touches.setdefault(self._names[other], twin.time_s)

    def _check_load(self, contact: int, other: int) -> None:
        """What is held may rest on things, but not knock against them."""
        twin, force = self._twin, np.zeros(6)
        mujoco.mj_contactForce(twin.model, twin.data, contact, force)
        if abs(twin.data.contact.frame[contact, 2]) < 0.5 and force[0] > _BUMP_N:
            self.touches.setdefault(self._names[other], twin.time_s)

    def _follow(self) -> None:
        """In a procedure, each step must stand done in its turn."""
        twin = self._twin
        if twin.time_s >= self._follow_s:
            self._follow_s, layout = twin.time_s + _FOLLOW_S, twin.layout()
            for i, way in enumerate(twin.task.ways):
                steps = way.steps[self._followed[i] :]
                self._followed[i] += bool(steps and not fault(twin.props, layout, steps[0]))

    def _note_order(self) -> None:
        twin = self._twin
        if twin.time_s >= self._follow_s:
            self._follow_s, layout = twin.time_s + _FOLLOW_S, twin.layout()
            for step in (s for way in twin.task.ways for s in way.steps if s.move in layout):
                if not fault(twin.props, layout, step):
                    self._done.setdefault(step.move)

    def _out_of_order(self, way: Way) -> list[str | None]:
        ranks = {step.move: i for i, step in enumerate(way.steps[: way.ordered])}
        done = [name for name in self._done if name in ranks]
        return [f"{a} came before {b}" for a, b in pairwise(done) if ranks[a] > ranks[b]]

    def _of_act(self, step: Step) -> str | None:
        twin = self._twin
        if into := step.sweep:
            return dust.fault(twin.data.xpos[twin.beads], into, twin.props[into], twin.pose(into))
        if step.pour:
            bowl = SceneObject(step.pour, twin.props[step.pour].shape, twin.pose(step.pour))
            inside = bowl.distance(twin.data.xpos[twin.balls[step.move]]) < 0
            enough = inside.sum() >= _POURED * len(inside)
            return None if enough else f"{inside.sum()} of {len(inside)} balls are in {step.pour}"
        share = twin.opened(step.move) / (np.radians(step.swing_deg) + step.slide or 1)
        return None if share > _OPENED else f"{step.move} is only {share:.0%} open"

    def _of_way(self, index: int, layout: Layout) -> list[str | None]:
        twin, way = self._twin, self._twin.task.ways[index]
        if twin.task.play == "procedure" and (left := len(way.steps) - self._followed[index]):
            done = len(way.steps) - left
            return [None] * (done - way.begun) + [f"step {done + 1} was not done"] * left
        if twin.task.play == "procedure":
            ends = [fault(twin.props, layout, step) for step in way.last_steps]
            return [None] * (len(way.steps) - way.begun - len(ends)) + ends
        steps = [step for step in way.steps if step.move in layout]
        acts = [self._of_act(step) for step in steps if step.into or twin.props[step.move].joint]
        steps = [step for step in steps if not (step.into or twin.props[step.move].joint)]
        if twin.played is None:
            return acts + best_faults(twin.props, layout, steps) + self._out_of_order(way)
        answers = [(s, fault(twin.props, layout, s)) for s in steps if s.reference]
        return [
            why if step.reference in twin.played else f"{step.move} was played unasked"
            for step, why in answers
            if step.reference in twin.played or not why
        ]

    def steps(self) -> list[str | None]:
        """For each step that the robot had to do, in the way that it did best: its fault."""
        layout = self._twin.layout()
        task = self._twin.task
        if task.diners:  # Their ways are only shown. A run has a cost, and no end to reach.
            shown = (i for i, w in enumerate(task.ways) if all(s.move in layout for s in w.steps))
            return min((self._of_way(i, layout) for i in shown), key=any, default=[])
        # Where each way has its own objects, all that are there count.
        counts = [_present(way, layout) * task.has_casts for way in task.ways]
        ways = (self._of_way(i, layout) for i, count in enumerate(counts) if count == max(counts))
        return min(ways, key=lambda faults: sum(map(bool, faults)))

    def faults(self) -> list[str]:
        """Empty if the task stands done in one of its ways, and nothing else was touched."""
        layout = self._twin.layout()
        if self._twin.task.diners:  # With what they have brought.
            layout |= {n: T for n in self._twin.props if (T := self._twin.pose(n))[0, 3] > -1}
        fallen = [
            f"{name} has fallen"
            for name, T in layout.items()
            if T[2, 2] < np.cos(_UPRIGHT_RAD) or (T[2, 3] < 0 and not self._twin.props[name].hung)
        ]
        undone = dict.fromkeys(filter(None, self.steps()))
        return [*undone, *fallen, *(f"the arm touched {t}" for t in self.touches)]
