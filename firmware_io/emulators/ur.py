"""A Universal Robots e-Series controller: RTDE, the dashboard, and the script and primary ports.

It interprets no URScript. Any script that arrives is taken for ur-rtde's, whose registers it plays.
"""

import struct
import threading
import time
from typing import Any

import numpy as np

from firmware_io import ur_factory
from firmware_io.devices import Array
from firmware_io.emulators.plant import Plant
from firmware_io.emulators.servers import Cable, Peer

_VERSION = (5, 21, 1, 0)
_FORMS = {
    "DOUBLE": "d",
    "VECTOR6D": "6d",
    "VECTOR3D": "3d",
    "VECTOR6INT32": "6i",
    "INT32": "i",
    "UINT32": "I",
    "UINT64": "Q",
    "UINT8": "B",
}
_TYPES = {
    "INT32": "robot_mode safety_mode",
    "UINT32": "runtime_state robot_status_bits safety_status_bits speed_slider_mask",
    "UINT64": "actual_digital_input_bits actual_digital_output_bits",
    "VECTOR6INT32": "joint_mode",
    "VECTOR3D": "actual_tool_accelerometer payload_cog elbow_position elbow_velocity",
    "VECTOR6D": "target_q target_qd target_qdd target_current target_moment actual_q actual_qd "
    "actual_current joint_control_output actual_TCP_pose actual_TCP_speed actual_TCP_force "
    "target_TCP_pose target_TCP_speed joint_temperatures actual_joint_voltage ft_raw_wrench "
    "payload_inertia external_force_torque",
    "UINT8": "standard_digital_output_mask standard_digital_output tool_digital_output_mask "
    "tool_digital_output configurable_digital_output_mask configurable_digital_output "
    "standard_analog_output_mask standard_analog_output_type",
}
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in names.split()}
_NORMAL, _PROTECTIVE, _SAFEGUARD, _EMERGENCY = 1, 3, 5, 7
_SAFETY_BITS = {_NORMAL: 1, _PROTECTIVE: 0x404, _SAFEGUARD: 0x410, _EMERGENCY: 0x4C0}
_OFF, _IDLE, _RUNNING = 3, 5, 7
_READY, _DONE = 1, 2
_SERVOJ, _SERVO_STOP, _STOPJ, _WATCHDOG = 11, 16, 34, 35
_TEACH, _END_TEACH = 18, 19
_COMMAND = "input_int_register_0"


def _type(name: str) -> str:
    return _TYPE_OF.get(name, "INT32" if "_int_register_" in name else "DOUBLE")


def _packet(kind: int, body: bytes) -> bytes:
    return struct.pack("!HB", len(body) + 3, kind) + body


