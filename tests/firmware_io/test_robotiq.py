"""pymodbus against the gripper's emulator, over a pseudo-terminal and over TCP."""

import time
from contextlib import closing

import numpy as np
import pytest

from firmware_io.devices import DeviceFault
from firmware_io.emulators.modbus import ModbusRtu, ModbusTcp, RobotiqDevice, crc
from firmware_io.emulators.plant import Plant
from firmware_io.emulators.servers import Cable
from firmware_io.polled import PolledGripper
from firmware_io.robotiq import MODELS, Robotiq
from tests.devices import eventually, heard, running


class Rig:
    def __init__(self, over, model="2f85", active=True):
        self.plant = Plant(np.zeros(6), MODELS[model][0])
        self.device = RobotiqDevice(self.plant, model, active)
        self.wire = ModbusRtu(self.device) if over == "rtu" else ModbusTcp("127.0.0.1", self.device)
        self.gripper = PolledGripper(Robotiq(model, self.wire.address))

    def settled(self):
        def state():
            try:
                return self.gripper.read()
            except DeviceFault:  # A busy machine can miss three replies.
                return None

        eventually(lambda: (now := state()) and not now.moving)
        return self.gripper.read()

    def close(self):
        self.gripper.close()
        self.wire.close()


@pytest.fixture(params=["rtu", "tcp"])
def rig(request):
    with closing(Rig(request.param)) as rig, running(rig.plant):
        yield rig


def test_the_frame_on_the_wire_is_the_manuals():
    assert crc(bytes.fromhex("091003E800030609000000FFFF")) == bytes.fromhex("7219")
    with closing(wire := ModbusRtu(RobotiqDevice(Plant(np.zeros(6))))):
        with closing(Robotiq("2f85", wire.address, force=1.0)) as gripper:
            gripper.move(0.0)
        body = bytes.fromhex("091003E8000306090000FFBEFF")
        assert wire.frames == [body + crc(body)]


@pytest.mark.parametrize("model", MODELS)
def test_it_opens_as_far_as_asked(model):
    with closing(Rig("rtu", model)) as rig, running(rig.plant):
        rig.gripper.command(0.03)
        assert rig.settled().opening_m == pytest.approx(0.03, abs=0.001)
        assert rig.plant.opening_m == pytest.approx(0.03, abs=0.001)


def test_contact_is_told_from_arrival(rig):
    rig.gripper.command(0.04)
    assert not rig.settled().holding
    rig.plant.holding = True
    rig.gripper.command(0.0)
    assert rig.settled().holding


def test_an_active_gripper_is_not_activated_again_since_that_drops_its_load(rig):
    rig.gripper.activate()
    assert rig.settled().active
    assert rig.device.writes == []


def test_activation_waits_to_be_asked_for():
    with closing(Rig("rtu", active=False)) as rig, running(rig.plant):
        assert not rig.settled().active
        assert rig.device.writes == []
        rig.gripper.activate()
        assert rig.settled().active
        assert rig.device.writes == [(0, 0, 0), (0x0100, 0, 0)]


def test_a_loss_of_power_shows_as_inactive(rig):
    rig.device.lose_power()
    eventually(lambda: not rig.settled().active)
    assert rig.device.writes == []


@pytest.mark.parametrize("delay_s", [0.0, 0.15])
def test_a_write_whose_reply_is_lost_or_late_goes_out_once(rig, delay_s):
    answer = rig.device.answer

    def spoil_writes(request):
        if request[0] == 16:
            rig.wire.replies.spoil(1, delay_s)
        return answer(request)

    rig.device.answer = spoil_writes
    rig.gripper.command(0.05)
    assert rig.settled().opening_m == pytest.approx(0.05, abs=0.001)
    assert len(rig.device.writes) == 1


def test_a_late_status_is_not_taken_for_the_answer_to_a_new_command(rig):
    rig.gripper.command(0.06)
    rig.settled()
    rig.wire.replies.spoil(1, 0.25)
    rig.gripper.command(0.01)
    assert rig.settled().opening_m == pytest.approx(0.01, abs=0.001)


def test_silence_is_a_fault_and_a_cancelled_opening_is_never_sent(rig):
    def fault():
        try:
            rig.gripper.read()
        except DeviceFault as error:
            return str(error)

    rig.wire.replies.spoil(10**6)
    eventually(fault)
    assert ("URCaps" in fault()) == isinstance(rig.wire, ModbusRtu)
    rig.gripper.command(0.085)
    rig.gripper.cancel()
    rig.wire.replies.spoil(0)
    eventually(lambda: not fault())
    time.sleep(0.2)
    assert heard(rig.plant, "grip") == []


def test_an_emulator_listens_on_loopback_only():
    with pytest.raises(ValueError, match="loopback"):
        Cable("192.0.2.1")  # Refused before any socket is made.
