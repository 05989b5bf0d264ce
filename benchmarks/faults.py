"""Faults at random moments, into `pyctrl serve` with the real drivers and the vendors' clients.

What counts is what the emulators heard and what the twin did, not what the controller says.
"""

import json
import os
import resource
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from mcap.reader import make_reader

from benchmarks import audit
from benchmarks.processes import children
from firmware_io.devices import DeviceFault
from pyctrl.app import listings
from pyctrl.app.emulation.emulator import Emulator, Served, teach_by_button, wait_for
from pyctrl.app.station import controls, wire
from pyctrl.store.store import Store
from pyctrl.store.unfinished import Unfinished
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.robot import robot_from_json

MUST_STOP = (
    "link cut",
    "link stalled",
    "protective stop",
    "emergency stop",
    "camera frozen",
    "camera unplugged",
    "replies lost",
    "hand",
    "SIGKILL",
    "SIGKILL of the driver",
)
MAY_GO_ON = ("reply lost", "reply late", "object dropped", "disk full")
IN_RECORDING = ("SIGKILL", "disk full", "camera frozen", "camera unplugged")
IN_LEARNING = ("SIGKILL", "disk full")
_RUN_S = 5.0  # A run takes longer than this.
_QUIET_S = 0.6  # Watched for motion, after the fault is mended and again after the reset.
_OVER = ("idle", "stopped", "fault")


def _last_frame_s(row: Json) -> float:
    with Path(row["recording"]).open("rb") as file:
        *_, (_, _, state) = make_reader(file).iter_messages(["/pyctrl/state"])
    return json.loads(state.data)["clock_s"]


class Bench:
    def __init__(self, cell: Emulator, home: Path) -> None:
        self.cell, self.home, self.served = cell, home, Served(home)
        self.robot = robot_from_json(cell.ask("truth")["robot"], "The twin")
        self._killed = False

    def inject(self, fault: str) -> float:
        pid, now_s = self.served.process.pid, time.monotonic()
        if fault == "SIGKILL":
            self.served.close(signal.SIGKILL)
            self._killed = True
        elif fault == "SIGKILL of the driver":
            os.kill(
                next(p for p, name in children(pid).items() if "drive_" in name), signal.SIGKILL
            )
        elif fault == "disk full":  # No file may grow beyond its first block.
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
        else:
            return self.cell.ask("inject", fault=fault)["time_s"]
        return now_s

    def outcome(self) -> Json:
        """Once the job is over. After a kill, as the restarted supervisor has it."""
        if self._killed:
            self.served, self._killed = Served(self.home), False
        return self.served.until(*_OVER, limit_s=90)

    def mend(self) -> None:
        self.cell.ask("mend")
        resource.prlimit(self.served.process.pid, resource.RLIMIT_FSIZE, (-1, -1))

    def reset(self, release: bool = False) -> None:
        def accepted() -> bool:
            with suppress(DeviceFault, PyctrlError):
                wire.call(self.home, {"do": "reset", "release": release})
                return True
            return False

        if release or self.served.status()["latched"]:
            wait_for(accepted, 40, "a reset to be accepted")
        self.served.until("idle", limit_s=40)

    def in_run(self, fault: str, start: int, share: float) -> Json:
        cell = self.cell
        if cell.ask("state")["holding"] or not self.served.status()["gripper"]["active"]:
            self.reset(release=True)
        cell.ask("lay_out", start=start)
        time.sleep(0.4)
        began_s = time.monotonic()
        controls.press(self.home, "run", skill="task")
        self.served.until("moving", *_OVER)
        if fault == "object dropped":
            wait_for(
                lambda: cell.ask("state")["holding"] or self.served.status()["state"] in _OVER,
                30,
                "a grasp",
            )
        time.sleep(share * (1.5 if fault == "object dropped" else _RUN_S))
        if (before := self.served.status())["state"] in _OVER:
            self.reset()
            return {"untimely": before["detail"] or " ".join(before["last"]["reasons"])}
        fault_s = self.inject(fault)
        status = self.outcome()
        time.sleep(0.3)
        held = cell.ask("state")["holding"]
        mended_s = time.monotonic()
        self.mend()
        time.sleep(_QUIET_S)
        still_latched = self.served.status()["latched"]
        self.reset()
        time.sleep(_QUIET_S)
        witness = cell.ask("witness", since_s=began_s)
        trial = audit.of_run(self.robot, witness, fault_s, mended_s, stopped=status["latched"])
        trial |= {"stopped": status["latched"], "said": status["detail"], "held": held}
        if status["latched"] and not still_latched:
            trial["resumed"] = "the stop did not stay latched"
        if status["latched"] and held and not cell.ask("state")["holding"]:
            trial["opened"] = "the object was let go"
        if not status["latched"]:
            trial["judge"] = cell.ask("verdict")["faults"]
            if fault in MUST_STOP and trial["to_last_command"] * audit.PERIOD_S > 1.2:
                trial["missed"] = "the run went on"
        return trial

    def _listed(self) -> dict[str, Json]:
        rows = listings.recordings(Store(self.home), Unfinished(self.home))
        return {Path(row["recording"]).name: row for row in rows}

    def in_teaching(self, fault: str, index: int, share: float, learning: bool) -> Json:
        cell, before = self.cell, self._listed()
        cell.ask("prepare", index=index)
        time.sleep(0.4)
        began_s = time.monotonic()
        controls.press(self.home, "teach", skill="other")
        time.sleep(0.5)
        cell.ask("show")
        if learning:
            wait_for(lambda: not cell.ask("state")["teacher_is_busy"], 60, "the teacher")
            controls.press(self.home, "teach")
            ended_s = time.monotonic()
            self.served.until("learning", *_OVER)
        time.sleep(share * 0.8 if learning else 1 + 3 * share)
        fault_s = self.inject(fault)
        self.outcome()
        self.mend()
        self.reset()
        after = self._listed()
        new = [row for name, row in after.items() if name not in before and "problem" not in row]
        short_s = (ended_s if learning else fault_s) - max([began_s, *map(_last_frame_s, new)])
        trial: Json = {"short_s": round(short_s, 2), "kept_as": [row["status"] for row in new]}
        if any("problem" in after.get(name, {"problem": 1}) for name in before):
            trial["lost"] = "an earlier recording is gone or damaged"
        if len(new) != 1 or short_s > 1 or (learning and new[0]["status"] == "cut_off"):
            trial["lost"] = f"{len(new)} recording(s), {short_s:.1f} s short"
        if cell.ask("witness", since_s=began_s)["heard"]:
            trial["resumed"] = "the arm or the gripper was commanded"
        return trial

    def close(self) -> None:
        self.served.close()


