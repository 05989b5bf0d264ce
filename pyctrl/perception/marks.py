"""Flat landmarks, which depth cannot tell from the table: a card, a mat, a strip of tape."""

from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np

from pyctrl.perception.piece import Piece
from pyctrl.perception.segments import pixels_by_label
from pyctrl.perception.shapes import Fit
from pyctrl.perception.sighting import Sighting
from pyctrl.perception.tabletop import Tabletop, spread
from pyctrl.world.geometry import Array, rotate
from pyctrl.world.scene import MARK_M

_LEAST_AREA_M2, _LEAST_WIDTH_M, _LONGEST_M = 1.2e-3, 0.009, 0.8
_AROUND_M = 0.006
_MOST, _MOST_TO_JOIN = 30, 12


def _contrasts(top: Tabletop, xy: Array) -> Array:
    """Of those of the points that are seen."""
    pixels, _, inside = top.view.locate(np.c_[xy, np.full(len(xy), top.view.table.top_m)])
    return top.contrast.ravel()[pixels[inside & top.bare.ravel()[pixels]]]


def _is_clean(top: Tabletop, fit: Fit) -> bool:
    """A landmark fills its outline and ends sharply there; a stain or a shadow does not."""
    size_m = fit.size_m
    if size_m.min() < _LEAST_WIDTH_M or size_m.max() > _LONGEST_M or size_m.prod() < _LEAST_AREA_M2:
        return False
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    unit = np.c_[np.cos(angles), np.sin(angles)]
    unit /= 1 if fit.round else np.abs(unit).max(axis=1, keepdims=True)
    inner, outer = (
        _contrasts(top, fit.centre + rotate(unit * reach_m, fit.heading_rad))
        for reach_m in (np.maximum(size_m / 2 - _AROUND_M, 0), size_m / 2 + _AROUND_M)
    )
    if min(len(inner), len(outer)) < 0.45 * len(unit):
        return False
    return bool((inner > 1).mean() > 0.9 and (outer < 0.45 * np.median(inner)).mean() > 0.85)


def _is_parted(top: Tabletop, fit: Fit) -> bool:
    """Whether bare table runs right across it, as between two cards that lie in line."""
    if fit.round:
        return False
    fit = fit.lengthwise()
    along_m, across_m = np.maximum(fit.size_m / 2 - _AROUND_M, 0)
    across = np.linspace(-across_m, across_m, 7)
    bare = 0
    for x_m in np.arange(-along_m, along_m, _AROUND_M):
        line = fit.centre + rotate(np.c_[np.full(len(across), x_m), across], fit.heading_rad)
        seen = _contrasts(top, line)
        bare = bare + 1 if 2 * len(seen) > len(line) and (seen < 1).all() else 0
        if bare > 1:
            return True
    return False


def _fit(top: Tabletop, pixels: Array) -> Fit | None:
    contrast, table = top.contrast.ravel()[pixels], top.view.table
    xy = top.xy(pixels[contrast > 0.5 * np.percentile(contrast, 35)])
    if (table.depth_inside(xy) < 0).any():
        return None
    millimetres = (1000 * xy).astype(np.float32)
    centre, size, degrees = cv2.minAreaRect(millimetres)
    middle, radius = cv2.minEnclosingCircle(millimetres)
    if is_round := bool(np.pi * radius**2 < np.prod(size)):
        centre, size, degrees = middle, (2 * radius, 2 * radius), 0.0
    centre_m, size_m = np.array(centre) / 1000, np.array(size) / 1000
    fit = Fit(is_round, centre_m, np.radians(degrees), size_m, table.top_m - MARK_M, table.top_m)
    return fit if _is_clean(top, fit) else None


def find_marks(top: Tabletop) -> list[Sighting]:
    """Rectangles and discs of another colour than the table, with half their edge in view."""
    marked = spread(~spread(~(top.bare & (top.contrast > 1)), 1), 1)
    labels = cv2.connectedComponents(marked.view(np.uint8))[1]
    patches = sorted((p for p in pixels_by_label(labels) if len(p) > 40), key=len)[:-_MOST:-1]
    fits = [_fit(top, patch) for patch in patches]
    for i, j in combinations(range(min(len(patches), _MOST_TO_JOIN)), 2):
        both = np.r_[patches[i], patches[j]]  # What stands on a landmark may part it.
        if (
            len(patches[i])
            and len(patches[j])
            and (joint := _fit(top, both[:: len(both) // 4000 + 1]))
            and not _is_parted(top, joint)
        ):
            patches[i], patches[j], fits[i], fits[j] = np.sort(both), both[:0], joint, None
    pairs = zip(patches, fits, strict=True)
    found = (Sighting.of("", Piece(top.view, patch), fit) for patch, fit in pairs if fit)
    return [replace(s, object=replace(s.object, fixed=True)) for s in found]
