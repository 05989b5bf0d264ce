"""The only one who knows where things truly are, and what the arm touched."""

import numpy as np

from pyctrl.sim.arm_model import HAND, opening_m
from pyctrl.sim.engine import mujoco
from pyctrl.sim.layout import heading_rad
from pyctrl.sim.task import Step
from pyctrl.sim.twin import Twin
from pyctrl.world.geometry import rotate, wrap

PLACE_M = 0.025
TURN_RAD = np.radians(15)
_UPRIGHT_RAD = np.radians(5)
_RESTING_M = 0.004
_BUMP_N = 0.5


class Judge:
    """A touch is meant only if a finger's pad makes it while the gripper works on that object."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self.touches: dict[str, float] = {}  # What was touched without intent, and when first.
        model = twin.model
        self._names = {body: name for name, body in twin.bodies.items()} | {0: "the table"}
        self._robot = model.body_rootid == model.body("base").id
        self._pads = {model.body(f"{HAND}{side}_pad").id for side in ("left", "right")}
        self._gripper = model.body_rootid < 0
        self._gripper[[i for i in range(model.nbody) if model.body(i).name.startswith(HAND)]] = True
        self._opening_m = opening_m(model, twin.data)
        self._gripped: int | None = None
        self._last_held_s = 0.0
        twin.watchers.append(self._watch)

    def _watch(self) -> None:
        twin = self._twin
        before_m, self._opening_m = self._opening_m, opening_m(twin.model, twin.data)
        closing = self._opening_m < before_m - 5e-5
        pairs = twin.model.geom_bodyid[twin.data.contact.geom]
        pairs = np.where(self._robot[pairs[:, 1:]], pairs[:, ::-1], pairs)  # The robot first.
        held = self._gripped if twin.time_s - self._last_held_s < 0.3 else None
        for i in np.flatnonzero(self._robot[pairs[:, 0]] | (pairs == held).any(axis=1)):
            part, other = pairs[i].tolist()
            if not self._robot[part]:
                self._check_load(int(i), part if other == held else other)
            elif self._robot[other]:
                if not (self._gripper[part] and self._gripper[other]):
                    self.touches.setdefault("itself", twin.time_s)
            elif part in self._pads and other and (other == held or (closing and held is None)):
                held = self._gripped = other
                self._last_held_s = twin.time_s
            elif other != held or not self._gripper[part]:
                self.touches.setdefault(self._names[other], twin.time_s)

    def _check_load(self, contact: int, other: int) -> None:
        """What is held may rest on things, but not knock against them."""
        twin, force = self._twin, np.zeros(6)
        mujoco.mj_contactForce(twin.model, twin.data, contact, force)
        if abs(twin.data.contact.frame[contact, 2]) < 0.5 and force[0] > _BUMP_N:
            self.touches.setdefault(self._names[other], twin.time_s)

    def _turns(self, name: str) -> int:
        shape = self._twin.props[name].shape
        return 0 if shape.cylinder else 4 if shape.size_m[0] == shape.size_m[1] else 2

    def _fault(self, step: Step) -> str | None:
        twin = self._twin
        T = twin.pose(step.move)
        base = twin.pose(step.reference) if step.reference else T
        rests_m = base[2, 3] + twin.props[step.on].top_m if step.on else 0.0
        if abs(T[2, 3] - twin.props[step.move].shape.size_m[2] / 2 - rests_m) > _RESTING_M:
            return f"{step.move} is not on {step.on or 'the table'}"
        if step.x is not None and abs(T[0, 3] - step.x) > PLACE_M:
            return f"{step.move} is {abs(T[0, 3] - step.x) * 1000:.0f} mm from its line"
        frames = [0.0]
        if step.reference and step.own_axes:
            turns = self._turns(step.reference) or 72
            frames = [heading_rad(base) + 2 * np.pi * i / turns for i in range(turns)]
        offset = np.array(step.offset if step.reference else (0, 0))
        misses = [float(np.linalg.norm(T[:2, 3] - base[:2, 3] - rotate(offset, f))) for f in frames]
        if min(misses) > PLACE_M:
            return f"{step.move} is {min(misses) * 1000:.0f} mm from its place"
        if step.turn_deg is None:
            return None
        turned_rad = heading_rad(T) - np.radians(step.turn_deg)
        fitting = (f for f, miss_m in zip(frames, misses, strict=True) if miss_m <= PLACE_M)
        off_rad = min(abs(wrap(turned_rad - f, self._turns(step.move))) for f in fitting)
        return (
            f"{step.move} is turned {np.degrees(off_rad):.0f} degrees off"
            if off_rad > TURN_RAD
            else None
        )

    def faults(self) -> list[str]:
        """Empty if the task stands done in one of its ways, and nothing else was touched."""
        twin = self._twin
        ways = [[f for step in way.steps if (f := self._fault(step))] for way in twin.task.ways]
        fallen = [
            f"{name} has fallen"
            for name, T in twin.layout().items()
            if T[2, 2] < np.cos(_UPRIGHT_RAD) or T[2, 3] < 0
        ]
        return [*min(ways, key=len), *fallen, *(f"the arm touched {t}" for t in self.touches)]
