"""Tells whether a recording shows sweeping: dirt is gone from where one thing passed over it.

A hand covers much of a tool, so it is not followed by its looks. It is the thing that is away from
its place while something runs low over the table.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from pyctrl.perception.dirt import Dirt
from pyctrl.perception.following import strangers
from pyctrl.perception.outlets import for_sweeping
from pyctrl.perception.sighting import Presence
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.world.dirt import BIT_M, apart_m, bits_of, patches
from pyctrl.world.geometry import Array, pose
from pyctrl.world.outlets import in_the_open
from pyctrl.world.scene import Demonstration, Move, SceneObject
from pyctrl.world.sweeps import LEAST_BITS, sweep_in

_LOW_M, _LEAST_POINTS = 0.03, 6
_LIFTED_S, _LIFTED_M = 0.5, 0.05
_MOVED_M = 0.02


class Sweeps:
    def __init__(self, first: View, dirt: Dirt) -> None:
        self._first, self._tracker = dirt.masked(), Tracker()
        seen = self._tracker.accept(self._tracker.look(self._first))
        self._start = for_sweeping(seen, first, dirt)
        self._low: list[tuple[float, Array]] = []
        self._away: Counter[str] = Counter()

    @staticmethod
    def of(first: View) -> "Sweeps | None":
        dirt = Dirt(first)
        return Sweeps(first, dirt) if len(dirt.bits) >= LEAST_BITS else None

    def watch(self, view: View) -> None:
        points = strangers(view, self._first, ())
        xy = points[points[:, 2] < view.table.top_m + _LOW_M, :2]
        xy = xy[view.table.depth_inside(xy) > -_LOW_M]
        if len(xy) >= _LEAST_POINTS:
            self._low.append((view.frame.time_s, np.median(xy, axis=0)))
            presence = self._tracker.presence(view)
            self._away.update(id for id in presence if presence[id] is Presence.GONE)

    def _path(self, tool: SceneObject) -> tuple[tuple[float, Array], ...]:
        """Only its places are measured. Where it was not seen low for a while, it was lifted."""
        path, R = list[tuple[float, Array]](), tool.T_base_object[:3, :3]
        for time_s, xy in self._low:
            T, up = pose((*xy, tool.position[2]), R), pose((0, 0, _LIFTED_M))
            if path and time_s - path[-1][0] > _LIFTED_S:
                path += [(path[-1][0] + _LIFTED_S / 3, up @ path[-1][1])]
                path += [(time_s - _LIFTED_S / 3, up @ T)]
            path.append((time_s, T))
        return tuple(path)

    def finish(self, last: View) -> Demonstration | None:
        if not self._away:
            return None
        start, after = self._start, Dirt(last)
        tool = start[self._away.most_common(1)[0][0]]
        bits, left = bits_of(start.dirt), in_the_open(after.bits, start.things)
        left = np.r_[left, bits[~after.shows(bits) & (apart_m(bits, left) > BIT_M)]]
        now = {id: s.object for id, s in self._tracker.look(after.masked()).located.items()}
        if tool.id not in now:
            return None
        move = Move(tool.id, now.pop(tool.id).T_base_object, path=self._path(tool))
        swept = Demonstration(start, (move,), dirt_left=patches(left))
        moved = (
            id for id in now if np.linalg.norm(now[id].position - start[id].position) > _MOVED_M
        )
        notes = tuple(f"{id} was moved too, which sweeping leaves out." for id in moved)
        return replace(swept, notes=notes) if sweep_in(swept) else None
