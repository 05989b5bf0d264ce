"""Whether a camera is still where it was calibrated."""

import cv2
import numpy as np

from calib.poses import Array

_WIDTH, _TILE, _REACH = 320, 40, 24  # Pixels, at the size at which pictures are compared.
_ALIKE = 0.8


def table_drift(seen: Array, known: Array) -> tuple[float, float]:
    """The angle and the distance between two planes, each given as a point and a normal."""
    tilt_rad = np.arccos(np.clip(seen[1] @ known[1] / np.linalg.norm(known[1]), -1, 1))
    return float(tilt_rad), abs(float((seen[0] - known[0]) @ known[1]))


def _texture(rgb: Array) -> Array:
    """Free of the exposure and of soft shadows."""
    size = _WIDTH, round(rgb.shape[0] * _WIDTH / rgb.shape[1])
    grey = cv2.resize(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), size, interpolation=cv2.INTER_AREA)
    light = np.log(grey.astype(np.float32) + 10)
    return cv2.GaussianBlur(light, (0, 0), 1.2) - cv2.GaussianBlur(light, (0, 0), 4)


def has_shifted(before: Array, now: Array) -> bool:
    """Whether most parts of a picture that can be found again lie elsewhere now.

    This sees what the table's plane cannot: a slide, or a turn about the vertical. Objects that
    moved are outvoted by the background. A blank background says nothing.
    """
    a, b = _texture(before), _texture(now)
    if a.shape != b.shape:
        return False
    b = cv2.copyMakeBorder(b, *[_REACH] * 4, cv2.BORDER_CONSTANT, value=0)
    moved = stayed = 0
    for y in range(0, a.shape[0] - _TILE + 1, _TILE):
        for x in range(0, a.shape[1] - _TILE + 1, _TILE):
            tile, span = a[y : y + _TILE, x : x + _TILE], _TILE + 2 * _REACH
            if tile.std() < 1e-3:
                continue
            fit = cv2.matchTemplate(b[y : y + span, x : x + span], tile, cv2.TM_CCOEFF_NORMED)
            best, here = fit.max(), fit[_REACH, _REACH]
            if best > _ALIKE:
                moved += best - here > 0.12
                stayed += best - here < 0.03
    return bool(moved >= 6 and moved > stayed)
