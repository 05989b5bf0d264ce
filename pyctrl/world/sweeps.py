"""Reads a demonstration as sweeping: which thing was the tool, and where the dirt went."""

from dataclasses import dataclass

import numpy as np

from pyctrl.world import paths
from pyctrl.world.dirt import BIT_M, apart_m, bits_of
from pyctrl.world.outlets import beside_m, sort_of
from pyctrl.world.scene import Demonstration, Move, SceneObject

LEAST_BITS = 3
_LOW_M, _AT_M, _STEP_M = 0.015, 0.04, 0.01
_BACK_M = 0.1


@dataclass(frozen=True, eq=False)
class Sweep:
    tool: SceneObject
    outlet: SceneObject


def _sweep(shown: Demonstration, move: Move) -> Sweep | None:
    scene, tool = shown.start, shown.start[move.object]
    way = np.array([T for _, T in move.path])
    way = paths.resampled(way, min(int(paths.distances_m(way)[-1] / _STEP_M) + 2, 3000))[:, :3, 3]
    low = way[:, 2] < tool.position[2] + _LOW_M
    # A move that leads somewhere may be meant for that, so it takes more evidence.
    put_back = np.linalg.norm(move.T_base_object[:3, 3] - tool.position) < _BACK_M
    bits, table_m = bits_of(scene.dirt), scene.table.stance.top_m
    passed = bits[apart_m(bits, way[low, :2]) < tool.stance.half_m.max()]
    gone = passed[apart_m(passed, bits_of(shown.dirt_left or ())) > BIT_M]
    if len(gone) < max(LEAST_BITS, len(passed) / (5 if put_back else 2)):
        return None
    # Where the tool was lifted, or else where it came nearest, after it had met dirt.
    after = low & np.maximum.accumulate(low & (apart_m(way[:, :2], gone) < _AT_M))
    lifted = after & ~np.r_[low[1:], True]
    end = move.T_base_object[None, :2, 3]
    outlets = [
        o
        for o in scene.things
        if o is not tool and sort_of(o, table_m) and beside_m(o, end)[0] > 0  # Or it is a goal.
    ]
    for places in (way[lifted, :2], way[after, :2]):
        gaps_m = [beside_m(o, places).min(initial=np.inf) for o in outlets]
        if min(gaps_m, default=np.inf) < _AT_M:
            return Sweep(tool, outlets[int(np.argmin(gaps_m))])
    return None


def sweep_in(shown: Demonstration) -> Sweep | None:
    moves = (move for move in shown.moves if len(move.path) > 1 and shown.start.dirt)
    return next(filter(None, (_sweep(shown, move) for move in moves)), None)
