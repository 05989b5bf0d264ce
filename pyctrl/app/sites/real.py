"""Devices at the ends of cables, each behind a process of its own."""

import logging
import socket
import threading
import time
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from calib.boards import Board
from firmware_io.devices import ArmFacts, DeviceFault
from firmware_io.link import Child, Message
from firmware_io.realsense import RealSense
from pyctrl.app.settings import Settings
from pyctrl.app.sites.site import limits_for, read_calibration, robot_for, setup_for
from pyctrl.execution.cell import LiveCell, frame_of
from pyctrl.execution.drive import Drive
from pyctrl.execution.streamer import Tick
from pyctrl.world.calibration import Calibration
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.frame import Frame

_CONNECT_S = 20.0
_SILENT_S, _SLOW_ORDER_S = 3.0, 30.0  # Releasing the brakes is slow.
_GONE = "The arm's driver hung or ended. Check the arm and its cable; `pyctrl logs` has more."

log = logging.getLogger("pyctrl.site")


class RemoteDrive(Drive):
    def __init__(self, child: Child, period_s: float) -> None:
        super().__init__(period_s)
        self.child, self.lost = child, ""
        self.closed: list[int] | None = None  # The arm's inputs.
        self._heard_s, self._slow_ticket = time.monotonic(), 0
        threading.Thread(target=self._listen, daemon=True).start()
        while not self.ticks and not self.lost and time.monotonic() - self._heard_s < _CONNECT_S:
            self.wait()
        self.latest()

    def _listen(self) -> None:
        with suppress(EOFError):
            while "lost" not in (message := self.child.receive()):
                self.ticks.append(Tick.of(message))
                self.closed, self._heard_s = message["closed"], time.monotonic()
            self.lost = message["lost"]
        self.lost = self.lost or _GONE

    def send(self, order: Message) -> None:
        if order["order"] in ("enable", "guide", "reset"):
            self._slow_ticket = order["ticket"]
        with suppress(EOFError):
            self.child.send(order)

    def wait(self) -> None:
        time.sleep(self.period_s)

    def latest(self) -> Tick:
        slow = self.ticks and self.ticks[-1].done < self._slow_ticket
        silent = time.monotonic() - self._heard_s > (_SLOW_ORDER_S if slow else _SILENT_S)
        if self.lost or silent:
            self.lost = self.lost or _GONE
            self.child.close(grace_s=0.5)  # Nothing that it still holds may reach the arm.
            raise DeviceFault(self.lost)
        return self.ticks[-1]


class RealSite:
    def __init__(self, home: Path, settings: Settings) -> None:
        self._home, self._settings = home, settings
        self.current: LiveCell | None = None
        self.drive: RemoteDrive | None = None
        self.facts = ArmFacts()
        self.saved = read_calibration(home)
        self._claim = socket.socket(socket.AF_UNIX)
        try:  # Also a pyctrl with another home folder must leave this arm alone.
            self._claim.bind(f"\0pyctrl {settings.arm.driver} {settings.arm.address}"[:100])
        except OSError as error:
            self._claim.close()
            raise PyctrlError(
                f"Another pyctrl on this computer owns the arm at {settings.arm.address}. "
                "Use its home folder, or end it."
            ) from error
        c = settings.camera
        self.camera = RealSense(c.serial, c.width, c.height, c.fps, c.emulator)

    def _start(self, child: Child) -> LiveCell:
        child.socket.settimeout(_CONNECT_S)
        if "lost" in (hello := child.receive()):
            raise DeviceFault(hello["lost"])
        child.socket.settimeout(None)
        period_s, joints = hello.pop("period_s"), hello.pop("joints")
        hello["models"] = tuple(hello["models"])
        facts = ArmFacts(**hello)
        self.saved = read_calibration(self._home)
        calibration = self.saved or Calibration(np.eye(4))
        robot = robot_for(self._settings, facts, calibration)
        if joints != len(robot.home):
            raise DeviceFault(
                f"The arm has {joints} joints, and {robot.name} has {len(robot.home)}. "
                "Correct arm.model."
            )
        limits = limits_for(self._settings, facts, robot, calibration)
        child.send({"robot": robot.description, "limits": asdict(limits)})
        self.drive, self.facts = RemoteDrive(child, period_s), facts
        fit = "without a" if facts.frames is None else "with its"
        log.info("Connected to the %s %s, %s factory calibration.", robot.name, facts.serial, fit)
        setup = setup_for(self._settings, robot, limits, calibration, period_s)
        return LiveCell(self.camera, self.drive, setup)

    def connected(self) -> LiveCell:
        if self.current is None or self.drive is None or self.drive.lost:
            self.disconnect()
            child = Child("pyctrl.app.sites.drive_process", self._settings.model_dump())
            try:
                self.current = self._start(child)
            except BaseException as error:
                child.close(grace_s=0)
                if isinstance(error, EOFError):
                    raise DeviceFault(_GONE) from error
                raise
        return self.current

    def uncalibrated(self) -> str:
        """Why the saved calibration cannot be used; empty if it can."""
        saved, (camera, arm) = self.saved, self.serials()
        if saved is None:
            return "The cell is not calibrated. Run `pyctrl calibrate`."
        if saved.camera_serial not in ("", camera) or saved.arm_serial not in ("", arm):
            return "The calibration is of another camera or arm. Run `pyctrl calibrate`."
        if saved.on_hand != (self._settings.camera.on == "hand"):
            return "The calibration is not for the mount in camera.on. Run `pyctrl calibrate`."
        return ""

    def _calibrated(self, task: str | None) -> LiveCell:
        if task:
            raise BadInput("A task is for the twin, and the settings name a real arm. Omit it.")
        if self.saved is None:
            self.disconnect()  # `calibrate solve --save` may have written one since.
        cell = self.connected()
        if why := self.uncalibrated():
            raise PyctrlError(why)
        return cell

    def for_run(self, skill: str, task: str | None, start: int) -> LiveCell:
        return self._calibrated(task)

    def for_teaching(self, skill: str, task: str | None, index: int, seed: int) -> LiveCell:
        return self._calibrated(task)

    def as_it_stands(self, skill: str, start: int, answering: bool) -> LiveCell:
        return self._calibrated(None)

    def for_calibration(self, board: Board) -> LiveCell:
        return self.connected()

    def onlook(self) -> Frame | None:
        capture, cell = self.camera.peek(), self.current
        if capture is None or cell is None:
            return frame_of(capture) if capture else None
        frame = cell.placed(capture)
        return frame if self.saved else replace(frame, T_base_camera=None, joints=None)

    def serials(self) -> tuple[str, str]:
        return self.camera.facts().serial, self.facts.serial

    def twin(self) -> None:
        return None

    def teacher_is_busy(self) -> bool:
        return False

    def after_watched_run(self) -> None:
        pass

    def disconnect(self) -> None:
        drive, self.drive, self.current = self.drive, None, None
        if drive:
            drive.child.close()

    def close(self) -> None:
        self.disconnect()
        self.camera.close()
        self._claim.close()


class ArmPins:
    """The arm's own inputs and outputs, by way of the process that talks to it."""

    def __init__(self, site: RealSite) -> None:
        self._site = site

    def closed(self) -> frozenset[int]:
        drive = self._site.drive
        if drive is None or drive.lost or drive.closed is None:
            raise DeviceFault("The buttons are on the arm, which is not connected. Check it first.")
        return frozenset(drive.closed)

    def switch(self, line: int, on: bool) -> None:
        if drive := self._site.drive:
            drive.send({"order": "switch", "line": line, "on": on})

    def close(self) -> None:
        pass
