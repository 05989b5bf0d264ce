"""Frames as MCAP with Foxglove's schemas: JPEG colour, and depth as lossless 16-bit PNG."""

import fcntl
import json
import os
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from foxglove_schemas_protobuf.CameraCalibration_pb2 import CameraCalibration
from foxglove_schemas_protobuf.CompressedImage_pb2 import CompressedImage
from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from mcap.reader import SeekingReader
from mcap.records import Channel, Message, Metadata
from mcap.stream_reader import StreamReader
from mcap.writer import CompressionType, Writer
from mcap_protobuf.schema import register_schema

from pyctrl.world.arms import load_robot
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.files import parse
from pyctrl.world.forms import check_format
from pyctrl.world.frame import MAX_FRAMES, Frame, Intrinsics, decode_image, encode_image
from pyctrl.world.geometry import from_quaternion, quaternion_xyzw
from pyctrl.world.robot import Robot, robot_from_json

RECORDING = "pyctrl.recording/1"
MAGIC = b"\x89MCAP0\r\n"

_ENCODERS, _SYNC_S = 2, 0.5
_CALIBRATION, _POSE, _STATE = "/camera/calibration", "/tf", "/pyctrl/state"
_COLOR, _DEPTH = "/camera/color", "/camera/depth"
_STATE_SCHEMA = {
    "type": "object",
    "properties": {
        "depth_scale": {"type": "number"},
        "joints": {"type": "array", "items": {"type": "number"}},
        "opening_m": {"type": "number"},
        "clock_s": {"type": "number"},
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
    yield _STATE, json.dumps(state | {"clock_s": frame.time_s}).encode()
    for topic, image, kind in ((_COLOR, frame.color, "jpeg"), (_DEPTH, frame.depth, "png")):
        data = encode_image(image, f".{kind}")
        message = CompressedImage(timestamp=stamp, frame_id="camera", data=data, format=kind)
        yield topic, message.SerializeToString()


def _start(file: IO[bytes], about: Mapping[str, str]) -> tuple[Writer, dict[str, int]]:
    writer = Writer(file, compression=CompressionType.NONE)  # The images are packed already.
    writer.start(library="pyctrl")
    writer.add_metadata("pyctrl", dict(about))
    image = register_schema(writer, CompressedImage)
    schemas = {_COLOR: image, _DEPTH: image, _POSE: register_schema(writer, FrameTransform)}
    schemas[_CALIBRATION] = register_schema(writer, CameraCalibration)
    channels = {t: writer.register_channel(t, "protobuf", id) for t, id in schemas.items()}
    state = writer.register_schema("pyctrl.State", "jsonschema", json.dumps(_STATE_SCHEMA).encode())
    channels[_STATE] = writer.register_channel(_STATE, "json", state)
    return writer, channels


def _encoded(frames: Iterable[Frame]) -> Iterator[tuple[int, list[tuple[str, bytes]]]]:
    """On threads, in order. If the frames end in an error, those before it still come out."""
    under_way: deque[tuple[int, Future[list[tuple[str, bytes]]]]] = deque()
    start_s, failure = None, None
    with ThreadPoolExecutor(_ENCODERS) as pool:
        try:
            for frame in frames:
                start_s = frame.time_s if start_s is None else start_s
                time_ns = round((frame.time_s - start_s) * 1e9)
                under_way.append((time_ns, pool.submit(list, _messages(frame, time_ns))))
                while under_way and (len(under_way) > _ENCODERS or under_way[0][1].done()):
                    yield under_way[0][0], under_way.popleft()[1].result()
        except Exception as error:
            failure = error
        yield from ((time_ns, messages.result()) for time_ns, messages in under_way)
    if failure:
        raise failure


def write_recording(
    path: Path,
    frames: Iterable[Frame],
    *,
    stills: bool,
    robot: Robot | None = None,
    skill: str = "",
) -> None:
    """The file is locked while it grows, and all but its last moment is on the disk."""
    about = {"format": RECORDING, "kind": "stills" if stills else "film", "arm": "", "skill": skill}
    if robot:
        about |= {"arm": robot.name, "robot": json.dumps(robot.description)}
    with path.open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        writer, channels = _start(file, about)
        synced_s = time.monotonic()
        for index, (time_ns, messages) in enumerate(_encoded(frames)):
            for topic, data in messages:
                writer.add_message(channels[topic], time_ns, data, time_ns, index)
            writer.flush()  # type: ignore[no-untyped-call]
            if time.monotonic() - synced_s > _SYNC_S:
                os.fdatasync(file)
                synced_s = time.monotonic()
        writer.finish()  # type: ignore[no-untyped-call]
        file.flush()
        os.fdatasync(file)


def is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(len(MAGIC), path.stat().st_size - len(MAGIC)))
        return file.read() == MAGIC


def salvage(path: Path, mended: IO[bytes] | None) -> tuple[dict[str, str], int, float]:
    """What a recording that was cut off says of itself, its whole frames, and their duration.

    They are also written to `mended`, as a recording that is whole.
    """

    def records() -> Iterator[Any]:
        with path.open("rb") as file, suppress(Exception):  # Whatever the parser meets at the cut.
            yield from StreamReader(file, validate_crcs=True, record_size_limit=2**28).records

    about: dict[str, str] = {}
    topics, frame, count, duration_s, out = {}, [], 0, 0.0, None
    for record in records():
        if isinstance(record, Metadata) and record.name == "pyctrl":
            about = record.metadata
            out = _start(mended, about) if mended else None
        elif isinstance(record, Channel):
            topics[record.id] = record.topic
        elif isinstance(record, Message):
            frame.append(record)
            if topics[record.channel_id] == _DEPTH:
                for m in frame:
                    if out:
                        channel = out[1][topics[m.channel_id]]
                        out[0].add_message(channel, m.log_time, m.data, m.log_time, m.sequence)
                frame, count, duration_s = [], count + 1, record.log_time / 1e9
    if out:
        out[0].finish()  # type: ignore[no-untyped-call]
    return about, count, duration_s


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
            self.stills, self.skill = about["kind"] == "stills", about.get("skill", "")
            self.robot = load_robot(about["arm"]) if about["arm"] and "robot" not in about else None
            if "robot" in about:
                self.robot = robot_from_json(json.loads(about["robot"]), source)
        if not 2 <= self._count <= MAX_FRAMES:
            raise BadInput(
                f"{source} has {self._count} frame(s), and a demonstration needs 2 to "
                f"{MAX_FRAMES}. Record from before the first move until after the last."
            )

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        try:
            if not is_whole(self._path):
                raise EOFError
            with self._path.open("rb") as file:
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
        return self.thinned(0.0)

    def thinned(self, spacing_s: float) -> Iterator[Frame]:
        """Skips frames that follow sooner than this after the last one given, but not the last."""
        with self._reader() as reader:
            parts: dict[str, bytes] = {}
            due_s, left = 0.0, self._count
            for _, channel, message in reader.iter_messages(log_time_order=False):
                parts[channel.topic] = message.data
                if channel.topic == _DEPTH:
                    time_s, left = message.log_time / 1e9, left - 1
                    if time_s >= due_s or not left or not spacing_s:
                        due_s = time_s + spacing_s
                        yield self._frame(parts, time_s, message.sequence)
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
