"""Tidying in the twin, with no ratings and no names: by how the trays already look."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell
from pyctrl.app.tidy import Tastes
from pyctrl.execution import supervisor
from pyctrl.sim.judge import Judge
from pyctrl.world.forms import Json


def measure(quick: bool, seed: int) -> Json:
    settings, faults = Settings.model_validate({"taste": {"model": "none"}}), []
    with tempfile.TemporaryDirectory() as home:
        skill = Tastes(Path(home), settings).tidying(None, [], [])
    for trial in range(2 if quick else 10):
        with closing(TwinCell("shelves", 100 * seed + trial)) as cell:
            devices, outcome = cell.new_start(trial), supervisor.Outcome()
            judge = Judge(cell.twin)
            supervisor.run(skill, devices, settings.options(seed), outcome)
            faults.append([*judge.faults(), *outcome.reasons])
    right = faults.count([])
    return {
        "runs": len(faults),
        "right": right,
        "faults": faults,
        "met": right >= 0.8 * len(faults),
    }


def describe(result: Json) -> Iterator[str]:
    yield f"In the twin, by looks alone: {result['right']} of {result['runs']} tables are right."
    yield from (f"  {'; '.join(faults)}" for faults in result["faults"] if faults)
