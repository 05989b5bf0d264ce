"""Robotiq's 2F-85, 2F-140 and Hand-E."""

import numpy as np

from firmware_io.devices import DeviceFault, GripperState
from firmware_io.modbus import Modbus

# The stroke, and the counts that the gripper reports when open and when closed on nothing.
MODELS = {"2f85": (0.085, 3, 230), "2f140": (0.14, 3, 230), "hand-e": (0.05, 3, 250)}
_ACTIVATE, _GO = 0x0100, 0x0900
_SPEED = 190
_HOT = 8
_NEEDS_ACTIVATION = range(10, 16)


class Robotiq:
    def __init__(
        self,
        model: str,
        address: str,
        device_id: int = 9,
        force: float = 0.3,
        registers: tuple[int, int] = (1000, 2000),
        read_function: int = 4,
    ) -> None:
        self._stroke_m, *self._counts = MODELS[model]
        self._bus = Modbus("The Robotiq gripper", address, device_id)
        self._force, (self._commands, self._status) = round(255 * force), registers
        self._read = "read_input_registers" if read_function == 4 else "read_holding_registers"
        self._echo: int | None = None

    def _target(self, opening_m: float) -> int:
        if opening_m <= 0:
            return 255
        return round(
            float(np.interp(self._stroke_m - opening_m, (0, self._stroke_m), self._counts))
        )

    def activate(self) -> None:
        self._bus.ask("write_registers", self._commands, [0, 0, 0])
        self._bus.ask("write_registers", self._commands, [_ACTIVATE, 0, 0])

    def move(self, opening_m: float) -> None:
        words = [_GO, self._target(opening_m), _SPEED << 8 | self._force]
        self._bus.ask("write_registers", self._commands, words)

    def read(self) -> GripperState:
        words = self._bus.ask(self._read, self._status, count=3).registers
        if len(words) != 3:
            raise self._bus.silent()
        status, fault = words[0] >> 8, words[1] >> 8 & 0x0F
        stage, contact, going = status >> 4 & 3, status >> 6, bool(status & 0x08)
        if fault == _HOT:
            raise DeviceFault("The Robotiq gripper is too hot. Let it cool down.")
        broken = fault in _NEEDS_ACTIVATION
        active = stage == 3 and not broken
        self._echo = words[1] & 0xFF if going and active else None
        opening_m = float(np.interp(words[2] >> 8, self._counts, (self._stroke_m, 0)))
        moving = (stage == 1 and not broken) or (active and going and contact == 0)
        return GripperState(opening_m, moving, active and going and contact == 2, active)

    def is_aiming_at(self, opening_m: float) -> bool:
        return self._echo == self._target(opening_m)

    def close(self) -> None:
        self._bus.close()
