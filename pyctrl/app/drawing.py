"""Draws shapes, arrows and words through a camera."""

from collections.abc import Sequence

import cv2
import numpy as np

from pyctrl.world.frame import Intrinsics
from pyctrl.world.geometry import Array, apply, inverse, pose
from pyctrl.world.scene import SceneObject

Rgb = tuple[int, int, int]
WHITE, INK = (255, 255, 255), (30, 30, 34)
_PALETTE = (
    (230, 75, 60),
    (50, 140, 230),
    (60, 190, 90),
    (245, 180, 30),
    (170, 90, 220),
    (30, 200, 200),
    (240, 110, 180),
    (160, 200, 40),
    (250, 130, 40),
    (110, 110, 240),
)
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def colour(index: int) -> Rgb:
    return _PALETTE[index % len(_PALETTE)]


def text_width(text: str, scale: float) -> int:
    return cv2.getTextSize(text, _FONT, scale, 1)[0][0]


def write(image: Array, text: str, at: Sequence[float], scale: float = 0.5) -> None:
    """White on a dark tag whose lower left corner is `at`, kept within the image."""
    (width, height), below = cv2.getTextSize(text, _FONT, scale, 1)
    x = int(np.clip(at[0], 3, max(3, image.shape[1] - width - 3)))
    y = int(np.clip(at[1], height + 3, image.shape[0] - below - 1))
    cv2.rectangle(image, (x - 3, y - height - 2), (x + width + 3, y + below), INK, -1)
    cv2.putText(image, text, (x, y), _FONT, scale, WHITE, 1, cv2.LINE_AA)


def with_caption(image: Array, caption: str) -> Array:
    lines = [""]
    for word in caption.split():
        if lines[-1] and text_width(f"{lines[-1]} {word}", 0.6) > image.shape[1] - 24:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    band = np.full((26 * len(lines[:6]) + 14, image.shape[1], 3), INK, np.uint8)
    for i, line in enumerate(lines[:6]):
        write(band, line, (12, 26 * (i + 1)), 0.6)
    return np.vstack([image, band])


class Canvas:
    def __init__(self, image: Array, camera: Intrinsics, T_base_camera: Array) -> None:
        self.image = np.ascontiguousarray(image).copy()
        self._camera, self._eye = camera, T_base_camera[:3, 3]
        self._T_camera_base = inverse(T_base_camera)
        self._scale = max(1.0, camera.width / 900)

    @staticmethod
    def around(things: Sequence[SceneObject], width: int = 640, height: int = 480) -> "Canvas":
        """An empty picture from the robot's side of the table that takes all of `things` in."""
        corners = np.vstack([[[0.5, 0, 0]]] if not things else [_corners(o) for o in things])
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        radius_m = max(float(np.linalg.norm(corners - centre, axis=1).max()), 0.1)
        forward, right = np.array([0.8, 0, -0.6]), np.array([0, -1.0, 0])
        R = np.stack([right, np.cross(forward, right), forward], axis=1)
        focal = 2.1 * min(width, height)
        camera = Intrinsics(
            width=width,
            height=height,
            fx=focal,
            fy=focal,
            cx=width / 2,
            cy=height / 2,
            depth_scale=1,
        )
        image = np.full((height, width, 3), (232, 228, 220), np.uint8)
        return Canvas(image, camera, pose(centre - 5 * radius_m * forward, R))

    def _pixels(self, points: Array) -> Array:
        uv = self._camera.project(apply(self._T_camera_base, points))
        return np.clip(np.rint(uv), -20000, 20000).astype(np.int32)

    def line(self, points: Array, rgb: Rgb, *, closed: bool = False, weight: float = 1) -> None:
        thickness = round(weight * self._scale)
        cv2.polylines(self.image, [self._pixels(points)], closed, rgb, thickness, cv2.LINE_AA)

    def dots(self, points: Array, rgb: Rgb) -> None:
        for centre in self._pixels(points).tolist():
            cv2.circle(self.image, centre, round(self._scale), rgb, -1, cv2.LINE_AA)

    def wireframe(self, thing: SceneObject, rgb: Rgb, weight: float = 1) -> None:
        lower, upper = np.split(_corners(thing), 2)
        for rim in (lower, upper):
            self.line(rim, rgb, closed=True, weight=weight)
        across = self._pixels(upper)[:, 0]
        for i in (across.argmin(), across.argmax()) if thing.shape.cylinder else range(4):
            self.line(np.array([lower[i], upper[i]]), rgb, weight=weight)

    def solids(self, things: Sequence[tuple[SceneObject, Rgb]]) -> None:
        """Lower ones first, and among those on one level the farther ones."""

        def order(item: tuple[SceneObject, Rgb]) -> tuple[int, float]:
            thing = item[0]
            return round(thing.stance.bottom_m / 0.005), -float(
                np.linalg.norm(thing.position - self._eye)
            )

        for thing, rgb in sorted(things, key=order):
            lower, upper = np.split(_corners(thing), 2)
            sides = np.stack([lower, np.roll(lower, 1, 0), np.roll(upper, 1, 0), upper], axis=1)
            for face in (*sides, lower, upper):
                out = face.mean(axis=0) - thing.position
                if out @ (self._eye - face.mean(axis=0)) > 0:
                    light = 0.72 + 0.28 * out @ (-0.2, 0.4, 0.89) / np.linalg.norm(out)
                    self._fill(face, np.multiply(rgb, light))
            if thing.shape.floor_m:
                self._fill(upper * 0.9 + upper.mean(axis=0) * 0.1, np.multiply(rgb, 0.55))

    def _fill(self, face: Array, rgb: Array) -> None:
        cv2.fillConvexPoly(self.image, self._pixels(face), rgb.tolist(), cv2.LINE_AA)

    def arrow(self, start: Array, end: Array, rgb: Rgb) -> None:
        share = np.linspace(0, 1, 20)[:, None]
        rise = 0.25 * float(np.linalg.norm(end - start)) * np.sin(np.pi * share) * (0, 0, 1)
        arc = start + share * (end - start) + rise
        tail, tip = self._pixels(arc[-3:])[::2]
        length = max(float(np.linalg.norm(tip - tail)), 1)
        tail = np.rint(tip - (tip - tail) / length * 14 * self._scale).astype(int)
        for ink, weight in ((INK, 4), (rgb, 2)):
            self.line(arc, ink, weight=weight)
            thickness = round(weight * self._scale)
            cv2.arrowedLine(
                self.image, tail.tolist(), tip.tolist(), ink, thickness, cv2.LINE_AA, 0, 1.0
            )

    def label(self, point: Array, text: str) -> None:
        text, scale = text[:40], 0.45 * self._scale
        u, v = self._pixels(point[None])[0]
        write(self.image, text, (u - text_width(text, scale) / 2, v + 5), scale)


def _corners(thing: SceneObject) -> Array:
    return apply(thing.T_base_object, thing.shape.corners())
