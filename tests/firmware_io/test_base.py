"""roslibpy, under our driver and the guard, against an emulated ROS base."""

import time
from contextlib import closing

import numpy as np
import pytest

from firmware_io.devices import DeviceFault
from firmware_io.emulators.rosbridge import RosbridgeEmulator
from tests.devices import eventually, needs

pytestmark = needs("roslibpy", "websockets", "xarm")


@pytest.fixture
def base():
    with closing(RosbridgeEmulator("127.0.0.1")) as emulator:
        yield emulator


@pytest.fixture
def drive(base, rig):
    base.place[:] = 0.5, -0.2, 3.0
    return rig("xarm6", {"base.driver": "ros", "base.address": base.address}).drive


def go(drive, ahead_m, turn_rad, seconds):
    drive.complete("enable")
    q = drive.latest().reading.q
    share = np.linspace(0, 1, round(seconds / drive.period_s))[:, None]
    step = np.r_[ahead_m * np.cos(q[2]), ahead_m * np.sin(q[2]), turn_rad, np.zeros(6)]
    drive.send({"order": "vouch", "time_s": time.monotonic() + 60})
    return drive.order("follow", path=q + share**2 * (3 - 2 * share) * step)


def rests(base):
    eventually(lambda: not base.speed.any())
    place = base.place.copy()
    time.sleep(0.3)
    return (base.place == place).all()


def test_it_turns_past_half_a_circle_and_drives_though_its_wheels_slip(base, drive):
    assert not base.heard
    base.slip = 0.1
    for ahead_m, turn_rad in ((0, 0.4), (0.2, 0)):
        ticket = go(drive, ahead_m, turn_rad, 1.2)
        eventually(lambda t=ticket: drive.is_done(t))
    there = 0.5 + 0.2 * np.cos(3.4), -0.2 + 0.2 * np.sin(3.4), 3.4
    assert base.place == pytest.approx(there, abs=0.01)
    assert drive.latest().reading.q[:3] == pytest.approx(there, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "words"),
    [("silent", "no odometry"), ("slip", "The base is 0.2. m from"), ("cut", "does not answer")],
)
def test_a_fault_stops_it_for_good(base, drive, fault, words):
    ticket = go(drive, 1.0, 0, 4)
    eventually(lambda: base.speed[0] > 0.05)
    base.cut() if fault == "cut" else setattr(base, fault, True)
    with pytest.raises(DeviceFault, match=words):
        eventually(lambda: drive.is_done(ticket))
    base.silent = base.slip = False
    assert rests(base)
    assert fault == "cut" or base.heard[-1][1:] == (0, 0)


def test_a_wrong_topic_is_named(base, rig):
    settings = {"base.driver": "ros", "base.address": base.address, "base.odometry": "/other"}
    with pytest.raises(DeviceFault, match="no nav_msgs/Odometry on /other"):
        rig("xarm6", settings).site.connected()
