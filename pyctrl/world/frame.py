"""A colour image with its depth, and the folders in which frames are kept."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from isal import isal_zlib
from pydantic import Field

from pyctrl.world.errors import BadInput
from pyctrl.world.files import Form, Transform, Whole, parse, read_bytes, read_json
from pyctrl.world.geometry import Array
from pyctrl.world.plane import Plane, read_plane

MAX_SIDE = 4096
MAX_FRAMES = 20_000
MAX_IMAGE_BYTES = 64 * 2**20
SEQUENCE_FPS = 10
RANGE_M = (0.15, 6.0)  # Where the bulk of a table scene can lie.
_IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")


class Intrinsics(Form):
    """A pinhole camera: x right, y down, z forward. `depth_scale` is metres per depth unit."""

    width: Whole = Field(ge=32, le=MAX_SIDE)
    height: Whole = Field(ge=32, le=MAX_SIDE)
    fx: float = Field(ge=10, le=1e5)
    fy: float = Field(ge=10, le=1e5)
    cx: float = Field(ge=-MAX_SIDE, le=2 * MAX_SIDE)
    cy: float = Field(ge=-MAX_SIDE, le=2 * MAX_SIDE)
    depth_scale: float = Field(0.001, gt=0, le=1e4)

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])

    def project(self, points_camera: Array) -> Array:
        depth = np.maximum(points_camera[:, 2:], 1e-3)
        return points_camera[:, :2] / depth * (self.fx, self.fy) + (self.cx, self.cy)


class _Extrinsics(Form):
    T_base_camera: Transform


@dataclass(frozen=True, eq=False)
class Frame:
    color: Array  # RGB, 8 bits.
    depth: Array  # 16 bits, along the optical axis; 0 is no reading.
    camera: Intrinsics
    T_base_camera: Array | None = None
    time_s: float = 0.0
    joints: Array | None = None  # Of the arm, if it was read with the frame.
    opening_m: float = 0.0  # Of the gripper.
    source: str = "The camera's frame"
    plane: Plane | None = None  # With one, there is only colour, and the depth is still blank.

    def check(self) -> "Frame":
        """Refuses a frame whose parts do not belong together."""
        color, depth = self.color.shape[1::-1], self.depth.shape[1::-1]
        if self.depth.ndim != 2 or self.depth.dtype != np.uint16:
            raise BadInput(
                f"{self.source}: the depth is not a 16-bit image with one channel. "
                "Save the raw depth as a 16-bit PNG, not a picture of it."
            )
        if color != depth:
            raise BadInput(
                f"{self.source}: colour is {color[0]}x{color[1]} but depth is "
                f"{depth[0]}x{depth[1]}. Register the depth to the colour image, at the same size."
            )
        if color != (self.camera.width, self.camera.height):
            raise BadInput(
                f"{self.source}: the images are {color[0]}x{color[1]} but camera.json says "
                f"{self.camera.width}x{self.camera.height}. Give the intrinsics for this size."
            )
        return self

    def check_depth(self) -> None:
        """Refuses depth that cannot be of a table."""
        sample = self.depth[::4, ::4]
        readings = sample[sample > 0]
        if readings.size < 0.01 * sample.size:
            raise BadInput(
                f"{self.source} has no depth readings. Check that the depth stream is on, "
                "that nothing covers the sensor, and that depth is saved in millimetres."
            )
        typical_m = float(np.median(readings)) * self.camera.depth_scale
        if not RANGE_M[0] <= typical_m <= RANGE_M[1] or np.median(readings) < 50:
            raise BadInput(
                f"{self.source}: the depth units look wrong. A typical reading is "
                f"{np.median(readings):g}, or {typical_m:.3g} m, and a table is {RANGE_M[0]} to "
                f"{RANGE_M[1]:g} m away. Set depth_scale in camera.json to the metres per unit "
                f"(0.001 for millimetres; now {self.camera.depth_scale:g})."
            )


def decode_image(data: bytes, source: object, depth: bool) -> Array:
    png, jpeg = data.startswith(b"\x89PNG"), data.startswith(b"\xff\xd8")
    if png and max(int.from_bytes(data[16:20]), int.from_bytes(data[20:24])) > MAX_SIDE:
        raise BadInput(f"{source} is over {MAX_SIDE} pixels on a side. Use a smaller image.")
    whole = b"IEND" in data[-64:] if png else jpeg and data.rfind(b"\xff\xd9") > len(data) // 2
    flags = cv2.IMREAD_UNCHANGED if depth else cv2.IMREAD_COLOR_RGB | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags) if whole else None
    except cv2.error:
        image = None
    if image is None:
        raise BadInput(f"{source} is cut off, or not a PNG or JPEG image. Copy or save it again.")
    return image


def png_chunk(kind: bytes, data: bytes) -> bytes:
    return (
        struct.pack("!I", len(data)) + kind + data + struct.pack("!I", isal_zlib.crc32(kind + data))
    )


def _depth_png(depth: Array) -> bytes:
    """ISA-L packs it five times as fast as OpenCV's zlib, which is too slow to record with."""
    height, width = depth.shape
    raw, rows = depth.astype(">u2").view(np.uint8), np.empty((height, 1 + 2 * width), np.uint8)
    rows[:, 0], rows[:, 1:3] = 1, raw[:, :2]  # Filter 1: each pixel less the one to its left.
    np.subtract(raw[:, 2:], raw[:, :-2], out=rows[:, 3:])
    head = png_chunk(b"IHDR", struct.pack("!II5B", width, height, 16, 0, 0, 0, 0))
    body = png_chunk(b"IDAT", isal_zlib.compress(rows.data, 1))
    return b"\x89PNG\r\n\x1a\n" + head + body + png_chunk(b"IEND", b"")


