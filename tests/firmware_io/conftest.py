"""The real site, with its driver's process, against an emulated arm."""

import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from firmware_io.devices import Capture
from pyctrl.app.emulation.wiring import Wiring
from pyctrl.app.first_steps import settings_text
from pyctrl.app.settings import read_settings
from pyctrl.app.sites import real
from pyctrl.world.arms import load_robot
from tests.devices import PATIENT_S, eventually, running


class NoCamera:
    def __init__(self, *_):
        pass

    def close(self):
        pass


class Rig:
    def __init__(self, stack, home, model, more):
        self.wiring = wiring = stack.enter_context(closing(Wiring(load_robot(model), 1)))
        self.arm, self.plant = wiring.arm, wiring.plant
        wiring.add_camera(Capture(np.zeros((48, 64)), 0.001, 50, 50, 32, 24, 0, None))
        stack.enter_context(running(self.plant, self.arm.tick))
        limits = {"guard.state_age_s": PATIENT_S / 2, "guard.tracking_rad": 0.2}
        home.mkdir(exist_ok=True)
        (home / "settings.toml").write_text(settings_text(wiring.settings() | limits | more))
        self.site = stack.enter_context(closing(real.RealSite(home, read_settings(home))))

    @property
    def drive(self):
        return self.site.connected().drive

    def start(self, seconds=0.5, rad=0.1):
        """Turns the first joint, vouching for a camera that is not there."""
        drive = self.drive
        drive.complete("enable")
        path = np.tile(drive.latest().reading.q, (round(seconds / drive.period_s), 1))
        path[:, 0] += np.linspace(0, rad, len(path))
        drive.send({"order": "vouch", "time_s": time.monotonic() + 60})
        ticket = drive.order("follow", path=path)
        eventually(lambda: abs(self.plant.q[0] - path[0, 0]) > 0.005)
        return drive, ticket, path


@pytest.fixture
def rig(home, monkeypatch):
    monkeypatch.setattr(real, "RealSense", NoCamera)
    with ExitStack() as stack:
        yield lambda model, more=None: Rig(stack, home, model, more or {})
