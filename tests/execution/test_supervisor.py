"""Runs in the twin, with things going wrong at chosen moments."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_io.devices import DeviceFault
from pyctrl.app.sites.twin import TwinCell
from pyctrl.execution.eyes import survey
from pyctrl.execution.supervisor import Outcome, run
from pyctrl.execution.worker import MAX_TRIES
from pyctrl.learning.learn import learn
from pyctrl.perception.demonstrations import cut
from pyctrl.planning.options import Options
from pyctrl.sim.devices import TwinArm, TwinGripper
from pyctrl.sim.judge import Judge
from pyctrl.world.errors import Stopped
from pyctrl.world.geometry import pose


@pytest.fixture(scope="module")
def taught():
    with closing(TwinCell("stack", 3)) as cell:
        robot = cell.new_start(0).robot
        yield cell, learn([cut(list(cell.demonstrate(0, 0)), robot, stills=False)])


class Trial:
    def __init__(self, cell, skill):
        self.twin, self.skill, self.devices = cell.twin, skill, cell.new_start(0)
        self.twin.reset({"lower": pose((0.5, 0.15, 0.021)), "upper": pose((0.55, -0.15, 0.021))})
        self.judge, self.outcome = Judge(self.twin), Outcome()

    def tool(self):
        return self.devices.robot.tool(self.twin.data.qpos[:6])[:3, 3]

    def once(self, condition, action):
        pending = [action]
        self.twin.watchers.append(lambda: pending and condition() and pending.pop()())

    def shove(self, name, by=(0.1, 0, 0)):
        self.twin.put(name, pose(by) @ self.twin.pose(name))

    def run(self):
        return run(self.skill, self.devices, Options(), self.outcome)

    def recovers_from(self, event):
        outcome = self.run()
        assert event in outcome.events[0]
        assert outcome.done
        assert self.judge.faults() == []


@pytest.fixture
def trial(taught):
    return Trial(*taught)


def test_the_task_is_done_and_a_second_run_moves_nothing(trial):
    assert trial.judge.faults() == ["upper is not on lower"]
    trial.recovers_from("placed")
    trial.outcome = Outcome()
    assert trial.run().json()["status"] == "already_done"


def test_an_object_that_moves_before_the_grasp_is_noticed(trial):
    trial.once(lambda: trial.tool()[2] < 0.3, lambda: trial.shove("upper"))
    trial.recovers_from("moved before")


def test_a_failed_grasp_is_tried_again(trial):
    trial.once(lambda: trial.tool()[2] < 0.06, lambda: trial.shove("upper"))
    trial.recovers_from("failed")


def test_a_slip_is_noticed(trial):
    def drop():
        trial.twin.put("upper", pose((0.65, -0.05, 0.021)))

    trial.once(lambda: trial.twin.pose("upper")[2, 3] > 0.06, drop)
    trial.recovers_from("slipped")


def test_nothing_is_let_go_over_a_support_that_has_moved(trial):
    trial.once(lambda: trial.twin.pose("upper")[2, 3] > 0.06, lambda: trial.shove("lower"))
    trial.recovers_from("put back")


def test_a_missing_object_is_named_and_the_arm_stays(trial):
    trial.shove("lower", (3, 0, 0))
    outcome = trial.run()
    assert not outcome.done
    assert "is not in the scene" in outcome.reasons[0]
    assert trial.twin.data.qpos[:6] == pytest.approx(trial.devices.robot.home, abs=1e-3)


def test_a_gripper_that_never_holds_ends_the_run(trial, monkeypatch):
    command = TwinGripper.command
    monkeypatch.setattr(TwinGripper, "command", lambda self, _: command(self, 0.085))
    outcome = trial.run()
    assert (outcome.done, len(outcome.events)) == (False, MAX_TRIES)
    assert "still not in its place" in outcome.reasons[0]


def test_an_arm_that_does_not_follow_is_stopped(trial, monkeypatch):
    sent = []
    monkeypatch.setattr(TwinArm, "servo", lambda _, q: sent.append(q))
    with pytest.raises(DeviceFault, match="from its target"):
        trial.run()
    assert np.abs(sent[-1] - trial.devices.robot.home).max() < 0.2


def test_a_bumped_camera_permits_no_motion(trial):
    bump = pose(rotation=Rotation.from_euler("x", 5, degrees=True).as_matrix())
    trial.twin.bump_camera(bump)
    with pytest.raises(DeviceFault, match="bumped"):
        trial.run()
    trial.twin.bump_camera(np.linalg.inv(bump))
    assert trial.twin.data.qpos[:6] == pytest.approx(trial.devices.robot.home, abs=1e-3)


def test_an_arm_that_starts_elsewhere_goes_home_first(trial):
    trial.twin.data.qpos[0] = trial.twin.data.ctrl[0] = trial.devices.robot.home[0] + 0.6
    trial.twin.advance(0.1)
    trial.recovers_from("placed")


@pytest.mark.parametrize("carrying", [False, True])
def test_a_hand_that_reaches_in_stops_the_arm_and_nothing_is_let_go(trial, taught, carrying):
    def moment():
        return trial.twin.pose("upper")[2, 3] > 0.06 if carrying else trial.tool()[2] < 0.3

    trial.once(moment, lambda: taught[0].teacher.reach_in(np.array([0.65, 0.0, 0.1])))
    with pytest.raises(Stopped, match="entered the workspace"):
        trial.run()
    stopped_at = trial.tool()
    taught[0].teacher.leave()
    trial.twin.advance(1.0)
    assert trial.tool() == pytest.approx(stopped_at, abs=0.01)
    assert (trial.twin.pose("upper")[2, 3] > 0.06) == carrying
    with pytest.raises(Stopped):
        trial.run()


def test_a_hand_that_is_there_already_keeps_the_arm_at_home(trial, taught):
    taught[0].teacher.reach_in(np.array([0.6, 0.0, 0.12]))
    trial.twin.advance(2.0)
    assert "reaches over the table" in trial.run().reasons[0]
    assert trial.twin.data.qpos[:6] == pytest.approx(trial.devices.robot.home, abs=1e-3)


def test_a_camera_that_is_turned_about_the_vertical_is_noticed(trial):
    """The table's plane looks the same after that."""
    known = replace(trial.devices.setup.calibration, backdrop=trial.devices.frame().color)
    trial.devices.setup = replace(trial.devices.setup, calibration=known)
    survey(trial.devices.frame(), trial.devices.setup)
    up = trial.twin.T_mount_camera[2, :3]
    bump = pose(rotation=Rotation.from_rotvec(np.radians(1) * up).as_matrix())
    trial.twin.bump_camera(bump)
    try:
        with pytest.raises(DeviceFault, match=r"shifted.*bumped"):
            trial.run()
    finally:
        trial.twin.bump_camera(np.linalg.inv(bump))


def test_a_move_that_would_leave_the_workspace_is_not_begun(trial):
    limits = replace(trial.devices.setup.limits, workspace_max=(1, 0.1, 1))
    trial.devices.setup = replace(trial.devices.setup, limits=limits)
    assert "leave the workspace" in trial.run().reasons[0]
    assert trial.twin.data.qpos[:6] == pytest.approx(trial.devices.robot.home, abs=1e-3)
