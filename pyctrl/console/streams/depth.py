"""Depth as a video of levels, which are as far apart as a camera's readings are unsure."""

import cv2
import numpy as np

from pyctrl.console.streams.tiles import Picture, as_tiles, padded
from pyctrl.world.geometry import Array

STEP_M = 0.002  # A level is tan(level * STEP_M) metres: STEP_M * (1 + depth^2) from the next.
MAX_RANGE_M = 10.0
SLACK = 1.5  # In levels: how far a point may be from its reading when it is sent.
# In levels. A tile is sent again when 3 by 3 of its pixels differ by more: at once by the second,
# and in two frames running by the first, or if they are holes, which flicker.
CHANGED, _JUMPED = 2, 4


def _png(levels: Array) -> bytes:
    """A browser reads 8 bits a pixel, so the low bytes lie above the high ones.

    A hole has 0 for its high byte, and its left neighbour's low byte, which costs nothing.
    """
    flat = levels.ravel()
    filled = flat[np.maximum.accumulate(np.where(flat > 0, np.arange(flat.size), 0))]
    high = np.where(levels > 0, (levels >> 8) + 1, 0)
    planes = np.vstack([filled.reshape(levels.shape), high]).astype(np.uint8)
    options = [cv2.IMWRITE_PNG_COMPRESSION, 6, cv2.IMWRITE_PNG_FILTER, cv2.IMWRITE_PNG_ALL_FILTERS]
    options += [cv2.IMWRITE_PNG_STRATEGY, cv2.IMWRITE_PNG_STRATEGY_RLE]
    return cv2.imencode(".png", planes, options)[1].tobytes()


def _levels(depth_m: Array) -> Array:
    """Noise is what costs bytes, so a reading gives way to its surroundings within the slack."""
    exact = np.where(depth_m < MAX_RANGE_M, np.arctan(depth_m) / np.float32(STEP_M), 0)
    own = np.rint(exact).astype(np.uint16)
    smooth = cv2.medianBlur(own, 5)
    return np.where((np.abs(smooth - exact) <= SLACK) & (own > 0), smooth, own)


class DepthVideo:
    def __init__(self) -> None:
        self.picture: Picture | None = None
        self._doubted: Array = np.zeros(0, bool)

    def take(self, depth_m: Array) -> None:
        levels = padded(_levels(depth_m))
        if self.picture is None or self.picture.image.shape != levels.shape:
            self.picture, self._doubted = Picture.of(levels, _png), np.zeros(levels.shape, bool)
            return
        apart = cv2.absdiff(levels, self.picture.image)
        jumped = (apart > _JUMPED) & (np.minimum(levels, self.picture.image) > 0)
        differs, self._doubted = jumped | ((apart > CHANGED) & self._doubted), apart > CHANGED
        solid = cv2.erode(differs.view(np.uint8), np.ones((3, 3), np.uint8), borderValue=0)
        self.picture = self.picture.patched(levels, as_tiles(solid).max(axis=(2, 3)) > 0)
