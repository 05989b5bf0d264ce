"""Where dirt can go: into a standing pan, over the table's edge into a bin, or onto a mark."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from pyctrl.world.geometry import Array, rotate
from pyctrl.world.scene import Scene, SceneObject

PAN, BIN, MARK = "dustpan", "bin", "mark"
_LEVEL_M = 0.003
_SIDES = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])


def sort_of(thing: SceneObject, table_m: float) -> str | None:
    if thing.mouth >= 0:
        return PAN
    if thing.is_mark:
        return MARK
    return BIN if thing.shape.floor_m and thing.stance.top_m < table_m + _LEVEL_M else None


def inside_m(table: SceneObject, xy: Array) -> Array:
    outline = table.stance.footprint() if table.outline is None else table.outline
    lines = ConvexHull(outline).equations
    return -(xy @ lines[:, :2].T + lines[:, 2]).max(axis=1)


@dataclass(frozen=True, eq=False)
class Outlet:
    """Its own axes begin in the middle of the gate: inwards, and to the left."""

    thing: SceneObject
    sort: str
    gate: Array
    heading_rad: float
    depth_m: float
    width_m: float

    @staticmethod
    def of(thing: SceneObject, scene: Scene, source: Array) -> "Outlet | None":
        """Where it leaves a choice, the gate faces `source`."""
        if not (sort := sort_of(thing, scene.table.stance.top_m)):
            return None
        stance = thing.stance
        outs, reaches_m = rotate(_SIDES, stance.heading_rad), np.abs(_SIDES) @ stance.half_m
        gates = stance.xy + outs * reaches_m[:, None]
        merits = outs @ (source - stance.xy)
        if sort == PAN:
            merits = outs @ thing.T_base_object[:2, :2] @ _SIDES[thing.mouth]
        elif sort == BIN:
            merits += 100 * np.minimum(inside_m(scene.table, gates + 0.05 * outs), 0.05)
        side = int(merits.argmax())
        heading_rad = float(np.arctan2(-outs[side, 1], -outs[side, 0]))
        size_m = 2 * reaches_m[[side, side - 1]]
        return Outlet(thing, sort, gates[side], heading_rad, *size_m.tolist())

    def own(self, xy: Array) -> Array:
        return rotate(xy - self.gate, -self.heading_rad)

    def placed(self, own: Array) -> Array:
        return self.gate + rotate(own, self.heading_rad)


def beside_m(thing: SceneObject, xy: Array) -> Array:
    """Signed distance from its footprint."""
    return thing.distance(np.c_[xy, np.full(len(xy), thing.position[2])])


def in_the_open(xy: Array, things: tuple[SceneObject, ...]) -> Array:
    """Those of the places that are in, on or under nothing."""
    for thing in things:
        xy = xy[beside_m(thing, xy) > 0]
    return xy
