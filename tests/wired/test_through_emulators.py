"""The whole robot in real time: the vendors' clients, the emulators, and the twin behind them.

These need the machine to themselves, so `make test` runs them after the others.
"""

import shutil
from contextlib import closing

import numpy as np
import pytest

from benchmarks.faults import Bench
from calib.poses import apart
from pyctrl.app.emulation.emulator import Emulator, run_by_button, teach_by_button
from tests.devices import eventually, needs

PATIENT = {"guard.state_age_s": 0.5, "guard.frame_age_s": 2.0, "guard.tracking_rad": 0.2}


@pytest.mark.parametrize(
    "arm",
    [
        pytest.param("ur", marks=needs("rtde_control", "pyrealsense2")),
        pytest.param("xarm", marks=needs("xarm", "pyrealsense2")),
    ],
)
def test_press_teach_press_run_and_a_hand_in_the_way(pyctrl, home, tmp_path, arm):
    home.mkdir()
    with closing(Emulator(arm, "stack", 1)) as cell:
        cell.furnish(home, PATIENT | {"first_run_speed": 0.5})
        with closing(Bench(cell, home)) as bench:
            eventually(lambda: cell.ask("state")["lamp"])
            assert teach_by_button(cell, bench.served, 0)["success"]
            cell.ask("lay_out", start=0)
            assert run_by_button(cell, bench.served)["success"]
            assert cell.ask("verdict")["faults"] == []

            trial = bench.in_run("hand", 1, 0.3)
            assert "entered the workspace" in trial["said"]
            assert not trial.keys() & {"passed_limit", "resumed", "opened", "missed"}
            assert pyctrl("bundle", tmp_path / "b.zip").status == 0
    shutil.rmtree(home)
    replayed = pyctrl("replay", tmp_path / "b.zip", "--json").json
    assert replayed["same"]
    assert replayed["runs"][-1]["ending"] == trial["said"]


@needs("xarm", "pyrealsense2")
def test_an_uncalibrated_cell_does_not_move_until_it_is_calibrated(pyctrl, home):
    home.mkdir()
    with closing(Emulator("xarm", "stack", 2)) as cell:
        cell.furnish(home, PATIENT, calibrated=False)
        assert "pyctrl calibrate" in pyctrl("teach", "task").err
        assert "does not see the board" in pyctrl("calibrate", "--yes").err
        assert cell.ask("witness", since_s=0)["heard"] == []
        cell.ask("put_up_board")
        found = pyctrl("calibrate", "--yes", "--json").json
        errors = apart(np.array(found["T_base_camera"]), cell.ask("truth")["T_mount_camera"])
        assert np.less(errors, (0.002, np.radians(0.3))).all()
        cell.ask("lay_out", start=0)
        assert pyctrl("doctor").status == 0
        cell.ask("inject", fault="camera bumped")
        assert "bumped" in pyctrl("doctor").out
