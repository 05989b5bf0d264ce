"""The colour video. Neither the sensor's grain nor its wandering exposure is a change."""

import cv2
import numpy as np

from pyctrl.console.streams.tiles import TILE, Picture, as_tiles, padded
from pyctrl.world.geometry import Array

_QUALITY = 70
_CELL = 4  # Pixels are compared as means over squares of this side.
_CELL_LEVELS, _TILE_LEVELS = 14, 6
_CLIPPED = 240
_MAX_GAIN = 1.6  # Beyond it, the light has changed.


def _jpeg(rgb: Array) -> bytes:
    options = [cv2.IMWRITE_JPEG_QUALITY, _QUALITY, cv2.IMWRITE_JPEG_OPTIMIZE, 1]
    return cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), options)[1].tobytes()


class ColorVideo:
    def __init__(self) -> None:
        self.picture: Picture | None = None
        self._low: Array = np.zeros(0)  # Each cell that is shown lies between these two.
        self._high: Array = np.zeros(0)

    def _gain(self, cells: Array) -> float:
        now, shown = cells[::3, ::3], self._high[::3, ::3]
        fair = (now > 20) & (now < _CLIPPED) & (shown > 20) & (shown < np.inf)
        return float(np.median(now[fair] / shown[fair])) if fair.mean() > 0.02 else 1.0

    def take(self, rgb: Array) -> None:
        rgb, side = padded(rgb), TILE // _CELL
        small = cv2.resize(rgb, None, fx=1 / _CELL, fy=1 / _CELL, interpolation=cv2.INTER_AREA)
        low = small.astype(np.float32)
        high = np.where(small < _CLIPPED, low, np.inf)
        gain = self._gain(low) if low.shape == self._low.shape else np.inf
        if self.picture is None or not 1 / _MAX_GAIN < gain < _MAX_GAIN:
            self.picture, self._low, self._high = Picture.of(rgb, _jpeg), low, high
            return
        low, high = low / gain, high / gain
        apart = np.maximum(low - self._high, 0) - np.maximum(self._low - high, 0)
        tiles = as_tiles(apart, side)
        mask = np.abs(tiles).max(axis=(2, 3, 4)) > _CELL_LEVELS
        mask |= np.abs(tiles.mean(axis=(2, 3))).max(axis=2) > _TILE_LEVELS
        if mask.mean() > 0.8:  # As when the camera moves. The true exposure comes back with it.
            self.picture, self._low, self._high = Picture.of(rgb, _jpeg), low * gain, high * gain
        elif mask.any():
            self.picture = self.picture.patched(cv2.convertScaleAbs(rgb, alpha=1 / gain), mask)
            for kept, new in ((self._low, low), (self._high, high)):
                as_tiles(kept, side)[mask] = as_tiles(new, side)[mask]
