"""The SDK's own pipeline, on a software device and on files."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from firmware_io.devices import Capture, DeviceFault
from firmware_io.emulators.realsense import CameraFeed
from firmware_io.realsense import RealSense
from firmware_io.realsense_process import undistortion
from tests.devices import eventually, needs

pytestmark = needs("pyrealsense2")
PLAIN = Capture(
    np.zeros((240, 320), np.uint16),
    0.0001,
    300,
    300,
    160,
    120,
    0,
    np.zeros((240, 320, 3), np.uint8),
)


@contextmanager
def camera_with(**options):
    over, rng = threading.Event(), np.random.default_rng(0)

    def film():
        while not over.wait(1 / 30):
            depth = rng.integers(5000, 5003, PLAIN.depth.shape, np.uint16)
            feed.show(
                replace(
                    PLAIN,
                    depth=depth,
                    color=PLAIN.color + np.uint8([200, 0, 9]),
                    time_s=time.monotonic(),
                )
            )

    with closing(CameraFeed("127.0.0.1", PLAIN, **options)) as feed:
        threading.Thread(target=film, daemon=True).start()
        with closing(RealSense("", 320, 240, 30, feed.address)) as camera:
            try:
                yield feed, camera
            finally:
                over.set()


def works(camera):
    try:
        return camera.capture()
    except DeviceFault:
        return None


def test_frames_come_with_their_scale_and_none_is_pinned():
    with camera_with() as (_, camera), closing(camera.stream()) as stream:
        kept = list(islice(stream, 40))  # The SDK's pool has 16.
        asked_s = time.monotonic()
        assert camera.capture().time_s > asked_s
    assert np.median(kept[-1].depth) * kept[-1].depth_scale == pytest.approx(0.5, abs=0.001)
    assert kept[-1].color[0, 0].tolist() == [200, 0, 9]
    assert np.all(np.diff([frame.number for frame in kept]) > 0)


def test_it_comes_back_after_it_was_frozen_unplugged_or_hung(caplog):
    caplog.set_level("DEBUG")
    with camera_with() as (feed, camera):
        camera.capture()
        faults = [
            (lambda: setattr(feed, "frozen", True), lambda: setattr(feed, "frozen", False)),
            (feed.cable.cut, feed.cable.mend),
            (lambda: os.kill(camera._child.pid, signal.SIGSTOP), lambda: None),
        ]
        for spoil, mend in faults:
            pid = camera._child.pid
            spoil()
            eventually(lambda: not works(camera))
            mend()
            eventually(lambda: works(camera), 40)
            assert not os.path.exists(f"/proc/{pid}")


def test_usb_2_is_named():
    with camera_with(usb="2.1") as (_, camera), pytest.raises(DeviceFault, match="on USB 2"):
        camera.capture()


def test_distortion_is_undone_as_the_sdk_deprojects():
    import pyrealsense2 as rs

    lens = rs.intrinsics()
    lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy = 640, 480, 385, 385, 322, 238
    lens.model = rs.distortion.inverse_brown_conrady
    assert undistortion(rs, lens) is None
    lens.coeffs = [-0.056, 0.065, -0.0007, 0.0005, -0.021]  # Like a D455's.
    x, y = undistortion(rs, lens)
    for u, v in ((20, 30), (601, 77), (333, 455)):
        ray = rs.rs2_deproject_pixel_to_point(lens, [x[v, u], y[v, u]], 1.0)
        assert ray[:2] == pytest.approx([(u - 322) / 385, (v - 238) / 385], abs=3e-4)
    assert abs(x[77, 601] - 601) > 2


def test_a_bag_plays_and_so_does_the_db3_made_from_it(pyctrl, data, tmp_path):
    bag, db3 = data / "realsense_bag/single_depth_color_640x480.bag", tmp_path / "same.db3"
    convert = (
        "import sys, pyrealsense2 as rs\n"
        "rs.context({'dds': {'enabled': False}}).convert_bag_to_db3(*sys.argv[1:])"
    )
    subprocess.run([sys.executable, "-c", convert, bag, db3], check=True, timeout=60)
    from pyctrl.app.lessons import read_still

    first, second = read_still(bag), read_still(db3)
    assert first.depth.shape == (480, 640)
    assert (first.depth > 0).mean() > 0.3
    assert np.array_equal(first.color, second.color)
    assert first.camera == second.camera
    assert pyctrl("see", bag, "--json").status == 0


def test_a_db3_teaches(pyctrl, frames, tmp_path):
    import pyrealsense2 as rs

    from firmware_io.emulators.realsense import software_device

    c = frames[0].camera
    lens = {"width": c.width, "height": c.height, "fx": c.fx, "fy": c.fy, "ppx": c.cx, "ppy": c.cy}
    device, hand_over = software_device(rs, {"lens": lens, "usb": "3.2", "depth_scale": 0.001})
    recorder = rs.recorder(str(tmp_path / "take.db3"), device)
    for sensor in recorder.sensors:
        sensor.open(sensor.profiles[0])
        sensor.start(rs.frame_queue(1))
    for number, frame in enumerate([frames[0]] * 4 + [frames[1]] * 6, 1):
        hand_over(
            {
                "color": frame.color,
                "depth": frame.depth,
                "number": number,
                "stamp_ms": 200.0 * number,
            }
        )
        time.sleep(0.1)
    for sensor in recorder.sensors:
        sensor.stop()
        sensor.close()
    del sensor, recorder
    taught = pyctrl("teach", "stack", tmp_path / "take.db3", "--json").json
    assert [move["object"] for move in taught["demonstrations"][0]["moves"]] == ["red"]


@pytest.mark.parametrize("name", ["cut.bag", "cut.db3"])
def test_a_file_that_is_no_recording_is_refused(pyctrl, tmp_path, name):
    (tmp_path / name).write_bytes(b"#ROSBAG V2.0\n" + bytes(100))
    printed = pyctrl("see", tmp_path / name)
    assert (printed.status, name in printed.err) == (2, True)