class UREmulator:
    def __init__(self, host: str, plant: Plant, dh: Array, serial: str = "20265500001") -> None:
        self.cable, self.plant, self._dh, self._serial = Cable(host), plant, dh, serial
        self.address = host
        self.remote, self.fieldbus, self.slider = True, False, 1.0
        self.unlock_after_s = 5.0
        self._lock = threading.RLock()
        self._safety, self._mode, self._stopped_s = _NORMAL, _RUNNING, 0.0
        self._playing, self._signal = False, 0
        self._inputs: dict[str, Any] = {}
        self._owners: dict[str, Peer] = {}
        self._silence_s: float | None = None
        self._fed_s, self._uptime_s, self._began_s = 0.0, 0.0, time.monotonic()
        ports = {29999: self._dashboard, ur_factory.PRIMARY_PORT: self._primary}
        try:
            for port, serve in (ports | {30003: self._scripts, 30004: self._rtde}).items():
                self.cable.listen(port, serve)
        except OSError:
            self.cable.close()
            raise

    def tick(self) -> None:
        """Once for each step of the plant."""
        with self._lock:
            self.plant.speed_scale, self._uptime_s = self.slider, time.monotonic() - self._began_s
            self._watch()

    def _watch(self) -> None:
        if self._silence_s and time.monotonic() - self._fed_s > self._silence_s:
            self._end_program()

    def _end_program(self) -> None:
        self._playing, self._silence_s = False, None
        self.plant.brake()

    def _halt(self, safety: int) -> None:
        with self._lock:
            self._safety, self._stopped_s = safety, time.monotonic()
            self._end_program()

    def protective_stop(self) -> None:
        self._halt(_PROTECTIVE)

    def emergency_stop(self) -> None:
        self._halt(_EMERGENCY)
        self._mode = _OFF

    def release(self) -> None:
        """The emergency button is pulled out again."""
        if self._safety == _EMERGENCY:
            self._safety = _NORMAL

    def _answer(self, line: str) -> str:
        if line == "unlock protective stop":
            if time.monotonic() - self._stopped_s < self.unlock_after_s:
                return "Cannot unlock protective stop until 5s after occurrence."
            self._safety = _NORMAL if self._safety == _PROTECTIVE else self._safety
            return "Protective stop releasing"
        if line in ("power on", "brake release"):
            if self._safety == _NORMAL:
                self._mode = max(self._mode, _IDLE if line == "power on" else _RUNNING)
            return "Powering on" if line == "power on" else "Brake releasing"
        if line == "stop":
            self._end_program()
            return "Stopped"
        modes = {_OFF: "POWER_OFF", _IDLE: "IDLE", _RUNNING: "RUNNING"}
        return {
            "PolyscopeVersion": "URSoftware {}.{}.{}.{}".format(*_VERSION),
            "get serial number": self._serial,
            "is in remote control": str(self.remote).lower(),
            "robotmode": f"Robotmode: {modes[self._mode]}",
        }.get(line, f"could not understand: '{line}'")

    def _dashboard(self, peer: Peer) -> None:
        peer.write(b"Connected: Universal Robots Dashboard Server\n")
        while True:
            line = peer.line()
            with self._lock:
                answer = self._answer(line)
            peer.write(f"{answer}\n".encode())

    def _primary(self, peer: Peer) -> None:
        def framed(kind: int, body: bytes) -> bytes:
            return struct.pack("!iB", len(body) + 5, kind) + body

        kinematics = struct.pack(ur_factory.KINEMATICS_FORM, *[0] * 6, *self._dh.ravel(), 2)
        parts = framed(0, bytes(42)) + framed(ur_factory.KINEMATICS, kinematics)
        peer.write(framed(20, bytes(50)) + framed(ur_factory.ROBOT_STATE, parts))
        peer.read(1)

    def _scripts(self, peer: Peer) -> None:
        heeded, script = self.remote, b""  # A socket that was opened in local mode stays deaf.
        while chunk := peer.socket.recv(1 << 16):
            script += chunk
            if script.rstrip(b"\n").endswith(b"\nend"):
                script = b""
                with self._lock:
                    if heeded and self.remote and (self._safety, self._mode) == (_NORMAL, _RUNNING):
                        self._end_program()
                        self._playing, self._signal = True, _READY

    def _outputs(self, names: list[str]) -> bytes:
        with self._lock:
            values: dict[str, Any] = {
                "timestamp": self._uptime_s,
                "actual_q": self.plant.q,
                "actual_qd": self.plant.speed,
                "actual_TCP_force": np.r_[self.plant.force_n, 0, 0, 0],
                "target_q": self.plant.setpoint,
                "robot_mode": self._mode,
                "safety_mode": self._safety,
                "safety_status_bits": _SAFETY_BITS[self._safety],
                "robot_status_bits": (self._mode > _OFF) | self._playing << 1,
                "runtime_state": 2 if self._playing else 1,
                "speed_scaling": float(self._playing),
                "target_speed_fraction": self.slider,
                "actual_digital_input_bits": sum(1 << n for n in set(self.plant.inputs)),
                "actual_digital_output_bits": sum(1 << n for n in set(self.plant.outputs)),
                "output_int_register_0": self._signal,
            }
        data = b"\x01"
        for name in names:
            form = "!" + _FORMS[_type(name)]
            if name not in values:
                data += bytes(struct.calcsize(form))
            else:
                data += struct.pack(form, *(values[name] if len(form) > 2 else [values[name]]))
        return _packet(85, data)

    def _claim(self, peer: Peer, name: str) -> str:
        taken = self.fieldbus and "_register_" in name and int(name.rpartition("_")[2]) < 24
        return "IN_USE" if taken or self._owners.setdefault(name, peer) is not peer else _type(name)

    def _take(self, names: list[str], data: bytes) -> None:
        for name in names:
            form = "!" + _FORMS[_type(name)]
            self._inputs[name] = struct.unpack_from(form, data)[0]
            data = data[struct.calcsize(form) :]
        if "standard_digital_output" in names:
            mask, levels = (self._inputs[f"standard_digital_output{s}"] for s in ("_mask", ""))
            for n in (n for n in range(8) if mask >> n & 1):
                (self.plant.outputs.add if levels >> n & 1 else self.plant.outputs.discard)(n)
        self._watch()  # What comes after a silence comes too late.
        if _COMMAND in names and self._playing:
            self._fed_s = time.monotonic()
            self._obey(self._inputs[_COMMAND])

    def _obey(self, command: int) -> None:
        doubles = [self._inputs.get(f"input_double_register_{i}", 0.0) for i in range(6)]
        self._signal = _READY if command in (0, _SERVOJ) else _DONE
        if command == _SERVOJ:
            self.plant.servo(np.array(doubles))
        elif command in (_SERVO_STOP, _STOPJ, _TEACH, _END_TEACH):
            self.plant.brake()
            self.plant.limp = command == _TEACH
        elif command == _WATCHDOG:
            self._silence_s = 1 / doubles[0]
        elif command:  # The order to exit, or one that is not emulated.
            self._end_program()

    def _rtde(self, peer: Peer) -> None:
        recipes: list[list[str]] = []
        outputs: list[str] = []
        rate = 500.0
        try:
            while True:
                size, kind = struct.unpack("!HB", peer.read(3))
                body, reply = peer.read(size - 3), b"\x01"
                if kind == 85:
                    with self._lock:
                        self._take(recipes[body[0] - 1], body[1:])
                    continue
                if kind == 118:
                    reply = struct.pack("!4I", *_VERSION)
                elif kind == 79:
                    (rate,), outputs = struct.unpack_from("!d", body), _names(body[8:])
                    reply += ",".join(map(_type, outputs)).encode()
                elif kind == 73:
                    recipes.append(_names(body))
                    with self._lock:
                        types = [self._claim(peer, name) for name in recipes[-1]]
                    reply = bytes([len(recipes)]) + ",".join(types).encode()
                peer.write(_packet(kind, reply))
                if kind == 83 and outputs:
                    arguments = [1 / rate, lambda names=outputs: self._outputs(names)]
                    threading.Thread(target=peer.repeat, args=arguments, daemon=True).start()
        finally:
            with self._lock:
                self._owners = {n: p for n, p in self._owners.items() if p is not peer}

    def close(self) -> None:
        self.cable.close()


def _names(text: bytes) -> list[str]:
    return [name for name in text.decode().split(",") if name]
