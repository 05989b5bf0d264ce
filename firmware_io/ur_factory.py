"""The factory calibration that a Universal Robots arm sends on its primary port."""

import socket
import struct
import time

import numpy as np

from firmware_io.devices import Array

PRIMARY_PORT = 30001
ROBOT_STATE, KINEMATICS = 16, 5
KINEMATICS_FORM = "!6I24dI"  # Checksums; theta, a, d and alpha of each joint; a status.


def dh_frames(dh: Array) -> Array:
    """From rows of theta, a, d and alpha: each joint's frame, and the flange, with joints at 0."""
    frames = [np.eye(4)]
    for theta, a, d, alpha in dh.T:
        c, s, ca, sa = np.cos(theta), np.sin(theta), np.cos(alpha), np.sin(alpha)
        step = [[c, -s * ca, s * sa, a * c], [s, c * ca, -c * sa, a * s], [0, sa, ca, d]]
        frames.append(frames[-1] @ np.array([*step, [0, 0, 0, 1]]))
    return np.array(frames)


def read_dh(host: str) -> Array:
    """Raises OSError if it does not come."""
    deadline_s = time.monotonic() + 3
    with socket.create_connection((host, PRIMARY_PORT), 2) as link, link.makefile("rb") as stream:
        while time.monotonic() < deadline_s and len(head := stream.read(5)) == 5:
            size, kind = struct.unpack("!iB", head)
            if not 5 <= size < 2**20:
                break
            body = stream.read(size - 5)
            while kind == ROBOT_STATE and len(body) >= 5:
                size, part = struct.unpack_from("!iB", body)
                if part == KINEMATICS and len(body) >= 5 + struct.calcsize(KINEMATICS_FORM):
                    return np.reshape(struct.unpack_from(KINEMATICS_FORM, body, 5)[6:30], (4, 6))
                body = body[max(size, 5) :]
    raise OSError("it sent no kinematics")
