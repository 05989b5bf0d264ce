"""Buttons and lamps. The calls that open a GPIO chip or an input device are stood in for."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_io.devices import DeviceFault
from firmware_io.emulators.modbus import ModbusRtu, ModbusTcp, PinsDevice
from firmware_io.emulators.plant import Plant
from firmware_io.pins import GpioPins, ModbusPins, PedalPins
from tests.devices import needs


@pytest.mark.parametrize("over", ["rtu", "tcp"])
def test_modbus_inputs_and_coils(over):
    device = PinsDevice(plant := Plant(np.zeros(1), inputs={3, 12}))
    wire = ModbusRtu(device) if over == "rtu" else ModbusTcp("127.0.0.1", device)
    with closing(wire), closing(ModbusPins(wire.address, 1, 115200, [2, 12])) as pins:
        assert pins.closed() == {12}
        pins.switch(5, True)
        assert plant.outputs == {5}
        with pytest.raises(DeviceFault, match="refused"):
            pins.switch(99, True)


@needs("gpiod")
def test_gpio_buttons_pull_up_and_are_active_low(monkeypatch, tmp_path):
    import gpiod
    from gpiod.line import Bias, Value

    with pytest.raises(DeviceFault, match="gpioinfo"):
        GpioPins(str(tmp_path / "chip"), [17], [])
    levels, asked = {17: Value.INACTIVE, 27: Value.ACTIVE}, {}
    lines = SimpleNamespace(get_value=levels.get, set_value=levels.__setitem__)
    monkeypatch.setattr(
        gpiod, "request_lines", lambda _, consumer, config: asked.update(config) or lines
    )
    pins = GpioPins("chip", [17, 27], [22])
    assert (asked[17].bias, asked[17].active_low, asked[22].active_low) == (
        Bias.PULL_UP,
        True,
        False,
    )
    assert pins.closed() == {27}
    pins.switch(22, True)
    assert levels[22] is Value.ACTIVE


@needs("evdev")
def test_a_pedal_is_grabbed_whenever_it_is_plugged_in(monkeypatch, tmp_path):
    import evdev

    pedal, grabs = PedalPins(str(tmp_path / "event")), []
    with pytest.raises(DeviceFault, match="Plug it in"):
        pedal.closed()
    device = SimpleNamespace(grab=lambda: grabs.append(1), active_keys=lambda: [48])
    monkeypatch.setattr(evdev, "InputDevice", lambda _: device)
    assert (pedal.closed(), pedal.closed(), grabs) == ({48}, {48}, [1])
