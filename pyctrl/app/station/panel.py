"""Two buttons and a lamp: all that a robot with no screen or keyboard has."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from firmware_io.devices import DeviceFault, Pins
from firmware_io.pins import GpioPins, ModbusPins, PedalPins
from pyctrl.app.settings import PinSettings, Settings

_POLL_S, _RETRY_S = 0.015, 0.1
_TOLD_AFTER = 30  # Misses: the arm, on which the buttons may be, takes a moment to connect.
# Two seconds of the lamp, in tenths.
PATTERNS = {
    "idle": "####################",
    "waiting": "#################...",
    "asking": "#.#.#######.........",
    "recording": "#####.....#####.....",
    "learning": "#...................",
    "planning": "###..###..###..###..",
    "moving": "###..###..###..###..",
    "stopped": "#.#.................",
    "fault": "#.#.#.#.#.#.#.#.#.#.",
}

log = logging.getLogger("pyctrl.panel")


class Gestures:
    """Turns one contact into "down", and then "press" or "hold". It must first be seen open."""

    def __init__(self, hold_s: float) -> None:
        self._hold_s = hold_s
        self._closed, self._last = True, True
        self._since_s: float | None = None

    def ignore(self) -> None:
        """Nothing more comes of the push that is under way."""
        self._since_s = None

    def feed(self, closed: bool, now_s: float) -> Iterator[str]:
        steady, self._last = closed == self._last, closed  # A bounce does not last two polls.
        if steady and closed != self._closed:
            self._closed, pushed = closed, self._since_s is not None
            self._since_s = now_s if closed else None
            if closed or pushed:
                yield "down" if closed else "press"
        elif self._since_s is not None and now_s - self._since_s >= self._hold_s:
            self._since_s = None
            yield "hold"


def open_pins(
    wiring: PinSettings, inputs: list[int], outputs: list[int], arm: Pins | None
) -> Pins | None:
    if wiring.driver == "gpio":
        return GpioPins(wiring.address, inputs, outputs)
    if wiring.driver == "pedal":
        return PedalPins(wiring.address)
    if wiring.driver == "modbus":
        return ModbusPins(wiring.address, wiring.device_id, wiring.baud, inputs)
    return arm if wiring.driver == "arm" else None


class Panel:
    """`gesture` is told the button and what it did, and returns True to be told no more of it."""

    def __init__(
        self,
        settings: Settings,
        arm: Pins | None,
        gesture: Callable[[str, str], bool],
        state: Callable[[], str],
    ) -> None:
        self._buttons, self._lamp, self._arm = settings.buttons, settings.lamp, arm
        self._gesture, self._state = gesture, state
        self._lines = {"teach": self._buttons.teach, "run": self._buttons.run}
        self._gestures: dict[str, Gestures] = {}
        self._pins: dict[str, Pins | None] = {}
        self._lit, self._switched_s = False, 0.0
        self._misses = {"buttons": 0, "lamp": 0}
        self._retry_s = {"buttons": 0.0, "lamp": 0.0}
        self.problems: dict[str, str] = {}
        self.checked = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def _opened(self, part: str) -> Pins | None:
        b, lamp = self._buttons, self._lamp
        one_bus = (b.driver, b.address, b.device_id) == ("modbus", lamp.address, lamp.device_id)
        part = "buttons" if one_bus and lamp.driver == "modbus" else part
        if part not in self._pins and part == "buttons":
            self._pins[part] = open_pins(b, list(self._lines.values()), [], self._arm)
        elif part not in self._pins:
            self._pins[part] = open_pins(lamp, [], [lamp.line], self._arm)
        return self._pins[part]

    def _read(self, pins: Pins) -> None:
        closed = pins.closed()
        for button, line in self._lines.items():
            gestures = self._gestures.setdefault(button, Gestures(self._buttons.hold_s))
            for gesture in gestures.feed(line in closed, time.monotonic()):
                if self._gesture(button, gesture):
                    gestures.ignore()

    def _show(self, pins: Pins) -> None:
        now_s, pattern = time.monotonic(), PATTERNS[self._state()]
        lit = pattern[int(now_s * 10) % len(pattern)] == "#"
        if lit != self._lit or now_s - self._switched_s > 1 or self._misses["lamp"]:
            pins.switch(self._lamp.line, lit)
            self._lit, self._switched_s = lit, now_s

    def _serve(self, part: str, use: Callable[[Pins], None]) -> None:
        if time.monotonic() < self._retry_s[part]:
            return
        try:
            if pins := self._opened(part):
                use(pins)
            self._misses[part] = 0
            self.problems.pop(part, None)
        except DeviceFault as fault:
            self._misses[part] += 1
            if self._misses[part] >= 3:
                if part == "buttons":  # What comes back closed was not pressed just now.
                    self._gestures.clear()
                if self._misses[part] == _TOLD_AFTER:
                    log.warning(str(fault))
                self.problems[part], self._retry_s[part] = str(fault), time.monotonic() + _RETRY_S

    def _work(self) -> None:
        while not self._closing.wait(_POLL_S):
            self._serve("buttons", self._read)
            self._serve("lamp", self._show)
            if not any(0 < misses < 3 for misses in self._misses.values()):
                self.checked.set()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2)
        with suppress(DeviceFault):
            if self._lit and (lamp := self._opened("lamp")):
                lamp.switch(self._lamp.line, False)
        for pins in filter(None, self._pins.values()):
            pins.close()
