"""What an object looks like, in a form that survives another view and another exposure."""

import colorsys
from dataclasses import dataclass, replace

import cv2
import numpy as np

from pyctrl.world.face import Face
from pyctrl.world.geometry import Array
from pyctrl.world.relief import Relief

HUES = 18
BINS = 2 * HUES + 3  # Pale hues, vivid hues, then dark, grey and light.
_HUE_WORDS = (
    (14, "red"),
    (42, "orange"),
    (66, "yellow"),
    (160, "green"),
    (195, "cyan"),
    (255, "blue"),
    (295, "purple"),
    (338, "pink"),
    (361, "red"),
)


@dataclass(frozen=True, eq=False)
class Appearance:
    histogram: Array
    rgb: tuple[int, int, int]  # For people; no decision depends on it.
    face: Face | None = None
    relief: Relief | None = None
    lacks_face: bool = False  # Its print matters, but stayed on the robot that saw it.

    def turned(self, turn_rad: float) -> "Appearance":
        """In axes that are turned by this much."""
        face = self.face.turned(turn_rad) if self.face else None
        relief = self.relief.turned(turn_rad) if self.relief else None
        return replace(self, face=face, relief=relief)

    @staticmethod
    def of(pixels_rgb: Array) -> "Appearance":
        hsv = cv2.cvtColor(pixels_rgb.reshape(1, -1, 3).astype(np.float32) / 255, cv2.COLOR_RGB2HSV)
        hue, saturation, value = hsv[0].T
        coloured = np.clip((saturation - 0.12) / 0.18, 0, 1) * np.clip((value - 0.08) / 0.12, 0, 1)
        vivid = np.clip((saturation - 0.3) / 0.35, 0, 1)
        position = hue / 360 * HUES
        lower, share = position.astype(int), position % 1
        histogram = np.zeros(BINS)
        for ring, in_ring in ((0, 1 - vivid), (HUES, vivid)):
            for step, in_bin in ((0, 1 - share), (1, share)):
                weights = coloured * in_ring * in_bin
                histogram += np.bincount(ring + (lower + step) % HUES, weights, BINS)
        for level, knots in enumerate(np.eye(3)):
            in_level = np.interp(value, (0.12, 0.45, 0.85), knots)
            histogram[2 * HUES + level] = in_level @ (1 - coloured)
        typical = np.ones(len(hue), bool)
        if coloured.mean() > 0.4:
            peak = np.bincount(lower % HUES, coloured * saturation, HUES).argmax()
            typical = ((lower - peak + 1) % HUES <= 2) & (coloured > 0)
        r, g, b = np.percentile(pixels_rgb.reshape(-1, 3)[typical], 65, axis=0).astype(int).tolist()
        return Appearance(histogram / histogram.sum(), (r, g, b))

    def distance(self, other: "Appearance") -> float:
        """Hellinger distance: 0 for the same colours, 1 for none in common."""
        return float(np.sqrt(max(0.0, 1 - np.sqrt(self.histogram * other.histogram).sum())))

    def distance_in_any_light(self, other: "Appearance") -> float:
        """As `distance`, with grey and light as one: a white side is grey in the shade."""
        a, b = (np.r_[h[:-2], h[-2:].sum()] for h in (self.histogram, other.histogram))
        return float(np.sqrt(max(0.0, 1 - np.sqrt(a * b).sum())))

    def word(self) -> str:
        """A label for people to know the object by. No decision depends on it."""
        hue, saturation, value = colorsys.rgb_to_hsv(*(c / 255 for c in self.rgb))
        if saturation < 0.25 or value < 0.16:
            return "black" if value < 0.28 else "grey" if value < 0.62 else "white"
        if (hue < 0.12 or hue > 0.98) and value < 0.6 and saturation < 0.65:
            return "brown"
        if 0.15 < hue < 0.2 and value < 0.55:  # Olive.
            return "green"
        return next(word for limit, word in _HUE_WORDS if hue * 360 < limit)
