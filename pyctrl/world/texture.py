"""A small grey picture of a thing, matched to another by SIFT and RANSAC (Ahmadzadeh 3)."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pyctrl.world.geometry import Array

MAX_SIDE = 256
_RATIO = 0.8  # Of a keypoint's distances to its best and its second partner.
_LEAST_PAIRS = 6
_SLACK = 4.0  # In pixels.


@dataclass(frozen=True, eq=False)
class Texture:
    grey: Array  # 0 is no part of the thing.

    @staticmethod
    def of(rgb: Array, mask: Array) -> "Texture":
        grey = np.maximum(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), 1) * (mask > 0)
        step = -(-max(grey.shape) // MAX_SIDE)
        return Texture(np.ascontiguousarray(grey[::step, ::step], np.uint8))

    @cached_property
    def _keypoints(self) -> tuple[Array, Array]:
        """Places, and descriptors. The outline gives none, since any two things have one."""
        inner = cv2.erode(self.grey, np.ones((5, 5), np.uint8), borderValue=0) > 0
        if inner.sum() < 100:
            return np.zeros((0, 2)), np.zeros((0, 128))
        filled = np.where(self.grey > 0, self.grey, np.median(self.grey[inner])).astype(np.uint8)
        sift = cv2.SIFT.create(300, contrastThreshold=0.02)
        points, descriptors = sift.detectAndCompute(filled, inner.view(np.uint8))
        return np.array([p.pt for p in points], np.float32), descriptors

    def match(self, other: "Texture", *, rigid: bool) -> Array | None:
        """The 2x3 map onto `other`'s pixels. Unless both are rectified, it is not `rigid`."""
        (mine, ours), (theirs, others) = self._keypoints, other._keypoints
        if min(len(mine), len(theirs)) < _LEAST_PAIRS:
            return None
        nearest = cv2.BFMatcher().knnMatch(ours, others, k=2)
        clear = [a for a, b in nearest if a.distance < _RATIO * b.distance]
        # One spot may hold several keypoints, and counts once.
        pairs = {tuple(theirs[m.trainIdx]): tuple(mine[m.queryIdx]) for m in clear}
        pairs = {a: b for b, a in pairs.items()}
        if len(pairs) < _LEAST_PAIRS:
            return None
        estimate = cv2.estimateAffinePartial2D if rigid else cv2.estimateAffine2D
        a, b = (np.array(list(side), np.float32) for side in (pairs, pairs.values()))
        M, agree = estimate(a, b, method=cv2.RANSAC, ransacReprojThreshold=_SLACK)
        if M is None or agree.sum() < _LEAST_PAIRS or np.linalg.det(M[:, :2]) < 0:
            return None
        stretch = np.linalg.svd(M[:, :2], compute_uv=False)
        return M if stretch.min() > 0.3 and stretch.max() < 3 else None
