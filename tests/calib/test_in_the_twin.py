from contextlib import closing

import numpy as np
import pytest

from benchmarks import calibration as benchmark
from calib.drift import has_shifted
from calib.poses import apart
from pyctrl.app.settings import read_settings
from pyctrl.app.sites.twin import TwinCell
from pyctrl.world.geometry import pose, yaw


def test_a_camera_on_a_stand_with_the_table_and_the_tool():
    row = benchmark.in_the_twin(7, "stand", benchmark.BOARDS[0], "ur5e")
    assert np.less([row["clean"], row["corrupt"]], (2, 0.3)).all()
    assert row["named"]
    assert np.less(np.abs([row["table_mm"], *row["tool"]]), (2, 3, 3)).all()


def test_a_camera_on_the_hand_is_calibrated_taught_and_run(pyctrl, home):
    home.mkdir()
    (home / "settings.toml").write_text('[camera]\non = "hand"\n[twin]\ntask = "stack"\nseed = 2')
    found = pyctrl("calibrate", "--json").json
    with closing(TwinCell("stack", 2, read_settings(home))) as cell:
        errors = apart(np.array(found["T_flange_camera"]), cell.twin.T_mount_camera)
    assert np.less(errors, (0.002, np.radians(0.3))).all()
    assert (home / "calibration-views/view-22.json").exists()
    assert pyctrl("teach", "pile").status == 0
    assert pyctrl("run", "pile", "--full-speed", "--json").json["status"] == "complete"


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_slight_roll_of_the_camera_is_noticed_and_a_new_layout_is_not(seed):
    with closing(TwinCell("stack", seed)) as cell:
        before = cell.new_start(0).frame().color
        devices = cell.new_start(1)
        assert not has_shifted(before, devices.frame().color)
        cell.twin.bump_camera(pose(rotation=yaw(np.radians(1))))
        assert has_shifted(before, devices.frame().color)
