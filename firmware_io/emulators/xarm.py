"""A UFACTORY controller with its gripper: the private protocol, and the rich report."""

import struct
import threading
from collections.abc import Callable

import numpy as np

from firmware_io import xarm
from firmware_io.devices import Array
from firmware_io.emulators.modbus import Replies
from firmware_io.emulators.plant import Plant
from firmware_io.emulators.servers import Cable, Peer

_UNPRIVILEGED_PORT, _REPORT_PORT = 5020, 30002
_MOVING, _READY, _STOPPED, _CHANGED = 1, 2, 4, 5
_EMERGENCY, _JOINT_LIMIT, _OVERSPEED, _COLLISION = 1, 23, 24, 31
_JUMP_RAD = 0.1
_TOOL, _GRIPPER = 9, 8
_ENABLE, _TARGET, _POSITION = 0x0100, 0x0700, 0x0702
_UNIT_M = 0.0001


class XArmEmulator:
    """`origins` has a row of x, y, z, roll, pitch and yaw for each joint, if it was calibrated."""

    def __init__(
        self, host: str, plant: Plant, model: str, limits_rad: Array, origins: Array | None
    ) -> None:
        self.cable, self.plant, self._limits, self._origins = (
            Cable(host),
            plant,
            limits_rad,
            origins,
        )
        self._axes, self._type = next(kind for kind, name in xarm.MODELS.items() if name == model)
        self.replies = Replies()  # The gripper's.
        self.error = 0
        self._lock = threading.RLock()
        self._state, self._mode, self._enabled, self._pressed = _STOPPED, 0, False, False
        self._gripper = {_ENABLE: 0}
        try:
            self.cable.listen(_REPORT_PORT, lambda peer: peer.repeat(0.2, self._report))
            try:
                self.address = f"{host}:{self.cable.listen(xarm.PORT, self._serve)}"
            except PermissionError:
                self.address = f"{host}:{self.cable.listen(_UNPRIVILEGED_PORT, self._serve)}"
        except OSError:
            self.cable.close()
            raise

    def tick(self) -> None:
        """It has no watchdog: without a new target it keeps the last."""

    def _fail(self, error: int) -> None:
        with self._lock:
            self.error, self._state = error, _STOPPED
            self.plant.brake()

    def protective_stop(self) -> None:
        self._fail(_COLLISION)

    def emergency_stop(self) -> None:
        self._fail(_EMERGENCY)
        self._pressed, self._enabled = True, False

    def release(self) -> None:
        self._pressed = False

    def _reported_state(self) -> int:
        return _MOVING if self._state == _READY and self.plant.speed.any() else self._state

    def _angles(self) -> bytes:
        return np.r_[self.plant.q, np.zeros(7 - self._axes)].astype("<f4").tobytes()

    def _report(self) -> bytes:
        data = bytearray(245)
        struct.pack_into("!IB", data, 0, len(data), self._reported_state() | self._mode << 4)
        data[7:35] = self._angles()
        data[87:90] = 0xFF * self._enabled, 0xFF * self._enabled, self.error
        data[145:147] = self._type, self._axes
        limits = (
            1000,
            1,
            50000,
            0.1,
            1000,
            20,
            0.01,
            20,
            0.01,
            3.14,
        )  # Of the tool, then the joints.
        struct.pack_into("<10f", data, 181, *limits)
        return bytes(data)

    def _clear(self, _: bytes = b"") -> None:
        self.error = _EMERGENCY if self._pressed else 0

    def _enable(self, data: bytes) -> None:
        self._enabled = bool(data[1]) and not self._pressed

    def _set_state(self, data: bytes) -> None:
        if data[0] == 0:
            self._clear()
        self._state = _READY if data[0] == 0 and self._enabled and not self.error else _STOPPED
        self.plant.brake()
        self.plant.limp = (self._state, self._mode) == (_READY, 2)

    def _set_mode(self, data: bytes) -> None:
        self._mode, self._state = data[0], _STOPPED if self.error else _CHANGED
        self.plant.brake()

    def _servo(self, data: bytes) -> None:
        q = np.frombuffer(data, "<f4", self._axes).astype(float)
        if (self._state, self._mode) != (_READY, 1):
            return
        before = self.plant.setpoint if self.plant.target is None else self.plant.target
        self.plant.servo(q)
        if not ((self._limits[:, 0] <= q) & (q <= self._limits[:, 1])).all():
            self._fail(_JOINT_LIMIT)
        elif np.abs(q - before).max() > _JUMP_RAD:
            self._fail(_OVERSPEED)

    def _factory(self, _: bytes) -> bytes:
        origins = np.zeros((7, 6), "<f4")
        if self._origins is not None:
            origins[: self._axes] = self._origins
        return bytes([self._origins is not None, self._axes, self._type]) + origins.tobytes()

    def _tool(self, data: bytes) -> bytes:
        """A Modbus request without its checksum, for the gripper."""
        _, _, function, address, count = struct.unpack_from("!BBBHH", data)
        words = self._gripper
        if function == 16:
            words |= enumerate(struct.unpack_from(f"!{count}H", data, 8), address)
            if address == _TARGET and words[_ENABLE]:
                self.plant.grip(words[_TARGET + 1] * _UNIT_M)
            return data[:7]
        words[_TARGET + 1] = round(self.plant.wanted_opening_m / _UNIT_M)
        words[_POSITION + 1] = round(self.plant.opening_m / _UNIT_M)
        values = [words.get(address + i, 0) for i in range(count)]
        return struct.pack(f"!4B{count}H", _TOOL, _GRIPPER, function, 2 * count, *values)

    def _set_outputs(self, data: bytes) -> None:
        for first in (0, 8)[: len(data) // 2]:
            mask, levels = data[first // 4 :][:2]
            for n in (n for n in range(8) if mask >> n & 1):
                (self.plant.outputs.add if levels >> n & 1 else self.plant.outputs.discard)(
                    first + n
                )

    def _registers(self) -> dict[int, Callable[[bytes], bytes | None]]:
        version = f"{self._axes},{self._type},XI1304,AC1304,v2.5.1".encode().ljust(40, b"\0")
        return {
            1: lambda _: version,
            xarm.FACTORY_REGISTER: self._factory,
            11: self._enable,
            12: self._set_state,
            13: lambda _: bytes([self._reported_state()]),
            14: lambda _: bytes(2),
            15: lambda _: bytes([self.error, 0]),
            16: self._clear,
            17: lambda _: None,
            19: self._set_mode,
            29: self._servo,
            42: lambda data: self._angles().ljust(28 * (data[0] & 15 if data else 1), b"\0"),
            124: self._tool,
            128: lambda _: struct.pack("!i", 11),  # The tool's baud rate: 2 Mbaud.
            131: lambda _: struct.pack("!H", 0xFFFF ^ sum(1 << n for n in set(self.plant.inputs))),
            134: self._set_outputs,
            254: lambda _: None,
        }

    def _serve(self, peer: Peer) -> None:
        registers = self._registers()
        while True:
            transaction, protocol, size = struct.unpack("!HHH", peer.read(6))
            request = peer.read(size)
            register = request[0]
            with self._lock:
                data = (registers[register](request[1:]) or b"") if register in registers else b""
                status = 0x40 * bool(self.error) | 0x10 * (self._state != _READY)
                status |= 0x08 * (register not in registers)
            if register != 124 or self.replies.arrives():
                head = struct.pack("!HHHBB", transaction, protocol, len(data) + 2, register, status)
                peer.write(head + data)

    def close(self) -> None:
        self.cable.close()
