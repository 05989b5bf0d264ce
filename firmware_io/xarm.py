"""UFACTORY's xArm 6, xArm 7 and Lite 6, with the xArm gripper, through the vendor's SDK."""

import socket
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from firmware_io.devices import ArmFacts, ArmState, Array, DeviceFault, GripperState, vendor

PORT = 502
MODELS = {(6, 6): "xarm6", (7, 7): "xarm7", (6, 9): "lite6"}  # By axes and type.
FACTORY_REGISTER = 8
_SERVO_MODE, _GUIDED_MODE, _READY, _STOP = 1, 2, 0, 4
_GRIPPER_BAUD = 2_000_000
_THEN = "then run `pyctrl reset`."
_ERRORS = (
    ((1, 2, 3), "an emergency stop. Make the cell safe and release the button"),
    (range(10, 18), "a servo fault. See UFACTORY Studio"),
    ((19, 28), "no answer from its tool. Check the gripper's cable"),
    ((21, 22, 23, 35), "a limit of its joints, body or boundary. Move it clear in UFACTORY Studio"),
    ((24, 60), "too high a speed. Lower guard.tool_speed_m_s, and use a direct cable"),
    ((31,), "a collision. Remove the cause and check the payload in UFACTORY Studio"),
)

_connecting = threading.Lock()


@contextmanager
def _sdk_globals(config: Any, port: int) -> Iterator[None]:
    """The SDK takes its port from a global, and sets the timeout of the process's new sockets."""
    with _connecting:
        default_s = socket.getdefaulttimeout()
        config.SocketConf.TCP_CONTROL_PORT = port
        try:
            yield
        finally:
            socket.setdefaulttimeout(default_s)


class _Connection:
    """The arm, the gripper and the pins each have one, so that none waits for another."""

    def __init__(self, address: str, timeout_s: float) -> None:
        host, _, port = address.partition(":")
        self.address, self.endpoint = address, (host, int(port or PORT))
        self.config = vendor("xarm.core.config.x_config", "xarm").XCONF
        try:
            with _sdk_globals(self.config, self.endpoint[1]):
                self.api = vendor("xarm.wrapper", "xarm").XArmAPI(
                    socket.gethostbyname(host),  # It takes any other name for a serial port.
                    is_radian=True,
                    enable_report=False,
                    forbid_uds=True,
                    baud_checkset=False,  # Correcting the tool's baud rate can clear errors.
                    check_is_pause=False,
                )
        except DeviceFault:
            raise
        except Exception as error:  # The SDK raises no narrower kind.
            raise self.lost() from error
        self.api.set_timeout(timeout_s)
        # When this ends, a target that is stuck behind a bad cable is dropped, not sent later.
        at_once = struct.pack("ii", 1, 0)
        self.api.core.arm_port.com.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, at_once)

    def lost(self) -> DeviceFault:
        return DeviceFault(
            f"The xArm at {self.address} does not answer. Check its power, the cable and "
            "arm.address."
        )

    def value(self, reply: tuple[int, Any]) -> Any:
        if reply[0] not in (0, 1, 2):  # 1 and 2 only flag that an error or a warning is up.
            raise self.lost()
        return reply[1]

    def close(self) -> None:
        self.api.disconnect()


def _factory_frames(endpoint: tuple[str, int], axes: int) -> Array | None:
    """The SDK has no call for this. Arms that were not calibrated call it invalid."""
    with socket.create_connection(endpoint, 2) as link:
        link.sendall(struct.pack("!HHHB", 1, 2, 1, FACTORY_REGISTER))
        with link.makefile("rb") as stream:
            body = stream.read(int.from_bytes(stream.read(6)[4:]))
    if len(body) != 173 or not body[2]:
        return None
    frames = [np.eye(4)]
    for origin in np.frombuffer(body, "<f4", offset=5).reshape(7, 6)[:axes].astype(float):
        T = np.eye(4)
        T[:3, 3], T[:3, :3] = origin[:3], Rotation.from_euler("xyz", origin[3:]).as_matrix()
        frames.append(frames[-1] @ T)
    return np.array([*frames[1:], frames[-1]])


