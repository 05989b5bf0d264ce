"""Objects on a table, and the moves that change where they are."""

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pyctrl import _core
from pyctrl.world.appearance import Appearance
from pyctrl.world.dirt import Patch
from pyctrl.world.face import Face
from pyctrl.world.geometry import Array, apply, flattened, inverse, planar, pose, yaw
from pyctrl.world.motions import Carry, Gesture
from pyctrl.world.relief import Relief

CONTACT_M = 0.012  # Surfaces nearer than this, one above the other, are taken to touch.
MARK_M = 0.001  # The thickness taken for a flat landmark, whose top is the table's.
WALL_M = 0.006  # As the core takes it, for anything hollow.
POINT_M = 0.006  # The radius taken for a loose point.


@dataclass(frozen=True)
class Shape:
    """A box, or a cylinder about z whose first two sizes are its diameter."""

    cylinder: bool
    size_m: tuple[float, float, float]
    floor_m: float = 0.0  # If positive, it is open at the top and its floor is this high.
    open_side: int = -1  # With a floor: it has a roof instead, and no wall at +x, +y, -x or -y.
    handle: tuple[float, ...] = ()  # A box that stands out from it: its centre, then its sizes.

    def distance(self, points: Array) -> Array:
        """Signed distance from its hull, for points in its own frame."""
        half = np.array(self.size_m) / 2
        if self.cylinder:
            points = np.stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]], axis=1)
            half = half[1:]
        beyond = np.abs(points) - half
        return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)

    def rim(self) -> Array:
        """Corners of its cross-section, in order."""
        if self.cylinder:
            angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
            return np.stack([np.cos(angles), np.sin(angles)], axis=1) * self.size_m[0] / 2
        return np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * self.size_m[:2] / 2

    def corners(self) -> Array:
        """The lower rim, then the upper."""
        rim = self.rim()
        return np.vstack([np.c_[rim, np.full(len(rim), z * self.size_m[2])] for z in (-0.5, 0.5)])


