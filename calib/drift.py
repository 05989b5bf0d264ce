"""Whether a camera is still where it was calibrated."""

import cv2
import numpy as np

from calib.poses import Array

_WIDTH, _TILE, _REACH = 320, 40, 24  # Pixels, at the size at which pictures are compared.
_ALIKE, _CLEARLY = 0.8, 0.12  # Correlations: of a match, and between a better and a worse one.
_QUORUM = 6
_ROLLS_RAD, _SLIDE = np.linspace(-0.06, 0.06, 25), 4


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


def _fits(a: Array, b: Array) -> tuple[Array, Array]:
    """For each tile of `a` that is found again: its middle, and how well it fits at each shift."""
    b = cv2.copyMakeBorder(b, *[_REACH] * 4, cv2.BORDER_CONSTANT, value=0)
    middles, fits, span = [], [], _TILE + 2 * _REACH
    for y in range(0, a.shape[0] - _TILE + 1, _TILE):
        for x in range(0, a.shape[1] - _TILE + 1, _TILE):
            if (tile := a[y : y + _TILE, x : x + _TILE]).std() < 1e-3:
                continue
            fit = cv2.matchTemplate(b[y : y + span, x : x + span], tile, cv2.TM_CCOEFF_NORMED)
            if fit.max() > _ALIKE:
                middles.append(complex(x + (_TILE - a.shape[1]) / 2, y + (_TILE - a.shape[0]) / 2))
                fits.append(fit)
    return np.array(middles), np.array(fits)


def _has_rolled(middles: Array, fits: Array) -> bool:
    """A roll leaves the middle of a picture in place, so the tiles are asked about one motion."""
    tiles, slides = np.arange(len(fits)), np.arange(-_SLIDE, _SLIDE + 1)
    rolls = 1j * _ROLLS_RAD[:, None, None, None] * middles
    shifts = np.round(rolls + slides[:, None] + 1j * slides[:, None, None]).reshape(-1, len(fits))
    rows, columns = (part.astype(int).clip(-_REACH, _REACH) for part in (shifts.imag, shifts.real))
    gains = fits[tiles, _REACH + rows, _REACH + columns] - fits[:, _REACH, _REACH]
    best = gains[gains.sum(axis=1).argmax()]
    better, worse = (best > _CLEARLY / 2).sum(), (best < -_CLEARLY / 2).sum()
    return bool(better >= max(_QUORUM, len(fits) / 4, 4 * worse))


def has_shifted(before: Array, now: Array) -> bool:
    """Whether most parts of a picture that can be found again lie elsewhere now.

    This sees what the table's plane cannot: a slide, or a turn about the vertical. Objects that
    moved are outvoted by the background. A blank background says nothing.
    """
    a, b = _texture(before), _texture(now)
    if a.shape != b.shape:
        return False
    middles, fits = _fits(a, b)
    if len(fits) < _QUORUM:
        return False
    gains = fits.max(axis=(1, 2)) - fits[:, _REACH, _REACH]
    moved, stayed = (gains > _CLEARLY).sum(), (gains < _CLEARLY / 4).sum()
    return bool(moved >= _QUORUM and moved > stayed) or _has_rolled(middles, fits)
