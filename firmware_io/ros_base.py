"""A ROS base through rosbridge: velocity goes out on one topic, odometry comes in on another."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np

from firmware_io.devices import BaseState, DeviceFault, vendor

PORT = 9090
_CONNECT_S, _EVERY_S = 5.0, 0.02
_AHEAD_S = 0.1  # Between two messages, the pose is carried on by its speed for at most this long.


class RosBase:
    """roslibpy would hold messages back and send them after reconnecting, so a loss is final."""

    def __init__(
        self, address: str, velocity: str, odometry: str, stamped: bool, silence_s: float
    ) -> None:
        host, _, port = address.partition(":")
        self._address, self._stamped, self._silence_s = address, stamped, silence_s
        self._library = library = vendor("roslibpy", "ros")
        self._latest: tuple[float, list[float]] | None = None
        self._lost, self._sent_s = False, 0.0
        self._ros = library.Ros(host, int(port or PORT))
        try:
            self._ros.run(_CONNECT_S)
        except library.core.RosTimeoutError as error:
            self.close()
            raise self._gone() from error
        self._ros.on("close", lambda _: setattr(self, "_lost", True))
        kind = "geometry_msgs/TwistStamped" if stamped else "geometry_msgs/Twist"
        once = {"queue_size": 1, "queue_length": 1, "reconnect_on_close": False}
        self._velocity = library.Topic(self._ros, velocity, kind, **once)
        self._velocity.advertise()
        library.Topic(self._ros, odometry, "nav_msgs/Odometry", **once).subscribe(self._hear)
        deadline_s = time.monotonic() + _CONNECT_S
        while self._latest is None and time.monotonic() < deadline_s:
            time.sleep(0.01)
        if self._latest is None:
            self.close()
            raise DeviceFault(
                f"The base at {address} sends no nav_msgs/Odometry on {odometry}. Start its "
                "driver, or correct base.odometry."
            )

    def _gone(self) -> DeviceFault:
        return DeviceFault(
            f"The base's rosbridge at {self._address} does not answer. Start rosbridge_websocket "
            "there, and check base.address."
        )

    def _hear(self, message: Any) -> None:
        with suppress(KeyError, TypeError, ValueError):  # What is unreadable counts as silence.
            pose, twist = message["pose"]["pose"], message["twist"]["twist"]
            x, y, z, w = (float(pose["orientation"][axis]) for axis in "xyzw")
            heading_rad = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
            numbers = [pose["position"]["x"], pose["position"]["y"], heading_rad]
            numbers += [twist["linear"]["x"], twist["linear"]["y"], twist["angular"]["z"]]
            if all(math.isfinite(number) for number in numbers):
                self._latest = time.monotonic(), numbers

    def read(self) -> BaseState:
        if self._lost or self._latest is None:
            raise self._gone()
        heard_s, (x, y, heading_rad, ahead, aside, turn) = self._latest
        age_s, c, s = time.monotonic() - heard_s, math.cos(heading_rad), math.sin(heading_rad)
        speed = np.array([c * ahead - s * aside, s * ahead + c * aside, turn])
        silent = (
            f"The base has sent no odometry for {age_s:.1f} s. Check it, then run `pyctrl reset`."
        )
        place = np.array([x, y, heading_rad]) + speed * min(age_s, _AHEAD_S)
        return BaseState(place, silent if age_s > self._silence_s else "")

    def _send(self, ahead: float, aside: float, turn: float) -> None:
        if self._lost or not self._ros.is_connected:
            return
        linear, angular = {"x": ahead, "y": aside, "z": 0.0}, {"x": 0.0, "y": 0.0, "z": turn}
        twist = {"linear": linear, "angular": angular}
        # rosbridge stamps a header that is left out with its own time.
        self._velocity.publish(self._library.Message({"twist": twist} if self._stamped else twist))

    def drive(self, ahead_m_s: float, aside_m_s: float, turn_rad_s: float) -> None:
        if time.monotonic() - self._sent_s >= _EVERY_S:
            self._sent_s = time.monotonic()
            self._send(float(ahead_m_s), float(aside_m_s), float(turn_rad_s))

    def halt(self) -> None:
        self._send(0.0, 0.0, 0.0)

    def close(self) -> None:
        self._lost = True
        with suppress(AttributeError):  # Only its default transport tries again by itself.
            self._ros.factory.stopTrying()
        with suppress(self._library.core.RosTimeoutError):
            self._ros.close(1)
