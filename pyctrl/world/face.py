"""What is printed on an object's top. It tells look-alikes apart, and which way one is turned."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pyctrl.world.geometry import Array, wrap
from pyctrl.world.texture import Texture

SIDE, FINE_SIDE = 16, 96
_ROUND_TURNS = 72
_SKEW_RAD = np.radians(12)
_LEAST_SHARED = 0.45
_SHIFTS = [(x / 3, y / 3) for x in range(-3, 4) for y in range(-3, 4)]  # In cells.
_SAME, _CLEARLY = 0.6, 0.12  # Correlations: of one print, and its lead over any other turn.
_SURELY = 0.95  # Two letters can reach 0.93.


def _warped(image: Array, turn_rad: float, shift: tuple[float, float] = (0, 0)) -> Array:
    middle = (len(image) - 1) / 2
    M = cv2.getRotationMatrix2D((middle, middle), float(np.degrees(turn_rad)), 1)
    M[:, 2] += shift
    return cv2.warpAffine(image, M, image.shape[:2], borderMode=cv2.BORDER_REPLICATE)


@dataclass(frozen=True, eq=False)
class Face:
    """Rows run along the object's y and columns along its x. Alpha is 0 where it was hidden."""

    rgba: Array
    texture: Texture | None = None  # Of a top that is seen large. Its pixels are square.

    def turned(self, turn_rad: float) -> "Face":
        """The same print, in axes that are turned by this much."""
        texture = Texture(_warped(self.texture.grey, turn_rad)) if self.texture else None
        return Face(_warped(self.rgba, turn_rad), texture)

    @cached_property
    def _detail(self) -> Array:
        """Without most of the broad shading, in which any two letters are alike."""
        cells = self.rgba.astype(np.float32)
        seen = (cells[..., 3:] > 200).astype(np.float32)

        def blurred(sigma: float) -> Array:
            total, weight = (cv2.GaussianBlur(a, (0, 0), sigma) for a in (cells * seen, seen))
            return total[..., :3] / np.maximum(weight, 1e-3)[..., None]

        cells[..., :3] = (blurred(0.6) - 0.9 * blurred(3.0)) * seen
        return cells

    @cached_property
    def _shifted(self) -> Array:
        """A fitted outline is a millimetre or two off."""
        shifted = [_warped(self._detail, 0, shift) for shift in _SHIFTS]
        return np.array(shifted, np.float32).reshape(len(_SHIFTS), -1, 4)

    @cached_property
    def _turned(self) -> dict[int, Array]:
        return {}

    def correlations(self, other: "Face", turns: int) -> Array:
        """With this face in each of the headings that its shape leaves open; NaN if unknown."""
        count = turns or _ROUND_TURNS
        if count not in self._turned:
            turned = [_warped(self._detail, 2 * np.pi * i / count) for i in range(count)]
            self._turned[count] = np.array(turned, np.float32).reshape(count, -1, 4)
        a, b = self._turned[count], other._shifted
        seen_a, seen_b = ((x[..., 3] > 200).astype(np.float32) for x in (a, b))
        a, b = a[..., :3] * seen_a[..., None], b[..., :3] * seen_b[..., None]
        shared = np.maximum(seen_a @ seen_b.T, 1)
        sum_a, sum_b = seen_b @ a, (seen_a @ b).swapaxes(0, 1)
        both = a.reshape(count, -1) @ b.reshape(len(b), -1).T - (sum_a * sum_b).sum(2) / shared
        own_a = (a**2).sum(2) @ seen_b.T - (sum_a**2).sum(2) / shared
        own_b = seen_a @ (b**2).sum(2).T - (sum_b**2).sum(2) / shared
        best = (both / np.sqrt(np.maximum(own_a * own_b, 1))).max(axis=1)
        return np.where(shared.max(axis=1) > _LEAST_SHARED * SIDE**2, best, np.nan)

    def distance(self, other: "Face", turns: int) -> float:
        """0 for the same print, or if too little of both was seen; 1 for another."""
        correlations = self.correlations(other, turns)
        if np.isnan(correlations).any():
            return 0.0
        return float(np.interp(correlations.max(), (0.6, 0.9, 0.95, 0.98), (1, 0.7, 0.5, 0)))

    def is_surely(self, other: "Face", turns: int) -> bool:
        return bool(self.correlations(other, turns).max() > _SURELY)

    def turn_to(self, other: "Face", turns: int) -> float | None:
        """By how much to turn the axes for it to lie as `other` does, if just one turn will do."""
        if self.texture and other.texture and self.has_a_front(turns):
            M = self.texture.match(other.texture, rigid=True)
            turn_rad = 0.0 if M is None else float(np.arctan2(M[0, 1], M[0, 0]))
            if M is not None and abs(wrap(turn_rad, turns)) < _SKEW_RAD:
                return turn_rad - wrap(turn_rad, turns)
        correlations = self.correlations(other, turns)
        best, count = int(correlations.argmax()), len(correlations)
        steps = np.abs((np.arange(count) - best + count // 2) % count - count // 2)
        rival = correlations[steps >= count / 4].max(initial=-1)
        if correlations[best] > max(_SAME, rival + _CLEARLY / 2):
            return 2 * np.pi * best / count
        return None

    def has_a_front(self, turns: int) -> bool:
        correlations = self.correlations(self, turns)
        quarter = -(-len(correlations) // 4)
        return bool(correlations[quarter : len(correlations) - quarter + 1].max() < 1 - _CLEARLY)
