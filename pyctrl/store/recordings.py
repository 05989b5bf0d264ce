"""Frames as MCAP with Foxglove's schemas: JPEG colour, and depth as lossless 16-bit PNG."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from foxglove_schemas_protobuf.CameraCalibration_pb2 import CameraCalibration
from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from mcap.reader import SeekingReader
from mcap.writer import CompressionType, Writer
from mcap_protobuf.schema import register_schema

from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.files import parse
from pyctrl.world.forms import check_format
from pyctrl.world.frame import MAX_FRAMES, Frame, Intrinsics, decode_image, encode_image
from pyctrl.world.geometry import from_quaternion, quaternion_xyzw

RECORDING = "pyctrl.recording/1"
MAGIC = b"\x89MCAP0\r\n"

_CALIBRATION, _POSE, _STATE = "/camera/calibration", "/tf", "/pyctrl/state"
_COLOR, _DEPTH = "/camera/color", "/camera/depth"
_STATE_SCHEMA = {
    "type": "object",
    "properties": {
        "depth_scale": {"type": "number"},
        "joints": {"type": "array", "items": {"type": "number"}},
        "opening_m": {"type": "number"},
    },
}


def _messages(frame: Frame, time_ns: int) -> Iterator[tuple[str, bytes]]:
    """The depth comes last, and completes the frame."""
    stamp = dict(zip(("seconds", "nanos"), divmod(time_ns, 10**9), strict=True))
    c = frame.camera
    calibration = CameraCalibration(
        timestamp=stamp,
        frame_id="camera",
        width=c.width,
        height=c.height,
        distortion_model="plumb_bob",
        D=[0.0] * 5,
        K=[c.fx, 0, c.cx, 0, c.fy, c.cy, 0, 0, 1],
        R=np.eye(3).ravel(),
        P=[c.fx, 0, c.cx, 0, 0, c.fy, c.cy, 0, 0, 0, 1, 0],
    )
    yield _CALIBRATION, calibration.SerializeToString()
    if frame.T_base_camera is not None:
        pose = FrameTransform(
            timestamp=stamp,
            parent_frame_id="base",
            child_frame_id="camera",
            translation=dict(zip("xyz", frame.T_base_camera[:3, 3], strict=True)),
            rotation=dict(zip("xyzw", quaternion_xyzw(frame.T_base_camera), strict=True)),
        )
        yield _POSE, pose.SerializeToString()
    joints = [] if frame.joints is None else frame.joints.tolist()
    state = {"depth_scale": c.depth_scale, "joints": joints, "opening_m": frame.opening_m}
    yield _STATE, json.dumps(state).encode()
    for topic, image, kind in ((_COLOR, frame.color, "jpeg"), (_DEPTH, frame.depth, "png")):
        data = encode_image(image, f".{kind}")
        message = CompressedImage(timestamp=stamp, frame_id="camera", data=data, format=kind)
        yield topic, message.SerializeToString()


def write_recording(path: Path, frames: Iterable[Frame], *, stills: bool, arm: str = "") -> None:
    with path.open("wb") as file:
        writer = Writer(file, compression=CompressionType.NONE)  # The images are packed already.
        writer.start(library="pyctrl")
        kind = "stills" if stills else "film"
        writer.add_metadata("pyctrl", {"format": RECORDING, "kind": kind, "arm": arm})
        image = register_schema(writer, CompressedImage)
        schemas = {_COLOR: image, _DEPTH: image, _POSE: register_schema(writer, FrameTransform)}
        schemas[_CALIBRATION] = register_schema(writer, CameraCalibration)
        channels = {t: writer.register_channel(t, "protobuf", id) for t, id in schemas.items()}
        state = writer.register_schema(
            "pyctrl.State", "jsonschema", json.dumps(_STATE_SCHEMA).encode()
        )
        channels[_STATE] = writer.register_channel(_STATE, "json", state)
        start_s = None
        for index, frame in enumerate(frames):
            start_s = frame.time_s if start_s is None else start_s
            time_ns = round((frame.time_s - start_s) * 1e9)
            for topic, data in _messages(frame, time_ns):
                writer.add_message(channels[topic], time_ns, data, time_ns, index)
        writer.finish()  # type: ignore[no-untyped-call]


class Recording:
    """Frames from a file, read one at a time. `source` is what messages call it."""

    def __init__(self, path: Path, source: str) -> None:
        self._path, self._source = path, source
        with self._reader() as reader:
            about = {m.name: m.metadata for m in reader.iter_metadata()}.get("pyctrl", {})
            check_format(about, RECORDING, source)
            summary = reader.get_summary()
            depth = next(id for id, channel in summary.channels.items() if channel.topic == _DEPTH)
            self._count: int = summary.statistics.channel_message_counts.get(depth, 0)
            self.duration_s: float = summary.statistics.message_end_time / 1e9
            self.stills, self.arm = about["kind"] == "stills", about["arm"]
        if not 2 <= self._count <= MAX_FRAMES:
            raise BadInput(
                f"{source} has {self._count} frame(s), and a demonstration needs 2 to "
                f"{MAX_FRAMES}. Record from before the first move until after the last."
            )

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        try:
            with self._path.open("rb") as file:
                file.seek(max(0, self._path.stat().st_size - len(MAGIC)))
                if file.read() != MAGIC:
                    raise EOFError
                file.seek(0)
                yield SeekingReader(file, validate_crcs=True, record_size_limit=2**28)
        except PyctrlError:
            raise
        except (FileNotFoundError, PermissionError) as error:
            raise BadInput(
                f"Cannot read {self._path}: {error.strerror}. Restore the file."
            ) from error
        except Exception as error:  # Damage shows as whatever the parser that meets it raises.
            raise BadInput(
                f"{self._source} is cut off or damaged. Copy it again, or record it anew."
            ) from error

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Frame]:
        with self._reader() as reader:
            parts: dict[str, bytes] = {}
            for _, channel, message in reader.iter_messages(log_time_order=False):
                parts[channel.topic] = message.data
                if channel.topic == _DEPTH:
                    yield self._frame(parts, message.log_time / 1e9, message.sequence)
                    parts = {}

    def _frame(self, parts: dict[str, bytes], time_s: float, index: int) -> Frame:
        source = f"{self._source}, frame {index}"
        state, c = json.loads(parts[_STATE]), CameraCalibration.FromString(parts[_CALIBRATION])
        fields = {"width": c.width, "height": c.height, "depth_scale": state["depth_scale"]}
        fields |= {"fx": c.K[0], "cx": c.K[2], "fy": c.K[4], "cy": c.K[5]}
        color, depth = (
            decode_image(CompressedImage.FromString(parts[topic]).data, source, topic == _DEPTH)
            for topic in (_COLOR, _DEPTH)
        )
        T = None
        if _POSE in parts:
            pose = FrameTransform.FromString(parts[_POSE])
            t, q = pose.translation, pose.rotation
            T = from_quaternion((t.x, t.y, t.z), (q.x, q.y, q.z, q.w))
        joints = np.array(state["joints"], float) if state["joints"] else None
        camera = parse(Intrinsics, fields, source)
        return Frame(color, depth, camera, T, time_s, joints, state["opening_m"], source).check()
