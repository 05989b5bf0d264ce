"""A ROS base behind rosbridge's protocol, version 2: one topic of velocity, and one of odometry."""

import json
import math
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from firmware_io.devices import vendor

_PERIOD_S = 0.02
_TIMEOUT_S = 0.5  # As ros2_control's diff_drive_controller has it by default.


class RosbridgeEmulator:
    """Its wheels do what they are told, less `slip`, and cannot go sideways."""

    def __init__(self, host: str) -> None:
        self.place, self.speed = np.zeros(3), np.zeros(2)
        self.silent, self.slip = False, 0.0
        self.heard: deque[tuple[float, float, float]] = deque(maxlen=50_000)
        self._listeners: set[Any] = set()
        self._ended = threading.Event()
        self._closed = vendor("websockets.exceptions", "ros").ConnectionClosed
        self._server = vendor("websockets.sync.server", "ros").serve(self._serve, host, 0)
        self.address = f"{host}:{self._server.socket.getsockname()[1]}"
        for work in (self._server.serve_forever, self._roll):
            threading.Thread(target=work, daemon=True).start()

    def _serve(self, peer: Any) -> None:
        advertised = set()
        with suppress(self._closed):
            for order in map(json.loads, peer):
                what = order["op"], order.get("topic")
                if what == ("subscribe", "/odom"):
                    self._listeners.add(peer)
                elif order["op"] == "advertise":
                    advertised.add(order["topic"])
                elif what == ("publish", "/cmd_vel") and "/cmd_vel" in advertised:
                    twist = order["msg"].get("twist", order["msg"])
                    self.heard.append(
                        (time.monotonic(), twist["linear"]["x"], twist["angular"]["z"])
                    )
        self._listeners.discard(peer)

    def _odometry(self) -> str:
        (x, y, heading_rad), (ahead, turn) = self.place.tolist(), self.speed.tolist()
        facing = {
            "x": 0.0,
            "y": 0.0,
            "z": math.sin(heading_rad / 2),
            "w": math.cos(heading_rad / 2),
        }
        pose = {"position": {"x": x, "y": y, "z": 0.0}, "orientation": facing}
        twist = {
            "linear": {"x": ahead, "y": 0.0, "z": 0.0},
            "angular": {"x": 0.0, "y": 0.0, "z": turn},
        }
        message = {"child_frame_id": "base_link", "pose": {"pose": pose}, "twist": {"twist": twist}}
        return json.dumps({"op": "publish", "topic": "/odom", "msg": message})

    def _roll(self) -> None:
        last_s = time.monotonic()
        while not self._ended.wait(_PERIOD_S):
            step_s, last_s = time.monotonic() - last_s, time.monotonic()
            told_s, *told = self.heard[-1] if self.heard else (0.0, 0.0, 0.0)
            self.speed = np.array(told) * (1 - self.slip) * (last_s - told_s < _TIMEOUT_S)
            way = np.array([math.cos(self.place[2]), math.sin(self.place[2])])
            self.place = self.place + step_s * np.r_[self.speed[0] * way, self.speed[1]]
            for peer in () if self.silent else list(self._listeners):
                with suppress(self._closed):
                    peer.send(self._odometry())

    def cut(self) -> None:
        for peer in list(self._listeners):
            peer.close()

    def close(self) -> None:
        self._ended.set()
        self.cut()
        self._server.shutdown()
