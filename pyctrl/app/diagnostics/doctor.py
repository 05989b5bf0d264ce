"""Tests each device, the calibration, the disk and the clock. Nothing moves."""

import ctypes
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from firmware_io.devices import Camera, DeviceFault
from pyctrl.app.diagnostics import logs
from pyctrl.app.sites.real import RealSite
from pyctrl.app.station.job import Job
from pyctrl.app.station.station import Station
from pyctrl.execution.eyes import survey
from pyctrl.store.budget import MB
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json

_DEVICES = "arm", "gripper", "camera", "buttons", "lamp"
_FIRST_RELEASE = datetime(2026, 1, 1, tzinfo=UTC)
_UNSYNCHRONISED = 5  # TIME_ERROR, of adjtimex(2).


class Doubt(Exception):
    """It works, but not as it should. The message is a cause, and then a remedy."""


def finding(name: str, status: str, message: str) -> Json:
    cause, stop, remedy = message.partition(". ") if status != "ok" else (message, "", "")
    return {"name": name, "status": status, "detail": cause + stop.strip(), "remedy": remedy}


def report(checks: list[Json]) -> Json:
    ok = all(check["status"] != "fail" for check in checks)
    return {"ok": ok, "checks": [check | {"ok": check["status"] != "fail"} for check in checks]}


class _Doctor:
    def __init__(self, station: Station) -> None:
        self._station, self._site = station, station.site
        self._real = station.site if isinstance(station.site, RealSite) else None

    def _camera(self) -> Camera:
        return self._real.camera if self._real else self._site.connected().camera

    def _needs_arm(self) -> None:
        if self._site.current is None:
            raise Doubt("Not tested, since the arm is not connected. Mend that first.")

    def arm(self) -> str:
        if self._real and self._real.facts.advice:
            self._site.disconnect()  # To ask again.
        cell = self._site.connected()
        tick = cell.drive.latest()
        if tick.reading.problem and tick.reading.problem != tick.gripper_problem:
            raise DeviceFault(tick.reading.problem)
        if self._real and self._real.facts.advice:
            raise DeviceFault(self._real.facts.advice)
        if self._real and self._real.facts.frames is None and self._real.facts.serial:
            raise Doubt(
                f"The {cell.robot.name} has no factory calibration, so it may be 1 to 2 mm off. "
                "Ask its maker whether it can be calibrated."
            )
        return f"{cell.robot.name} answers." if self._real else f"The twin's {cell.robot.name}."

    def gripper(self) -> str:
        self._needs_arm()
        tick = self._site.connected().drive.latest()
        if tick.gripper_problem:
            raise DeviceFault(tick.gripper_problem)
        if tick.hand.holding:
            raise Doubt("It holds something. Hold that, then run `pyctrl reset --release`.")
        if not tick.hand.active:
            return "It answers, and will be activated by the first run."
        return f"Open {tick.hand.opening_m * 1000:.0f} mm."

    def camera(self) -> str:
        camera = self._camera()
        facts = camera.facts()
        with closing(camera.stream()) as stream:
            frames = list(islice(stream, 8))
        rate = 7 / (frames[-1].time_s - frames[0].time_s)
        measured = float(np.mean(frames[-1].depth > 0))
        if measured < 0.5:
            raise DeviceFault(
                f"Only {measured:.0%} of the picture has depth. Uncover the camera, and keep it "
                "0.5 to 1.5 m from a matt table, out of the sun."
            )
        if facts.usb.startswith("2"):
            raise Doubt("It is on USB 2. Use a USB 3 port and cable, and push the plug in quickly.")
        if rate < 0.8 * facts.fps and not self._station.settings.camera.emulator:
            raise Doubt(
                f"It gives {rate:.0f} frames a second, not {facts.fps:.0f}. Add light, use a USB 3 "
                "port of its own, and check the computer's load."
            )
        return f"{facts.name}, {rate:.0f} frames a second, {measured:.0%} with depth."

    def _pins(self, part: str, driver: str) -> str:
        if panel := self._station.panel:
            panel.checked.clear()
            panel.checked.wait(3)
            if part in panel.problems:
                raise DeviceFault(panel.problems[part])
        return "None in the settings." if driver == "none" else f"The driver {driver} answers."

    def buttons(self) -> str:
        return self._pins("buttons", self._station.settings.buttons.driver)

    def lamp(self) -> str:
        return self._pins("lamp", self._station.settings.lamp.driver)

    def calibration(self) -> str:
        if self._real and self._real.saved is None:
            raise PyctrlError("The cell is not calibrated. Run `pyctrl calibrate`.")
        self._needs_arm()
        cell = self._site.connected()
        try:
            self._camera().facts()
        except DeviceFault:
            raise Doubt("Not tested, since the camera is missing. Mend that first.") from None
        if self._real and (why := self._real.uncalibrated()):
            raise PyctrlError(why)
        cell.on_glimpse = self._station.seen
        survey(cell.frame(), cell.setup)
        return "The table is where the calibration puts it."

    def latch(self) -> str:
        if self._station.memory.latch:
            raise Doubt(self._station.memory.latch)
        return "No stop is latched."

    def store(self) -> str:
        store = self._station.store
        for name in store.names():
            store.skill(name)
        return f"{len(store.names())} skill(s)."

    def disk(self) -> str:
        home, budget = self._station.home, self._station.budget
        try:
            with tempfile.TemporaryFile(dir=home, buffering=0) as file:
                file.write(bytes(2**16))
                file.write(b"\0")
        except OSError as error:
            raise PyctrlError(
                f"Cannot write in {home}: {error.strerror}. Free space, or mend its permissions."
            ) from error
        if budget.room() < 10 * MB:
            raise budget.full()
        used = f"{budget.used() // MB} of {budget.total // MB} MB used"
        if budget.room() < min(500 * MB, budget.total // 10):
            raise Doubt(f"{used}, and little room is left. Free some with `pyctrl forget`.")
        return f"{used}; room for {budget.room() // MB} MB more."

    def clock(self) -> str:
        now, remedy = datetime.now(UTC), "Turn on NTP with `timedatectl set-ntp true`, or set it."
        newest = [entry["time"] for entry in logs.last(self._station.home, 200, "debug")]
        if now < _FIRST_RELEASE:
            raise PyctrlError(f"The date is {now:%Y-%m-%d}, which cannot be. {remedy}")
        if newest and max(newest) > datetime.fromtimestamp(time.time() + 60, UTC).isoformat():
            raise Doubt(f"The clock is behind the log, which reaches {max(newest)[:16]}. {remedy}")
        if ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512)) == _UNSYNCHRONISED:
            raise Doubt(f"The clock is not synchronised, so times in the log may drift. {remedy}")
        return f"{now:%Y-%m-%d %H:%M} UTC."


def _checked(name: str, test: Callable[[], str]) -> Json:
    try:
        return finding(name, "ok", test())
    except Doubt as doubt:
        return finding(name, "warn", str(doubt))
    except (DeviceFault, PyctrlError) as error:
        return finding(name, "fail", str(error))


def examine(station: Station, _: Job) -> Json:
    doctor, checks = _Doctor(station), [finding("settings", "ok", "Valid.")]
    for name in (*_DEVICES, "calibration", "latch", "store", "disk", "clock"):
        station.notifier.alive()
        checks.append(_checked(name, getattr(doctor, name)))
    return report(checks)
