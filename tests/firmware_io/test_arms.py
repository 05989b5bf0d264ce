"""The vendors' own clients, under our drivers and in their own process, against the emulators."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from firmware_io.devices import DeviceFault
from firmware_io.emulators.modbus import ModbusRtu, RobotiqDevice
from firmware_io.emulators.plant import Plant
from firmware_io.polled import PolledGripper
from firmware_io.xarm import XArm, XArmGripper
from pyctrl.app.first_steps import settings_text
from pyctrl.app.settings import read_settings
from pyctrl.app.sites import real
from pyctrl.world.arms import load_robot
from pyctrl.world.errors import PyctrlError
from tests.devices import PATIENT_S, eventually, heard, needs, quiet
from tests.firmware_io.conftest import NoCamera
from tests.support import example

ur, xarm = needs("rtde_control"), needs("xarm")
BOTH = [pytest.param("ur5e", marks=ur), pytest.param("xarm6", marks=xarm)]
SDK = """
class connect:
    def __init__(self, *_, **__): self.q = [2.6, -2.1, 1.75, -1.22, -1.57, 1.03]
    def joints(self): return self.q
    def send(self, q): self.q = q
    def __getattr__(self, name): return lambda: None
"""


@pytest.mark.parametrize(
    "model",
    [
        *BOTH,
        pytest.param("ur10e", marks=ur),
        pytest.param("xarm7", marks=xarm),
        pytest.param("lite6", marks=xarm),
    ],
)
def test_the_model_is_recognised_with_its_factory_calibration_and_follows(rig, model):
    rig = rig(model)
    robot, nominal = rig.site.connected().robot, load_robot(model)
    assert robot.name == model
    postures = nominal.home + np.random.default_rng(0).uniform(-1, 1, (20, len(nominal.home)))
    truth = np.array([rig.wiring.robot.flange(q) for q in postures])
    assert np.abs([robot.flange(q) for q in postures] - truth).max() < 1e-5
    assert np.abs([nominal.flange(q) for q in postures] - truth).max() > 5e-4
    assert not rig.plant.heard  # Connecting commands nothing.
    drive, ticket, path = rig.start()
    eventually(lambda: drive.is_done(ticket))
    assert rig.plant.q == pytest.approx(path[-1], abs=0.003)
    # The first target is where the arm is, since a servo would lunge at any other.
    assert heard(rig.plant, "servo")[0] == pytest.approx(nominal.home, abs=1e-4)
    rig.plant.inputs = {1}
    drive.send({"order": "switch", "line": 0, "on": True})
    eventually(lambda: drive.closed == [1] and rig.plant.outputs == {0})


@pytest.mark.parametrize("model", BOTH)
def test_after_a_safety_stop_no_old_target_is_taken_up(rig, model):
    rig = rig(model)
    rig.arm.unlock_after_s = 0
    for halt, words in (
        (rig.arm.protective_stop, "protective|collision"),
        (rig.arm.emergency_stop, "emergency"),
    ):
        drive, ticket, _ = rig.start(seconds=5, rad=0.5)
        halt()
        with pytest.raises(DeviceFault, match=words):
            eventually(lambda d=drive, t=ticket: d.is_done(t))
        rig.arm.release()
        with pytest.raises(DeviceFault):
            drive.complete("enable")
        drive.complete("reset")
        assert quiet(rig.plant)
        stopped_at, since_s = rig.plant.q.copy(), time.monotonic()
        drive.complete("enable")
        eventually(lambda t=since_s: heard(rig.plant, "servo", t))
        assert np.abs(heard(rig.plant, "servo", since_s) - stopped_at).max() < 1e-3


@pytest.mark.parametrize("model", BOTH)
def test_free_drive_sends_no_target_and_ends_with_a_rest_or_a_safety_stop(rig, model):
    rig = rig(model)
    rig.drive.complete("guide")
    eventually(lambda: rig.plant.limp)
    assert quiet(rig.plant, 1.0)  # Longer than the watchdog waits.
    assert rig.plant.limp
    rig.drive.complete("rest")
    eventually(lambda: not rig.plant.limp)
    rig.drive.complete("guide")
    rig.arm.emergency_stop()
    eventually(lambda: rig.drive.latest().trip)
    rig.arm.release()
    with pytest.raises(DeviceFault, match="emergency"):
        rig.drive.complete("guide")
    assert not rig.plant.limp


@ur
def test_the_urs_force_reading_backs_it_off(rig):
    rig = rig("ur5e")
    drive, ticket, _ = rig.start(seconds=5, rad=0.5)
    eventually(lambda: len(heard(rig.plant, "servo")) > 100)
    rig.plant.force_n = np.array([0, 90.0, 0])
    with pytest.raises(PyctrlError, match="force of 90 N"):
        eventually(lambda: drive.is_done(ticket))
    sent = np.array(heard(rig.plant, "servo"))[:, 0]
    assert sent[-1] < sent.max() - 0.01


@pytest.mark.parametrize("fault", ["cut", "stall"])
@pytest.mark.parametrize("model", BOTH)
def test_a_link_that_comes_back_brings_no_motion(rig, model, fault):
    rig = rig(model)
    drive, ticket, path = rig.start(seconds=20, rad=1)
    getattr(rig.arm.cable, fault)()
    with pytest.raises(DeviceFault, match="cable"):
        eventually(lambda: drive.is_done(ticket))
    rig.site.disconnect()
    stopped_at = rig.plant.q.copy()
    rig.arm.cable.mend()
    assert quiet(rig.plant)
    assert rig.drive.latest().reading.q == pytest.approx(stopped_at, abs=1e-3)
    assert stopped_at[0] < path[-1, 0] - 0.5


@ur
def test_the_urs_watchdog_stops_it_when_the_driver_is_killed(rig):
    rig = rig("ur5e")
    drive, _, _ = rig.start(seconds=20, rad=1)
    drive.child._process.kill()
    eventually(lambda: rig.plant.target is None)
    assert heard(rig.plant, "brake") == [[]]


@ur
def test_a_ur_names_the_setting_that_keeps_it_from_moving(rig):
    rig = rig("ur5e")
    rig.arm.remote = False
    with pytest.raises(DeviceFault, match="Remote Control"):
        rig.drive.complete("enable")
    assert "Remote Control" in rig.site.facts.advice
    rig.arm.remote, rig.arm.fieldbus = True, True
    rig.drive.complete("reset")
    with pytest.raises(DeviceFault, match="EtherNet/IP"):
        rig.drive.complete("enable")
    rig.arm.fieldbus = False
    rig.drive.complete("reset")
    rig.start()  # On new sockets, since those from local mode would stay deaf.


@ur
def test_the_urs_speed_slider_slows_the_path(rig):
    rig = rig("ur5e")
    rig.arm.slider = 0.25
    drive, ticket, path = rig.start(seconds=0.3, rad=0.1)
    eventually(lambda: drive.is_done(ticket))
    steps = np.diff(np.array(heard(rig.plant, "servo"))[:, 0])
    assert steps.max() == pytest.approx(0.25 * (path[1, 0] - path[0, 0]), rel=0.01)


@ur
def test_one_arm_has_one_owner_whatever_the_home_folder(rig, home, tmp_path):
    rig("ur5e")
    with pytest.raises(PyctrlError, match="owns the arm"):
        real.RealSite(tmp_path, read_settings(home))


@xarm
def test_an_xarm_keeps_its_own_limits(rig):
    cell = rig("lite6").site.connected()
    assert (cell.setup.limits.tool_speed_m_s, cell.setup.limits.step_m) == (0.5, 0.01)


@xarm
def test_a_lite_6_leaves_its_singular_zero_posture_by_joint_targets(rig):
    rig = rig("lite6")
    rig.plant.q = rig.plant.setpoint = np.zeros(6)
    drive, ticket, path = rig.start()
    eventually(lambda: drive.latest().done == ticket)
    assert (rig.arm.error, drive.latest().trip) == (0, None)
    assert heard(rig.plant, "servo")[-1] == pytest.approx(path[-1], abs=1e-6)


@xarm
def test_the_xarm_driver_avoids_the_sdks_traps(rig, monkeypatch):
    from xarm.core.utils.log import logger

    rig, heard_from_sdk = rig("xarm6"), []
    monkeypatch.setattr(logger, "callHandlers", heard_from_sdk.append)
    with closing(XArm(rig.arm.address, PATIENT_S)) as arm:
        assert socket.getdefaulttimeout() is None
        arm.enable()
        arm.servo(rig.plant.q + 0.05)  # From now on the arm counts as moving.
        with closing(PolledGripper(XArmGripper(rig.arm.address))) as gripper:
            gripper.activate()
            gripper.command(0.06)
            eventually(lambda: abs(rig.plant.opening_m - 0.06) < 1e-4)
            rig.plant.grip(0.08)  # As from UFACTORY Studio. That is no object between the fingers.
            eventually(lambda: gripper.read().opening_m > 0.079 and not gripper.read().moving)
            assert not gripper.read().holding
        assert not [record for record in heard_from_sdk if "mode" in record.getMessage()]
        rig.arm.protective_stop()
        with pytest.raises(DeviceFault, match="error 31"):
            arm.enable()
        assert rig.arm.error == 31


@xarm
def test_xarm_connections_made_at_once_leave_other_sockets_without_a_timeout(rig, monkeypatch):
    import xarm.wrapper

    rig, connect = rig("xarm6"), xarm.wrapper.XArmAPI

    def slowly(*arguments, **options):
        api = connect(*arguments, **options)
        time.sleep(0.3)
        return api

    monkeypatch.setattr(xarm.wrapper, "XArmAPI", slowly)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(XArm, rig.arm.address, PATIENT_S)
        eventually(lambda: socket.getdefaulttimeout() or first.done())
        second = pool.submit(XArm, rig.arm.address, PATIENT_S)
    first.result().close()
    second.result().close()
    assert socket.getdefaulttimeout() is None


@xarm
def test_the_sdk_with_its_defaults_reads_the_reports(rig):
    from xarm.core.config.x_config import XCONF
    from xarm.wrapper import XArmAPI

    rig = rig("xarm7")
    host, _, port = rig.arm.address.partition(":")
    XCONF.SocketConf.TCP_CONTROL_PORT = int(port)
    api = XArmAPI(host, is_radian=True, forbid_uds=True)
    try:
        eventually(lambda: np.allclose(api.angles, rig.plant.q, atol=1e-4))
        assert api.axis == 7
    finally:
        api.disconnect()
        socket.setdefaulttimeout(None)


def test_the_manuals_driver_is_found_by_its_entry_point(home, tmp_path, monkeypatch):
    (tmp_path / "my_arm.py").write_text(example("devices.md", "python"))
    (tmp_path / "vendor_sdk.py").write_text(SDK)
    (about := tmp_path / "my_arm-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: my-arm\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[pyctrl.arms]\nmy-arm = my_arm:MyArm\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(real, "RealSense", NoCamera)
    home.mkdir()
    with closing(ModbusRtu(RobotiqDevice(Plant(np.zeros(6))))) as wire:
        chosen = {"arm.driver": "my-arm", "arm.model": "ur5e", "gripper.address": wire.address}
        (home / "settings.toml").write_text(settings_text(chosen | {"arm.address": str(tmp_path)}))
        with closing(real.RealSite(home, read_settings(home))) as site:
            drive = site.connected().drive
            drive.complete("enable")
            path = drive.latest().reading.q + np.linspace(0, 0.05, 30)[:, None]
            drive.send({"order": "vouch", "time_s": time.monotonic() + 60})
            ticket = drive.order("follow", path=path)
            eventually(lambda: drive.is_done(ticket))
            assert drive.latest().reading.q == pytest.approx(path[-1])
