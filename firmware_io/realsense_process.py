"""Reads a RealSense camera, or a file of one, and sends its frames to the parent process."""

import os
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import cv2
import numpy as np

from firmware_io.devices import Array, DeviceFault, vendor
from firmware_io.link import Link, Message, alive, parent

_WARM_UP_S = 1.0  # Thirty frames, in which the exposure settles.
_SILENT_MS = 2000
_QUEUED = 6  # The pipeline's own queue holds one, and loses it to any delay. The pool has 16.
_GRID = 8


def undistortion(rs: Any, lens: Any) -> tuple[Array, Array] | None:
    """Where the lens puts each pixel of a pinhole camera, by the library's own model of it."""
    if not any(lens.coeffs):
        return None
    xs = (np.arange(0, lens.width + _GRID, _GRID) - lens.ppx) / lens.fx
    ys = (np.arange(0, lens.height + _GRID, _GRID) - lens.ppy) / lens.fy
    grid = [[rs.rs2_project_point_to_pixel(lens, [x, y, 1.0]) for x in xs] for y in ys]
    v, u = (np.indices((lens.height, lens.width)) / _GRID).astype(np.float32)
    x, y = cv2.split(cv2.remap(np.array(grid, np.float32), u, v, cv2.INTER_LINEAR))
    return x, y


class Converter:
    """Makes colour and registered depth of a pinhole camera, and keeps none of the SDK's frames."""

    def __init__(self, rs: Any, profile: Any) -> None:
        self._rs, self._align = rs, rs.align(rs.stream.color)
        self._scale = float(f"{profile.get_device().first_depth_sensor().get_depth_scale():.6g}")
        self._lens = profile.get_stream(rs.stream.color).as_video_stream_profile().get_intrinsics()
        self._map = undistortion(rs, self._lens)

    def __call__(self, frames: Any) -> Message | None:
        if not (frames.get_depth_frame() and frames.get_color_frame()):
            return None
        number, aligned = frames.get_depth_frame().frame_number, self._align.process(frames)
        depth, color = aligned.get_depth_frame(), aligned.get_color_frame()
        rgb, z = np.array(color.get_data()), np.array(depth.get_data())
        kind = color.profile.format().name
        if kind not in ("rgb8", "bgr8", "rgba8", "bgra8"):
            raise DeviceFault(f"The colour stream is {kind}. Record it as RGB8.")
        rgb = rgb[..., 2::-1] if kind.startswith("bgr") else rgb[..., :3]
        if self._map:
            rgb = cv2.remap(rgb, *self._map, cv2.INTER_LINEAR)
            z = cv2.remap(z, *self._map, cv2.INTER_NEAREST)
        lens = self._lens
        pinhole = {"fx": lens.fx, "fy": lens.fy, "cx": lens.ppx, "cy": lens.ppy}
        return {"color": rgb, "depth": z, "depth_scale": self._scale, "number": number} | pinhole


def _played(rs: Any, path: str) -> Iterator[Message]:
    pipeline, config = rs.pipeline(rs.context({"dds": {"enabled": False}})), rs.config()
    config.enable_device_from_file(path, False)
    config.enable_stream(rs.stream.depth)
    config.enable_stream(rs.stream.color)
    profile = pipeline.start(config)
    playback = profile.get_device().as_playback()
    playback.set_real_time(False)
    convert, last = Converter(rs, profile), None
    while True:
        came, frames = pipeline.try_wait_for_frames(500)
        if not came and playback.current_status() == rs.playback_status.stopped:
            return
        if came and (message := convert(frames)) and message["number"] != last:
            last = message["number"]
            yield message | {"time_s": frames.get_depth_frame().timestamp / 1000}


def _find(rs: Any, context: Any, serial: str) -> Any:
    found = {d.get_info(rs.camera_info.serial_number): d for d in context.query_devices()}
    if serial in found or (not serial and len(found) == 1):
        return found[serial or next(iter(found))]
    if found:
        raise DeviceFault(f"Set camera.serial to one of the cameras here: {', '.join(found)}.")
    raise DeviceFault(
        "No RealSense camera is connected. Plug it into a USB 3 port, and install the udev rules "
        "of librealsense so that this user may open it."
    )


def _exposure_s(rs: Any, frame: Any) -> float:
    """On the monotonic clock. A stamp that is not mapped to this computer's tells nothing."""
    age_s = time.time() - frame.timestamp / 1000
    mapped = frame.frame_timestamp_domain == rs.timestamp_domain.global_time and 0 <= age_s < 5
    return time.monotonic() - (age_s if mapped else 0.0)


def _live(rs: Any, setup: Message) -> Iterator[Message]:
    if setup["emulator"]:
        from firmware_io.emulators.realsense import SoftwareCamera

        emulated = SoftwareCamera(rs, setup["emulator"])
        context = emulated.context
    else:
        context = rs.context({"dds": {"enabled": False}})
    device, info = _find(rs, context, setup["serial"]), rs.camera_info
    kinds = {"name": info.name, "serial": info.serial_number, "usb": info.usb_type_descriptor}
    facts = {
        key: device.get_info(kind) if device.supports(kind) else "" for key, kind in kinds.items()
    }
    if setup["reset"] and not setup["emulator"]:
        device.hardware_reset()
        raise DeviceFault("The camera is being reset, since it sent no frames. Wait 10 s.")
    pipeline, config = rs.pipeline(context), rs.config()
    config.enable_device(facts["serial"])
    width, height, fps = setup["width"], setup["height"], setup["fps"]
    for stream, kind in ((rs.stream.depth, rs.format.z16), (rs.stream.color, rs.format.rgb8)):
        config.enable_stream(stream, width, height, kind, fps)
    if not config.can_resolve(rs.pipeline_wrapper(pipeline)):
        slow = "It is on USB 2: use a USB 3 port, and push the plug in quickly. Otherwise choose"
        raise DeviceFault(
            f"The camera does not offer {width}x{height} at {fps} frames a second. "
            f"{slow if facts['usb'].startswith('2') else 'Choose'} another mode in [camera]."
        )
    waiting = rs.frame_queue(_QUEUED)
    convert = Converter(rs, pipeline.start(config, waiting))
    yield {"facts": facts | {"fps": fps}}
    warm_s, changed_s, checksum = time.monotonic() + _WARM_UP_S, time.monotonic(), None
    while time.monotonic() - changed_s < _SILENT_MS / 1000:
        came, frames = waiting.try_wait_for_frame(_SILENT_MS)
        if not came:
            break
        time_s = _exposure_s(rs, frames)
        if frames.is_frameset() and (message := convert(frames.as_frameset())):
            # Real depth always flickers, so the same picture twice is an old one.
            before, checksum = checksum, zlib.crc32(message["depth"][::7].tobytes())
            if checksum != before or not message["depth"].any():
                changed_s = time.monotonic()
                if changed_s > warm_s:
                    yield message | {"time_s": time_s}


def _serve(link: Link, setup: Message) -> None:
    try:
        rs = vendor("pyrealsense2", "realsense")
        for message in _played(rs, setup["file"]) if "file" in setup else _live(rs, setup):
            link.send(message)
            alive()
        link.send({"ended": True})
    except DeviceFault as fault:
        link.send({"fault": str(fault)})
    except RuntimeError as error:
        link.send({"error": str(error)})


if __name__ == "__main__":
    with suppress(EOFError):
        _serve(*parent())
    os._exit(0)  # The SDK can hang while it stops.
