"""Missed control periods while 20 clients watch the point cloud, one of them stalled, and none.

The station, the console's process and the arm's driver are the product's. The emulated camera
repeats a demonstration at 30 frames a second, so the picture never rests, and the arm swings.
"""

import asyncio
import json
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from itertools import pairwise
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from websockets.asyncio.client import connect

from benchmarks import realtime
from benchmarks.processes import children, usage
from pyctrl.app.first_steps import settings_text
from pyctrl.app.sites.site import save_calibration
from pyctrl.app.sites.twin import TwinCell
from pyctrl.app.station import access, controls
from pyctrl.app.station.station import Station
from pyctrl.execution.mover import Mover
from pyctrl.execution.supervisor import stopping
from pyctrl.world.forms import Json

CLIENTS = 20
_SWING_RAD, _SWING_S = 0.3, 4.0
_LEAST_PER_S = 5  # Messages, for a client that keeps up.


async def _watch(console: Json, counts: list[int], stalled: bool) -> None:
    url, token = f"ws{console['url'][4:]}/api/live", f"Bearer {console['guest_token']}"
    headers = {"Authorization": token}
    async with connect(url, additional_headers=headers, proxy=None, close_timeout=0) as socket:
        await socket.send(json.dumps({"view": "cloud"}))
        async for message in socket:
            assert isinstance(message, bytes)
            counts.append(len(message))
            if stalled and len(message) > 1000:  # It asks for more, and never reads again.
                socket.transport.pause_reading()
            await socket.send(json.dumps({"got": int.from_bytes(message[:4])}))


async def _crowd(pipe: Connection, console: Json) -> None:
    counts: list[list[int]] = [[] for _ in range(CLIENTS)]
    tasks = [asyncio.create_task(_watch(console, c, i == 0)) for i, c in enumerate(counts)]
    while not all(counts) and not any(task.done() for task in tasks):
        await asyncio.sleep(0.1)
    pipe.send(None)
    before = [0, *map(len, counts[1:])]
    await asyncio.to_thread(pipe.recv)
    pipe.send([sizes[start:] for sizes, start in zip(counts, before, strict=True)])


def _clients(pipe: Connection) -> None:
    """They stand for other computers, so they give way, and decode nothing."""
    os.nice(10)
    while True:
        asyncio.run(_crowd(pipe, pipe.recv()))


def _witness(pipe: Connection, core: int) -> None:
    """It only sleeps, above the driver's priority. If it wakes late, its core stood still."""
    os.sched_setaffinity(0, [core])
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(30))
    times_s = []
    while True:
        times_s.append(time.monotonic())
        if pipe.poll(realtime._PERIOD_S):
            pipe.recv()
            pipe.send(times_s)


def _in_pauses(heard_s: list[float], woke_s: list[list[float]], span_s: tuple[float, float]) -> int:
    """How many of the missed periods a witness slept through too."""

    def gaps(times_s: list[float], periods: float) -> list[tuple[float, float]]:
        within = pairwise(t for t in times_s if span_s[0] < t < span_s[1])
        return [(a, b) for a, b in within if b - a >= periods * realtime._PERIOD_S]

    pauses = [pause for times_s in woke_s for pause in gaps(times_s, 1.5)]
    return sum(any(a < d and c < b for c, d in pauses) for a, b in gaps(heard_s, 2))


def _swing(station: Station, seconds: float) -> tuple[float, float]:
    """Each period's target needs a recent frame to be vouched for, as in a run."""
    cell = station.site.connected()
    phases = np.arange(0, seconds + 1e-6, cell.setup.period_s) / _SWING_S
    path = np.tile(cell.posture()[0], (len(phases), 1))
    path[:, 0] += _SWING_RAD * (1 - np.cos(2 * np.pi * phases)) / 2
    with station.at_work(cell), stopping(cell):
        began_s = time.monotonic()
        Mover(cell, lambda _: "").follow(path)
        return began_s, time.monotonic()


def _span(
    station: Station,
    devices: Connection,
    witnesses: list[Connection],
    crowd: Connection | None,
    seconds: float,
) -> Json:
    if crowd:
        crowd.send(controls.console(station.home))
        crowd.recv()
    (console,) = (pid for pid, name in children(os.getpid()).items() if "pyctrl.console" in name)
    cpu_s, span_s = time.process_time(), _swing(station, seconds)
    row: Json = {"clients": CLIENTS if crowd else 0, "console_mb": round(usage(console)[0])}
    row["station_cpu"] = round((time.process_time() - cpu_s) / seconds, 3)
    row["load"] = round(os.getloadavg()[0], 1)  # Of the whole computer, which should be quiet.
    row |= {"least_per_s": 0.0, "kb_s": 0, "stalled_got": 0}
    if crowd:
        crowd.send(None)
        stalled, *others = crowd.recv()
        row |= {"least_per_s": round(min(map(len, others)) / seconds, 1)}
        row |= {"kb_s": round(max(map(sum, others)) / seconds / 1000), "stalled_got": len(stalled)}
    devices.send(realtime.FPS)
    for witness in witnesses:
        witness.send(None)
    woke_s = [witness.recv() for witness in witnesses]
    row["in_pauses"] = _in_pauses(heard_s := devices.recv(), woke_s, span_s)
    return row | realtime._gaps(heard_s, span_s)


def _started(stack: ExitStack, work: Callable[..., None], *arguments: object) -> Connection:
    ours, theirs = get_context("spawn").Pipe()
    process = get_context("spawn").Process(target=work, args=(theirs, *arguments))
    process.start()
    stack.callback(process.kill)
    theirs.close()
    return ours


def measure(quick: bool, seed: int) -> Json:
    with closing(TwinCell("stack", seed)) as twin:
        frames, calibration = list(twin.demonstrate(0, 0)), twin.calibration
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        devices = _started(stack, realtime._devices, "ur5e", frames)
        crowd = _started(stack, _clients)
        witnesses = [_started(stack, _witness, core) for core in os.sched_getaffinity(0)]
        (home / "settings.toml").write_text(settings_text(devices.recv()))
        save_calibration(home, calibration)
        dispatcher = stack.enter_context(access._opened(home, serving=True, console="127.0.0.1:0"))
        dispatcher.start()
        time.sleep(5)  # The console's process starts.
        turns, seconds = (1, _SWING_S) if quick else (2, 6 * _SWING_S)
        spans = [
            _span(dispatcher.station, devices, witnesses, c, seconds) for c in (None, crowd) * turns
        ]
    watched = [span for span in spans if span["clients"]]
    met = all(not span["missed"] and span["least_per_s"] >= _LEAST_PER_S for span in watched)
    return {"spans": spans, "met": met}


def describe(result: Json) -> Iterator[str]:
    yield (
        "clients  periods  missed  of them in pauses  gap: 99%  longest  station's CPU  "
        "console MB  messages/s  KB/s each  to the stalled  load"
    )
    for span in result["spans"]:
        yield (
            "{clients:7} {periods:8} {missed:7} {in_pauses:18} {p99:9} {longest:8} "
            "{station_cpu:14.1%} "
            "{console_mb:11} {least_per_s:11} {kb_s:10} {stalled_got:15} {load:5}"
        ).format(**span)
    yield "In a pause, a process that only sleeps was late too. Such periods count as missed."
