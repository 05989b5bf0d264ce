"""Modbus devices over TCP or a pseudo-terminal: a Robotiq gripper, and a module of pins."""

import os
import select
import struct
import threading
import time
import tty
from typing import Protocol

import numpy as np

from firmware_io.emulators.plant import Plant
from firmware_io.emulators.servers import Cable, Peer
from firmware_io.robotiq import MODELS


class Replies:
    """Makes the next replies go missing, or come late. The requests are still carried out."""

    def __init__(self) -> None:
        self.count, self.delay_s = 0, 0.0

    def spoil(self, count: int, delay_s: float = 0.0) -> None:
        self.count, self.delay_s = count, delay_s

    def arrives(self) -> bool:
        if self.count <= 0:
            return True
        self.count -= 1
        time.sleep(self.delay_s)
        return self.delay_s > 0


class Device(Protocol):
    device_id: int

    def answer(self, request: bytes) -> bytes | None:
        """From a function code with its data to the same for the reply."""


class RobotiqDevice:
    device_id = 9

    def __init__(self, plant: Plant, model: str = "2f85", active: bool = True) -> None:
        self._plant, (self._stroke_m, *self._counts) = plant, MODELS[model]
        self._action, self._target, self.fault = int(active), 0, 0
        self._stage, self._sweep = 3 * active, list[float]()
        self.writes: list[tuple[int, ...]] = []

    def lose_power(self) -> None:
        self._action, self._stage, self.fault = 0, 0, 10

    def _write(self, words: tuple[int, ...]) -> None:
        self.writes = [*self.writes[-999:], words]
        before, self._action = self._action, words[0] >> 8
        if not self._action & 1:
            self._stage, self.fault = 0, 0
        elif not before & 1:
            self._stage, self._sweep = 1, [self._stroke_m, 0.0, self._stroke_m]
        elif self._action & 8 and self._stage == 3:
            self._target = words[1] & 0xFF
            self._plant.grip(float(np.interp(self._target, self._counts, (self._stroke_m, 0))))

    def _status(self) -> tuple[int, int, int]:
        plant = self._plant
        if self._stage == 1 and not plant.fingers_moving:
            if self._sweep:
                plant.grip(self._sweep.pop())
            else:
                self._stage = 3
        going = self._action & 8 and self._stage == 3
        contact = 0 if plant.fingers_moving or not going else 2 if plant.holding else 3
        position = round(float(np.interp(-plant.opening_m, (-self._stroke_m, 0), self._counts)))
        status = self._action & 9 | self._stage << 4 | contact << 6
        return status << 8, self.fault << 8 | self._target, position << 8

    def answer(self, request: bytes) -> bytes | None:
        function, address, count = struct.unpack_from("!BHH", request)
        if function in (3, 4) and address == 2000 and count <= 3:
            return struct.pack(f"!BB{count}H", function, 2 * count, *self._status()[:count])
        if function == 16 and (address, count) == (1000, 3):
            self._write(struct.unpack_from("!3H", request, 6))
            return request[:5]
        return None  # It sends no exception replies.


class PinsDevice:
    device_id = 1

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def answer(self, request: bytes) -> bytes | None:
        function, address, value = struct.unpack_from("!BHH", request)
        if function == 2 and address + value <= 16:
            bits = sum(1 << i for i in range(value) if address + i in self._plant.inputs)
            return bytes([2, (value + 7) // 8]) + bits.to_bytes((value + 7) // 8, "little")
        if function == 5 and address < 16:
            (self._plant.outputs.add if value else self._plant.outputs.discard)(address)
            return request
        return bytes([function | 0x80, 2])


def crc(frame: bytes) -> bytes:
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 * (value & 1)
    return value.to_bytes(2, "little")


class ModbusTcp:
    def __init__(self, host: str, device: Device) -> None:
        self.cable, self.replies, self._device = Cable(host), Replies(), device
        self.address = f"{host}:{self.cable.listen(0, self._serve)}"

    def _serve(self, peer: Peer) -> None:
        while True:
            transaction, _, size, unit = struct.unpack("!HHHB", peer.read(7))
            request = peer.read(size - 1)
            reply = self._device.answer(request) if unit == self._device.device_id else None
            if reply and self.replies.arrives():
                peer.write(struct.pack("!HHHB", transaction, 0, len(reply) + 1, unit) + reply)

    def close(self) -> None:
        self.cable.close()


class ModbusRtu:
    def __init__(self, device: Device) -> None:
        self.replies, self._device = Replies(), device
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.address = os.ttyname(self._theirs)
        self.frames: list[bytes] = []  # The last that came.
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        data = b""
        while not self._closing.is_set():
            if not select.select([self._ours], [], [], 0.05)[0]:
                data = b""  # Silence ends a frame.
                continue
            data += os.read(self._ours, 256)
            while len(data) >= 8 and len(data) >= (size := 9 + data[6] if data[1] == 16 else 8):
                frame, data = data[:size], data[size:]
                self.frames = [*self.frames[-99:], frame]
                if frame[0] == self._device.device_id and crc(frame[:-2]) == frame[-2:]:
                    reply = self._device.answer(frame[1:-2])
                    if reply and self.replies.arrives():
                        os.write(self._ours, frame[:1] + reply + crc(frame[:1] + reply))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)
