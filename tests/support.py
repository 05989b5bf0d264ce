"""Builders for scenes and demonstrations, and a twin that is laid out by hand."""

import json
import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pyctrl.world.frame import write_image
from pyctrl.world.geometry import pose, rotate, yaw
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape

TABLE = SceneObject("table", Shape(False, (0.9, 1.2, 0.04)), pose((0.55, 0, -0.02)), fixed=True)
CUBE, BRICK = (0.04, 0.04, 0.04), (0.08, 0.04, 0.03)


def box(id, x, y, size=CUBE, turn=0.0, bottom=0.0, fixed=False):
    T = pose((x, y, bottom + size[2] / 2), yaw(turn))
    return SceneObject(id, Shape(False, size), T, fixed)


def can(id, x, y, diameter=0.05, height=0.08, turn=0.0, bottom=0.0):
    T = pose((x, y, bottom + height / 2), yaw(turn))
    return SceneObject(id, Shape(True, (diameter, diameter, height)), T)


def scene(*things):
    return Scene((TABLE, *things))


def shown(*ends, still=()):
    """A demonstration in which `ends` come from a far edge of the table, one after another."""
    starts = [o.at(pose((0.9, 0.5 - 0.15 * i, o.shape.size_m[2] / 2))) for i, o in enumerate(ends)]
    return Demonstration(scene(*still, *starts), tuple(Move(o.id, o.T_base_object) for o in ends))


def spots(rng, count, apart=0.13):
    while True:
        xy = rng.uniform((0.35, -0.3), (0.7, 0.3), (count, 2))
        if all(np.linalg.norm(a - b) > apart for i, a in enumerate(xy) for b in xy[:i]):
            return xy


def roughly(rng, xy, offset=(0, 0), turn=0.0):
    return xy + rotate(np.array(offset, float), turn) + rng.normal(0, 0.003, 2)


def tower(rng, ids="abc"):
    (xy,) = spots(rng, 1)
    blocks = [
        box(id, *roughly(rng, xy), turn=rng.uniform(0, 7), bottom=0.04 * level)
        for level, id in enumerate(ids)
    ]
    return shown(*blocks[1:], still=blocks[:1])


def breakfast(rng, side):
    (xy,) = spots(rng, 1) * (1, 0.4)
    return shown(
        can("bowl", *xy, 0.07, 0.05, turn=rng.uniform(0, 7)),
        can("cup", *roughly(rng, xy, (0, 0.13 * side)), turn=rng.uniform(0, 7)),
        box("cereal", *roughly(rng, xy, (0.03, -0.15 * side)), BRICK, rng.normal(0, 0.03)),
    )


def lay_out(cell, *things):
    """Puts the twin's objects at the poses of the scene objects with their names."""
    cell.twin.reset({o.id: o.T_base_object for o in things})


@contextmanager
def twin_with(folder, things, colours=None, seed=0):
    """A twin that holds exactly `things`, and its devices."""
    from pyctrl.app.sites.twin import TwinCell

    lines = ["version = 1", 'about = "a test"', "[objects]"]
    for o in things:
        size = list(o.shape.size_m)
        fields = [f"cylinder = {size[1:]}" if o.shape.cylinder else f"box = {size}"]
        fields += [f"open = {str(o.shape.floor_m > 0).lower()}"]
        fields += [f"rgb = {list(colours[o.id])}"] if colours else []
        lines.append(f"{o.id} = {{ {', '.join(fields)} }}")
    lines += ["[[ways]]", f'steps = [{{ move = "{things[0].id}" }}]']
    (folder / "task.toml").write_text("\n".join(lines))
    cell = TwinCell(str(folder / "task.toml"), seed)
    try:
        devices = cell.new_start(0)
        lay_out(cell, *things)
        yield cell, devices
    finally:
        cell.close()


def nearest(things, position):
    return min(things, key=lambda o: np.linalg.norm(o.position - position))


def example(page, language):
    text = (Path(__file__).parents[1] / "docs" / page).read_text("utf-8")
    return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]


def write_frame(folder, frame):
    write_image(folder / "color.png", frame.color)
    write_image(folder / "depth.png", frame.depth)
    (folder / "camera.json").write_text(frame.camera.model_dump_json())
    if frame.T_base_camera is not None:
        placed = {"T_base_camera": frame.T_base_camera.tolist()}
        (folder / "extrinsics.json").write_text(json.dumps(placed))
