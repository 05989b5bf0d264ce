"""The things in a view, each as one piece with its whole shape."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyctrl.perception import shapes
from pyctrl.perception.intruders import mark_intruders
from pyctrl.perception.merging import merge
from pyctrl.perception.piece import FLOOR_M, Piece, support_m
from pyctrl.perception.segments import pixels_by_label, segment
from pyctrl.perception.shapes import Fit
from pyctrl.perception.view import View
from pyctrl.world.geometry import apply
from pyctrl.world.scene import SceneObject

LEAST_AREA_M2 = 2.5e-4
_MAX_PIECES = 150
_STEEP_RAD, _RIM_M = np.radians(72), 0.008


def _is_ripple(piece: Piece) -> bool:
    """Whether it is the table, measured badly: low, and of the colour around it."""
    view = piece.view
    least_m = float(np.median(view.least_height_m.ravel()[piece.pixels]))
    height_m = np.percentile(piece.surface.points[:, 2], 75) - view.table.top_m
    if height_m > 2.2 * least_m:
        return False
    width = view.cloud.camera.width
    around = (piece.pixels[:, None] + 6 * np.array([-1, 1, -width, width])).ravel()
    around = around[(around >= 0) & (around < view.standing.size)]
    around = around[~view.standing.ravel()[around]]
    tints = view.cloud.tint.reshape(-1, 3)
    if len(around) == 0:
        return True
    contrast = np.median(tints[piece.pixels], axis=0) - np.median(tints[around], axis=0)
    return bool(np.linalg.norm(contrast) < 0.025)


def find_pieces(view: View) -> list[Piece]:
    """One piece for each thing in view, the largest first."""
    groups = sorted(pixels_by_label(segment(view)), key=len, reverse=True)[:_MAX_PIECES]
    pieces = [piece for pixels in groups if not _is_ripple(piece := Piece(view, pixels))]
    mark_intruders(pieces, merged=False)
    pieces = merge([p for p in pieces if not p.intrudes]) + [p for p in pieces if p.intrudes]
    mark_intruders(pieces, merged=True)
    large = [p for p in pieces if view.area_m2(p.pixels) > LEAST_AREA_M2]
    return sorted(large, key=lambda p: -len(p.pixels))


def _sunk_m(piece: Piece, lying: list[Piece], bottom_m: float) -> float:
    """From straight above no sides show, but what is clear of a rim all round is not on it."""
    ray = piece.view.eye - np.r_[piece.fit.centre, piece.span_m[1]]
    if ray[2] < np.sin(_STEEP_RAD) * np.linalg.norm(ray):
        return bottom_m
    outline = apply(piece.fit.pose, piece.fit.shape.corners())[:, :2]
    for other in (p for p in lying if p.is_container and abs(p.span_m[1] - bottom_m) < _RIM_M):
        if other.fit.beyond(outline).max() < -_RIM_M:
            rest = [p for p in lying if p is not other]
            return max(support_m(other, rest) + FLOOR_M, support_m(piece, rest))
    return bottom_m


def whole_shape(piece: Piece, pieces: list[Piece], known: Sequence[SceneObject] = ()) -> Fit:
    """Down to what it stands on, and out over the side that the camera cannot see."""
    if piece.intrudes:
        return piece.fit
    lying = [p for p in pieces if not p.intrudes and p is not piece and not piece.is_part_of(p)]
    bottom_m = support_m(piece, lying)
    for thing in (
        *known,
        *piece.view.known,
    ):  # Their whole size is known, so they tell it better than their pieces do.
        under = thing.distance(np.r_[piece.fit.centre, thing.position[2]][None])[0] < 0
        pillar = piece.fit.beyond(thing.position[None, :2])[0] < 0
        highest_m = min(piece.span_m[0] + 0.008, piece.span_m[1] - 0.008)
        if (under or pillar) and bottom_m - 0.01 < thing.stance.top_m < highest_m:
            bottom_m = thing.stance.top_m
        elif under and thing.shape.floor_m:
            bottom_m = max(
                bottom_m, min(thing.stance.bottom_m + thing.shape.floor_m, piece.span_m[0])
            )
    fit = replace(piece.fit, bottom_m=_sunk_m(piece, lying, bottom_m))
    if piece.is_container:
        return replace(fit, floor_m=FLOOR_M)
    return shapes.cover_unseen(fit, piece.view, [p.fit for p in lying])
