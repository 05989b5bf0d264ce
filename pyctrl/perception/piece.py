"""A connected part of what stands on the table, and what can be told about it."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pyctrl.perception import shapes
from pyctrl.perception.shapes import Fit, Surface
from pyctrl.perception.view import BEYOND_TABLE_M, View
from pyctrl.world.appearance import Appearance
from pyctrl.world.geometry import Array
from pyctrl.world.texture import Texture

FLOOR_M = 0.006  # Taken for any container, since a floor's thickness cannot be seen.


@dataclass(eq=False)
class Piece:
    view: View
    pixels: Array
    intrudes: bool = False  # It does not lie on the table: a hand, a wall, another robot.

    @cached_property
    def surface(self) -> Surface:
        return Surface.of(self.view, self.pixels)

    @cached_property
    def fit(self) -> Fit:
        return shapes.fit_shape(self.surface)

    @property
    def span_m(self) -> tuple[float, float]:
        return self.surface.heights_m

    @cached_property
    def hull(self) -> Array:
        return cv2.convexHull(self.surface.points[:, :2].astype(np.float32))

    @cached_property
    def outline(self) -> Array:
        """Its convex hull in the image."""
        ends = self.pixels[np.r_[True, np.diff(self.pixels, 2) != 0, True][: len(self.pixels)]]
        v, u = np.divmod(ends, self.view.cloud.camera.width)
        return cv2.convexHull(np.c_[u, v].astype(np.int32))

    @cached_property
    def inner(self) -> Array:
        """Its pixels without those on the outline, whose colour is mixed with the background's."""
        width = self.view.cloud.camera.width
        around = self.pixels + np.array([-1, 1, -width, width])[:, None]
        own = np.zeros(self.view.standing.size + width, bool)
        own[self.pixels] = True
        inner = self.pixels[own[around].all(axis=0)]
        return inner if len(inner) > 20 else self.pixels

    @cached_property
    def appearance(self) -> Appearance:
        pixels = self.inner[:: len(self.inner) // 3000 + 1]
        return Appearance.of(self.view.cloud.color.reshape(-1, 3)[pixels])

    @cached_property
    def texture(self) -> Texture:
        x, y, width, height = cv2.boundingRect(self.outline)
        v, u = np.divmod(self.pixels, self.view.cloud.camera.width)
        mask = np.zeros((height, width), bool)
        mask[(v - y).clip(0, height - 1), (u - x).clip(0, width - 1)] = True
        return Texture.of(self.view.cloud.color[y : y + height, x : x + width], mask)

    @cached_property
    def is_container(self) -> bool:
        return shapes.is_open(self.fit, self.view) and shapes.has_rim(self.fit, self.surface)

    @cached_property
    def is_shell(self) -> bool:
        """Whether it is a thin wall, or walls that do not yet close."""
        size_m = self.fit.size_m
        thin = size_m.min() < min(0.018, size_m.max() / 3)
        thin = thin or (size_m.min() < min(0.03, size_m.max() / 5) and self.flat_top < 0.25)
        return bool(thin or (shapes.is_open(self.fit, self.view) and not self.is_container))

    @cached_property
    def flat_top(self) -> float:
        """As a share of its points."""
        top = (self.surface.normals[:, 2] > 0.9) & (
            self.surface.points[:, 2] > self.span_m[1] - 0.005
        )
        return float(top.mean())

    @cached_property
    def is_block(self) -> bool:
        """Whether it has a broad, flat top, which no wall of a container has."""
        return self.flat_top > 0.25 and not (self.is_shell or self.is_container)

    @cached_property
    def is_concave(self) -> bool:
        """Whether its normals lean towards each other."""
        xy, facing = self.surface.points[:, :2], self.surface.normals[:, :2]
        spread = xy - xy.mean(axis=0)
        return bool((spread * facing).sum() < -0.2 * np.linalg.norm(spread, axis=1).sum())

    @cached_property
    def share_beyond(self) -> float:
        """How much of it is outside the table's outline."""
        return float((self.view.table.depth_inside(self.surface.points[:, :2]) < -0.01).mean())

    @cached_property
    def leaves_view(self) -> bool:
        """Whether it reaches the border of the image, or of what is looked at."""
        camera, table = self.view.cloud.camera, self.view.table
        v, u = np.divmod(self.pixels, camera.width)
        margin = min(u.min(), v.min(), camera.width - u.max(), camera.height - v.max())
        beyond_m = -table.depth_inside(self.surface.points[:, :2]).min()
        return bool(margin < 0.02 * camera.width or beyond_m > BEYOND_TABLE_M - 0.03)

    def joined(self, other: "Piece") -> "Piece":
        return Piece(self.view, np.sort(np.r_[self.pixels, other.pixels]))

    def is_part_of(self, other: "Piece") -> bool:
        return bool(self.pixels[0] in other.pixels)

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        return self.surface.points.min(axis=0), self.surface.points.max(axis=0)

    def _around(self, points: Array, within_m: float) -> Array:
        low, high = self._bounds
        return points[((points > low - within_m) & (points < high + within_m)).all(axis=1)]

    def touches(self, other: "Piece", within_m: float) -> bool:
        mine, theirs = self.surface.points, other.surface.points
        near, theirs = other._around(mine, within_m), self._around(theirs, within_m)
        squared = (near**2).sum(1)[:, None] + (theirs**2).sum(1) - 2 * near @ theirs.T
        return bool((squared < within_m**2).any())


def support_m(piece: Piece, pieces: list[Piece]) -> float:
    """The height of what it stands on."""
    low_m, high_m = piece.span_m
    level_m = piece.view.table.top_m
    for other in pieces:
        inside_m = -other.fit.beyond(piece.fit.centre[None])[0]
        top_m = other.span_m[1]
        pillar = piece.fit.beyond(other.fit.centre[None])[0] < 0 and abs(top_m - low_m) < 0.02
        # The part of a support that is under its load, or behind it, is not seen.
        if other is piece or (inside_m < -0.35 * piece.fit.size_m.min() and not pillar):
            continue
        if top_m < min(low_m + 0.012, high_m - 0.006):
            level_m = max(level_m, top_m)
        elif (
            inside_m > 0
            and other.is_container
            and other.fit.size_m.prod() > piece.fit.size_m.prod()
        ):
            level_m = max(
                level_m, support_m(other, [p for p in pieces if p is not piece]) + FLOOR_M
            )
    return min(level_m, high_m - 0.006)
