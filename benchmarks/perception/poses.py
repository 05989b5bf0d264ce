"""Poses against the twin's truth. Its calibration error is part of the figure."""

from collections.abc import Iterator
from contextlib import closing
from itertools import product

import numpy as np

from pyctrl.app.sites.twin import TwinCell
from pyctrl.perception.see import see
from pyctrl.world.forms import Json
from pyctrl.world.geometry import wrap
from pyctrl.world.scene import SceneObject

_TASKS = "tidy-up", "tower6", "cleaning", "puzzle", "kit"


def measure(quick: bool, seed: int) -> Iterator[Json]:
    errors_m, errors_rad = [], []
    for task, number in product(_TASKS, range(1 if quick else 6)):
        with closing(TwinCell(task, 6 * seed + number)) as cell:
            for start in range(2):
                things = see(cell.new_start(start).frame(), cell.robot).scene.things
                for name, T in cell.twin.layout().items():
                    true = SceneObject(name, cell.twin.props[name].shape, T)
                    seen = min(things, key=lambda o: float(np.linalg.norm(o.position - T[:3, 3])))
                    errors_m.append(np.linalg.norm(seen.position - true.position))
                    if turns := true.stance.turns:
                        turn_rad = seen.stance.heading_rad - true.stance.heading_rad
                        errors_rad.append(abs(wrap(turn_rad, turns)))
    what = f"twin: median error over {len(errors_m)} objects"
    yield {"what": f"{what}, mm", "value": 1000 * np.median(errors_m), "most": 3}
    yield {"what": f"{what}, degrees", "value": np.degrees(np.median(errors_rad)), "most": 3}
