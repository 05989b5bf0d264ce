"""Whether the recorder keeps up with the camera, and the arm's commands with the clock."""

import gc
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import cycle, islice
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path

import cv2
import numpy as np

from firmware_io.devices import Capture
from pyctrl.app.emulation.wiring import Wiring
from pyctrl.app.first_steps import settings_text
from pyctrl.app.settings import read_settings
from pyctrl.app.sites.real import RealSite
from pyctrl.app.sites.twin import TwinCell
from pyctrl.execution.cell import LiveCell
from pyctrl.learning.learn import learn
from pyctrl.perception.demonstrations import cut
from pyctrl.perception.see import see
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.store.recordings import Recording, write_recording
from pyctrl.world.arms import load_robot
from pyctrl.world.forms import Json
from pyctrl.world.frame import Frame

FPS = 30
_PERIOD_S = 0.008


def _devices(pipe: Connection, arm: str, frames: list[Frame]) -> None:
    """Emulators with an ideal arm behind them, and a camera that repeats frames from the twin."""
    sys.setswitchinterval(0.0005)
    with suppress(OSError):  # A real arm has a processor of its own.
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))
    c, wiring, fps = frames[0].camera, Wiring(load_robot(arm), 0), [FPS]
    shots = [Capture(f.depth, c.depth_scale, c.fx, c.fy, c.cx, c.cy, 0, f.color) for f in frames]
    wiring.add_camera(shots[0])

    def step() -> None:
        while True:
            wiring.plant.step_ideally(_PERIOD_S / 2)
            wiring.arm.tick()
            time.sleep(_PERIOD_S / 2)

    def film() -> None:
        due_s = time.monotonic()
        for shot in cycle(shots):
            wiring.feed.show(replace(shot, time_s=time.monotonic()))
            due_s += 1 / fps[0]
            time.sleep(max(0.0, due_s - time.monotonic()))

    gc.disable()
    for work in (step, film):
        threading.Thread(target=work, daemon=True).start()
    pipe.send(wiring.settings())
    while True:
        fps[0] = pipe.recv()
        pipe.send([time_s for time_s, kind, _ in wiring.plant.heard.copy() if kind == "servo"])


def _record(cell: LiveCell, path: Path, count: int) -> Json:
    cell.frame()  # The camera's warm-up is no part of it.
    lost, began_s = 0, time.monotonic()

    def frames() -> Iterator[Frame]:
        nonlocal lost
        with closing(cell.frames()) as stream:
            for frame, missing in islice(stream, count):
                lost += missing
                yield frame

    write_recording(path, frames(), stills=False, robot=cell.robot)
    took_s, saved = time.monotonic() - began_s, Recording(path, "")
    row = {"frames": len(saved), "lost": lost, "fps": round((count - 1) / saved.duration_s, 1)}
    return row | {
        "behind_s": round(took_s - saved.duration_s, 2),
        "mb_s": round(path.stat().st_size / 1e6 / took_s, 1),
    }


def _against_plain_files(frames: list[Frame], folder: Path) -> Json:
    """The peer saves each frame as two images, with OpenCV's defaults."""
    many, began_s = list(islice(cycle(frames), 120)), time.perf_counter()
    write_recording(folder / "ours.mcap", many, stills=False)
    ours_s, began_s = time.perf_counter() - began_s, time.perf_counter()
    for i, frame in enumerate(many):
        cv2.imwrite(str(folder / f"{i}.jpg"), frame.color)
        cv2.imwrite(str(folder / f"{i}.png"), frame.depth)
    return {
        "fps": round(120 / ours_s),
        "times_the_peer": round((time.perf_counter() - began_s) / ours_s, 2),
    }


def _gaps(times_s: list[float], span_s: tuple[float, float]) -> Json:
    gaps = np.diff([t for t in times_s if span_s[0] < t < span_s[1]]) / _PERIOD_S
    row = {"periods": len(gaps), "missed": int((gaps >= 2).sum())}
    return row | {"longest": round(gaps.max(), 2), "p99": round(np.percentile(gaps, 99), 2)}


def _on(arm: str, frames: list[Frame], folder: Path, seconds: int) -> Json:
    robot, (ours, theirs) = load_robot("ur5e"), get_context("spawn").Pipe()
    skill = learn([cut(frames, robot, stills=False)])
    devices = get_context("spawn").Process(target=_devices, args=(theirs, arm, frames[::4]))
    devices.start()
    try:
        (folder / "settings.toml").write_text(settings_text(ours.recv()))
        with closing(RealSite(folder, read_settings(folder))) as site:
            cell, result = site.connected(), Json()
            for fps in (FPS, 2 * FPS) if arm == "ur5e" else ():
                ours.send(fps)
                ours.recv()
                result[f"recording_at_{fps}"] = _record(cell, folder / "take.mcap", fps * seconds)
            ours.send(FPS)
            ours.recv()
            cell.drive.complete("enable")
            marks, plans = [time.monotonic()], 0
            time.sleep(seconds)
            marks.append(time.monotonic())
            while time.monotonic() < marks[1] + seconds:
                plan(skill, see(frames[0], robot).scene, robot, Options(seed=(plans := plans + 1)))
            marks.append(time.monotonic())
            cell.posture()  # Raises if the guard tripped.
            ours.send(FPS)
            heard = ours.recv()
    finally:
        devices.kill()
    streams = {
        "idle": _gaps(heard, (marks[0], marks[1])),
        "planning": _gaps(heard, (marks[1], marks[2])),
    }
    return result | {arm: streams | {"plans": plans}}


def measure(quick: bool, seed: int) -> Json:
    with closing(TwinCell("tower", seed)) as twin:
        frames = list(twin.demonstrate(0, 0))
    with tempfile.TemporaryDirectory() as folder:
        result = {"encoding": _against_plain_files(frames, Path(folder))}
        for arm in ("ur5e", "xarm6"):
            result |= _on(arm, frames, Path(folder), 3 if quick else 20)
    takes = [result[f"recording_at_{fps}"] for fps in (FPS, 2 * FPS)]
    kept_up = all(not take["lost"] and take["behind_s"] < 0.5 for take in takes)
    return result | {
        "met": kept_up and not any(result[arm]["planning"]["missed"] for arm in ("ur5e", "xarm6"))
    }


def describe(result: Json) -> Iterator[str]:
    for fps in (FPS, 2 * FPS):
        yield (
            "Recording {frames} frames at {fps} a second: {lost} lost, {behind_s} s behind at the "
            "end, {mb_s} MB/s."
        ).format(**result[f"recording_at_{fps}"])
    yield "Encoding alone: {fps} frames a second, {times_the_peer} times the peer's rate.".format(
        **result["encoding"]
    )
    yield "arm    while     periods  missed  gap in periods: 99%  longest"
    for arm in ("ur5e", "xarm6"):
        for load in ("idle", "planning"):
            row = "{periods:7} {missed:7} {p99:20} {longest:8}".format(**result[arm][load])
            yield f"{arm:6} {load:9} {row}"
