"""Where something may have stood that the teacher's arm hid when a recording began."""

import numpy as np

from pyctrl.perception.tabletop import Tabletop
from pyctrl.perception.tracker import Look
from pyctrl.world.geometry import pose
from pyctrl.world.scene import SceneObject

_SPOTS = 300


def hiding_place(thing: SceneObject, look: Look) -> SceneObject | None:
    """The thing on the nearest free spot of the table at which an intruder would hide it."""
    view, others = look.view, [s.object for s in (*look.located.values(), *look.new.values())]
    pixels = np.concatenate([np.zeros(0, int), *(look.pixels[o.id] for o in look.obstacles)])
    spots = Tabletop(view).xy(pixels[:: len(pixels) // _SPOTS + 1])
    spots = spots[view.table.depth_inside(spots) > max(thing.shape.size_m[:2])]
    inner = 0.6 * thing.shape.corners() @ thing.T_base_object[:3, :3].T
    for shift in sorted(spots - thing.stance.xy, key=lambda xy: float(np.linalg.norm(xy))):
        there = thing.at(pose(np.r_[shift, 0]) @ thing.T_base_object).standing_at(view.table.top_m)
        is_free = all(there.gap_m(other) > 0.01 for other in (thing, *others))
        if is_free and not view.seen_through(inner + there.position).any():
            return there
    return None
