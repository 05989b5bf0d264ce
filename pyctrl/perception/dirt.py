"""Dirt (Martínez 3.3.1): what is low, has another colour than the table, and is no even sheet."""

from copy import copy
from functools import cached_property

import cv2
import numpy as np

from pyctrl.perception.segments import components, pixels_by_label
from pyctrl.perception.tabletop import Tabletop, spread
from pyctrl.perception.view import View
from pyctrl.world.dirt import BIT_M, MAX_BITS, thinned
from pyctrl.world.geometry import Array

_HIGHEST_M, _MIDDLE_M = 0.016, 0.003
_LEAST_M, _SPECK_M, _SHEET_M = 0.004, 0.016, 0.008
_EDGE_M = 0.004  # Of the table, where colour and depth do not agree.
_EVEN = 0.002  # The spread of tint within a sheet.
_FLAT_M, _RISE_M = 0.03, 0.0015  # What is longer must also stand out in depth.
_SAME_HUE = 0.06
_CARD_M2 = 1.2e-3


class Dirt:
    def __init__(self, view: View) -> None:
        self._view, self._top = view, Tabletop(view)
        height_m = view.points[..., 2] - view.table.top_m
        self._low = (view.cloud.depth_m > 0) & (np.abs(height_m) < _HIGHEST_M)
        self._tall = components(view.standing & ~self._low, 12, 8) > 0
        self._tall |= view.robot_mask | view.known_mask

    def _pixels(self, length_m: float) -> int:
        return max(1, round(length_m / self._top.pixel_m))

    @cached_property
    def _marked(self) -> Array:
        return self._top.contrast > 1

    @cached_property
    def _sheets(self) -> Array:
        """Tape, a pan's floor, a coaster. A heap is grainy."""
        tint, half = self._view.cloud.tint, self._pixels(_SHEET_M / 2)
        window = 2 * half + 1, 2 * half + 1
        variance = cv2.blur(tint[..., 2] ** 2, window) - cv2.blur(tint[..., 2], window) ** 2
        even = ~spread(~self._marked, half) & (variance < _EVEN**2)
        return spread(components(even, 10 * half**2, 8) > 0, half + 1)

    @cached_property
    def open(self) -> Array:
        """The pixels in which dirt would show."""
        inside = ~spread(~self._top.outlined, self._pixels(_EDGE_M))
        return inside & self._low & ~spread(self._tall | self._sheets, 2)

    def _around(self, pixels: Array) -> Array:
        width = self.open.shape[1]
        steps = np.outer((2, 4), (-1, 1, -width, width)).ravel()
        return np.clip(pixels[:, None] + steps, 0, self.open.size - 1).ravel()

    def _rise_m(self, pixels: Array) -> float:
        heights_m, around = self._view.points[..., 2].ravel(), self._around(pixels)
        around = around[self._low.ravel()[around] & ~self._marked.ravel()[around]]
        return (
            float(np.median(heights_m[pixels]) - np.median(heights_m[around]))
            if len(around)
            else 0.0
        )

    def _is_a_foot(self, pixels: Array) -> bool:
        """Whether it goes on, in the same colour, into something that is no dirt."""
        tints = self._view.cloud.tint.reshape(-1, 3)
        around = self._around(pixels)
        around = around[self._marked.ravel()[around] & ~self.open.ravel()[around]]
        if len(around) < max(4, len(pixels) // 8):
            return False
        change = np.median(tints[around], axis=0) - np.median(tints[pixels], axis=0)
        narrow = len(around) > 1.5 * len(pixels)
        return bool(narrow or np.linalg.norm(change[:2]) < _SAME_HUE)

    def _bits(self, pixels: Array) -> Array:
        view, contrast = self._view, self._top.contrast.ravel()[pixels]
        pixels = pixels[contrast > 0.4 * contrast.max()]
        xy, eye_m = self._top.xy(pixels), view.eye[2] - view.table.top_m
        xy += (view.eye[:2] - xy) * _MIDDLE_M / eye_m
        size_m = np.array(cv2.minAreaRect((1000 * xy).astype(np.float32))[1]) / 1000
        area_m2 = view.area_m2(pixels) * np.linalg.norm(np.r_[xy[0] - view.eye[:2], eye_m]) / eye_m
        is_a_card = area_m2 > max(_CARD_M2, 0.9 * size_m.prod())
        if contrast.max() < 1.3 or area_m2 < _LEAST_M**2 or is_a_card or self._is_a_foot(pixels):
            return xy[:0]
        if size_m.max() < _SPECK_M:
            return xy.mean(axis=0, keepdims=True)
        if size_m.max() > _FLAT_M and self._rise_m(pixels) < _RISE_M:  # A crack, a print, a glare.
            return xy[:0]
        bits, counts = thinned(xy, BIT_M)
        return bits[counts > 0.45 * counts.max()]

    @cached_property
    def _found(self) -> list[tuple[Array, Array]]:
        blobs = pixels_by_label(components(self.open & self._marked, 4, 8))
        blobs = sorted(blobs, key=len, reverse=True)[:MAX_BITS]
        return [(pixels, bits) for pixels in blobs if len(bits := self._bits(pixels))]

    @cached_property
    def bits(self) -> Array:
        bits = np.vstack([np.zeros((0, 2)), *(bits for _, bits in self._found)])
        return bits[:: len(bits) // (MAX_BITS + 1) + 1]

    def shows(self, xy: Array) -> Array:
        """For each place on the table, whether a bit there would have been found."""
        level = np.c_[xy, np.full(len(xy), self._view.table.top_m + _MIDDLE_M)]
        pixels, _, inside = self._view.locate(level)
        hidden = components(~self.open, 30, 8) > 0  # A small hole in the depth hides nothing.
        return inside & ~spread(hidden, self._pixels(_LEAST_M)).ravel()[pixels]

    def masked(self) -> View:
        """The same frame, in which no heap stands, and none can pass for a landmark."""
        mask = np.zeros(self.open.shape, bool)
        for pixels, _ in self._found:
            mask.flat[pixels] = True
        view, mask = copy(self._view), spread(mask, 1) & ~self._tall
        view.known_mask, view.standing = view.known_mask | mask, view.standing & ~mask
        return view
