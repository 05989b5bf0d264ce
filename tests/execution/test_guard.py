"""The streamer and its guard, on an arm that does exactly as it is told."""

from dataclasses import replace

import numpy as np
import pytest

from firmware_io.devices import ArmState, DeviceFault, GripperState
from pyctrl.execution.cell import Setup
from pyctrl.execution.drive import SteppedDrive
from pyctrl.execution.guard import Limits, Trip
from pyctrl.execution.streamer import Streamer, Tick
from pyctrl.execution.tape import recheck
from pyctrl.world.arms import load_robot
from pyctrl.world.errors import Stopped
from pyctrl.world.mobile import Base, mounted

ROBOT, PERIOD_S = load_robot("ur5e"), 0.008


class Bench:
    """The arm, the gripper and the clock."""

    period_s = PERIOD_S

    def __init__(self, robot=ROBOT, **limits):
        self.state, self.hand = ArmState(robot.home.copy()), GripperState(0.04, False, True)
        self.time_s, self.follows, self.seeing = 0.0, True, True
        self.sent, self.grips, self.enabled = [], [], False
        self.limits = Limits(**limits)
        gripper = type("Gripper", (), {"read": lambda _: self.hand, "cancel": lambda _: None})()
        gripper.command = self.grips.append
        self.drive = SteppedDrive(
            Streamer(self, gripper, robot, self.limits, lambda: self.time_s), PERIOD_S, self.step
        )
        self.drive.complete("enable")

    def read(self):
        return self.state

    def enable(self):
        self.enabled = True

    def servo(self, q):
        assert self.enabled
        self.sent.append(q)
        self.state = replace(self.state, q=q) if self.follows else self.state

    def stop(self):
        self.enabled = False

    def reset(self):
        pass

    def step(self, count=1, each_s=PERIOD_S):
        for _ in range(count):
            self.time_s += each_s
            if self.seeing:
                self.drive.send({"order": "vouch", "time_s": self.time_s})
            self.drive.step()

    def turn(self, joint, rad, periods, **more):
        path = np.tile(self.state.q, (periods, 1))
        path[:, joint] += np.linspace(0, rad, periods)
        return self.drive.order("follow", path=path, **more)

    def finish(self, ticket):
        while not self.drive.is_done(ticket):
            self.step()


@pytest.mark.parametrize(
    ("limits", "turn", "words"),
    [
        ({}, (5, 6.0, 2000), "Joint 6 would pass its limit"),
        ({}, (5, 1.0, 30), "Joint 6 would move too fast"),
        ({"joint_speed": 0.2}, (5, 1.0, 100), "Joint 6 would move too fast"),
        ({"tool_speed_m_s": 0.1}, (0, 0.5, 100), "The tool would move at"),
        ({"step_m": 0.001}, (0, 0.5, 100), "The tool would jump"),
        ({"workspace_max": (1, 0.05, 1)}, (0, 0.5, 100), "leave the workspace"),
        ({}, (2, np.nan, 10), "not one number"),
    ],
)
def test_a_limit_stops_the_arm_before_it_is_passed(limits, turn, words):
    bench = Bench(**limits)
    with pytest.raises(Stopped, match=words):
        bench.finish(bench.turn(*turn))
    assert not bench.enabled
    assert np.isfinite(bench.sent).all()
    assert max(q[5] for q in bench.sent) <= 6.283
    assert max(ROBOT.tool(q)[1, 3] for q in bench.sent) <= bench.limits.workspace_max[1]


@pytest.mark.parametrize("seed", range(10))
def test_whatever_the_path_no_target_passes_a_limit(seed):
    rng, bench = (
        np.random.default_rng(seed),
        Bench(tool_speed_m_s=0.6, workspace_min=(0.1, -0.3, 0.2)),
    )
    path = ROBOT.home + np.cumsum(np.cumsum(rng.normal(0, 0.0005, (900, 6)), 0), 0)
    with pytest.raises(Stopped):
        bench.finish(bench.drive.order("follow", path=path))
    tips = np.array([ROBOT.tool(q)[:3, 3] for q in bench.sent])
    assert np.linalg.norm(np.diff(tips, axis=0), axis=1).max() <= 0.601 * PERIOD_S
    assert np.abs(np.diff(bench.sent, axis=0)).max() <= 3.15 * PERIOD_S
    assert (tips >= (0.1, -0.3, 0.2)).all()


def test_a_path_that_begins_elsewhere_is_no_lunge():
    bench = Bench()
    with pytest.raises(Stopped):
        bench.finish(bench.drive.order("follow", path=np.tile(ROBOT.home + 0.1, (9, 1))))
    assert np.array_equal(bench.state.q, ROBOT.home)


