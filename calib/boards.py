"""Calibration boards: naming them, drawing them, and finding them in a picture."""

import re
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from calib.poses import Array, Sighting, from_vector

DEFAULT = "charuco:7x5:30"
_TAGS = ("16h5", "25h9", "36h10", "36h11")
_LEAST_CORNERS = 8
_NOISE_PX = 0.1
FORMS = (
    "charuco:7x5:30 (squares, and a square's side in mm), chessboard:9x6:23.6 (inner corners, and "
    "a square's side), or apriltag:36h11:48 (the family, and the black square's side)"
)


@dataclass(frozen=True)
class Board:
    kind: str
    columns: int  # Of squares.
    rows: int
    square_m: float
    family: str = ""

    @staticmethod
    def parse(text: str) -> "Board":
        """Raises ValueError."""
        found = re.fullmatch(
            r"(\w+):(?:(\d{1,2})x(\d{1,2})|(\w+)):(\d+(?:[.,]\d+)?)", text.lower().strip()
        )
        if found:
            kind, columns, rows, family, side = found.groups()
            side_m = float(side.replace(",", ".")) / 1000
            if not 0.004 <= side_m <= 0.5:
                raise ValueError(f"the board's square of {side} mm must be 4 to 500 mm")
            if kind in ("apriltag", "april") and family in _TAGS:
                return Board("apriltag", 1, 1, side_m, family)
            if kind in ("charuco", "chessboard") and columns and min(int(columns), int(rows)) >= 3:
                more = kind == "chessboard"
                if more and (int(columns) + int(rows)) % 2 == 0:
                    raise ValueError(
                        "that chessboard looks the same upside down; use one with an odd and an "
                        "even count of corners"
                    )
                if more or int(columns) * int(rows) <= 500:
                    return Board(kind, int(columns) + more, int(rows) + more, side_m)
        raise ValueError(f"{text!r:.60} is not a board; write {FORMS}")

    @property
    def size_m(self) -> tuple[float, float]:
        """With its white border."""
        border_m = 2 * self._border * self.square_m
        return self.columns * self.square_m + border_m, self.rows * self.square_m + border_m

    @property
    def _border(self) -> float:
        return {"apriltag": 0.25, "charuco": 0.25, "chessboard": 0.5}[self.kind]

    def _markers(self) -> Any:
        name = f"DICT_APRILTAG_{self.family}" if self.family else "DICT_4X4_250"
        return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, name))

    def _charuco(self) -> Any:
        size = self.columns, self.rows
        return cv2.aruco.CharucoBoard(size, self.square_m, 0.75 * self.square_m, self._markers())

    def image(self) -> Array:
        """Grey, with the border."""
        side = 672 if self.family else 96
        if self.family:
            bits = self._markers().markerSize + 2
            cells = cv2.aruco.generateImageMarker(self._markers(), 0, bits)
            image = cv2.resize(cells, (side, side), interpolation=cv2.INTER_NEAREST_EXACT)
        elif self.kind == "charuco":
            image = self._charuco().generateImage((self.columns * side, self.rows * side))
        else:
            squares = np.indices((self.rows, self.columns)).sum(axis=0) % 2 * 255
            image = np.kron(squares, np.ones((side, side))).astype(np.uint8)
        return np.pad(image, round(self._border * side), constant_values=255)

    def _corners(self, grey: Array) -> tuple[Array, Array] | None:
        """The numbers of the corners that were found, and their pixels."""
        if self.kind == "charuco":
            pixels, ids, _, _ = cv2.aruco.CharucoDetector(self._charuco()).detectBoard(grey)
            return None if ids is None or len(ids) < _LEAST_CORNERS else (ids.ravel(), pixels)
        if self.kind == "chessboard":
            inner = self.columns - 1, self.rows - 1
            found, pixels = cv2.findChessboardCornersSB(grey, inner, flags=cv2.CALIB_CB_ACCURACY)
            return (np.arange(len(pixels)), pixels) if found else None
        options = cv2.aruco.DetectorParameters()
        options.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        tags, ids, _ = cv2.aruco.ArucoDetector(self._markers(), options).detectMarkers(grey)
        return None if ids is None or not len(ids) else (np.arange(4), tags[int(np.argmin(ids))])

    def find(self, image: Array, K: Array) -> Sighting | None:
        """The board's frame is at its middle."""
        grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        if (found := self._corners(grey)) is None:
            return None
        pixels = found[1].reshape(-1, 2).astype(float)
        if self.family:
            xy = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
        else:
            row, column = np.divmod(found[0], self.columns - 1)
            xy = np.c_[column + 1 - self.columns / 2, row + 1 - self.rows / 2]
            if np.linalg.matrix_rank(xy - xy[0]) < 2:
                return None
        points = np.c_[xy * self.square_m, np.zeros(len(xy))]
        _, turns, shifts, _ = cv2.solvePnPGeneric(points, pixels, K, None, flags=cv2.SOLVEPNP_IPPE)
        poses = []
        for start in zip(turns, shifts, strict=True):
            turn, shift = cv2.solvePnPRefineLM(points, pixels, K, None, *start)
            if np.isfinite(vector := np.r_[shift.ravel(), turn.ravel()]).all():
                poses.append(from_vector(vector))
        return Sighting(poses, _covariance(points, pixels, K, poses[0])) if poses else None


def _covariance(points: Array, pixels: Array, K: Array, T_camera_board: Array) -> Array:
    """A picture tells a board's distance and tilt much less well than its place and its turn."""

    def seen(change: Array) -> Array:
        T = T_camera_board @ from_vector(change)
        rays = (points @ T[:3, :3].T + T[:3, 3]) @ K.T
        return (rays[:, :2] / rays[:, 2:]).ravel()

    slopes = np.array([(seen(step) - seen(-step)) / 2e-6 for step in 1e-6 * np.eye(6)])
    noise_px2 = ((seen(np.zeros(6)) - pixels.ravel()) ** 2).sum() / (pixels.size - 6)
    return (noise_px2 + _NOISE_PX**2) * np.linalg.inv(slopes @ slopes.T)
