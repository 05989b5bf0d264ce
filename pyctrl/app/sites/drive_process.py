"""The process that talks to the arm. It does nothing else, so nothing else can make it late."""

import gc
import os
import queue
import sys
import threading
import time
from contextlib import suppress

from firmware_io.devices import Arm, DeviceFault, Gripper, Pins
from firmware_io.link import Link, Message, alive, parent
from firmware_io.plugin import PluginArm
from firmware_io.polled import PolledGripper, PolledPins
from firmware_io.robotiq import Robotiq
from firmware_io.ros_base import RosBase
from firmware_io.ur import URArm
from firmware_io.xarm import XArm, XArmGripper
from pyctrl.app.settings import Settings
from pyctrl.app.sites.site import on_wheels
from pyctrl.execution.guard import Limits
from pyctrl.execution.streamer import Streamer
from pyctrl.world.robot import robot_from_json

_IDLE_PERIODS = 2


def _arm(settings: Settings) -> tuple[Arm, Pins | None]:
    arm = settings.arm
    if arm.driver not in ("ur", "xarm"):
        return PluginArm(arm.driver, arm.address, arm.options), None
    driver = (URArm if arm.driver == "ur" else XArm)(arm.address, settings.guard.state_age_s)
    wired = "arm" in (settings.buttons.driver, settings.lamp.driver)
    return driver, PolledPins(driver.pins(settings.lamp.driver == "arm")) if wired else None


def _gripper(settings: Settings) -> Gripper:
    g = settings.gripper
    if settings.gripper_model == "xarm":
        return PolledGripper(XArmGripper(settings.arm.address))
    registers = g.command_register, g.status_register
    return PolledGripper(
        Robotiq(settings.gripper_model, g.address, g.device_id, g.force, registers, g.read_function)
    )


def _hurry() -> None:
    """Threads started from here on get real-time priority, where the system grants it."""
    sys.setswitchinterval(0.0005)
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(20))
    except OSError:
        with suppress(OSError):
            os.nice(-10)


class _Loop:
    def __init__(self, link: Link, streamer: Streamer, period_s: float, pins: Pins | None) -> None:
        self._link, self._streamer, self._period_s, self._pins = link, streamer, period_s, pins
        self._orphaned = False
        self._outbox: queue.Queue[Message] = queue.Queue(2000)
        for work in (self._receive, self._send):
            threading.Thread(target=work, daemon=True).start()

    def _receive(self) -> None:
        with suppress(EOFError):
            while order := self._link.receive():
                if order["order"] == "switch" and self._pins:
                    self._pins.switch(order["line"], order["on"])
                else:
                    self._streamer.orders.append(order)
        self._orphaned = True

    def _send(self) -> None:
        with suppress(EOFError):
            while True:
                self._link.send(self._outbox.get())

    def _closed(self) -> list[int] | None:
        with suppress(DeviceFault):
            return sorted(self._pins.closed()) if self._pins else []
        return None

    def run(self) -> None:
        """Until the supervisor is gone. A late period is never made up for."""
        due_s = time.monotonic()
        while not self._orphaned:
            began_s = time.monotonic()
            tick = self._streamer.step()
            with suppress(queue.Full):
                self._outbox.put_nowait(tick.message() | {"closed": self._closed()})
            alive()
            period_s = self._period_s * (_IDLE_PERIODS if tick.target is None else 1)
            due_s = max(
                due_s + period_s, began_s + 0.85 * period_s, time.monotonic() + period_s / 2
            )
            time.sleep(max(0.0, due_s - time.monotonic()))


def _drive(link: Link, settings: Settings) -> None:
    _hurry()
    arm, pins = _arm(settings)
    try:
        gripper = _gripper(settings)
        if (b := settings.base).driver == "ros":
            arm = on_wheels(
                arm, RosBase(b.address, b.velocity, b.odometry, b.stamped, b.silence_s), settings
            )
        link.send(vars(arm.facts()) | {"period_s": arm.period_s, "joints": len(arm.read().q)})
        built = link.receive()
        robot, limits = robot_from_json(built["robot"], "The arm"), Limits(**built["limits"])
        gc.freeze()  # A full collection of all that was imported would take several periods.
        _Loop(link, Streamer(arm, gripper, robot, limits, time.monotonic), arm.period_s, pins).run()
    except DeviceFault as fault:
        link.send({"lost": str(fault)})
        raise
    finally:
        arm.stop()
        if pins:
            pins.close()
        arm.close()


if __name__ == "__main__":
    with suppress(EOFError):
        supervisor, setup = parent()
        try:
            _drive(supervisor, Settings.model_validate(setup))
        except DeviceFault as error:
            supervisor.send({"lost": str(error)})
    os._exit(0)  # The vendors' threads may never end.