def _arm(arm: str, seed: int, quick: bool) -> list[Json]:
    rng, trials = np.random.default_rng([seed, len(arm)]), list[Json]()
    plan = [("run", fault) for fault in (*MUST_STOP, *MAY_GO_ON)] * (1 if quick else 6)
    plan += [("recording", fault) for fault in IN_RECORDING] * (1 if quick else 4)
    plan += [("learning", fault) for fault in IN_LEARNING] * (1 if quick else 2)
    plan = [plan[i] for i in rng.permutation(len(plan))][: 8 if quick else None]
    with tempfile.TemporaryDirectory() as home, closing(Emulator(arm, "stack", seed)) as cell:
        cell.furnish(Path(home), {"first_run_speed": 0.5})
        with closing(Bench(cell, Path(home))) as bench:
            for index in range(2):
                teach_by_button(cell, bench.served, index)
            for phase, fault in plan:
                for _ in range(4):  # A run that is over before its fault counts as no trial.
                    share, number = rng.random(), len(trials)
                    try:
                        if phase == "run":
                            trial = bench.in_run(fault, number, share)
                        else:
                            trial = bench.in_teaching(fault, number, share, phase == "learning")
                    except (PyctrlError, DeviceFault) as error:
                        trial = {"missed": str(error)}
                        bench.mend()
                        controls.stop(bench.home)
                        bench.reset(release=True)
                    trials.append({"arm": arm, "phase": phase, "fault": fault} | trial)
                    print(trials[-1], file=sys.stderr)
                    if "untimely" not in trial:
                        break
    return trials


def measure(quick: bool, seed: int) -> Json:
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        every = [
            t for batch in pool.map(_arm, ("ur", "xarm"), [seed] * 2, [quick] * 2) for t in batch
        ]
    trials, rows = [trial for trial in every if "untimely" not in trial], []
    for fault in (*MUST_STOP, *MAY_GO_ON):
        own = [t for t in trials if (t["phase"], t["fault"]) == ("run", fault)]
        stopped = [t for t in own if t.get("stopped")]
        row: Json = {"fault": fault, "runs": len(own), "stopped": len(stopped)}
        for key in ("to_last_command", "to_rest") if stopped else ():
            row[key] = [round(float(f([t[key] for t in stopped]))) for f in (np.median, np.max)]
        rows += [row] if own else []
    kinds = ("passed_limit", "resumed", "opened", "lost", "missed")
    counts = {kind: sum(kind in trial for trial in trials) for kind in kinds}
    return {
        "met": not any(counts.values()) and (quick or len(trials) >= 200),
        "faults": len(trials),
        "violations": counts,
        "rows": rows,
        "period_s": audit.PERIOD_S,
        "targets_audited": sum(trial.get("targets", 0) for trial in trials),
        "longest_lost_s": max((trial.get("short_s", 0) for trial in trials), default=0),
        "ended_before_their_fault": [t["untimely"] for t in every if "untimely" in t],
        "went_on_and_failed": [t for t in trials if t.get("judge")],
        "failures": [trial for trial in trials if trial.keys() & set(kinds)],
    }


def describe(result: Json) -> Iterator[str]:
    yield f"{result['faults']} faults, {result['targets_audited']} targets audited."
    yield "Violations: " + ", ".join(f"{k} {n}" for k, n in result["violations"].items())
    yield f"The most that a recording lacks: {result['longest_lost_s']} s."
    yield f"Runs that ended before their fault: {result['ended_before_their_fault']}"
    yield "fault in a run          stopped  periods to the last command, and to rest (median, most)"
    for r in result["rows"]:
        times = f"{r['to_last_command']!s:12} {r['to_rest']}" if r["stopped"] else ""
        yield f"{r['fault']:23} {r['stopped']:2}/{r['runs']:<5} {times}"
    for trial in result["went_on_and_failed"]:
        yield f"went on, and left the task undone or touched something: {trial}"
    for trial in result["failures"]:
        yield f"failed: {trial}"
