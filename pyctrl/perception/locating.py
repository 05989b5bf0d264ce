"""Finds things with parts by their models, and adds what a scene file says is out of sight."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import cv2
import numpy as np

from pyctrl.perception.models import LEVEL, Model
from pyctrl.perception.segments import components, pixels_by_label
from pyctrl.perception.view import View
from pyctrl.world.appearance import Appearance
from pyctrl.world.geometry import Array, apply, inverse, pose, yaw
from pyctrl.world.joints import Assembly
from pyctrl.world.scene import Scene, SceneObject, unused_name

_LEVEL_M, _SIDEWAYS_M = 0.008, 0.01
_THERE, _EMPTY = 0.15, 0.12  # Of what faces the camera; of what is there.
_OTHER_COLOURS = 0.6
_BEYOND = 0.3  # Of its span, by which a joint may have gone further than it was shown.


def level_guesses(
    view: View, thing: SceneObject, top_m: float, bottom_m: float, hidden: float = 0.0
) -> Iterator[Array]:
    """Wherever something of about its outline has its top at that height, less a `hidden` share."""
    level = view.standing & (np.abs(view.points[..., 2] - top_m) < _LEVEL_M)
    closed = cv2.morphologyEx(level.view(np.uint8), cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    broad = cv2.morphologyEx(closed, cv2.MORPH_OPEN, np.ones((13, 13), np.uint8))
    size_m, height_m = np.array(thing.shape.size_m[:2]), bottom_m + thing.shape.size_m[2] / 2
    centres: list[Array] = []
    for mask in (broad, closed):
        for pixels in pixels_by_label(components(mask.view(bool), 150, 8) * level):
            xy = view.points.reshape(-1, 3)[pixels, :2]
            centre, sides, degrees = cv2.minAreaRect(np.ascontiguousarray(xy, np.float32))
            if any(np.linalg.norm(other - centre) < 0.01 for other in centres):
                continue
            for quarter in range(4):
                short_m = size_m - np.roll(sides, quarter)
                if (np.abs(short_m) < 0.025 + (0.25 + hidden * (short_m > 0)) * size_m).all():
                    centres.append(np.array(centre))
                    T = pose((*centre, height_m), yaw(np.radians(degrees) + quarter * np.pi / 2))
                    ends = ((-m / 2, m / 2) if hidden and abs(m) > 0.02 else (0,) for m in short_m)
                    yield from (T @ pose((*shift, 0)) for shift in product(*ends))


def _points(view: View) -> Array:
    pixels = np.flatnonzero(view.standing)
    return view.points.reshape(-1, 3)[pixels[:: len(pixels) // 12000 + 1]].astype(float)


def _merit(model: Model, T: Array, view: View, looks: Appearance | None) -> float:
    """Not positive unless the frame bears it out, in its colours."""
    areas, there, empty, pixels = (a[0] for a in model.seen(T[None], view, view.standing, 6000))
    there_m2, empty_m2 = areas @ there, areas @ empty
    if there_m2 < _THERE * areas.sum() or empty_m2 > _EMPTY * there_m2:
        return 0.0
    seen = Appearance.of(view.cloud.color.reshape(-1, 3)[pixels[there & (areas > 0)]])
    return (
        0.0 if looks and looks.distance(seen) > _OTHER_COLOURS else float(there_m2 - 2 * empty_m2)
    )


def _loose(view: View, thing: SceneObject, guesses: list[Array]) -> SceneObject | None:
    model, points = Model.of(thing.shape), _points(view)
    fits = [model.fitted(T, points, view.eye, LEVEL) for T in guesses[:24]]
    merits = [_merit(model, T, view, thing.appearance) for T in fits]
    return thing.at(fits[int(np.argmax(merits))]) if max(merits, default=0) > 0 else None


def _lidded(view: View, assembly: Assembly, hints: list[Array]) -> list[SceneObject]:
    body, lid, table_m = assembly.body, assembly.part, view.table.top_m
    rim_m, thick_m = table_m + body.shape.size_m[2], lid.shape.size_m[2]
    lids = [
        T
        for under_m in (rim_m, table_m)
        for T in level_guesses(view, lid, under_m + thick_m, under_m)
    ]
    found = _loose(view, lid, lids + hints[1:])
    if found and found.stance.bottom_m > rim_m - _LEVEL_M:
        under = found.T_base_object @ inverse(assembly.T_body_part)
        both = Model.joined(
            [(Model.of(body.shape), np.eye(4)), (Model.of(lid.shape), assembly.T_body_part)]
        )
        return [body.at(under), found] if _merit(both, under, view, body.appearance) > 0 else []
    box = _loose(view, body, [*hints[:1], *level_guesses(view, body, rim_m, table_m)])
    return [thing for thing in (box, found) if thing]


def _centred(view: View, body: SceneObject, T: Array) -> Array:
    """Sideways, by the outline of its roof: a flat front can slide along itself in a fit."""
    x, y, z = np.array(body.shape.size_m) / 2
    across_m = np.arange(-y - 2 * _SIDEWAYS_M, y + 2 * _SIDEWAYS_M, 0.001)
    grid = np.stack(np.meshgrid(np.linspace(-0.8 * x, 0.8 * x, 30), across_m, [z]), axis=-1)
    pixels, depth_m, inside = view.locate(apply(T, grid.reshape(-1, 3)))
    measured_m = view.cloud.depth_m.take(pixels)
    behind = (measured_m - depth_m) / view.tolerance_m(depth_m)
    votes = (inside & (measured_m > 0)) * (1.0 * (np.abs(behind) < 1) - (behind > 1))
    shifts_m = np.arange(-_SIDEWAYS_M, _SIDEWAYS_M + 1e-6, 0.0005)
    scores = (np.abs(across_m - shifts_m[:, None]) < y) @ votes.reshape(-1, 30).mean(axis=1)
    return T @ pose((0, shifts_m[scores > scores.max() - 0.3].mean(), 0))


def _jointed(view: View, assembly: Assembly, hints: list[Array]) -> list[SceneObject]:
    """The body is fitted with the part on it, and the part is then moved along its joint."""
    body, part, joint, (low, high) = assembly.body, assembly.part, assembly.joint, assembly.span
    assert joint
    seats = assembly.T_body_part @ joint.poses(np.array([low, high]))
    shut = int(np.linalg.norm(seats[:, :3, 3], axis=1).argmin())
    values = np.linspace(
        (low, high)[shut], (high + _BEYOND * (high - low), low - _BEYOND * (high - low))[shut], 32
    )
    seats, points = assembly.T_body_part @ joint.poses(values), _points(view)
    shell, plate, table_m = Model.of(body.shape), Model.of(part.shape), view.table.top_m

    outer = body.shape.distance(shell.points) > -0.001  # How thick its walls are is not known.
    whole, shell = shell, Model(shell.points[outer], shell.normals[outer], shell.step_m)
    closed = Model.joined([(shell, np.eye(4)), (plate, seats[0])])

    def fitted(T: Array) -> tuple[float, Array, Array]:
        for _ in range(2):
            seat = seats[plate.support(T @ seats, view, view.standing).score.argmax()]
            R = (T @ seat)[:3, :3]
            along = (
                np.r_[R @ joint.axis, 0, 0, 0]
                if joint.point is None
                else np.r_[R @ np.cross(joint.point, joint.axis), R @ joint.axis]
            )
            own = inverse(T @ assembly.T_body_part) @ plate.fitted(
                T @ seat, points, view.eye, along[:, None], 0.015
            )
            value = joint.values(own[None]).clip(values.min(), values.max())
            seat = assembly.T_body_part @ joint.poses(value)[0]
            both = Model.joined([(shell, np.eye(4)), (plate, seat)])
            T = both.fitted(T, points, view.eye, LEVEL, 0.015)
        T = _centred(view, body, T)
        hollow = Model.joined([(whole, np.eye(4)), (plate, seat)])
        merit = _merit(both, T, view, body.appearance) or _merit(hollow, T, view, body.appearance)
        shows = plate.support((T @ seat)[None], view, view.standing)
        if merit <= 0 or shows.there[0] <= 2 * shows.empty[0]:
            return 0.0, T, T
        # Often only a handle tells the front from the back, so every measured point counts.
        apart_m = np.minimum(body.at(T).clearance(points), part.at(T @ seat).clearance(points))
        return float((np.abs(apart_m) < _LEVEL_M).sum()), T, T @ seat

    def support(T: Array) -> float:
        return max(m.support(T[None], view, view.standing).score[0] for m in (closed, whole))

    guesses = level_guesses(view, body, table_m + body.shape.size_m[2], table_m, hidden=0.25)
    fits = [fit for fit in map(fitted, hints[:1]) if fit[0] > 0] or [
        fitted(max((m.fitted(T, points, view.eye, LEVEL) for m in (closed, whole)), key=support))
        for T in sorted(guesses, key=support, reverse=True)[:8]
    ]
    merit, T_body, T_part = max(fits, key=lambda fit: fit[0], default=(0.0, np.eye(4), np.eye(4)))
    return [body.at(T_body), part.at(T_part)] if merit > 0 else []


def is_gone(thing: SceneObject, view: View, before: View) -> bool:
    """Much of a door that is seen edge on seems empty from the start."""
    model = Model.of(thing.shape)
    now, then = (model.support(thing.T_base_object[None], v, v.standing) for v in (view, before))
    return bool(now.empty[0] - then.empty[0] > max(0.15 * now.facing[0], 0.5 * now.there[0]))


class Furnishing:
    """What a run knows beside the things that the camera can tell by itself."""

    def __init__(self, assemblies: Sequence[Assembly] = (), given: Scene | None = None) -> None:
        self._assemblies = assemblies
        self._given = {o.id: o for o in given.objects} if given else {}
        self._found: dict[int, list[SceneObject]] = {}

    @property
    def found(self) -> list[SceneObject]:
        return list({o.id: o for things in self._found.values() for o in things}.values())

    def put(self, thing: SceneObject) -> None:
        """The robot has moved it."""
        if thing.id in self._given:
            self._given[thing.id] = self._given[thing.id].at(thing.T_base_object)
        for things in self._found.values():
            things[:] = [o.at(thing.T_base_object) if o.id == thing.id else o for o in things]

    def locate(self, view: View) -> View:
        before, self._found = self._found, {}
        for i, assembly in enumerate(self._assemblies):
            body = assembly.body
            if (
                assembly.part.id in self._given
                or body.shape.size_m[2] > 0.55
                or body.T_base_object[2, 2] < 0.9
            ):
                continue
            hints = [o.T_base_object for o in before.get(i, ())]
            things = (_jointed if assembly.joint else _lidded)(
                view, assembly, hints * (len(hints) == 2)
            )
            names: dict[str, str] = {}
            for thing in things:  # Two skills may know the same thing, or use the same name.
                same = (
                    o.id
                    for o in self.found
                    if np.linalg.norm(o.position - thing.position) < 0.02
                    and bool(o.part_of) == bool(thing.part_of)
                )
                names[thing.id] = next(
                    same,
                    unused_name(thing.id, {"table", *self._given, *(o.id for o in self.found)}),
                )
            known = {o.id: o for o in self.found}
            self._found[i] = [
                known.get(names[o.id])
                or replace(o, id=names[o.id], part_of=names.get(o.part_of or ""))
                for o in things
            ]
        return self.masked(view)

    def masked(self, view: View, without: str = "") -> View:
        """As things were last located."""
        things = [o for o in self.found if o.id != without]
        return view.without(things) if things else view

    def completed(self, scene: Scene, view: View) -> Scene:
        """A given thing counts until the camera sees through it, or sees it for itself."""
        things = list(scene.objects)
        for given in self._given.values():
            inner = apply(given.T_base_object, 0.6 * given.shape.corners())
            seen = any(
                o.distance(given.position[None])[0] < 0
                for o in scene.things
                if not (o.fixed or o.shape.floor_m)
            )
            if given.fixed or not (seen or view.seen_through(inner).mean() > 0.5):
                things.append(
                    replace(given, id=unused_name(given.id, {o.id for o in things}), outline=None)
                )
        return replace(scene, objects=tuple(things))
