"""The JSON forms of scenes, demonstrations and plans."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pyctrl.world.dirt import MAX_BITS, Patch, bits_of
from pyctrl.world.errors import BadInput
from pyctrl.world.files import Form, Metres, Name, Position, Quaternion, Transform, parse
from pyctrl.world.geometry import Array, from_quaternion, quaternion_xyzw, rounded
from pyctrl.world.looks import AppearanceForm, appearance_json
from pyctrl.world.scene import WALL_M, Demonstration, Move, Plan, Scene, SceneObject, Shape, Stop

SCENE = "pyctrl.scene/1"
DEMONSTRATION = "pyctrl.demonstration/1"
PLAN = "pyctrl.plan/1"
MAX_OBJECTS = 200
MAX_MOVES = 1000
MAX_POINTS = 50_000
SIDES = ("+x", "+y", "-x", "-y")

Json: TypeAlias = dict[str, Any]
_Size = Annotated[float, Field(gt=0, le=20)]
_Point = Annotated[list[Metres], Field(min_length=2, max_length=2)]


class _Shape(Form):
    box: Annotated[list[_Size], Field(min_length=3, max_length=3)] | None = None
    cylinder: Annotated[list[_Size], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.box is None) == (self.cylinder is None):
            raise ValueError('give either "box": [x, y, z] or "cylinder": [diameter, height]')
        return self


class _Posed(Form):
    position: Position
    quaternion_xyzw: Quaternion

    def pose(self) -> Array:
        return from_quaternion(self.position, self.quaternion_xyzw)


class _Handle(Form):
    position: Position
    box: Annotated[list[_Size], Field(min_length=3, max_length=3)]


class _Object(_Posed):
    id: Name
    shape: _Shape
    fixed: bool = False
    floor_m: float = Field(0.0, ge=0, le=20)
    symmetry: int | None = Field(None, ge=0, le=12)
    appearance: AppearanceForm | None = None
    outline: Annotated[list[_Point], Field(min_length=3, max_length=500)] | None = None
    other_views: list["_Object"] = Field(default_factory=list, max_length=32)
    open_side: Literal["+x", "+y", "-x", "-y"] | None = None
    handle: _Handle | None = None
    part_of: Name | None = None
    mouth: Literal["+x", "+y", "-x", "-y"] | None = None
    places_from: Position | None = None
    LATER = {"open_side": str, "handle": dict, "part_of": str, "mouth": str}  # noqa: RUF012
    LATER |= {"places_from": list}

    @model_validator(mode="after")
    def _boxy(self) -> Self:
        if self.open_side and self.shape.box is None:
            raise ValueError("only a box can have an open_side")
        if self.mouth and self.shape.box is None:
            raise ValueError("only a box can have a mouth")
        return self

    def build(self) -> SceneObject:
        sizes = self.shape.box or self.shape.cylinder or []
        x, y, z = sizes[0], sizes[-2], sizes[-1]
        side = SIDES.index(self.open_side) if self.open_side else -1
        floor_m = min(self.floor_m or WALL_M * (side >= 0), z)
        handle = (*self.handle.position, *self.handle.box) if self.handle else ()
        shape = Shape(self.shape.box is None, (x, y, z), floor_m, side, handle)
        appearance = self.appearance.build() if self.appearance else None
        outline = None if self.outline is None else np.array(self.outline)
        views = tuple(replace(view.build(), views=()) for view in self.other_views)
        looks = appearance, self.symmetry, outline, views
        mouth = SIDES.index(self.mouth) if self.mouth else -1
        origin = None if self.places_from is None else np.array(self.places_from)
        rest = self.part_of, mouth, origin
        return SceneObject(self.id, shape, self.pose(), self.fixed, *looks, *rest)


class _Patch(Form):
    position: _Point
    radii: Annotated[list[Annotated[float, Field(gt=0, le=1)]], Field(min_length=2, max_length=2)]
    heading_rad: float = Field(0.0, ge=-7, le=7)
    bits: list[_Point] = Field(default_factory=list, max_length=MAX_BITS)

    def build(self) -> Patch:
        ellipse = np.array(self.position), np.array(self.radii), self.heading_rad
        return Patch(np.array(self.bits), *ellipse) if self.bits else Patch.filled(*ellipse)


def _built(dirt: list[_Patch]) -> tuple[Patch, ...]:
    return tuple(patch.build() for patch in dirt)


def _not_too_much(dirt: list[_Patch]) -> list[_Patch]:
    if (count := len(bits_of(_built(dirt)))) > MAX_BITS:
        raise ValueError(f"the dirt comes to {count} bits, and a scene takes up to {MAX_BITS}")
    return dirt


_Dirt = Annotated[list[_Patch], Field(max_length=MAX_BITS), AfterValidator(_not_too_much)]


class _Scene(Form):
    objects: list[_Object] = Field(max_length=MAX_OBJECTS)
    T_base_camera: Transform | None = None
    calibrated: bool = True
    points: list[Position] = Field(default_factory=list, max_length=MAX_POINTS)
    dirt: _Dirt = Field(default_factory=list)
    LATER = {"dirt": list, "dirt_left": list}  # noqa: RUF012

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for id, count in Counter(o.id for o in self.objects).most_common(1):
            if count > 1:
                raise ValueError(f"{count} objects have the id {id!r}, but each needs its own")
        return self

    def scene(self) -> Scene:
        camera = None if self.T_base_camera is None else np.array(self.T_base_camera)
        points = np.array(self.points) if self.points else None
        objects = tuple(o.build() for o in self.objects)
        return Scene(objects, camera, self.calibrated, points, _built(self.dirt))


class _Waypoint(_Posed):
    t: float


class _Move(_Posed):
    object: Name
    path: list[_Waypoint] = Field(default_factory=list)
    unfinished: bool = False
    grip: Position | None = None
    hand: list[_Waypoint] = Field(default_factory=list)
    guided_opening_m: float | None = Field(None, ge=0, le=1)
    LATER = {"grip": list, "hand": list}  # noqa: RUF012

    def build(self) -> Move:
        path, hand = (tuple((p.t, p.pose()) for p in way) for way in (self.path, self.hand))
        grip = None if self.grip is None else np.array(self.grip)
        held = grip, hand, self.guided_opening_m
        return Move(self.object, self.pose(), None, path, self.unfinished, *held)


class _Demonstration(_Scene):
    moves: list[_Move] = Field(max_length=MAX_MOVES)
    notes: list[Annotated[str, Field(max_length=1000)]] = Field(default_factory=list)
    ignored: list[str] = Field(default_factory=list)
    dirt_left: _Dirt | None = None

    @model_validator(mode="after")
    def _movable(self) -> Self:
        fixed = {o.id: o.fixed for o in self.objects}
        for i, move in enumerate(self.moves):
            if move.object not in fixed:
                raise ValueError(f"moves[{i}] moves {move.object!r}, which is not in objects")
            if fixed[move.object]:
                raise ValueError(f"moves[{i}] moves {move.object!r}, which is marked fixed")
        return self


def check_format(data: Any, expected: str, source: object) -> None:
    found = data.get("format") if isinstance(data, dict) else None
    if found == expected:
        return
    if isinstance(found, str) and found.split("/")[0] == expected.split("/")[0]:
        raise BadInput(
            f"{source} has the format {found!r:.60}, and this pyctrl reads {expected}. "
            "Update pyctrl."
        )
    has = f"has the format {found!r:.60}" if found else "names no format"
    raise BadInput(f'{source} {has}. Give a file with "format": "{expected}".')


def scene_from_json(data: Any, source: object) -> Scene:
    check_format(data, SCENE, source)
    return parse(_Scene, data, source).scene()


def object_from_json(data: Any, source: object) -> SceneObject:
    return parse(_Object, data, source).build()


def demonstration_from_json(data: Any, source: object) -> Demonstration:
    check_format(data, DEMONSTRATION, source)
    form = parse(_Demonstration, data, source)
    moves = tuple(move.build() for move in form.moves)
    left = None if form.dirt_left is None else _built(form.dirt_left)
    return Demonstration(form.scene(), moves, tuple(form.notes), frozenset(form.ignored), left)


def pose_json(T: Array) -> Json:
    return {"position": rounded(T[:3, 3]), "quaternion_xyzw": rounded(quaternion_xyzw(T))}


def object_json(o: SceneObject) -> Json:
    size = rounded(o.shape.size_m)
    shape = {"cylinder": size[1:]} if o.shape.cylinder else {"box": size}
    data = {"id": o.id, "shape": shape, **pose_json(o.T_base_object)}
    if o.fixed:
        data["fixed"] = True
    if o.is_mark:
        data["flat"] = True
    if o.shape.floor_m:
        data["floor_m"] = rounded(o.shape.floor_m)
    if o.shape.open_side >= 0:
        data["open_side"] = SIDES[o.shape.open_side]
    if handle := rounded(o.shape.handle):
        data["handle"] = {"position": handle[:3], "box": handle[3:]}
    if o.part_of:
        data["part_of"] = o.part_of
    if o.mouth >= 0:
        data["mouth"] = SIDES[o.mouth]
    if o.symmetry is not None:
        data["symmetry"] = o.symmetry
    if o.appearance:
        data["appearance"] = appearance_json(o.appearance)
    if o.outline is not None:
        data["outline"] = rounded(o.outline)
    if o.origin is not None:
        data["places_from"] = rounded(o.origin)
    if o.views:
        data["other_views"] = [object_json(view) for view in o.views]
    return data


def _patch_json(patch: Patch) -> Json:
    parts = patch.centre, patch.radii_m, np.array(patch.heading_rad), patch.bits
    names = "position", "radii", "heading_rad", "bits"
    return {name: rounded(part, 4) for name, part in zip(names, parts, strict=True)}


def scene_json(scene: Scene) -> Json:
    data: Json = {"format": SCENE, "objects": [object_json(o) for o in scene.objects]}
    if scene.T_base_camera is not None:
        data["T_base_camera"] = rounded(scene.T_base_camera, 8)
    if not scene.calibrated:
        data["calibrated"] = False
    if scene.points is not None:
        data["points"] = rounded(scene.points, 4)
    if scene.dirt:
        data["dirt"] = [_patch_json(patch) for patch in scene.dirt]
    return data


def move_json(move: Move) -> Json:
    data = {"object": move.object, **pose_json(move.T_base_object)}
    if move.reference is not None:
        data["reference"] = move.reference
    if move.path:
        data["path"] = [{"t": t, **pose_json(T)} for t, T in move.path]
    if move.unfinished:
        data["unfinished"] = True
    if move.grip is not None:
        data["grip"] = rounded(move.grip)
    if move.hand:
        data["hand"] = [{"t": t, **pose_json(T)} for t, T in move.hand]
    more = {"guided_opening_m": move.guided_m, "action": move.action, "skill": move.skill}
    data |= {key: value for key, value in more.items() if value is not None}
    return data


def demonstration_json(demonstration: Demonstration) -> Json:
    form = scene_json(demonstration.start) | {
        "format": DEMONSTRATION,
        "moves": [move_json(move) for move in demonstration.moves],
        "notes": list(demonstration.notes),
        "ignored": sorted(demonstration.ignored),
    }
    left = demonstration.dirt_left
    return form if left is None else form | {"dirt_left": [_patch_json(patch) for patch in left]}


def stop_json(stop: Stop) -> Json:
    return move_json(stop.move) | {"obstacles": list(stop.obstacles), "index": stop.index}


def plan_json(plan: Plan) -> Json:
    form = scene_json(plan.scene) | {
        "format": PLAN,
        "status": plan.status,
        "moves": [move_json(move) for move in plan.moves],
        "reasons": list(plan.reasons),
        "uncertain": list(plan.uncertain),
        "stops": [stop_json(stop) for stop in plan.stops],
        "expert_templates": list(plan.expert_templates),
        "arm": plan.arm,
        "planning_s": round(plan.planning_s, 4),
    }
    return form if plan.question is None else form | {"question": plan.question}
