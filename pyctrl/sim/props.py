"""A task's objects, with the sizes and colours that a seed draws for them."""

import colorsys
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from pyctrl.sim.task import Kind, Task
from pyctrl.world.geometry import Array, pose
from pyctrl.world.joints import Joint
from pyctrl.world.scene import Shape

WALL_M = 0.005
CARD_M = 0.0004
BALL_M = 0.012
NOTCH = 0.45  # Of each side.
_PLATE_M, _PLAY_M, _PLINTH_M = 0.016, 0.002, 0.008


@dataclass(frozen=True)
class Prop:
    shape: Shape
    rgb: tuple[float, float, float]
    letter: str = ""
    picture: int | None = None
    notch: bool = False
    balls: int = 0
    part_of: str | None = None
    seat: tuple[float, float, float] = (0, 0, 0)  # Of a part: its centre in its body, when shut.
    joint: Joint | None = None
    fixed: bool = False
    pan: bool = False
    hung: bool = False

    @property
    def is_card(self) -> bool:
        return self.shape.size_m[2] == CARD_M

    @property
    def is_printed(self) -> bool:
        return bool(self.letter) or self.picture is not None

    @property
    def turns(self) -> int:
        """How many headings look the same; 0 is all."""
        x, y, _ = self.shape.size_m
        if self.is_printed or self.notch or self.fixed or self.joint or self.pan:
            return 1
        return 0 if self.shape.cylinder else 4 if x == y else 2

    @property
    def top_m(self) -> float:
        """Above its centre: where something that is put on or in it comes to rest."""
        height_m = self.shape.size_m[2]
        return (self.shape.floor_m or height_m) - height_m / 2

    def seated(self, T_world_body: Array, value: float = 0.0) -> Array:
        """A part's pose, so far along its joint."""
        moved = self.joint.poses(np.array([value]))[0] if self.joint else np.eye(4)
        return T_world_body @ pose(self.seat) @ moved


def door(
    size_m: tuple[float, float, float], side: float, bar_m: float = 0.09
) -> tuple[Shape, Joint]:
    """It faces along x and opens that way. `side` is the sign of its hinge's y."""
    x, y, _ = size_m
    handle = x / 2 + 0.02, -side * (y / 2 - max(0.035, 0.12 * y)), 0.0, 0.04, 0.016, bar_m
    hinge = Joint(np.array([0, 0, side]), np.array([x / 2, side * y / 2, 0]))
    return Shape(False, size_m, handle=handle), hinge


def _part(kind: Kind, body: Prop) -> Prop:
    """It has its body's colour."""
    x, y, z = body.shape.size_m
    part = Prop(body.shape, body.rgb, part_of=kind.body)
    if kind.lid_of:
        knob = 0.0, 0.0, _PLATE_M / 2 + 0.016, 0.04, 0.02, 0.032
        shape = Shape(body.shape.cylinder, (x, y, _PLATE_M), handle=knob)
        return replace(part, shape=shape, seat=(0, 0, (z + _PLATE_M) / 2))
    if kind.door_of:
        shape, hinge = door((_PLATE_M, y, z - _PLINTH_M), 1.0 if kind.hinge == "right" else -1.0)
        return replace(part, shape=shape, seat=((x + _PLATE_M) / 2, 0, _PLINTH_M / 2), joint=hinge)
    inner = x - WALL_M, y - 2 * (WALL_M + _PLAY_M), z - 2 * (WALL_M + _PLAY_M)
    shape = Shape(False, inner, WALL_M, handle=(inner[0] / 2 + 0.02, 0.0, 0.0, 0.04, 0.07, 0.016))
    return replace(
        part, shape=shape, seat=(WALL_M / 2 + _PLAY_M, 0, 0), joint=Joint(np.eye(3)[0], None)
    )


def draw_props(task: Task, rng: Generator) -> dict[str, Prop]:
    own = {name: kind for name, kind in task.objects.items() if not (kind.like or kind.body)}
    count, cabinets = len(own), {kind.door_of or kind.drawer_of for kind in task.objects.values()}
    hues = (rng.random() + (rng.permutation(count) + rng.uniform(-0.25, 0.25, count)) / count) % 1
    props = {}
    for (name, kind), hue in zip(own.items(), hues, strict=True):
        ranges = kind.box or kind.cylinder or [*(kind.card or []), [CARD_M]]
        size = [rng.uniform(min(limits), max(limits)) for limits in ranges]
        square = kind.cylinder or ranges[0] == ranges[1]
        sizes = size[0], size[0] if square else size[1], size[-1]
        r, g, b = kind.rgb or colorsys.hsv_to_rgb(
            hue, rng.uniform(0.55, 0.9), rng.uniform(0.6, 0.95)
        )
        fixed = name in cabinets
        shape = Shape(bool(kind.cylinder), sizes, WALL_M * kind.open, 0 if fixed else -1)
        prop = Prop(shape, (r, g, b), notch=kind.notch, balls=kind.balls, fixed=fixed or kind.hung)
        props[name] = replace(prop, pan=kind.pan, hung=kind.hung)
    props |= {
        name: _part(kind, props[kind.body]) for name, kind in task.objects.items() if kind.body
    }
    return {
        name: replace(props[kind.like or name], letter=kind.letter, picture=kind.picture)
        for name, kind in task.objects.items()
    }