def encode_image(image: Array, suffix: str) -> bytes:
    if image.dtype == np.uint16 and image.ndim == 2:
        return _depth_png(np.ascontiguousarray(image))
    pixels = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
    options = []
    if suffix != ".png":  # Full colour resolution keeps the borders between objects sharp.
        options = [cv2.IMWRITE_JPEG_QUALITY, 95]
        options += [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]
    return cv2.imencode(suffix, pixels, options)[1].tobytes()


def write_image(path: Path, image: Array) -> None:
    suffix = ".jpg" if path.suffix.lower() in (".jpg", ".jpeg") and image.ndim == 3 else ".png"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(encode_image(image, suffix))
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Choose another path.") from error


def images_in(folder: Path) -> dict[str, Path]:
    """By stem, with numbers in their natural order."""
    paths = [p for p in folder.iterdir() if p.suffix.lower() in _IMAGE_SUFFIXES]
    paths.sort(key=lambda p: (re.sub(r"\d+", lambda m: m[0].zfill(20), p.stem), p.suffix))
    return {p.stem.lower(): p for p in paths if not p.name.startswith(".")}


def _camera(folder: Path) -> tuple[Intrinsics, Array | None]:
    camera = parse(Intrinsics, read_json(folder / "camera.json"), folder / "camera.json")
    path = folder / "extrinsics.json"
    if not path.exists():
        return camera, None
    return camera, np.array(parse(_Extrinsics, read_json(path), path).T_base_camera)


def _read(path: Path, depth: bool) -> Array:
    return decode_image(read_bytes(path, MAX_IMAGE_BYTES), path, depth)


def _plane(folder: Path, camera: Intrinsics) -> Plane:
    size, path = (camera.width, camera.height), images_in(folder).get("background")
    background = _read(path, False) if path else None
    if background is not None and background.shape[1::-1] != size:
        raise BadInput(f"{path} is not of the size in camera.json. Take it with the same camera.")
    return read_plane(folder / "plane.json", camera.matrix, size, background)


def _in_colour(path: Path, camera: Intrinsics, plane: Plane, time_s: float = 0.0) -> Frame:
    color = _read(path, False)
    blank = np.zeros(color.shape[:2], np.uint16)
    frame = Frame(color, blank, camera, plane.T_base_camera, time_s, source=str(path), plane=plane)
    return frame.check()


def is_sequence(folder: Path) -> bool:
    return (folder / "color").is_dir() or (folder / "depth").is_dir()


def read_frame(folder: Path) -> Frame:
    """A frame folder, or the first frame of a sequence folder."""
    if not folder.is_dir():
        raise BadInput(
            f"There is no folder {folder}. Give a folder with color.png or color.jpg, "
            "depth.png and camera.json."
        )
    if is_sequence(folder):
        return next(iter(SequenceFolder(folder)))
    images = images_in(folder)
    if "color" not in images:
        raise BadInput(f"{folder} has no color.png or color.jpg. Add the colour image.")
    if "depth" not in images and (folder / "plane.json").exists():
        camera, _ = _camera(folder)
        return _in_colour(images["color"], camera, _plane(folder, camera))
    if "depth" not in images:
        raise BadInput(
            f"{folder} has no depth.png. Add the depth image, as a 16-bit PNG, or a plane.json."
        )
    color, depth = _read(images["color"], False), _read(images["depth"], True)
    return Frame(color, depth, *_camera(folder), source=str(folder)).check()


class SequenceFolder:
    """Frames from a fixed camera, read one at a time."""

    def __init__(self, folder: Path) -> None:
        color, depth = (
            images_in(folder / name) if (folder / name).is_dir() else {}
            for name in ("color", "depth")
        )
        is_flat = not depth and (folder / "plane.json").exists()
        if not color or not (depth or is_flat):
            lacking = "depth" if color else "color"
            raise BadInput(f"{folder} has no images in {lacking}/. Add one for each frame.")
        if depth and (unpaired := color.keys() ^ depth.keys()):
            first = min(unpaired)
            raise BadInput(
                f"{folder}: frame {first} has no {'depth' if first in color else 'colour'} image, "
                "so the recording is cut off. Copy it again, or remove the unpaired images."
            )
        if len(color) > MAX_FRAMES:
            raise BadInput(f"{folder} has over {MAX_FRAMES} frames. Cut it into shorter ones.")
        self._pairs = [(color[stem], depth.get(stem, color[stem])) for stem in color]
        self._camera = _camera(folder)
        self._plane = _plane(folder, self._camera[0]) if is_flat else None

    def __len__(self) -> int:
        return len(self._pairs)

    def __iter__(self) -> Iterator[Frame]:
        for i, (color, depth) in enumerate(self._pairs):
            if self._plane:
                yield _in_colour(color, self._camera[0], self._plane, i / SEQUENCE_FPS)
                continue
            images = _read(color, False), _read(depth, True)
            yield Frame(*images, *self._camera, i / SEQUENCE_FPS, source=str(depth)).check()
