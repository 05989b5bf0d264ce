"""A RealSense camera. Pictures cross loopback into a `software_device`, which the SDK's own
pipeline then finds, matches and aligns like a camera on USB."""

import queue
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from firmware_io.devices import Capture
from firmware_io.emulators.servers import Cable, Peer
from firmware_io.link import Link, Message

SERIAL = "000000000001"
FPS = 30


class CameraFeed:
    """`like` gives the size, the lens and the depth's unit."""

    def __init__(
        self, host: str, like: Capture, usb: str = "3.2", coeffs: Sequence[float] = (0,) * 5
    ) -> None:
        self.cable, self.frozen = Cable(host), False
        height, width = like.depth.shape
        lens = {"fx": like.fx, "fy": like.fy, "ppx": like.cx, "ppy": like.cy, "coeffs": coeffs}
        self._about: Message = {"lens": lens | {"width": width, "height": height}, "usb": usb}
        self._about |= {"depth_scale": like.depth_scale}
        self._clients: set[queue.Queue[Message]] = set()
        self._last, self._number = like, 0
        self.address = f"{host}:{self.cable.listen(0, self._serve)}"

    @property
    def watched(self) -> bool:
        return bool(self._clients)

    def show(self, capture: Capture) -> None:
        """A frozen camera goes on counting and stamping frames, all with the same picture."""
        shown = self._last = self._last if self.frozen else capture
        self._number += 1
        message: Message = {"color": shown.color, "depth": shown.depth, "number": self._number}
        message["stamp_ms"] = 1000 * (time.time() - (time.monotonic() - capture.time_s))
        for client in list(self._clients):
            with suppress(queue.Full):
                client.put_nowait(message)

    def _serve(self, peer: Peer) -> None:
        link, frames = Link(peer.socket), queue.Queue[Message](4)
        link.send(self._about)
        self._clients.add(frames)
        try:
            while True:
                message = frames.get()
                peer.write(b"")  # Waits out a stall.
                link.send(message)
        finally:
            self._clients.discard(frames)

    def close(self) -> None:
        self.cable.close()


def software_device(rs: Any, about: Message) -> tuple[Any, Any]:
    """A device, and a function that hands it a frame."""
    device, info = rs.software_device(), rs.camera_info
    device.register_info(info.name, "RealSense emulator")
    device.register_info(info.serial_number, SERIAL)
    device.register_info(info.usb_type_descriptor, about["usb"])
    lens = rs.intrinsics()
    for name, value in about["lens"].items():
        setattr(lens, name, value)
    lens.model = rs.distortion.inverse_brown_conrady
    streams = {}
    for uid, (name, kind, size) in enumerate((("depth", "z16", 2), ("color", "rgb8", 3))):
        stream, sensor = rs.video_stream(), device.add_sensor(name)
        stream.type, stream.fmt = getattr(rs.stream, name), getattr(rs.format, kind)
        stream.uid, stream.index, stream.bpp, stream.intrinsics = uid, 0, size, lens
        stream.width, stream.height = lens.width, lens.height
        stream.fps = 15 if about["usb"].startswith("2") else FPS
        streams[name] = sensor, sensor.add_video_stream(stream, True), size
    streams["depth"][0].add_read_only_option(rs.option.depth_units, about["depth_scale"])
    same_place = rs.extrinsics()
    same_place.rotation, same_place.translation = [1, 0, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0]
    streams["depth"][1].register_extrinsics_to(streams["color"][1], same_place)
    device.create_matcher(rs.matchers.default)

    def hand_over(message: Message) -> None:
        for name, (sensor, profile, size) in streams.items():
            frame = rs.software_video_frame()
            frame.pixels, frame.bpp, frame.stride = message[name], size, size * lens.width
            frame.timestamp, frame.domain = message["stamp_ms"], rs.timestamp_domain.global_time
            frame.frame_number, frame.depth_units = message["number"], about["depth_scale"]
            frame.profile = profile.as_video_stream_profile()
            sensor.on_video_frame(frame)

    return device, hand_over


class SoftwareCamera:
    """A context that holds the emulated camera, or none if the feed does not answer."""

    def __init__(self, rs: Any, address: str) -> None:
        only_software = int(rs.product_line.sw_only) | int(rs.product_line.any)
        self.context = rs.context({"dds": {"enabled": False}, "device-mask": only_software})
        host, _, port = address.partition(":")
        try:
            self._link = Link(socket.create_connection((host, int(port)), 2))
            about = self._link.receive()
        except (OSError, EOFError):
            return
        self._device, self._hand_over = software_device(rs, about)
        # The context keeps only a weak reference to a device that is added to it.
        self._added: list[Any] = []
        self.context.set_devices_changed_callback(lambda e: self._added.append(e.get_new_devices()))
        self._device.add_to(self.context)
        threading.Thread(target=self._feed, daemon=True).start()

    def _feed(self) -> None:
        with suppress(EOFError):
            while True:
                self._hand_over(self._link.receive())
