"""An emulated cell, and a `pyctrl serve` that takes it for a real one."""

import json
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from firmware_io.devices import DeviceFault, vendor
from firmware_io.link import Child, Message
from pyctrl.app.first_steps import settings_text
from pyctrl.app.home import write_whole
from pyctrl.app.station import controls
from pyctrl.sim.task import load_task
from pyctrl.world.calibration import Calibration, calibration_json
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array

ARMS = {"ur": "ur5e", "xarm": "xarm6"} | {
    name: name for name in ("ur3e", "ur5e", "ur10e", "ur16e", "xarm6", "xarm7", "lite6")
}
FAULTS = (
    "link cut",
    "link stalled",
    "protective stop",
    "emergency stop",
    "camera frozen",
    "camera unplugged",
    "camera bumped",
    "reply lost",
    "reply late",
    "replies lost",
    "object dropped",
    "hand",
)


def wait_for(condition: Callable[[], object], limit_s: float, what: str) -> None:
    deadline_s = time.monotonic() + limit_s
    while not condition():
        if time.monotonic() > deadline_s:
            raise PyctrlError(f"Waited {limit_s:g} s for {what}. Check the computer's load.")
        time.sleep(0.05)


class Emulator:
    def __init__(
        self, arm: str, task: str, seed: int, *, camera_on: str = "stand", gripper_over: str = "rtu"
    ) -> None:
        if arm.lower() not in ARMS:
            raise BadInput(f"There is no emulator called {arm!r:.60}. Choose {', '.join(ARMS)}.")
        load_task(task)
        module, extra = ("rtde_control", "ur") if arm.lower().startswith("ur") else ("xarm", "xarm")
        vendor(module, extra, load=False)
        vendor("pyrealsense2", "realsense", load=False)
        settings = {"arm": {"model": ARMS[arm.lower()]}, "camera": {"on": camera_on}}
        setup = {"settings": settings, "task": task, "seed": seed, "gripper_over": gripper_over}
        self._child = Child("pyctrl.app.emulation.world", setup)
        self._hello = self._reply()

    def _reply(self) -> Message:
        try:
            reply = self._child.receive()
        except EOFError:
            reply = {"error": "The emulator ended. Check the computer's memory, and report this."}
        if "error" in reply:
            self.close()
            raise DeviceFault(reply["error"])
        return reply

    def ask(self, order: str, **fields: object) -> Message:
        """The orders are the methods of `World`."""
        with suppress(EOFError):
            self._child.send({"do": order} | fields)
        return self._reply()

    def film(self) -> Iterator[Array]:
        reply = self.ask("develop")
        while reply:
            yield reply["color"]
            reply = self._reply()

    def furnish(self, home: Path, changes: Json | None = None, *, calibrated: bool = True) -> None:
        """Writes settings that lead to this cell, and a calibration that is 2.5 mm off."""
        chosen = self._hello["settings"] | (changes or {})
        write_whole(home / "settings.toml", settings_text(chosen).encode())
        if calibrated:
            calibration = Calibration(self._hello["calibration"], chosen.get("camera.on") == "hand")
            write_whole(
                home / "calibration.json", json.dumps(calibration_json(calibration)).encode()
            )

    def close(self) -> None:
        self._child.close()


class Served:
    """`pyctrl serve` as a process, as systemd would start it."""

    def __init__(self, home: Path, *, console: bool = False) -> None:
        self.home = home
        command = [sys.executable, "-P", "-m", "pyctrl", "--home", str(home), "serve"]
        command += ["--console", "127.0.0.1:0"] * console
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
        try:
            wait_for(lambda: self.status()["serving"], 60, "pyctrl serve to start")
            wait_for(self._is_at_rest, 120, "the devices")
            if self.status()["state"] == "idle":
                wait_for(lambda: not self.status()["warnings"], 10, "the buttons")
        except BaseException:
            self.close()
            raise

    def status(self) -> Json:
        if self.process.poll() is not None:
            raise PyctrlError(f"pyctrl serve ended with status {self.process.returncode}.")
        return controls.status(self.home)

    def _is_at_rest(self) -> bool:
        status = self.status()
        return status["state"] in ("idle", "stopped", "fault") or bool(status["question"])

    def console(self) -> Json:
        return controls.console(self.home)

    def until(self, *states: str, limit_s: float = 120) -> Json:
        status: Json = {}

        def reached() -> bool:
            status.update(self.status())
            return status["state"] in states

        try:
            wait_for(reached, limit_s, f"the state {' or '.join(states)}")
        except PyctrlError as error:
            raise PyctrlError(
                f"{error} It is {status.get('state')}: {status.get('detail')}"
            ) from None
        return status

    def close(self, how: signal.Signals = signal.SIGTERM) -> None:
        self.process.send_signal(how)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(20)
        self.process.kill()
        self.process.wait()


def _ended(status: Json) -> Json:
    if status["state"] != "idle":
        raise (DeviceFault if status["state"] == "fault" else PyctrlError)(status["detail"])
    return status["last"]


def teach_by_button(cell: Emulator, served: Served, index: int) -> Json:
    """The person at the table presses, shows the task, and presses again."""
    cell.ask("prepare", index=index)
    time.sleep(0.5)
    cell.ask("press", button="teach")
    if served.until("recording", "stopped", "fault", limit_s=10)["state"] == "recording":
        time.sleep(0.7)
        cell.ask("show")
        wait_for(lambda: not cell.ask("state")["teacher_is_busy"], 300, "the teacher")
        cell.ask("press", button="teach")
    return _ended(served.until("idle", "stopped", "fault"))


def run_by_button(cell: Emulator, served: Served) -> Json:
    cell.ask("press", button="run")
    served.until("planning", "moving", "stopped", "fault", limit_s=10)
    return _ended(served.until("idle", "stopped", "fault", limit_s=900))