FAULTS = {
    "no state": lambda b: setattr(b, "state", replace(b.state, age_s=0.2)),
    "not cleared": lambda b: setattr(b, "seeing", False),
    "from its target": lambda b: setattr(b, "follows", False),
    "jammed": lambda b: setattr(b, "state", replace(b.state, problem="It is jammed.")),
    "at zero": lambda b: setattr(b, "state", replace(b.state, speed_scale=0.0)),
    "lost its power": lambda b: setattr(b, "hand", replace(b.hand, active=False)),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_latches_and_a_reset_resumes_nothing(words):
    bench = Bench()
    ticket, healthy = bench.turn(0, 1.0, 400), bench.hand
    bench.step(50)
    FAULTS[words](bench)
    with pytest.raises(DeviceFault, match=words):
        bench.finish(ticket)
    bench.state, bench.hand = ArmState(bench.state.q), healthy
    bench.follows = bench.seeing = True
    count = len(bench.sent)
    assert count < 130
    for order in ("enable", "release"):
        with pytest.raises(DeviceFault, match=words):
            bench.drive.complete(order)
    bench.drive.order("grip", opening_m=0.085)
    bench.step(50)
    bench.drive.complete("reset")
    bench.step(50)
    assert (len(bench.sent), bench.grips, bench.enabled) == (count, [], False)


def test_nothing_begins_before_a_frame_is_clear():
    bench = Bench()
    bench.seeing = False
    bench.step(100)
    with pytest.raises(DeviceFault, match="not cleared"):
        bench.finish(bench.drive.order("grip", opening_m=0.085))
    assert bench.grips == []


def test_a_late_period_is_not_made_up_for():
    bench = Bench()
    ticket = bench.turn(0, 0.5, 101)
    bench.step(20)
    bench.step(3, each_s=0.06)
    bench.finish(ticket)
    assert np.diff(bench.sent, axis=0).max() == pytest.approx(0.005)


def test_a_stop_takes_one_period():
    bench = Bench()
    bench.turn(0, 0.5, 101)
    bench.step(20)
    count = len(bench.sent)
    bench.drive.halt(Trip("Enough."))
    bench.step()
    assert (len(bench.sent), bench.enabled) == (count, False)


def test_the_guard_decides_the_same_from_its_tape_and_notices_other_limits():
    bench = Bench()
    ticket = bench.turn(0, 1.0, 400)
    bench.step(50)
    bench.follows = False
    with pytest.raises(DeviceFault):
        bench.finish(ticket)
    ticks = [Tick.of(tick.message()) for tick in bench.drive.ticks]
    for limits, agrees in (
        (bench.limits, True),
        (Limits(tracking_rad=0.3), False),
        (Limits(tracking_rad=0.01), False),
    ):
        assert recheck(Setup(ROBOT, limits, None, PERIOD_S), ticks)[2] == agrees


@pytest.mark.parametrize(
    ("turn", "words"),
    [
        ((0, 0.5, 50), "The base would move too fast"),
        ((1, 0.5, 500), "The base would pass its limit"),
        ((2, 1.0, 50), "The base would move too fast"),
        ((8, 1.0, 30), "Joint 6 would move too fast"),
    ],
)
def test_a_base_passes_the_same_guard(turn, words):
    bench = Bench(mounted(ROBOT, Base(area_max=(3, 0.2))), tool_speed_m_s=5, step_m=1)
    with pytest.raises(Stopped, match=words):
        bench.finish(bench.turn(*turn))
    assert not bench.enabled
    assert np.max(bench.sent, axis=0)[1] <= 0.2


@pytest.mark.parametrize("cause", ["force", "held back"])
def test_contact_backs_the_hand_off_along_its_way_and_then_latches(cause):
    bench = Bench()
    bench.state = replace(bench.state, force_n=np.array([0, 0, -50.0]))  # A load's weight.
    ticket = bench.turn(0, 0.5, 300, tied=True)
    bench.step(100)
    if cause == "force":
        bench.state = replace(bench.state, force_n=np.array([70.0, 0, -50]))
    else:
        bench.follows = False
    with pytest.raises(Stopped, match=f"{cause}.*has backed off"):
        bench.finish(ticket)
    tips = [ROBOT.tool(q)[:3, 3] for q in (max(bench.sent, key=lambda q: q[0]), bench.sent[-1])]
    assert np.linalg.norm(tips[1] - tips[0]) == pytest.approx(0.015, abs=0.002)
    assert (bench.enabled, bench.grips) == (False, [])


def test_a_knock_or_a_steady_load_is_no_contact():
    bench = Bench()
    bench.state = load = replace(bench.state, force_n=np.array([0, 0, -90.0]))
    ticket = bench.turn(0, 0.2, 100)
    bench.step(20)
    for force_n in (np.zeros(3), load.force_n):
        bench.state = replace(bench.state, force_n=force_n)
        bench.step(2)
    bench.finish(ticket)
    assert bench.sent[-1][0] == pytest.approx(ROBOT.home[0] + 0.2)
