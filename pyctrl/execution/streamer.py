"""The only code that commands the arm and the gripper: one step a period, through the guard."""

from collections import deque
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np

from firmware_io.devices import Arm, ArmState, DeviceFault, Gripper, GripperState
from firmware_io.link import Message
from pyctrl.execution.contact import Contact
from pyctrl.execution.guard import Guard, Limits, Reading, Trip, stopped
from pyctrl.world.geometry import Array
from pyctrl.world.robot import Robot

_SETTLE_S, _SETTLE_AT_MOST_S, _SETTLED_RAD = 0.08, 0.6, 0.002
_GRIPPER_S, _ACTIVATION_S = 4.0, 12.0
_FIRST_FRAME_S = 2.0
_SILENT_PERIODS = 3  # A path does not run ahead of an arm that has been silent for longer.


@dataclass(frozen=True, eq=False)
class Tick:
    reading: Reading
    hand: GripperState
    target: Array | None  # As put to the guard; None while the arm is not enabled.
    done: int  # The ticket of the last order that is finished.
    trip: Trip | None
    by_guard: bool = False  # The guard's check of this very period tripped.
    gripper_problem: str = ""

    def message(self) -> Message:
        reading = vars(self.reading) | {"q": self.reading.q.tolist()}
        target = None if self.target is None else self.target.tolist()
        trip = self.trip and asdict(self.trip)
        fields = {"hand": vars(self.hand), "target": target, "done": self.done, "trip": trip}
        return vars(self) | fields | {"reading": reading}

    @staticmethod
    def of(m: Message) -> "Tick":
        reading = Reading(**m["reading"] | {"q": np.array(m["reading"]["q"], float)})
        target = None if m["target"] is None else np.array(m["target"], float)
        trip = m["trip"] and Trip(**m["trip"])
        return Tick(
            reading,
            GripperState(**m["hand"]),
            target,
            m["done"],
            trip,
            m["by_guard"],
            m["gripper_problem"],
        )


@dataclass
class _Job:
    order: Message
    since_s: float
    begun: bool = False
    index: float = 0.0  # Along the path.
    contact: Contact | None = None


def _at(path: Array, index: float) -> Array:
    below = min(int(index), len(path) - 2)
    return path[below] + (index - below) * (path[below + 1] - path[below])


