"""Buttons and lamps on GPIO lines, a USB pedal, or a Modbus module."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from firmware_io.devices import DeviceFault, vendor
from firmware_io.modbus import Modbus


class GpioPins:
    """A button joins its line to ground. A lamp's line is high when it is lit."""

    def __init__(self, chip: str, inputs: Sequence[int], outputs: Sequence[int]) -> None:
        gpiod, line = vendor("gpiod", "gpio"), vendor("gpiod.line", "gpio")
        self._chip, self._inputs, self._value = chip, list(inputs), line.Value
        button = gpiod.LineSettings(
            direction=line.Direction.INPUT,
            bias=line.Bias.PULL_UP,
            active_low=True,
            debounce_period=timedelta(milliseconds=20),
        )
        lamp = gpiod.LineSettings(direction=line.Direction.OUTPUT)
        config = dict.fromkeys(inputs, button) | dict.fromkeys(outputs, lamp)
        try:
            self._lines = gpiod.request_lines(chip, consumer="pyctrl", config=config)
        except (OSError, ValueError) as error:
            raise self._fault(error) from error

    def _fault(self, error: Exception) -> DeviceFault:
        return DeviceFault(
            f"Cannot use the GPIO lines of {self._chip}: {error}. Check the chip and the lines "
            "with `gpioinfo`, and that this user is in the group gpio."
        )

    def closed(self) -> frozenset[int]:
        try:
            return frozenset(n for n in self._inputs if self._lines.get_value(n).value)
        except OSError as error:
            raise self._fault(error) from error

    def switch(self, line: int, on: bool) -> None:
        try:
            self._lines.set_value(line, self._value.ACTIVE if on else self._value.INACTIVE)
        except OSError as error:
            raise self._fault(error) from error

    def close(self) -> None:
        self._lines.release()


class PedalPins:
    """Inputs are key codes. The device is grabbed, so that its keys type into no terminal."""

    def __init__(self, path: str) -> None:
        self._evdev, self._path = vendor("evdev", "pedal"), path
        self._device: Any = None

    def closed(self) -> frozenset[int]:
        try:
            if self._device is None:  # Also after it was unplugged.
                self._device = self._evdev.InputDevice(self._path)
                self._device.grab()
            return frozenset(self._device.active_keys())
        except OSError as error:
            self.close()
            raise DeviceFault(
                f"Cannot read the pedal {self._path}: {error.strerror}. Plug it in, check its "
                "name in /dev/input/by-id, and that this user is in the group input."
            ) from error

    def switch(self, line: int, on: bool) -> None:
        raise DeviceFault("A pedal has no lamp. Choose another driver for it.")

    def close(self) -> None:
        device, self._device = self._device, None
        if device:
            device.close()


class ModbusPins:
    """Buttons are discrete inputs, and a lamp is a coil."""

    def __init__(self, address: str, device_id: int, baud: int, inputs: Sequence[int]) -> None:
        self._bus = Modbus("The button module", address, device_id, baud)
        self._inputs = list(inputs)

    def closed(self) -> frozenset[int]:
        if not self._inputs:
            return frozenset()
        first, count = min(self._inputs), max(self._inputs) - min(self._inputs) + 1
        bits = self._bus.ask("read_discrete_inputs", first, count=count).bits
        if len(bits) < count:
            raise self._bus.silent()
        return frozenset(n for n in self._inputs if bits[n - first])

    def switch(self, line: int, on: bool) -> None:
        self._bus.ask("write_coil", line, on)

    def close(self) -> None:
        self._bus.close()
