"""Cuts what stands on the table into convex pieces, and those by colour where they are flush."""

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from pyctrl.perception import _pixels
from pyctrl.perception.view import View
from pyctrl.world.geometry import Array

_CREASE = 0.45  # About the angle in radians by which a surface must fold inwards to be cut.
_SEED_PIXELS = 30
_TINT_M = 0.05  # Metres of surface that a unit of tint is worth while seeds grow.
_PLAIN = 0.04  # The spread of tint within a plain colour.
_THINNEST_M = 0.016  # Of a part that is told from its neighbour by colour alone.


def pixels_by_label(labels: Array) -> list[Array]:
    """Flat indices for each label above 0 that occurs."""
    pixels = np.flatnonzero(labels > 0)
    pixels = pixels[np.argsort(labels.ravel()[pixels], kind="stable")]
    return (
        np.split(pixels, np.flatnonzero(np.diff(labels.ravel()[pixels])) + 1) if len(pixels) else []
    )


def components(mask: Array, least: int, connectivity: int = 4) -> Array:
    """Labels the connected parts that have at least so many pixels."""
    labels = cv2.connectedComponents(mask.view(np.uint8), connectivity=connectivity)[1]
    pixels = np.flatnonzero(mask)
    own = labels.take(pixels)
    labels.flat[pixels[np.bincount(own)[own] < least]] = 0
    return labels


def _grow(view: View, seeds: Array, mask: Array) -> Array:
    tint = view.cloud.tint * np.float32(_TINT_M)
    return _pixels.grow(seeds, view.points, tint, view.cloud.jump_m, mask.view(np.uint8), 4)


def _plain_parts(tints: Array) -> list[Array]:
    """Masks of the plain colours, if those make up nearly all of the pixels."""
    left = np.ones(len(tints), bool)
    parts: list[Array] = []
    while left.sum() >= _SEED_PIXELS and len(parts) < 8:
        rest = np.flatnonzero(left)
        sample = tints[rest[:: len(rest) // 120 + 1]]
        close = cdist(sample, sample) < _PLAIN
        centre = sample[close[close.sum(axis=1).argmax()]].mean(axis=0)
        apart = cdist([centre], tints)[0]
        part = left & (apart < 1.3 * _PLAIN)
        if part.sum() < max(_SEED_PIXELS, 0.06 * len(tints)):
            break
        if part.mean() > 0.9:
            break
        parts.append(part)
        left &= apart > 2.4 * _PLAIN
    return parts if sum(part.sum() for part in parts) > 0.7 * len(tints) else []


def _are_bodies(points: list[Array]) -> bool:
    """Whether parts can each be a body, stacked or side by side, and are not just print."""
    spans = [np.percentile(p[:, 2], (4, 96)) for p in points]
    hulls = [cv2.convexHull(np.ascontiguousarray(p[:, :2])) for p in points]
    areas = [cv2.contourArea(hull) for hull in hulls]

    for i, (low_m, high_m) in enumerate(spans):
        rest = [j for j in range(len(points)) if j != i]
        # Seen from above, few points show how far down a part reaches.
        under_m = max(
            (spans[j][1] for j in rest if low_m - 0.03 < spans[j][1] < low_m), default=low_m
        )
        # Print cannot stick out from under the rest, however thin it is.
        is_board = all(high_m < spans[j][0] + 0.005 and areas[i] > 1.5 * areas[j] for j in rest)
        if high_m - (low_m + under_m) / 2 < _THINNEST_M and not is_board:
            return False
        for j in range(i):
            if min(spans[i][1], spans[j][1]) - max(spans[i][0], spans[j][0]) < 0.005:
                continue
            shared = cv2.intersectConvexConvex(hulls[i], hulls[j])[0]
            thin = min(*cv2.minAreaRect(hulls[i])[1], *cv2.minAreaRect(hulls[j])[1]) < _THINNEST_M
            if thin or shared > 0.25 * min(areas[i], areas[j]):
                return False
    return True


def _split_by_colour(view: View, labels: Array) -> Array:
    seeds = labels.copy()
    points, tints = view.points.reshape(-1, 3), view.cloud.tint.reshape(-1, 3)
    last = int(labels.max())
    for pixels in pixels_by_label(labels):
        parts = [pixels[part] for part in _plain_parts(tints.take(pixels, axis=0))]
        if len(parts) > 1 and _are_bodies([points[part] for part in parts]):
            seeds.flat[pixels] = 0
            for last, part in enumerate(parts, last + 1):  # noqa: B020
                seeds.flat[part] = last
    return seeds


def _rims(view: View, labels: Array) -> list[Array]:
    """Walls seen from straight above are too thin to have normals, but keep to one height."""
    window = np.ones((3, 3), np.uint8)
    free = ~cv2.dilate((labels > 0).view(np.uint8), window).view(bool)
    height_m = view.points[..., 2] - view.table.top_m
    left = view.standing & free & (height_m > 2 * view.least_height_m)
    closed = cv2.morphologyEx(left.view(np.uint8), cv2.MORPH_CLOSE, window).view(bool)
    rims = []
    for pixels in pixels_by_label(components(closed, 2 * _SEED_PIXELS) * left):
        heights_m = height_m.ravel()[pixels]
        if (np.abs(heights_m - np.percentile(heights_m, 75)) < 0.005).mean() > 0.5:
            rims.append(pixels)
    return rims


def segment(view: View) -> Array:
    """A label for each pixel that stands above the table; 0 for the rest."""
    mask = view.standing
    fold = _pixels.creases(
        view.points, view.normals, view.depth_m, view.cloud.jump_m, mask.view(np.uint8), 3
    )
    labels = _grow(view, components(mask & (fold < _CREASE), _SEED_PIXELS), mask)
    # Thin things, such as rims and pens, are all edge.
    missed = components(mask & (labels == 0) & (view.normals[..., 2] != 0), 2 * _SEED_PIXELS)
    labels[missed > 0] = missed[missed > 0] + labels.max()
    labels = _grow(view, _split_by_colour(view, labels), mask)
    for rim in _rims(view, labels):
        labels.flat[rim] = labels.max() + 1
    return labels
