"""Emulators with an ideal arm behind them, for tests of the drivers."""

import importlib.util
import threading
import time
from contextlib import contextmanager

import pytest

from pyctrl.app.emulation.emulator import wait_for

PATIENT_S = 1.0  # For the drivers' time limits, on a busy machine.


def needs(*modules):
    missing = [name for name in modules if not importlib.util.find_spec(name)]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} is not installed")


def eventually(condition, limit_s=20):
    wait_for(condition, limit_s, "the test's condition")


@contextmanager
def running(plant, *ticks):
    over = threading.Event()

    def step():
        while not over.wait(0.004):
            plant.step_ideally(0.004)
            for tick in ticks:
                tick()

    thread = threading.Thread(target=step)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def heard(plant, kind, since_s=0.0):
    return [what for time_s, k, what in plant.heard.copy() if k == kind and time_s >= since_s]


def quiet(plant, for_s=0.4):
    """Whether no command arrives for a while."""
    since_s = time.monotonic()
    time.sleep(for_s)
    return not heard(plant, "servo", since_s) + heard(plant, "grip", since_s)
