"""Slow devices on threads of their own, so that the arm's loop never waits for them."""

import threading
import time
from collections.abc import Callable
from typing import Protocol

from firmware_io.devices import DeviceFault, GripperState, Pins

_POLL_S = 0.02
_MISSES = 3  # A single lost reply is no fault.


class Fingers(Protocol):
    """A gripper's protocol. Each call is an exchange or two, and raises DeviceFault."""

    def activate(self) -> None: ...

    def move(self, opening_m: float) -> None: ...

    def read(self) -> GripperState: ...

    def is_aiming_at(self, opening_m: float) -> bool:
        """Whether the last `read` showed that the gripper took this target."""

    def close(self) -> None: ...


class _Poller:
    def __init__(self, exchange: Callable[[], None]) -> None:
        self._exchange, self._problem = exchange, ""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._poll, daemon=True)
        for _ in range(_MISSES):
            if not (problem := self._try()):
                break
        self._problem = problem
        self._thread.start()

    def _try(self) -> str:
        try:
            self._exchange()
        except DeviceFault as fault:
            return str(fault)
        except Exception as error:  # The thread must not end in silence, with an old state kept.
            return f"A driver failed ({error!r}). Check the device, and report this."
        return ""

    def _poll(self) -> None:
        misses = 0
        while not self._closing.wait(0.5 if misses > 10 * _MISSES else _POLL_S):
            problem = self._try()
            misses = misses + 1 if problem else 0
            if not problem or misses >= _MISSES:
                self._problem = problem

    def check(self) -> None:
        if self._problem:
            raise DeviceFault(self._problem)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2)


class PolledGripper:
    """A command whose reply is lost is sent again only if the gripper shows that it lacks it."""

    def __init__(self, fingers: Fingers) -> None:
        self._fingers = fingers
        self._lock = threading.Lock()
        self._wanted: float | None = None
        self._activate = False
        self._state = GripperState(0.0, False, False, False)
        self._poller = _Poller(self._exchange)

    def _exchange(self) -> None:
        state = self._fingers.read()
        with self._lock:
            if self._wanted is not None and self._fingers.is_aiming_at(self._wanted):
                self._wanted = None
            self._state, wanted, activate = state, self._wanted, self._activate
            self._activate = activate and not state.active
        if activate and not state.active and not state.moving:
            self._fingers.activate()
        elif wanted is not None and state.active:
            self._fingers.move(wanted)

    def activate(self) -> None:
        with self._lock:
            self._activate = True

    def command(self, opening_m: float) -> None:
        with self._lock:
            self._wanted = opening_m

    def cancel(self) -> None:
        with self._lock:
            self._wanted, self._activate = None, False

    def read(self) -> GripperState:
        self._poller.check()
        with self._lock:
            state, pending = self._state, self._wanted is not None or self._activate
        return GripperState(state.opening_m, state.moving or pending, state.holding, state.active)

    def close(self) -> None:
        self._poller.close()
        self._fingers.close()


class PolledPins:
    def __init__(self, pins: Pins) -> None:
        self._pins = pins
        self._closed: frozenset[int] = frozenset()
        self._wanted: dict[int, bool] = {}
        self._sent: dict[int, tuple[bool, float]] = {}
        self._poller = _Poller(self._exchange)

    def _exchange(self) -> None:
        self._closed = self._pins.closed()
        for line, on in list(self._wanted.items()):
            was, since_s = self._sent.get(line, (None, 0.0))
            if on != was or time.monotonic() - since_s > 2:  # A restarted module has forgotten it.
                self._pins.switch(line, on)
                self._sent[line] = on, time.monotonic()

    def closed(self) -> frozenset[int]:
        self._poller.check()
        return self._closed

    def switch(self, line: int, on: bool) -> None:
        self._wanted[line] = on

    def close(self) -> None:
        self._poller.close()
        try:
            for line in self._sent:
                self._pins.switch(line, False)
        except DeviceFault:
            pass
        self._pins.close()
