"""Tells what lies on the table from what only reaches over it or stands behind it."""

import numpy as np

from pyctrl.perception.piece import Piece, support_m
from pyctrl.perception.view import MAX_HEIGHT_M

_SCRAP_M2 = 2e-3
_LEGS_M = 0.08  # Up to this height a thing may stand on something too thin or clear to measure.
_BASE_M = 0.15  # What stands this near to the base frame's axis is the arm.


def _under_m(piece: Piece, pieces: list[Piece]) -> float:
    table_m = piece.view.table.top_m
    return support_m(piece, pieces) if piece.span_m[0] - table_m > 0.03 else table_m


def _floats(piece: Piece, pieces: list[Piece]) -> bool:
    low_m, under_m = piece.span_m[0], _under_m(piece, pieces)
    if low_m - under_m < 0.03:
        return False
    under = piece.fit.grid(0.6, np.linspace(under_m + 0.008, low_m - 0.008, 5))
    return bool(piece.view.seen_through(under).reshape(5, -1).mean(axis=1).max() > 0.85)


def _unsupported(pieces: list[Piece]) -> list[Piece]:
    """Those that nothing in view carries down to the table."""
    grounded: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: piece.span_m[0]):
        if piece.span_m[0] - _under_m(piece, grounded) < _LEGS_M / 2:
            grounded.append(piece)
    return [piece for piece in pieces if piece not in grounded]


def _is_off_the_table(piece: Piece) -> bool:
    view, xy = piece.view, piece.surface.points[:, :2]
    height_m = piece.span_m[1] - view.table.top_m
    beyond_m = -view.table.depth_inside(xy)
    at_base = view.table.calibrated and np.median(np.linalg.norm(xy, axis=1)) < _BASE_M
    tall = height_m > (0.1 if at_base else 0.3 if piece.leaves_view else MAX_HEIGHT_M)
    if tall or np.median(beyond_m) > 0.12:
        return True
    # Things hide the table under them, so just beyond its outline it may still be there.
    no_table = view.seen_through(np.c_[xy, np.full(len(xy), view.table.top_m - 0.02)]).mean() > 0.3
    if piece.share_beyond > 0.9 and (piece.leaves_view or view.area_m2(piece.pixels) < _SCRAP_M2):
        return True
    towers = height_m > 0.2 and piece.leaves_view
    return bool(piece.share_beyond > 0.6 and (no_table or towers))


def mark_intruders(pieces: list[Piece], merged: bool) -> None:
    """Until pieces are merged, one that floats alone may yet be the overhang of another."""
    for piece in pieces:
        piece.intrudes = piece.intrudes or _is_off_the_table(piece)
    lying = [piece for piece in pieces if not piece.intrudes]
    floating = [piece for piece in lying if _floats(piece, lying)]
    # An arm that points at the camera hides the space under its hand, and a cuff hides its wrist.
    unsupported = _unsupported(lying) if floating or len(lying) < len(pieces) else []
    for piece in floating:
        high = piece.span_m[0] > piece.view.table.top_m + _LEGS_M
        carriers = (p for p in lying if p is not piece and p not in unsupported)
        alone = merged and high and not any(piece.touches(p, 0.02) for p in carriers)
        piece.intrudes = piece.leaves_view or alone
    # What an intruder reaches down to is part of it, or in its grip.
    holders = [piece for piece in pieces if piece.intrudes]
    for holder in holders:
        for piece in lying:
            hangs = (
                piece in floating
                or piece in unsupported
                or holder.span_m[0] > sum(piece.span_m) / 2
            )
            aside = piece.share_beyond > 0.9 and holder.share_beyond > 0.9  # More of a wall.
            aloft = piece.span_m[0] - piece.view.table.top_m > 2 * _LEGS_M
            aloft = aloft and piece.view.area_m2(piece.pixels) < _SCRAP_M2
            within_m = 0.04 if aloft else 0.025 if aside else 0.015
            if piece in unsupported and piece.span_m[0] > piece.view.table.top_m + 1.5 * _LEGS_M:
                hangs, within_m = True, 0.08
            if not piece.intrudes and (hangs or aside or aloft) and piece.touches(holder, within_m):
                piece.intrudes = True
                holders.append(piece)
