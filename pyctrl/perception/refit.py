"""Puts an object whose size is known onto a piece that may show only part of it."""

from dataclasses import replace

import numpy as np

from pyctrl.perception import shapes
from pyctrl.perception.piece import Piece
from pyctrl.perception.shapes import Fit
from pyctrl.perception.sighting import Sighting
from pyctrl.world.geometry import wrap
from pyctrl.world.identity import open_turns, turn_by_looks
from pyctrl.world.scene import SceneObject

_MISJUDGED_M = 0.016


def _is_lidded(fit: Fit, piece: Piece) -> bool:
    surface = piece.surface
    top = (surface.points[:, 2] > fit.top_m - 0.01) & (surface.normals[:, 2] > 0.8)
    middle = fit.beyond(surface.points[:, :2]) < -0.2 * fit.size_m.min()
    return bool((top & middle).mean() > 0.08)


def with_height(thing: SceneObject, height_m: float) -> SceneObject:
    shape = replace(thing.shape, size_m=(*thing.shape.size_m[:2], height_m))
    return replace(thing, shape=shape).standing_at(thing.stance.bottom_m)


def as_it_stood(start: SceneObject, height_m: float) -> SceneObject:
    """With the height that it showed later. If it is much lower, its bottom was misjudged."""
    thing, lower_m = with_height(start, height_m), start.shape.size_m[2] - height_m
    return thing.standing_at(start.stance.top_m - height_m) if lower_m >= _MISJUDGED_M else thing


def remeasured(known: SceneObject, fit: Fit, piece: Piece) -> SceneObject:
    """In a pile it is hard to tell where one thing ends. Standing alone, it shows its height."""
    table_m, height_m = piece.view.table.top_m, fit.top_m - fit.bottom_m
    alone = piece.is_block and fit.bottom_m < table_m + 0.002 and piece.span_m[0] < table_m + 0.018
    same = np.abs(np.sort(piece.fit.size_m) - np.sort(known.shape.size_m[:2])).max() < 0.008
    off_m = abs(height_m - known.shape.size_m[2])
    # On top of a pile it may have been given the height of the one below too. On its side, a
    # cylinder would not be round.
    piled = known.stance.bottom_m > table_m + 0.01 and height_m < known.shape.size_m[2]
    most_m = np.inf if piled and known.shape.cylinder and piece.fit.round else _MISJUDGED_M
    return with_height(known, height_m) if alone and same and 0.003 < off_m < most_m else known


def is_turned_over(known: SceneObject, fit: Fit, piece: Piece) -> bool:
    """Whether `fit`, the piece's own shape, has another side up than the known object had."""
    height_m = known.shape.size_m[2]
    slack_m = max(0.012, 0.2 * height_m)
    low_m, high_m = piece.span_m
    if high_m - low_m > height_m + slack_m:
        return True
    if fit.top_m - fit.bottom_m < height_m - slack_m:
        rest = fit.grid(0.6, np.array([fit.bottom_m + height_m - slack_m / 2]))
        if piece.view.seen_through(rest).mean() > 0.7:
            return True
    if known.shape.floor_m:
        return _is_lidded(fit, piece)
    return fit.floor_m > 0 and fit.size_m.min() > 0.07  # A narrow mouth is easily missed at first.


def refit(known: SceneObject, fit: Fit, piece: Piece, may_grow: bool, fuller: bool) -> Fit:
    """With `may_grow`, a piece that shows more than was known gives the object its shape.

    Unless the view is `fuller` than any before, a little more is only an error of measurement.
    """
    shape = known.shape
    size_m = np.array(shape.size_m[:2])
    more_m = np.sort(piece.fit.size_m) - np.sort(size_m)
    rounded = fuller and piece.fit.round and not shape.cylinder and more_m.min() > -0.006
    if may_grow and (more_m.max() > (0.008 if fuller else 0.015) or rounded):
        return replace(fit, floor_m=fit.floor_m or shape.floor_m)
    placed = shapes.place_known(size_m, shape.cylinder, piece.surface, piece.view, known.stance)
    bottom_m = fit.bottom_m
    if fit.top_m - bottom_m > shape.size_m[2] + 0.015:  # What it stands on is hidden.
        bottom_m = fit.top_m - shape.size_m[2]
    elif 0.005 < bottom_m + shape.size_m[2] - fit.top_m < 0.015 and piece.is_block:
        bottom_m = max(fit.top_m - shape.size_m[2], piece.view.table.top_m)  # Its top tells best.
    top_m = bottom_m + shape.size_m[2]
    return replace(placed, bottom_m=bottom_m, top_m=top_m, floor_m=shape.floor_m)


def facing_as(seen: SceneObject, known: SceneObject) -> SceneObject:
    """A thing with a front keeps its axes from look to look: by that, or by the least turn."""
    if not (known.face or known.relief):
        return seen
    turn_rad = turn_by_looks(seen, known)
    if turn_rad is None:
        turn_rad = known.stance.heading_rad - seen.stance.heading_rad
        turn_rad -= wrap(turn_rad, open_turns(seen, known))
        return replace(seen.with_axes_turned(turn_rad), appearance=known.appearance)
    return seen.with_axes_turned(turn_rad)


def sighted(known: SceneObject, fit: Fit, piece: Piece) -> Sighting:
    """Where the outline of a nearly square thing misleads, its print tells the long side."""
    sighting = Sighting.of(known.id, piece, fit)
    is_close = open_turns(known, known) == 2 and fit.size_m.max() < 1.4 * fit.size_m.min()
    if known.face and is_close and turn_by_looks(sighting.object, known) is None:
        across = Sighting.of(known.id, piece, replace(fit, size_m=fit.size_m[::-1]))
        return sighting if turn_by_looks(across.object, known) is None else across
    return sighting