class XArm:
    period_s = 0.008

    def __init__(self, address: str, silence_s: float) -> None:
        self._silence_s = silence_s
        self._link = _Connection(address, silence_s)
        self._api, self._enabled = self._link.api, False
        self._guided = False
        self._kind = self._api.axis, self._api.device_type
        # The SDK learns the mode from reports alone, which are off, and would warn at each target.
        vendor("xarm.core.utils.log", "xarm").logger.addFilter(
            lambda record: "mode may be incorrect" not in str(record.msg)
        )

    def facts(self) -> ArmFacts:
        axes, kind = self._kind
        serial = self._api.sn or ""
        revised = kind == axes and serial[2:6].isdigit() and 1305 <= int(serial[2:6]) < 8500
        tables = self._link.config.Robot.JOINT_LIMITS.get(axes, {})
        limits = tables.get(int(f"{axes}1305") if revised else kind)
        try:
            frames = _factory_frames(self._link.endpoint, axes)
        except OSError as error:
            raise self._link.lost() from error
        return ArmFacts(
            serial,
            (MODELS[self._kind],) if self._kind in MODELS else (),
            frames,
            np.array(limits) if limits else None,
            max_tool_speed_m_s=0.5 if MODELS.get(self._kind) == "lite6" else 1.0,
            max_step_m=0.01,
        )

    def _problem(self) -> str:
        if self._link.value(self._api.get_state()) < 3:
            return ""
        error, _ = self._link.value(self._api.get_err_warn_code())
        if error:
            cause = next((text for codes, text in _ERRORS if error in codes), "see UFACTORY Studio")
            return f"The xArm reports error {error}: {cause}, {_THEN}"
        if self._enabled:
            return f"Another program or an input stopped the xArm. End that program, {_THEN}"
        return ""

    def read(self) -> ArmState:
        problem = self._problem()
        angles = self._link.value(self._api.get_servo_angle(is_real=True))
        return ArmState(np.array(angles[: self._kind[0]]), problem=problem)

    def enable(self) -> None:
        self._take(_SERVO_MODE)

    def guide(self) -> None:
        if not self._enabled:
            self._guided = True
            self._take(_GUIDED_MODE)

    def _take(self, mode: int) -> None:
        if problem := self._problem():  # Setting the state to ready would clear it.
            raise DeviceFault(problem)
        self._api.set_timeout(5)
        try:  # These return 0 even if the arm refuses, so the state is read back.
            self._api.motion_enable(True)
            self._api.set_mode(mode)
            if problem := self._problem():
                raise DeviceFault(problem)
            self._api.set_state(_READY)
            time.sleep(0.1)  # The vendor's servo examples wait this long for the new mode.
        finally:
            self._api.set_timeout(self._silence_s)
        self._enabled = True

    def servo(self, q: Array) -> None:
        code = self._api.set_servo_angle_j(q.tolist())
        if code != 9:  # Not ready: the next reading says why.
            self._link.value((code, None))

    def stop(self) -> None:
        guided, self._guided = self._guided, False
        if self._enabled or guided:
            self._enabled = False
            self._link.value((self._api.set_state(_STOP), None))
        if guided:  # Or whoever next makes it ready would find it limp.
            self._api.set_mode(0)

    def reset(self) -> None:
        self._api.set_timeout(5)
        self._api.clean_error()
        self._api.clean_warn()
        self._api.set_timeout(self._silence_s)

    def pins(self, lamp: bool) -> "XArmPins":
        return XArmPins(self._link.address)

    def close(self) -> None:
        with suppress(DeviceFault):
            self.stop()
        self._link.close()


class XArmPins:
    """The control box's inputs CI0 to CI7 and DI0 to DI7, and its outputs, numbered 0 to 15."""

    def __init__(self, address: str) -> None:
        self._link = _Connection(address, 0.2)

    def closed(self) -> frozenset[int]:
        levels = self._link.value(self._link.api.get_cgpio_digital())
        return frozenset(n for n, high in enumerate(levels) if not high)  # They idle high.

    def switch(self, line: int, on: bool) -> None:
        self._link.api.set_cgpio_digital(line, int(on), sync=False)

    def close(self) -> None:
        self._link.close()


class XArmGripper:
    """It reports neither motion nor contact on all firmware, so both come from its position."""

    _UNIT_M, _STILL_S, _SHORT_M = 0.0001, 0.2, 0.002

    def __init__(self, address: str) -> None:
        self._link = _Connection(address, 0.2)
        self._api = self._link.api
        self._active = False
        self._target: int | None = None
        self._rested = (0.0, 0.0)  # The opening, and since when.

    def _check(self, reply: Any) -> Any:
        if reply[0]:
            raise DeviceFault(
                f"The xArm gripper does not answer (code {reply[0]}). Check its cable, and in "
                f"UFACTORY Studio set the tool's baud rate to {_GRIPPER_BAUD}."
            )
        return reply[1]

    def activate(self) -> None:
        if self._check(self._api.get_gripper_err_code()):
            self._api.clean_gripper_error()
        self._check([self._api.set_gripper_mode(0), None])
        self._check([self._api.set_gripper_enable(True), None])
        self._check([self._api.set_gripper_speed(4000), None])
        self._active = True

    def _pulses(self, opening_m: float) -> int:
        return min(round(opening_m / self._UNIT_M), 850)

    def move(self, opening_m: float) -> None:
        # Without `wait_motion`, the SDK waits for the arm to be idle, which in servo mode is never.
        code = self._api.set_gripper_position(self._pulses(opening_m), wait_motion=False)
        self._check([code, None])
        self._target, self._rested = self._pulses(opening_m), (self._rested[0], time.monotonic())

    def read(self) -> GripperState:
        reply = self._api.get_gripper_position()
        if not isinstance(reply, tuple):  # The SDK returns a bare code if the gripper has an error.
            self._active = False
            return GripperState(self._rested[0], False, False, False)
        if (pulses := self._check(reply)) is None:
            self._check([-1, None])
        opening_m = max(0.0, pulses * self._UNIT_M)
        if abs(opening_m - self._rested[0]) > 0.0005:
            self._rested = opening_m, time.monotonic()
        moving = time.monotonic() - self._rested[1] < self._STILL_S
        if self._target is None or (not moving and self._is_short(opening_m)):
            self._target = self._read_target()  # Another program may have set it.
        holding = not moving and self._is_short(opening_m)
        return GripperState(opening_m, moving, holding, self._active)

    def _is_short(self, opening_m: float) -> bool:
        return opening_m > (self._target or 0) * self._UNIT_M + self._SHORT_M

    def _read_target(self) -> int:
        reply = self._api.core.gripper_modbus_r16s(0x0700, 2)
        if len(reply) != 9:
            self._check([reply[0] or -1, None])
        return int.from_bytes(bytes(reply[5:9]), signed=True)

    def is_aiming_at(self, opening_m: float) -> bool:
        return self._active and self._target == self._pulses(opening_m)

    def close(self) -> None:
        self._link.close()
