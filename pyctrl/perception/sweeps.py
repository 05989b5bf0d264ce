"""Tells whether a recording shows sweeping: dirt is gone from where one thing passed over it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyctrl.perception.dirt import Dirt
from pyctrl.perception.following import Track
from pyctrl.perception.outlets import for_sweeping
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.world.dirt import BIT_M, apart_m, bits_of, patches
from pyctrl.world.geometry import inverse
from pyctrl.world.outlets import in_the_open
from pyctrl.world.scene import Demonstration, Move
from pyctrl.world.sweeps import LEAST_BITS, sweep_in

_SAME_M = 0.03


def as_sweeping(
    shown: Demonstration, tracks: Sequence[Track], first: View, last: View
) -> Demonstration | None:
    """`tracks` are the ways of whatever was carried, with a new one after each pause."""
    if not tracks or len((before := Dirt(first)).bits) < LEAST_BITS:
        return None
    after, view = Dirt(last), before.masked()
    start = for_sweeping(Tracker().look(view).scene(), view, before)
    bits, left = bits_of(start.dirt), in_the_open(after.bits, start.things)
    left = np.r_[left, bits[~after.shows(bits) & (apart_m(bits, left) > BIT_M)]]
    end = shown.start.after(move for move in shown.moves if not move.unfinished)
    for id in dict.fromkeys(track.thing.id for track in tracks):
        own = [track for track in tracks if track.thing.id == id]
        was = own[0].thing
        same = (o for o in start.things if np.linalg.norm(o.position - was.position) < _SAME_M)
        if id in end.by_id and (tool := next(same, None)):
            renaming = inverse(was.T_base_object) @ tool.T_base_object
            path = tuple((time_s, T @ renaming) for track in own for time_s, T in track.poses)
            move = Move(tool.id, end[id].T_base_object @ renaming, path=path)
            swept = Demonstration(start, (move,), dirt_left=patches(left))
            if sweep_in(swept):
                others = sorted(
                    {m.object for m in shown.moves if m.object != id} & start.by_id.keys()
                )
                notes = (f"{o} was moved too. Sweeping leaves that out." for o in others)
                return replace(swept, notes=tuple(notes))
    return None
