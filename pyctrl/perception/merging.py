"""Joins the pieces that are one thing: the walls of a container, a handle, an inlay."""

from itertools import combinations

import cv2
import numpy as np

from pyctrl.perception.piece import Piece

_ALIKE = 0.55  # Appearance distance within which two pieces may be of one thing.


def _share_within(small: Piece, large: Piece, alike: bool) -> float:
    """How much of one piece lies in the space that the other takes."""
    points = small.surface.points
    low_m, high_m = large.span_m
    if small.span_m[1] < high_m + 0.003 and (large.is_container or (large.is_shell and alike)):
        low_m = small.span_m[0]  # It hangs under a rim.
    level = (points[:, 2] > low_m - 0.01) & (points[:, 2] < high_m + 0.003)
    return float((level & (large.fit.beyond(points[:, :2]) < 0.004)).mean())


def _is_handle(small: Piece, large: Piece) -> bool:
    """Whether a scrap hangs on the side of a larger piece."""
    low_m = small.span_m[0]
    if len(small.pixels) > 0.12 * len(large.pixels) or low_m > large.span_m[1] - 0.004:
        return False
    beside = large.fit.beyond(small.fit.centre[None])[0] > -0.004
    return bool(beside and low_m > large.span_m[0] + 0.02 and small.touches(large, 0.008))


def _stands_in(small: Piece, large: Piece) -> bool:
    """Whether it is a block among walls, which may not yet be known to close."""
    if not small.is_block or small.span_m[1] < large.span_m[0] + 0.015:
        return False
    size_m = small.fit.size_m
    has_room = size_m.min() > 0.025 and size_m.prod() < 0.5 * large.fit.size_m.prod()
    is_low = small.span_m[0] < large.span_m[0] + 0.02
    return bool(large.is_container or (large.flat_top < 0.1 and has_room and is_low))


def _is_foot(low: Piece, high: Piece) -> bool:
    """Under a roof few pixels show, and a ripple in the depth can cut a thing's front in two."""
    spot = np.r_[low.fit.centre, low.span_m[1]][None]
    roofed = any(o.shape.open_side >= 0 and o.distance(spot)[0] < 0 for o in low.view.known)
    if not roofed or low.flat_top > 0.1 or not low.touches(high, 0.008):
        return False
    return bool((high.fit.beyond(low.surface.points[:, :2]) < 0.004).mean() > 0.8)


def _belong_together(a: Piece, b: Piece) -> bool:
    small, large = sorted((a, b), key=lambda piece: cv2.contourArea(piece.hull))
    apart_m = np.linalg.norm(a.fit.centre - b.fit.centre)
    if apart_m > (np.linalg.norm(a.fit.size_m) + np.linalg.norm(b.fit.size_m)) / 2 + 0.03:
        return False
    alike = a.appearance.distance(b.appearance) < _ALIKE
    if _share_within(small, large, alike) > 0.7:
        if _stands_in(small, large):
            return False
        lines_it = small.is_concave and abs(small.span_m[1] - large.span_m[1]) < 0.008
        return alike or lines_it or not large.is_container  # Or else it is its contents.
    if _is_handle(small, large) or (alike and _is_foot(*sorted((a, b), key=lambda p: p.span_m[1]))):
        return True
    # The near wall of a container, and the inside of its far wall.
    widest_m = max(a.fit.size_m.max(), b.fit.size_m.max())
    if abs(a.span_m[1] - b.span_m[1]) > 0.02 or not a.touches(b, 0.015 + 0.3 * widest_m):
        return False
    is_above = small.span_m[0] > large.span_m[1] - 0.003
    if not alike and (small.is_block or is_above or not (a.is_concave or b.is_concave)):
        return False
    level = abs(a.span_m[1] - b.span_m[1]) < 0.008
    if alike and level and a.is_shell and b.is_shell and a.touches(b, 0.02):
        return True
    whole = a.joined(b)
    if not whole.is_container:
        return False
    if large.is_container and not alike and whole.fit.size_m.prod() > 1.2 * large.fit.size_m.prod():
        return False  # It is a neighbour's wall.
    one_wall = (whole.fit.beyond(whole.surface.walls) > -0.01).mean() > 0.92
    return bool(whole.fit.size_m.max() < 1.25 * widest_m or (level and one_wall))


def merge(pieces: list[Piece]) -> list[Piece]:
    pairs = list(combinations(pieces, 2))
    while pairs:
        a, b = pairs.pop(0)
        if _belong_together(a, b):
            whole = a.joined(b)
            pieces = [p for p in pieces if p is not a and p is not b]
            pairs = [(whole, p) for p in pieces] + [p for p in pairs if a not in p and b not in p]
            pieces.append(whole)
    return pieces
