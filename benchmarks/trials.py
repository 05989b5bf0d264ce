"""One run in the twin, from a new start, before the judge."""

import numpy as np

from firmware_io.devices import DeviceFault
from pyctrl.app.sites.twin import TwinCell
from pyctrl.execution.supervisor import Outcome, run
from pyctrl.learning.skill import Skill
from pyctrl.planning.options import Options
from pyctrl.sim.judge import Judge
from pyctrl.sim.meddler import Meddler
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.scene import Scene


def trial(
    cell: TwinCell,
    skill: Skill,
    start: int,
    push_after_s: float | None = None,
    given: Scene | None = None,
) -> Json:
    devices, twin, outcome = cell.new_start(start), cell.twin, Outcome()
    judge, began_s = Judge(twin), twin.time_s
    rng = np.random.default_rng(start)
    meddler = None if push_after_s is None else Meddler(twin, push_after_s, rng)
    try:
        run(skill, devices, Options(seed=start), outcome, given=given)
    except (DeviceFault, PyctrlError) as error:
        outcome.reasons.append(str(error))
    duration_s = twin.time_s - began_s
    faults = ["nothing could be pushed"] if meddler and not meddler.pushed else []
    twin.advance(1.0)
    faults += judge.faults()
    return {
        "kind": "pushed" if meddler else "plain",
        "start": start,
        "passed": outcome.done and not faults,
        "touched": bool(judge.touches),
        "moves": len(outcome.moves),
        "mishaps": len(outcome.events) - len(outcome.moves),
        "steps": [not fault for fault in judge.steps()],
        "duration_s": round(duration_s, 1),
        "why": faults + outcome.reasons,
    }
