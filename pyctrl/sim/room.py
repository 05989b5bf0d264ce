"""A wall with a door, between a mobile robot and the table. No camera looks at it.

`python -m pyctrl.sim.room FOLDER` writes what a person with a pose tracker would bring: the room as
a scene file, and demonstrations of its door.
"""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from pyctrl.sim.props import Prop, door
from pyctrl.world import paths
from pyctrl.world.forms import demonstration_json, scene_json
from pyctrl.world.geometry import Array, pose
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape

FLOOR_M = -0.75
TABLE_X_M = (0.33, 1.0)
DOOR = "room door"
_WALL_X_M, _WIDTH_M, _HEIGHT_M, _WING_M = -1.5, 1.0, 1.6, 2.2
_TRACKER_M, _TRACKER_RAD = 0.002, 0.004
_SHOWINGS = 10


def props() -> dict[str, Prop]:
    wall = Prop(Shape(False, (0.08, _WING_M, _HEIGHT_M)), (0.8, 0.8, 0.75), fixed=True)
    shape, hinge = door((0.03, _WIDTH_M - 0.03, _HEIGHT_M - 0.04), 1.0, 0.14)
    x, y, _, *size = shape.handle
    shape = Shape(False, shape.size_m, handle=(-x, y, 0.15, *size))  # On the side that is pushed.
    seat = 0.06, -(_WING_M + _WIDTH_M) / 2, 0.0
    leaf = Prop(shape, (0.55, 0.4, 0.25), part_of="left wall", seat=seat, joint=hinge)
    return {"left wall": wall, "right wall": wall, DOOR: leaf}


def layout() -> dict[str, Array]:
    places = {"left wall": 1, "right wall": -1}
    walls = {
        n: pose((_WALL_X_M, s * (_WING_M + _WIDTH_M) / 2, FLOOR_M + _HEIGHT_M / 2))
        for n, s in places.items()
    }
    return walls | {DOOR: props()[DOOR].seated(walls["left wall"])}


def sideboards(spots: Sequence[Sequence[float]]) -> dict[str, tuple[Prop, Array]]:
    """Further surfaces, as high as the table."""
    board = Prop(Shape(False, (0.5, 0.7, -FLOOR_M)), (0.62, 0.57, 0.5), fixed=True)
    return {f"sideboard {i}": (board, pose((*xy, FLOOR_M / 2))) for i, xy in enumerate(spots, 1)}


def outside(rng: Generator) -> Array:
    """Where the base starts."""
    return rng.uniform((-2.6, -0.7, -np.pi), (-2.2, 0.7, np.pi))


def _tracked(path: Array, rng: Generator) -> Array:
    turns = paths.rotations(rng.normal(0, _TRACKER_RAD, (len(path), 3)))
    return paths.stack(
        path[:, :3, 3] + rng.normal(0, _TRACKER_M, (len(path), 3)), turns @ path[:, :3, :3]
    )


def survey(rng: Generator) -> Scene:
    """Each pose is the mean of ten readings."""
    things = [
        SceneObject(
            name,
            prop.shape,
            paths.smoothed(_tracked(np.array([layout()[name]] * 21), rng), 3.0)[10],
            prop.fixed,
        )
        for name, prop in props().items()
    ]
    size = TABLE_X_M[1] - TABLE_X_M[0], 1.4, 0.04
    desk = SceneObject("desk", Shape(False, size), pose((sum(TABLE_X_M) / 2, 0, -0.02)), True)
    floor = SceneObject("floor", Shape(False, (9, 9, 0.1)), pose((0, 0, FLOOR_M - 0.05)), True)
    return Scene((floor, desk, *things))


def opening(rng: Generator) -> Demonstration:
    leaf, share = props()[DOOR], np.linspace(0, 1, 40)
    angles = np.radians(rng.uniform(85, 95)) * share**2 * (3 - 2 * share)
    path = _tracked(np.array([leaf.seated(layout()["left wall"], a) for a in angles]), rng)
    return Demonstration(
        survey(rng), (Move(DOOR, path[-1], path=tuple(zip(4 * share, path, strict=True))),)
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Give a folder for the files.")
    folder, random = Path(sys.argv[1]), np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "room.json").write_text(json.dumps(scene_json(survey(random))))
    for number in range(1, _SHOWINGS + 1):
        (folder / f"door-{number}.json").write_text(json.dumps(demonstration_json(opening(random))))
