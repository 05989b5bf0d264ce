"""Universal Robots e-Series, through ur-rtde. Its constructors hold the interpreter lock and can
hang, so this driver belongs in a process that can be killed."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from firmware_io.devices import ArmFacts, ArmState, Array, DeviceFault, vendor
from firmware_io.ur_factory import dh_frames, read_dh

MODELS = ("ur3e", "ur5e", "ur10e", "ur16e")
_FIELDS = [
    "timestamp",
    "actual_q",
    "actual_TCP_force",
    "robot_mode",
    "safety_mode",
    "runtime_state",
    "speed_scaling",
    "target_speed_fraction",
    "actual_digital_input_bits",
]
_LOOKAHEAD_S, _GAIN = 0.04, 1000
_BRAKING_M_S2 = 10.0
_POWERED, _RUNNING, _PLAYING, _PROTECTIVE_STOP = 5, 7, 2, 3
_THEN = "then run `pyctrl reset`."
_EMERGENCY = f"The UR is in an emergency stop. Make the cell safe and release the button, {_THEN}"
_LOCAL = (
    "The UR is in local mode, and ignores commands. Choose Remote Control in the top right corner "
    f"of the pendant, {_THEN}"
)
_SAFETY = {
    _PROTECTIVE_STOP: "The UR is in a protective stop. Remove the cause and check the payload on "
    f"the pendant, wait 5 s, {_THEN}",
    4: f"The UR is in recovery mode. Move it back within its limits on the pendant, {_THEN}",
    5: f"The UR's safeguard input is open. Close the guard, {_THEN}",
    6: _EMERGENCY,
    7: _EMERGENCY,
}


class URArm:
    period_s = 0.008

    def __init__(self, host: str, silence_s: float) -> None:
        """The arm's own watchdog stops it after `silence_s` without a target."""
        self._host, self._silence_s = host, silence_s
        self._controls = vendor("rtde_control", "ur").RTDEControlInterface
        self._dashboards = vendor("dashboard_client", "ur").DashboardClient
        receives = vendor("rtde_receive", "ur").RTDEReceiveInterface
        with self._talking():
            self._dh = read_dh(host)  # First, since it has a time limit and ur-rtde has none.
            with self._dashboard() as dashboard:
                self._serial = dashboard.getSerialNumber()
                self._advice = "" if dashboard.isInRemoteControl() else _LOCAL
            self._state = receives(host, 2 / self.period_s, _FIELDS)
        self._control: Any = None
        self._guided = False
        self._leaving: threading.Thread | None = None
        self._stamp, self._heard_s = -1.0, 0.0

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, ValueError) as error:
            if "already in use" in str(error):
                raise DeviceFault(
                    "The UR's RTDE inputs are in use. Under Installation > Fieldbus, disable "
                    "EtherNet/IP, PROFINET and MODBUS, and end any other RTDE program."
                ) from error
            raise DeviceFault(
                f"The UR at {self._host} does not answer ({str(error).strip()}). Check its power, "
                "the cable and arm.address, and under Settings > Security > Services enable "
                "Dashboard Server, Primary Client, Real-Time Client and RTDE."
            ) from error

    @contextmanager
    def _dashboard(self) -> Iterator[Any]:
        """Opened anew each time: a connection made in local mode stays without rights."""
        dashboard = self._dashboards(self._host)
        dashboard.connect()
        try:
            yield dashboard
        finally:
            dashboard.disconnect()

    def facts(self) -> ArmFacts:
        return ArmFacts(self._serial, MODELS, dh_frames(self._dh), advice=self._advice)

    def _problem(self) -> str:
        safety = self._state.getSafetyMode()
        if safety not in (1, 2):
            other = f"The UR's safety system is in mode {safety}. See the pendant, {_THEN}"
            return _SAFETY.get(safety, other)
        if self._state.getRobotMode() != _RUNNING:
            return f"The UR's motors are off, or its brakes are on. Stand clear, {_THEN}"
        if self._control and self._state.getRuntimeState() != _PLAYING:
            return (
                "The UR ended or paused the control program: its watchdog fired, or the pendant or "
                f"another client took over. Check the cable and the computer's load, {_THEN}"
            )
        return ""

    def read(self) -> ArmState:
        with self._talking():
            if (stamp := self._state.getTimestamp()) != self._stamp:
                self._stamp, self._heard_s = stamp, time.monotonic()
            age_s = time.monotonic() - self._heard_s
            # ur-rtde would reconnect and upload its script by itself, with no watchdog.
            if not self._state.isConnected() or age_s > max(1.0, 2 * self._silence_s):
                raise OSError("the link was lost")
            scale = self._state.getSpeedScaling() * self._state.getTargetSpeedFraction()
            q, force_n = self._state.getActualQ(), self._state.getActualTCPForce()[:3]
            return ArmState(np.array(q), age_s, self._problem(), scale, np.array(force_n))

    def _check_remote(self, dashboard: Any) -> None:
        if not dashboard.isInRemoteControl():
            raise DeviceFault(_LOCAL)

    def enable(self) -> None:
        self._await_leaving()
        with self._talking():
            with self._dashboard() as dashboard:
                self._check_remote(dashboard)
            # New sockets and a new script each time, so that no old target can be left anywhere.
            control = self._controls(self._host, 2 / self.period_s)
            if not control.setWatchdog(1 / self._silence_s):
                raise OSError("its watchdog could not be set")
            # The next command spins until the script is ready again. At real-time priority that
            # can keep ur-rtde's own thread from hearing so, for longer than the watchdog waits.
            time.sleep(min(3 * self.period_s, self._silence_s / 3))
            deadline_s = time.monotonic() + 1
            while self._state.getRuntimeState() != _PLAYING and time.monotonic() < deadline_s:
                control.kickWatchdog()
                time.sleep(self.period_s)
            self._control = control

    def servo(self, q: Array) -> None:
        with self._talking():
            # It refuses if the program has ended, and the next reading says why.
            self._control.servoJ(q.tolist(), 0.0, 0.0, self.period_s, _LOOKAHEAD_S, _GAIN)

    def guide(self) -> None:
        if not self._guided:
            self.enable()
            self._guided = True
            with self._talking():
                if not self._control.teachMode():
                    raise OSError("it refused free drive")
            time.sleep(min(3 * self.period_s, self._silence_s / 3))  # As after the watchdog is set.
        with self._talking():
            self._control.kickWatchdog()

    def _leave(self, control: Any, guided: bool) -> None:
        with suppress(RuntimeError, ValueError):
            if self._state.isConnected():
                if guided:
                    control.endTeachMode()
                else:
                    control.servoStop(_BRAKING_M_S2)
                control.stopScript()
        control.disconnect()

    def stop(self) -> None:
        control, guided, self._control, self._guided = self._control, self._guided, None, False
        if control:  # On a dead link these calls wait for minutes.
            self._leaving = threading.Thread(
                target=self._leave, args=[control, guided], daemon=True
            )
            self._leaving.start()

    def _await_leaving(self) -> None:
        if self._leaving:
            self._leaving.join(3)
            if self._leaving.is_alive():
                raise DeviceFault(
                    f"The UR at {self._host} did not confirm its stop. Check the cable."
                )

    def reset(self) -> None:
        with self._talking(), self._dashboard() as dashboard:
            safety = self._state.getSafetyMode()
            if safety == _PROTECTIVE_STOP:
                self._check_remote(dashboard)
                with suppress(RuntimeError):  # Refused in the first 5 s, as the problem says.
                    dashboard.unlockProtectiveStop()
                    self._await(2, lambda: self._state.getSafetyMode() != _PROTECTIVE_STOP)
            elif safety in (1, 2) and self._state.getRobotMode() != _RUNNING:
                self._check_remote(dashboard)
                dashboard.powerOn()
                self._await(12, lambda: self._state.getRobotMode() >= _POWERED)
                dashboard.brakeRelease()
                self._await(12, lambda: self._state.getRobotMode() == _RUNNING)

    @staticmethod
    def _await(limit_s: float, condition: Any) -> None:
        deadline_s = time.monotonic() + limit_s
        while not condition() and time.monotonic() < deadline_s:
            time.sleep(0.02)

    def pins(self, lamp: bool) -> "URPins":
        with self._talking():
            outputs = vendor("rtde_io", "ur").RTDEIOInterface(self._host) if lamp else None
        return URPins(self._state, outputs)

    def close(self) -> None:
        self.stop()
        if self._leaving:
            self._leaving.join(1)


class URPins:
    """Inputs 0 to 7 are standard, 8 to 15 configurable, 16 and 17 the tool's. Outputs: 0 to 7."""

    def __init__(self, state: Any, outputs: Any) -> None:
        self._state, self._outputs = state, outputs

    def closed(self) -> frozenset[int]:
        bits = self._state.getActualDigitalInputBits()
        return frozenset(n for n in range(18) if bits >> n & 1)

    def switch(self, line: int, on: bool) -> None:
        if self._state.isConnected():
            self._outputs.setStandardDigitalOut(line, on)

    def close(self) -> None:
        if self._outputs:
            self._outputs.disconnect()