class Streamer:
    """Starts with the arm disabled. After a trip it refuses every order until `reset`.

    Orders: `enable`, `rest`, `guide`, `follow` (a `path`), `grip` (an `opening_m`), `activate`,
    `release` (open the gripper of an arm at rest), `vouch` (the frame of `time_s` was clear),
    `halt` and `reset`.
    """

    def __init__(
        self, arm: Arm, gripper: Gripper, robot: Robot, limits: Limits, clock: Callable[[], float]
    ) -> None:
        self._arm, self._gripper, self._robot = arm, gripper, robot
        self._limits, self._clock = limits, clock
        self.orders: deque[Message] = deque()  # Any thread may append.
        self._guard: Guard | None = None
        self._job: _Job | None = None
        self._trip: Trip | None = None
        self._done, self._vouched_s = 0, -1e9
        self._guided = False
        self._hand = GripperState(0.0, False, False, False)

    def _rest(self) -> None:
        was_enabled, self._guard, self._job = self._guard or self._guided, None, None
        self._guided = False
        self._gripper.cancel()
        if was_enabled:
            self._arm.stop()

    def _halt(self, trip: Trip) -> None:
        self._trip = self._trip or trip
        self._rest()

    def _enable(self) -> None:
        try:
            if problem := self._arm.read().problem:
                raise DeviceFault(problem)
            self._arm.enable()
        except DeviceFault as fault:
            self._arm.stop()
            return self._halt(Trip(str(fault), is_fault=True))
        self._guard = Guard(self._robot, self._limits, self._arm.period_s, self._arm.read().q)

    def _yield(self, problem: str) -> None:
        """Keeps the arm in free drive, where it gets no targets."""
        try:
            if problem:
                raise DeviceFault(problem)
            self._arm.guide()
        except DeviceFault as fault:
            self._halt(Trip(str(fault), is_fault=True))

    def _obey(self, order: Message) -> None:
        kind = order["order"]
        if kind == "vouch":
            self._vouched_s = max(self._vouched_s, order["time_s"])
        elif kind == "halt":
            self._halt(Trip(order["reason"], order["is_fault"]))
        elif kind == "rest":
            self._rest()
        elif kind == "reset":
            self._rest()
            self._trip = None
            try:
                self._arm.reset()
            except DeviceFault as fault:
                self._trip = Trip(str(fault), is_fault=True)
        elif self._trip:
            pass
        elif kind == "enable":
            self._rest()
            self._enable()
        elif kind == "guide":
            self._rest()
            self._guided = True
            self._yield(self._arm.read().problem)
        elif self._job or self._guided or (self._guard is None) != (kind == "release"):
            self._halt(stopped(f"The order to {kind} came out of turn. Report this"))
        else:
            self._job = _Job(order, self._clock())
            return
        self._done = order.get("ticket", self._done)

    def _read_hand(self) -> str:
        was_active = self._hand.active
        try:
            self._hand = self._gripper.read()
        except DeviceFault as fault:
            return str(fault)
        if self._guard and was_active and not self._hand.active:
            return (
                "The gripper lost its power or had an internal fault. Check its supply, hold what "
                "it grips, then run `pyctrl reset --release`."
            )
        return ""

    def _finish(self, job: _Job) -> None:
        self._done, self._job = job.order["ticket"], None

    def _along(self, job: _Job, state: ArmState, now_s: float) -> Array:
        """One period further, however late this step is: to catch up would be a burst."""
        path = job.order["path"]
        last, period_s = len(path) - 1, self._arm.period_s
        if job.index >= last:
            waited_s, there = now_s - job.since_s, np.abs(state.q - path[-1]).max() < _SETTLED_RAD
            if waited_s >= (_SETTLE_S if there else _SETTLE_AT_MOST_S):
                self._finish(job)
            return path[-1]
        if state.speed_scale > 0.01:
            job.since_s = now_s
        elif now_s - job.since_s > 0.5:
            self._halt(stopped("The arm's own speed setting is at zero. Raise it", is_fault=True))
        if state.age_s <= _SILENT_PERIODS * period_s:
            job.index = min(last, job.index + min(max(state.speed_scale, 0.0), 1.0))
        return _at(path, job.index)

    def _felt(self, job: _Job, guard: Guard, state: ArmState, now_s: float) -> Array:
        """Along the path, unless the hand has run into something."""
        tied, path = bool(job.order.get("tied")), job.order["path"]
        job.contact = job.contact or Contact(self._robot, self._limits, self._arm.period_s, tied)
        job.contact.feel(state, float(guard.lag(state.q).max()) if tied else 0.0)
        if not job.contact.cause:
            return self._along(job, state, now_s)
        if (index := job.contact.back(path, job.index)) is None:
            self._halt(stopped(f"{job.contact.cause}, and has backed off. Clear its way"))
        job.index = job.index if index is None else index
        return _at(path, job.index)

    def _work_fingers(self, job: _Job, now_s: float) -> None:
        """Runs only after the guard has passed this period."""
        kind, hand = job.order["order"], self._hand
        if now_s - job.since_s > (_GRIPPER_S if kind == "grip" else _ACTIVATION_S):
            self._halt(stopped("The gripper did not come to rest. Check its cable", is_fault=True))
        elif not job.index:
            job.index = 1
            if kind != "grip":
                self._gripper.activate()
            if kind != "activate":
                opening_m = job.order.get("opening_m", self._robot.max_opening_m)
                self._gripper.command(min(max(opening_m, 0.0), self._robot.max_opening_m))
        elif hand.active and not hand.moving:
            self._finish(job)

    def _steer(
        self, guard: Guard, reading: Reading, state: ArmState
    ) -> tuple[Reading, Array, bool]:
        job, now_s, target = self._job, reading.time_s, guard.recent[-1]
        if job:
            age_s = now_s - self._vouched_s
            if not job.begun and age_s < self._limits.frame_age_s / 2:
                job.begun, job.since_s = True, now_s
            if job.begun or now_s - job.since_s > _FIRST_FRAME_S:
                job.begun, reading = True, replace(reading, frame_age_s=min(age_s, 999.0))
            if job.begun and job.order["order"] == "follow":
                target = self._felt(job, guard, state, now_s)
        if trip := guard.check(reading, target):
            self._halt(trip)
        elif self._guard:
            self._arm.servo(target)
            if job and job.begun and job.order["order"] != "follow":
                self._work_fingers(job, now_s)
        return reading, target, trip is not None

    def step(self) -> Tick:
        """Raises DeviceFault if the link to the arm is lost."""
        while self.orders:
            self._obey(self.orders.popleft())
        state, gripper_problem = self._arm.read(), self._read_hand()
        reading = Reading(
            self._clock(), state.q, state.age_s, 0.0, state.problem or gripper_problem
        )
        target, by_guard = None, False
        if self._guard:
            reading, target, by_guard = self._steer(self._guard, reading, state)
        elif self._guided:
            self._yield(state.problem)
        elif self._job and gripper_problem:
            self._halt(Trip(gripper_problem, is_fault=True))
        elif self._job:
            self._work_fingers(self._job, reading.time_s)
        return Tick(reading, self._hand, target, self._done, self._trip, by_guard, gripper_problem)
