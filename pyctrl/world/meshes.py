"""Triangles from files and simple shapes."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from pyctrl.world.errors import BadInput
from pyctrl.world.files import read_bytes
from pyctrl.world.geometry import Array

_MAX_BYTES = 64 * 2**20
_MAX_TRIANGLES = 2_000_000
_STL = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def _obj(text: str) -> Array:
    text = "\n" + text.replace("\r", "\n")
    vertices, faces = (re.findall(rf"\n[ \t]*{kind}[ \t](.*)", text) for kind in "vf")
    if not (vertices and faces):
        raise ValueError
    points = np.loadtxt(vertices, usecols=range(3), ndmin=2)
    faces = re.sub(r"/\S*", "", "\n".join(faces)).split("\n")
    try:
        fans = np.loadtxt(faces, int, ndmin=2).reshape(len(faces), 3)
    except ValueError:  # Not all are triangles.
        rows = ([*map(int, face.split())] for face in faces)
        fans = np.array([(f[0], f[i], f[i + 1]) for f in rows for i in range(1, len(f) - 1)])
    return points[np.where(fans > 0, fans - 1, fans)]


def read_mesh(path: Path) -> Array:
    """Triangles, from STL or OBJ."""
    if path.suffix.lower() not in (".stl", ".obj"):
        raise BadInput(f"{path} is not an STL or OBJ mesh. Export it as one, and name that.")
    data = read_bytes(path, _MAX_BYTES)
    try:
        if path.suffix.lower() == ".obj":
            triangles = _obj(data.decode(errors="replace"))
        elif len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
            triangles = np.frombuffer(data, _STL, offset=84)["corners"].astype(float)
        else:
            rows = re.findall(r"vertex\s+(\S+)\s+(\S+)\s+(\S+)", data.decode())
            triangles = np.array(rows, float).reshape(-1, 3, 3)
        if not len(triangles) or not np.isfinite(triangles).all():
            raise ValueError
    except (ValueError, IndexError) as error:
        raise BadInput(f"{path} is cut off, or no mesh. Export it again.") from error
    return triangles


def hull(points: Array) -> Array:
    return points[ConvexHull(points).simplices]


def box(size: Array) -> Array:
    return hull((np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * size)


def cylinder(radius_m: float, length_m: float) -> Array:
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    rim = np.c_[np.cos(angles), np.sin(angles)] * radius_m / np.cos(np.pi / 24)
    return hull(np.vstack([np.c_[rim, np.full(24, z * length_m)] for z in (-0.5, 0.5)]))


def ball(radius_m: float) -> Array:
    points = np.random.default_rng(0).normal(size=(300, 3))
    return hull(1.08 * radius_m * points / np.linalg.norm(points, axis=1, keepdims=True))


def split(triangles: Array, edge_m: float) -> Array:
    """Halves longest edges until none is longer than `edge_m`."""
    done = []
    while len(triangles):
        lengths = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        long = lengths.max(axis=1) > edge_m
        done.append(triangles[~long])
        if sum(map(len, done)) + 2 * long.sum() > _MAX_TRIANGLES:
            raise BadInput("A link's collision shape is too large or too fine. Simplify it.")
        order = (lengths[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[long], order[..., None], 1).transpose(1, 0, 2)
        triangles = np.vstack([np.stack([end, (a + b) / 2, c], 1) for end in (a, b)])
    return np.vstack(done)
