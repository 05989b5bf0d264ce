"""From pieces to things: which belong together, what they stand on, and which intrude."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import cv2
import numpy as np

from pyctrl.perception import shapes
from pyctrl.perception.segments import pixels_by_label, segment
from pyctrl.perception.shapes import Fit, Surface
from pyctrl.perception.view import BEYOND_TABLE_M, MAX_HEIGHT_M, View
from pyctrl.world.appearance import Appearance
from pyctrl.world.geometry import Array
from pyctrl.world.scene import SceneObject

LEAST_AREA_M2 = 2.5e-4
_ALIKE = 0.55  # Appearance distance within which two pieces may be of one thing.
_FLOOR_M = 0.006
_MAX_PIECES = 150
_BASE_M = 0.15  # What stands this near to the base frame's axis is the arm.


@dataclass(eq=False)
class Piece:
    view: View
    pixels: Array
    intrudes: bool = False  # It does not lie on the table: a hand, a wall, another robot.

    @cached_property
    def surface(self) -> Surface:
        return Surface.of(self.view, self.pixels)

    @cached_property
    def fit(self) -> Fit:
        return shapes.fit_shape(self.surface)

    @property
    def span_m(self) -> tuple[float, float]:
        return self.surface.heights_m

    @cached_property
    def hull(self) -> Array:
        return cv2.convexHull(self.surface.points[:, :2].astype(np.float32))

    @cached_property
    def inner(self) -> Array:
        """Its pixels without those on the outline, whose colour is mixed with the background's."""
        width = self.view.cloud.camera.width
        around = self.pixels[:, None] + np.array([-1, 1, -width, width])
        inner = self.pixels[np.isin(around, self.pixels).all(axis=1)]
        return inner if len(inner) > 20 else self.pixels

    @cached_property
    def appearance(self) -> Appearance:
        pixels = self.inner[:: len(self.inner) // 3000 + 1]
        return Appearance.of(self.view.cloud.color.reshape(-1, 3)[pixels])

    @cached_property
    def is_container(self) -> bool:
        return shapes.is_open(self.fit, self.view) and shapes.has_rim(self.fit, self.surface)

    @cached_property
    def is_shell(self) -> bool:
        """Whether it is a thin wall, or walls that do not yet close."""
        size_m = self.fit.size_m
        thin = size_m.min() < min(0.018, size_m.max() / 3)
        return bool(thin or (shapes.is_open(self.fit, self.view) and not self.is_container))

    @cached_property
    def is_concave(self) -> bool:
        """Whether its normals lean towards each other."""
        xy, facing = self.surface.points[:, :2], self.surface.normals[:, :2]
        spread = xy - xy.mean(axis=0)
        return bool((spread * facing).sum() < -0.2 * np.linalg.norm(spread, axis=1).sum())

    @cached_property
    def share_beyond(self) -> float:
        """How much of it is outside the table's outline."""
        return float((self.view.table.depth_inside(self.surface.points[:, :2]) < -0.01).mean())

    @cached_property
    def leaves_view(self) -> bool:
        """Whether it reaches the border of the image, or of what is looked at."""
        camera, table = self.view.cloud.camera, self.view.table
        v, u = np.divmod(self.pixels, camera.width)
        margin = min(u.min(), v.min(), camera.width - u.max(), camera.height - v.max())
        beyond_m = -table.depth_inside(self.surface.points[:, :2]).min()
        return bool(margin < 0.02 * camera.width or beyond_m > BEYOND_TABLE_M - 0.03)

    def joined(self, other: "Piece") -> "Piece":
        return Piece(self.view, np.sort(np.r_[self.pixels, other.pixels]))

    def is_part_of(self, other: "Piece") -> bool:
        return bool(self.pixels[0] in other.pixels)

    def touches(self, other: "Piece", within_m: float) -> bool:
        mine, theirs = self.surface.points, other.surface.points
        near = mine[((mine > theirs.min(0) - within_m) & (mine < theirs.max(0) + within_m)).all(1)]
        squared = (near**2).sum(1)[:, None] + (theirs**2).sum(1) - 2 * near @ theirs.T
        return bool((squared < within_m**2).any())


def _share_within(small: Piece, large: Piece) -> float:
    """How much of one piece lies in the space that the other takes."""
    points = small.surface.points
    low_m, high_m = large.span_m
    level = (points[:, 2] > low_m - 0.01) & (points[:, 2] < high_m + 0.003)
    return float((level & (large.fit.beyond(points[:, :2]) < 0.004)).mean())


def _is_handle(small: Piece, large: Piece) -> bool:
    """Whether a scrap hangs on the side of a larger piece."""
    low_m = small.span_m[0]
    if len(small.pixels) > 0.12 * len(large.pixels) or low_m > large.span_m[1] - 0.004:
        return False
    beside = large.fit.beyond(small.fit.centre[None])[0] > -0.004
    return bool(beside and low_m > large.span_m[0] + 0.02 and small.touches(large, 0.008))


def _belong_together(a: Piece, b: Piece) -> bool:
    small, large = sorted((a, b), key=lambda piece: cv2.contourArea(piece.hull))
    apart_m = np.linalg.norm(a.fit.centre - b.fit.centre)
    if apart_m > (np.linalg.norm(a.fit.size_m) + np.linalg.norm(b.fit.size_m)) / 2 + 0.03:
        return False
    alike = a.appearance.distance(b.appearance) < _ALIKE
    if _share_within(small, large) > 0.7:
        return alike or not large.is_container
    if _is_handle(small, large):
        return True
    # The near wall of a container, and the inside of its far wall.
    widest_m = max(a.fit.size_m.max(), b.fit.size_m.max())
    if abs(a.span_m[1] - b.span_m[1]) > 0.02 or not a.touches(b, 0.015 + 0.3 * widest_m):
        return False
    if not (alike or a.is_concave or b.is_concave):
        return False
    level = abs(a.span_m[1] - b.span_m[1]) < 0.008
    if alike and level and a.is_shell and b.is_shell and a.touches(b, 0.02):
        return True
    whole = a.joined(b)
    if not whole.is_container:
        return False
    one_wall = (whole.fit.beyond(whole.surface.walls) > -0.01).mean() > 0.92
    return bool(whole.fit.size_m.max() < 1.25 * widest_m or (level and one_wall))


def _merge(pieces: list[Piece]) -> list[Piece]:
    pairs = list(combinations(pieces, 2))
    while pairs:
        a, b = pairs.pop(0)
        if _belong_together(a, b):
            whole = a.joined(b)
            pieces = [p for p in pieces if p is not a and p is not b]
            pairs = [(whole, p) for p in pieces] + [p for p in pairs if a not in p and b not in p]
            pieces.append(whole)
    return pieces


def _support_m(piece: Piece, pieces: list[Piece]) -> float:
    """The height of what it stands on."""
    low_m, high_m = piece.span_m
    level_m = piece.view.table.top_m
    for other in pieces:
        inside_m = -other.fit.beyond(piece.fit.centre[None])[0]
        # The part of a support that is under its load, or behind it, is not seen.
        if other is piece or inside_m < -0.35 * piece.fit.size_m.min():
            continue
        top_m = other.span_m[1]
        if top_m < min(low_m + 0.012, high_m - 0.006):
            level_m = max(level_m, top_m)
        elif (
            inside_m > 0
            and other.is_container
            and other.fit.size_m.prod() > piece.fit.size_m.prod()
        ):
            level_m = max(
                level_m, _support_m(other, [p for p in pieces if p is not piece]) + _FLOOR_M
            )
    return min(level_m, high_m - 0.006)


def _floats(piece: Piece, pieces: list[Piece]) -> bool:
    low_m = piece.span_m[0]
    support_m = piece.view.table.top_m
    if low_m - support_m > 0.03:
        support_m = _support_m(piece, pieces)
    if low_m - support_m < 0.03:
        return False
    under = piece.fit.grid(0.6, np.linspace(support_m + 0.008, low_m - 0.008, 5))
    return bool(piece.view.seen_through(under).reshape(5, -1).mean(axis=1).max() > 0.85)


def _is_off_the_table(piece: Piece) -> bool:
    view, xy = piece.view, piece.surface.points[:, :2]
    height_m = piece.span_m[1] - view.table.top_m
    beyond_m = -view.table.depth_inside(xy)
    at_base = view.table.calibrated and np.median(np.linalg.norm(xy, axis=1)) < _BASE_M
    tall = height_m > (0.3 if piece.leaves_view else 0.1 if at_base else MAX_HEIGHT_M)
    if tall or np.median(beyond_m) > 0.12:
        return True
    # Things hide the table under them, so just beyond its outline it may still be there.
    no_table = view.seen_through(np.c_[xy, np.full(len(xy), view.table.top_m - 0.02)]).mean() > 0.3
    towers = height_m > 0.2 and piece.leaves_view
    return bool(piece.share_beyond > 0.6 and (no_table or towers))


def _mark_intruders(pieces: list[Piece], merged: bool) -> None:
    """Until pieces are merged, one that floats alone may yet be the overhang of another."""
    for piece in pieces:
        piece.intrudes = piece.intrudes or _is_off_the_table(piece)
    lying = [piece for piece in pieces if not piece.intrudes]
    floating = [piece for piece in lying if _floats(piece, lying)]
    for piece in floating:
        alone = merged and not any(p is not piece and piece.touches(p, 0.02) for p in lying)
        piece.intrudes = piece.leaves_view or alone
    # What an intruder reaches down to is part of it, or in its grip.
    holders = [piece for piece in pieces if piece.intrudes]
    for holder in holders:
        for piece in lying:
            hangs = piece in floating or holder.span_m[0] > sum(piece.span_m) / 2
            aside = piece.share_beyond > 0.9 and holder.share_beyond > 0.9  # More of a wall.
            within_m = 0.025 if aside else 0.015
            if not piece.intrudes and (hangs or aside) and piece.touches(holder, within_m):
                piece.intrudes = True
                holders.append(piece)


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
    _mark_intruders(pieces, merged=False)
    pieces = _merge([p for p in pieces if not p.intrudes]) + [p for p in pieces if p.intrudes]
    _mark_intruders(pieces, merged=True)
    large = [p for p in pieces if view.area_m2(p.pixels) > LEAST_AREA_M2]
    return sorted(large, key=lambda p: -len(p.pixels))


def whole_shape(piece: Piece, pieces: list[Piece], known: Sequence[SceneObject] = ()) -> Fit:
    """Down to what it stands on, and out over the side that the camera cannot see."""
    if piece.intrudes:
        return piece.fit
    lying = [p for p in pieces if not p.intrudes and p is not piece and not piece.is_part_of(p)]
    bottom_m = _support_m(piece, lying)
    for thing in known:  # Their whole size is known, so they tell it better than their pieces do.
        under = thing.distance(np.r_[piece.fit.centre, thing.position[2]][None])[0] < 0
        if under and bottom_m - 0.01 < thing.stance.top_m < min(
            piece.span_m[0] + 0.008, piece.span_m[1] - 0.008
        ):
            bottom_m = thing.stance.top_m
        elif under and thing.shape.floor_m:
            bottom_m = max(
                bottom_m, min(thing.stance.bottom_m + thing.shape.floor_m, piece.span_m[0])
            )
    fit = replace(piece.fit, bottom_m=bottom_m)
    if piece.is_container:
        return replace(fit, floor_m=_FLOOR_M)
    return shapes.cover_unseen(fit, piece.view, [p.fit for p in lying])
