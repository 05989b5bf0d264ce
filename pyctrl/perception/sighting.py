"""An object as the camera saw it, and whether a later frame still shows it there."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from pyctrl.perception.faces import face_of
from pyctrl.perception.models import Model
from pyctrl.perception.piece import Piece
from pyctrl.perception.reliefs import relief_of
from pyctrl.perception.shapes import Fit
from pyctrl.perception.view import View
from pyctrl.world.appearance import Appearance
from pyctrl.world.geometry import Array, apply, inverse
from pyctrl.world.scene import SceneObject
from pyctrl.world.texture import Texture

_OTHER_TINT = 0.08
_SIZE_ERROR_M = 0.004


class Presence(Enum):
    THERE = auto()
    HIDDEN = auto()
    GONE = auto()


@dataclass(frozen=True, eq=False)
class Sighting:
    object: SceneObject
    points: Array  # A sample of its surface, in the base frame.
    tints: Array
    area_m2: float
    texture: Texture
    provisional: bool = False  # The pose is expected, or was seen past a hand; look again.
    glimpsed: Appearance | None = None  # As it looked now, where the object keeps a fuller view.

    @staticmethod
    def of(id: str, piece: Piece, fit: Fit) -> "Sighting":
        view = piece.view
        fit = fit.lengthwise()
        long_m, short_m = fit.size_m
        symmetry = 0 if fit.round else 4 if long_m < 1.08 * short_m + _SIZE_ERROR_M else 2
        looks = piece.appearance
        if not piece.intrudes:
            looks = replace(looks, face=face_of(fit, view), relief=relief_of(fit, piece))
        seen = SceneObject(id, fit.shape, fit.pose, piece.intrudes, looks, symmetry)
        sample = piece.inner[:: len(piece.inner) // 400 + 1]
        points, tints = (a.reshape(-1, 3)[sample] for a in (view.points, view.cloud.tint))
        return Sighting(seen, points, tints, view.area_m2(piece.pixels), piece.texture)

    @staticmethod
    def of_known(thing: SceneObject, view: View) -> "Sighting":
        """For a thing that was found by its model: the part of it that shows."""
        areas, there, _, pixels = Model.of(thing.shape).seen(
            thing.T_base_object[None], view, view.known_mask
        )
        own = np.r_[pixels[there & (areas > 0)], pixels[0, :1]]
        points, tints = (a.reshape(-1, 3)[own] for a in (view.points, view.cloud.tint))
        blank = Texture.of(np.zeros((8, 8, 3), np.uint8), np.ones((8, 8), bool))
        return Sighting(thing, points, tints, float((areas * there).sum()), blank)

    def expected_at(self, T_base_object: Array) -> "Sighting":
        points = apply(T_base_object @ inverse(self.object.T_base_object), self.points)
        return replace(self, object=self.object.at(T_base_object), points=points, provisional=True)

    def presence(self, view: View) -> Presence:
        empty = view.seen_through(self.points)
        if self.provisional:
            return Presence.GONE if empty.mean() > 0.45 else Presence.HIDDEN
        pixels, depth_m, inside = view.locate(self.points)
        miss_m = np.abs(view.cloud.depth_m.ravel()[pixels] - depth_m)
        level = inside & (miss_m < view.tolerance_m(depth_m))
        change = view.cloud.tint.reshape(-1, 3)[pixels] - self.tints
        same = np.linalg.norm(change, axis=1) < _OTHER_TINT
        there, replaced = (level & same).mean(), (level & ~same).mean()
        # Another colour at the same depth may just be a finger on it, unless little else is left.
        gone = empty.mean() + (replaced if replaced > max(there, 0.3) else 0)
        if gone > min(0.2, max(there, 0.08)):
            return Presence.GONE
        return Presence.THERE if there > 0.15 else Presence.HIDDEN