@dataclass(frozen=True, eq=False)
class SceneObject:
    id: str
    shape: Shape
    T_base_object: Array  # Of the shape's centre.
    fixed: bool = False
    appearance: Appearance | None = None  # Only what a camera saw has one.
    symmetry: int | None = None  # Turns about z that look alike; 0 round; None as its shape has it.
    outline: Array | None = None  # For a table: the part that was seen, in the base frame.
    views: tuple["SceneObject", ...] = ()  # The same thing, as it was seen from other sides.
    part_of: str | None = None  # For a door, a drawer or a lid: its body.
    mouth: int = -1  # For a dustpan: it has no wall at +x, +y, -x or -y.
    origin: Array | None = None  # For a table that was seen: x, y, heading of its places' frame.

    @property
    def position(self) -> Array:
        return self.T_base_object[:3, 3]

    @property
    def is_mark(self) -> bool:
        """Whether it is a flat landmark."""
        return self.fixed and self.shape.size_m[2] <= 2 * MARK_M

    @property
    def is_obstacle(self) -> bool:
        """Whether a camera saw it, and took it for nothing that a task could be about."""
        return self.fixed and self.appearance is not None and not self.is_mark

    @property
    def face(self) -> Face | None:
        return self.appearance.face if self.appearance else None

    @property
    def lacks_face(self) -> bool:
        return bool(self.appearance and self.appearance.lacks_face)

    @property
    def relief(self) -> Relief | None:
        return self.appearance.relief if self.appearance else None

    @cached_property
    def stance(self) -> _core.Stance:
        return _core.Stance(self.body(), self.T_base_object)

    def body(self, movable: bool = False) -> _core.Body:
        shape, symmetry = self.shape, -1 if self.symmetry is None else self.symmetry
        outline = [] if self.outline is None else list(self.outline)
        form = shape.cylinder, shape.size_m, symmetry, shape.floor_m
        tracked = self.appearance is None
        return _core.Body(*form, movable, tracked, outline, shape.open_side, shape.handle)

    @cached_property
    def solids(self) -> list[_core.Solid]:
        """Its convex pieces, where they are."""
        return _core.pieces(self.body(), self.T_base_object)

    def touches(self, other: "SceneObject", within_m: float) -> bool:
        """A negative distance asks for an overlap of that depth."""
        return _core.near(self.solids, other.solids, within_m)

    def at(self, T_base_object: Array) -> "SceneObject":
        return replace(self, T_base_object=T_base_object)

    def with_axes_turned(self, turn_rad: float) -> "SceneObject":
        """The same thing in the same place, if the turn is one of its shape's symmetries."""
        looks = self.appearance.turned(turn_rad) if self.appearance else None
        T = self.T_base_object @ pose(rotation=yaw(turn_rad))
        return replace(self, T_base_object=T, appearance=looks)

    def standing_at(self, bottom_m: float) -> "SceneObject":
        return self.at(pose((0, 0, bottom_m - self.stance.bottom_m)) @ self.T_base_object)

    def transformed(self, T_new_base: Array) -> "SceneObject":
        outline, origin = self.outline, self.origin
        if outline is not None:
            level = np.c_[outline, np.full(len(outline), self.stance.top_m)]
            outline = apply(T_new_base, level)[:, :2]
        if origin is not None:
            origin = flattened(T_new_base @ planar(origin))
        T = T_new_base @ self.T_base_object
        return replace(self, T_base_object=T, outline=outline, origin=origin)

    def distance(self, points: Array) -> Array:
        return self.shape.distance(apply(inverse(self.T_base_object), points))

    def clearance(self, points: Array) -> Array:
        """As `distance`, with its hollow and its handle."""
        own, shape = apply(inverse(self.T_base_object), points), self.shape
        apart_m = shape.distance(own)
        if shape.floor_m:
            x, y, z = shape.size_m
            low = np.array([WALL_M - x / 2, WALL_M - y / 2, shape.floor_m - z / 2])
            high = np.array(
                [x / 2 - WALL_M, y / 2 - WALL_M, z / 2 - WALL_M if shape.open_side >= 0 else z]
            )
            if shape.open_side >= 0:
                (high, low)[shape.open_side // 2][shape.open_side % 2] *= 3
            a, b, c = (high - low).tolist()
            apart_m = np.maximum(
                apart_m, -Shape(shape.cylinder, (a, b, c)).distance(own - (low + high) / 2)
            )
        if shape.handle:
            a, b, c = shape.handle[3:]
            apart_m = np.minimum(apart_m, Shape(False, (a, b, c)).distance(own - shape.handle[:3]))
        return apart_m

    def gap_m(self, other: "SceneObject") -> float:
        """Between the footprints; negative if they overlap."""
        return _core.gap(self.stance.footprint(), other.stance.footprint())

    def is_on(self, other: "SceneObject") -> bool:
        rise_m = self.stance.bottom_m - other.stance.top_m
        above = self.position[2] > other.position[2]
        return abs(rise_m) < CONTACT_M and above and self.gap_m(other) < -0.004

    def is_in(self, other: "SceneObject") -> bool:
        mine, theirs = self.stance, other.stance
        if not theirs.bottom_m - 0.002 < mine.bottom_m < theirs.top_m - CONTACT_M:
            return False
        corners = np.array(mine.footprint(0.004))
        level = np.c_[corners, np.full(len(corners), other.position[2])]
        narrower = np.prod(mine.half_m) < 0.9 * np.prod(theirs.half_m)
        return bool(narrower and (other.distance(level) < 0).all())


@dataclass(frozen=True, eq=False)
class Scene:
    objects: tuple[SceneObject, ...]
    T_base_camera: Array | None = None
    calibrated: bool = True  # Whether the base frame is the robot's, or was just put on the table.
    points: Array | None = None  # Measured above the table, and part of no object.
    dirt: tuple[Patch, ...] = ()

    def __getitem__(self, id: str) -> SceneObject:
        return self.by_id[id]

    @cached_property
    def by_id(self) -> dict[str, SceneObject]:
        return {o.id: o for o in self.objects}

    @cached_property
    def cloud(self) -> _core.Cloud | None:
        """For the arm to keep clear of."""
        return None if self.points is None else _core.Cloud(self.points, POINT_M)

    def after(self, moves: Iterable["Move"]) -> "Scene":
        poses = {move.object: move.T_base_object for move in moves}
        objects = tuple(o.at(poses[o.id]) if o.id in poses else o for o in self.objects)
        return replace(self, objects=objects)

    @cached_property
    def table(self) -> SceneObject:
        """The widest fixed thing just under the loose objects, or a ground if there is none."""
        loose = [o for o in self.objects if not o.fixed]
        for o in self.objects:
            if o.fixed and o.outline is not None:
                return o
        lowest_m = min((o.stance.bottom_m for o in loose or self.objects), default=0.0)
        under = [o for o in self.objects if o.fixed and o.stance.top_m < lowest_m + 2 * CONTACT_M]
        if under:
            highest_m = max(o.stance.top_m for o in under)
            level = [o for o in under if o.stance.top_m > highest_m - 0.1]
            return max(level, key=lambda o: float(np.prod(o.stance.half_m)))
        lowest_m = min((o.stance.bottom_m for o in self.objects), default=0.0)
        name = unused_name("table", self.by_id)
        return SceneObject(name, Shape(False, (20, 20, 0.04)), pose((0, 0, lowest_m - 0.02)), True)

    @cached_property
    def things(self) -> tuple[SceneObject, ...]:
        """Everything but the table."""
        return tuple(o for o in self.objects if o is not self.table)

    @cached_property
    def T_base_table(self) -> Array:
        """The frame in which places on the table are remembered.

        A camera sees only part of a table, so there it lies under the robot's base frame, or
        where the table's origin says. A table that is given with a pose carries its places with it.
        """
        table = self.table
        if table.origin is not None:
            return planar(table.origin, table.stance.top_m)
        if table.outline is not None or table.id not in self.by_id:
            return pose((0, 0, table.stance.top_m))
        R = table.T_base_object[:3, :3]
        along = R[:, 0] if abs(R[2, 0]) < 0.7 else R[:, 1]
        heading_rad = 0.0 if table.shape.cylinder else float(np.arctan2(along[1], along[0]))
        return pose((*table.position[:2], table.stance.top_m), yaw(heading_rad))

    def as_here(self, known: Sequence[SceneObject]) -> Sequence[SceneObject]:
        """A skill's objects, with its landmarks where this robot would find them."""
        origin = self.table.origin
        return known if origin is None else [o.transformed(planar(origin)) for o in known]

    def as_anywhere(self, own: Sequence[SceneObject]) -> Sequence[SceneObject]:
        """The reverse of `as_here`."""
        origin = self.table.origin
        return own if origin is None else [o.transformed(inverse(planar(origin))) for o in own]


@dataclass(frozen=True, eq=False)
class Move:
    object: str
    T_base_object: Array  # Where it ends.
    reference: str | None = None  # What the place was chosen by; None when it is set aside.
    path: tuple[tuple[float, Array], ...] = ()  # Times and poses on the way.
    unfinished: bool = False  # The recording ended with it in the hand, at this pose.
    grip: Array | None = None  # Where it was held, in its own frame.
    hand: tuple[tuple[float, Array], ...] = ()  # The hand's way there, and away, on the same clock.
    guided_m: float | None = None  # The hand was the robot's tool, with its fingers this far open.
    action: str | None = None  # In a plan: how it is moved, if the way matters.
    skill: str | None = None  # In a plan: the other skill that lends the action.


@dataclass(frozen=True, eq=False)
class Demonstration:
    start: Scene
    moves: tuple[Move, ...]
    notes: tuple[str, ...] = ()
    ignored: frozenset[str] = field(default_factory=frozenset)  # Objects with no known end pose.
    dirt_left: tuple[Patch, ...] | None = None  # At its end, if that is known.


@dataclass(frozen=True, eq=False)
class Stop:
    """A move that was tried for a plan, and what it ran into."""

    move: Move
    obstacles: tuple[str, ...]  # Empty if it was the arm's reach, or its own body.
    index: int  # Of the pose in the move's path at which it failed.


@dataclass(frozen=True, eq=False)
class Plan:
    status: str  # complete, partial, already_done or blocked.
    scene: Scene
    moves: tuple[Move, ...]
    reasons: tuple[str, ...]
    planning_s: float
    arm: str | None = None  # The arm for which the moves were checked.
    motions: tuple[Carry | Gesture, ...] = ()  # One for each move, if there is an arm.
    iterations: int = 0  # Of the search.
    uncertain: tuple[str, ...] = ()  # Which objects may have been taken for others.
    stops: tuple[Stop, ...] = ()
    question: str | None = None  # What the robot would ask the teacher.
    expert_templates: tuple[dict[str, object], ...] = ()  # Which were chosen, and why, as JSON.

    @staticmethod
    def status_of(moves: Sequence[Move], reasons: Sequence[str]) -> str:
        if reasons:
            return "partial" if moves else "blocked"
        return "complete" if moves else "already_done"


def neighbours(things: Sequence[SceneObject]) -> list[list[SceneObject]]:
    """For each thing, the others whose footprints may overlap its own."""
    if len(things) < 2:
        return [[] for _ in things]
    xy = np.array([complex(o.T_base_object[0, 3], o.T_base_object[1, 3]) for o in things])
    radii_m = np.array([math.hypot(*o.shape.size_m) / 2 for o in things])
    near: list[list[SceneObject]] = [[] for _ in things]
    for i, j in np.argwhere(np.abs(xy[:, None] - xy) < radii_m[:, None] + radii_m).tolist():
        if i != j:
            near[i].append(things[j])
    return near


def hollowed(things: Sequence[SceneObject]) -> list[SceneObject]:
    """A file gives solid shapes. One that has another inside it must be a container."""
    result = []
    for thing, others in zip(things, neighbours(things), strict=True):
        inside = [o for o in others if not thing.shape.floor_m and o.is_in(thing)]
        if inside and thing.T_base_object[2, 2] > 0.9:
            floor_m = max(min(o.stance.bottom_m for o in inside) - thing.stance.bottom_m, 0.002)
            thing = replace(thing, shape=replace(thing.shape, floor_m=floor_m))
        result.append(thing)
    return result


def unused_name(wish: str, taken: Container[str]) -> str:
    name, count = wish, 1
    while name in taken:
        count += 1
        name = f"{wish}-{count}"
    return name
