"""Keeps the objects' identities from one look to the next, also while they are hidden."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from pyctrl.perception.leftovers import leftovers
from pyctrl.perception.marks import find_marks
from pyctrl.perception.objects import LEAST_AREA_M2, find_pieces, whole_shape
from pyctrl.perception.piece import Piece
from pyctrl.perception.refit import facing_as, is_turned_over, refit, remeasured, sighted
from pyctrl.perception.sighting import Presence, Sighting
from pyctrl.perception.tabletop import Tabletop
from pyctrl.perception.unmeasured import find_unmeasured
from pyctrl.perception.view import View
from pyctrl.world.geometry import Array, apply
from pyctrl.world.identity import (
    MAX_VIEWS,
    UNLIKE,
    is_new_view,
    pair_up,
    turn_by_looks,
    unlikeness,
)
from pyctrl.world.scene import Scene, SceneObject, unused_name

_MAX_OBJECTS, _MAX_OBSTACLES = 100, 60
_SURE = 0.3  # As a cost of matching.
_SLACK_M = 0.008  # By how much an object's points may stick out of its shape.


@dataclass(eq=False)
class Look:
    """What one frame says about the known objects. Nothing is remembered until it is accepted."""

    view: View
    located: dict[str, Sighting] = field(default_factory=dict)
    turned_over: set[str] = field(default_factory=set)
    new: dict[str, Sighting] = field(default_factory=dict)
    obstacles: list[SceneObject] = field(default_factory=list)
    marks: dict[str, Sighting] = field(default_factory=dict)
    unmeasured: list[SceneObject] = field(default_factory=list)
    pixels: dict[str, Array] = field(default_factory=dict)  # By id, obstacles too.

    def scene(self) -> Scene:
        things = [s.object for s in (*self.located.values(), *self.new.values())]
        marks = [s.object for s in self.marks.values()]
        return make_scene(
            self.view,
            [*self.view.known, *rested(things), *marks, *self.obstacles, *self.unmeasured],
        )

    def with_points(self, scene: Scene) -> Scene:
        """For a scene in which the arm is to move."""
        return replace(scene, points=leftovers(self.view, self.pixels.values(), scene.things))


def make_scene(view: View, things: Iterable[SceneObject]) -> Scene:
    table, origin = view.table, view.robot.origin if view.robot else None
    top = replace(table.as_object(), origin=origin if table.calibrated else None)
    return Scene((top, *things), table.T_base_camera, table.calibrated)


def rested(things: list[SceneObject]) -> list[SceneObject]:
    """Closes the gaps that errors of measurement leave within a pile."""
    settled: dict[str, SceneObject] = {}
    for thing in sorted(things, key=lambda o: o.stance.bottom_m):
        tops = [o.stance.top_m for o in settled.values() if thing.is_on(o)]
        settled[thing.id] = thing.standing_at(max(tops)) if tops else thing
    return [settled[thing.id] for thing in things]


def _outside(piece: Piece, stayed: list[SceneObject], margin_m: float) -> Array:
    """The piece's pixels that no object which stayed in place accounts for."""
    points = piece.view.points.reshape(-1, 3)[piece.pixels]
    left = np.ones(len(points), bool)
    for thing in stayed:
        other = thing.appearance and piece.appearance.distance(thing.appearance) > 0.6
        if not (thing.shape.floor_m and other):  # Otherwise it may be its contents.
            left &= thing.distance(points) > margin_m
    return piece.pixels[left]


def _off(piece: Piece, stayed: list[SceneObject]) -> Piece:
    """The piece without the solids under and beside it, which may have been taken in."""
    points = piece.view.points.reshape(-1, 3)[piece.pixels]
    theirs = np.zeros(len(points), bool)
    for thing in stayed:
        top_m = thing.stance.top_m
        if thing.shape.floor_m:
            continue
        apart_m = thing.distance(points)
        if top_m > piece.span_m[1] - _SLACK_M:
            theirs |= apart_m < _SLACK_M / 3
        elif ((apart_m < _SLACK_M / 4) & (points[:, 2] < top_m - _SLACK_M)).mean() > 0.01:
            theirs |= (apart_m < 1.5 * _SLACK_M) & (points[:, 2] < top_m + _SLACK_M / 4)
    return Piece(piece.view, piece.pixels[~theirs]) if 0 < theirs.mean() < 0.7 else piece


def _grown_to(glimpsed: SceneObject, seen: SceneObject) -> SceneObject:
    """What was only ever seen past a hand may be of any larger size."""
    x, y, z = np.maximum(glimpsed.shape.size_m, seen.shape.size_m).tolist()
    return replace(glimpsed, shape=replace(seen.shape, size_m=(x, y, z)))


class Tracker:
    def __init__(self) -> None:
        self.known: dict[str, Sighting] = {}  # With those that are gone, which may come back.
        self.marks: dict[str, Sighting] = {}
        self.views: dict[str, list[SceneObject]] = {}  # Each unlike those before it.
        self._fullest_m2: dict[str, float] = defaultdict(float)
        self._absent: set[str] = set()
        self._put: set[str] = set()  # By the robot, since the last look.

    def expect(self, placed: SceneObject) -> None:
        """The robot has put an object down."""
        known = self.known[placed.id]
        placed = placed.with_axes_turned(turn_by_looks(placed, known.object) or 0.0)
        self.known[placed.id] = known.expected_at(placed.T_base_object)
        self._put.add(placed.id)

    def lose(self, id: str) -> None:
        """An object has left its place, whether or not that place can be seen."""
        self._absent.add(id)
        self._put.discard(id)

    def remember(self, sighting: Sighting) -> None:
        id = sighting.object.id
        self.known[id] = sighting
        self._absent.discard(id)
        if not sighting.provisional:
            self._fullest_m2[id] = max(self._fullest_m2[id], sighting.area_m2)
        views = self.views.setdefault(id, [])
        view = replace(sighting.object, appearance=sighting.glimpsed or sighting.object.appearance)
        if not sighting.provisional and len(views) < MAX_VIEWS and is_new_view(views, view):
            views.append(view)

    def accept(self, look: Look) -> Scene:
        self._absent, self._put, self.marks = set(self.known), set(), look.marks
        for sighting in (*look.located.values(), *look.new.values()):
            self.remember(sighting)
        return look.scene()

    def presence(self, view: View) -> dict[str, Presence]:
        return {
            id: Presence.GONE if id in self._absent else sighting.presence(view)
            for id, sighting in self.known.items()
        }

    def is_partly_seen(self, id: str) -> bool:
        """Whether its pose rests on a view of so little of it that the rest was a guess."""
        return self.known[id].area_m2 < 0.6 * self._fullest_m2[id]

    def _is_misplaced(self, id: str, view: View) -> bool:
        """Whether the camera now sees through the part that was guessed."""
        thing = self.known[id].object
        if thing.shape.floor_m or not self.is_partly_seen(id):
            return False
        inner = apply(thing.T_base_object, 0.7 * thing.shape.corners())
        return bool(view.seen_through(inner).mean() > 0.2)

    def is_disturbed(self, view: View, before: View) -> bool:
        """A glance: has anything left its place, or come to where there was nothing?"""
        here = [s for id, s in self.known.items() if id not in self._absent]
        if any(sighting.presence(view) is Presence.GONE for sighting in here):
            return True
        solid = cv2.erode(view.standing.view(np.uint8), np.ones((5, 5), np.uint8))
        pixels = np.flatnonzero(solid)
        points = view.points.reshape(-1, 3)[pixels]
        new = before.seen_through(points) & (view.table.depth_inside(points[:, :2]) > 0)
        for sighting in here:
            new &= sighting.object.distance(points) > _SLACK_M
        return view.area_m2(pixels[new]) > LEAST_AREA_M2

    def _survey(self, look: Look, pieces: list[Piece]) -> None:
        """What only colour shows. A landmark that gets covered is kept as it was best seen."""
        view, top, taken = look.view, Tabletop(look.view), {*self.known, *look.new}
        for number, place in enumerate(find_unmeasured(top, pieces), 1):
            look.unmeasured.append(replace(place, id=f"unmeasured-{number}"))
        marks = {id: s for id, s in self.marks.items() if s.presence(view) is not Presence.GONE}
        for found in find_marks(top):
            if any(place.gap_m(found.object) < 0 for place in look.unmeasured):
                continue
            near = (id for id, s in marks.items() if s.object.gap_m(found.object) < 0)
            if (id := next(near, None)) and found.area_m2 < 1.15 * marks[id].area_m2:
                continue
            assert found.object.appearance
            id = id or unused_name(f"{found.object.appearance.word()}-mark", {*taken, *marks})
            marks[id] = replace(found, object=replace(found.object, id=id))
        look.marks = marks

    def look(self, view: View, *, survey: bool = True) -> Look:
        presence = self.presence(view)
        for id in presence:
            if presence[id] is Presence.THERE and self._is_misplaced(id, view):
                presence[id] = Presence.HIDDEN
        pieces = find_pieces(view)
        look = Look(view, marks=self.marks)
        look.located = {id: s for id, s in self.known.items() if presence[id] is not Presence.GONE}
        lying = [p for p in pieces if not p.intrudes][:_MAX_OBJECTS]
        matches = self._match(list(self.known), lying, pieces, presence)
        all_found = all(id in matches for id in self.known if presence[id] is Presence.GONE)
        for id, piece in list(matches.items()):
            # One that stayed keeps its pose, unless much more of it can now be seen.
            more_seen = view.area_m2(piece.pixels) > 1.3 * self.known[id].area_m2
            look.pixels[id] = piece.pixels
            if presence[id] is Presence.THERE and not (more_seen and all_found):
                del matches[id]
        stayed = [s.object for id, s in look.located.items() if id not in matches]
        rest = self._unexplained([p for p in lying if p not in matches.values()], stayed)
        missing = [id for id in self.known if id not in look.located and id not in matches]
        matches |= self._match(missing, rest, pieces, presence)
        rest = [p for p in rest if p not in matches.values()]
        for id in sorted(self._put - {*matches, *look.located}):
            if view.seen_through(self.known[id].points).mean() < 0.1:  # Hidden where it was put.
                look.located[id] = self.known[id]
                rest = self._unexplained(rest, [s.object for s in look.located.values()])

        crowded = view.robot_mask.copy()
        for piece in pieces:
            crowded.flat[piece.pixels] |= piece.intrudes
        crowded = cv2.dilate(crowded.view(np.uint8), np.ones((9, 9), np.uint8)).view(bool).ravel()
        for id, piece in matches.items():
            piece = _off(piece, [s.object for other, s in look.located.items() if other != id])
            self._relocate(look, id, piece, pieces, crowded[piece.pixels].mean() > 0.02, all_found)
        for piece in rest:
            taken = {*self.known, *look.new, *(o.id for o in view.known)}
            id = unused_name(piece.appearance.word(), taken)
            sighting = Sighting.of(id, piece, whole_shape(piece, pieces))
            look.new[id] = replace(sighting, provisional=bool(crowded[piece.pixels].mean() > 0.02))
            look.pixels[id] = piece.pixels
        for piece in [p for p in pieces if p.intrudes][:_MAX_OBSTACLES]:
            id = unused_name("obstacle", look.pixels)
            look.obstacles.append(Sighting.of(id, piece, piece.fit).object)
            look.pixels[id] = piece.pixels
        if survey:
            self._survey(look, pieces)
        return look

    def _match(
        self, ids: list[str], lying: list[Piece], pieces: list[Piece], presence: dict[str, Presence]
    ) -> dict[str, Piece]:
        seen = [Sighting.of("", p, whole_shape(p, pieces)).object for p in lying] if ids else []
        costs = np.zeros((len(ids), len(seen)))
        for i, id in enumerate(ids):
            known = replace(self.known[id].object, views=tuple(self.views.get(id, ())))
            for j, other in enumerate(seen):
                here = (known.distance(lying[j].surface.points) < _SLACK_M).mean() > 0.5
                if presence[id] is Presence.THERE and not here:
                    costs[i, j] = np.inf
                    continue
                apart_m = float(np.linalg.norm(known.position - other.position))
                like = known if self._fullest_m2[id] else _grown_to(known, other)
                costs[i, j] = unlikeness(like, other) + 0.1 * min(apart_m, 0.5)
                if presence[id] is Presence.THERE:
                    costs[i, j] = 0.5 * costs[i, j] - 0.2
                elif presence[id] is Presence.HIDDEN:  # It may be elsewhere, but need not be.
                    costs[i, j] += -0.15 if here else 0.3
        # Where colours and sizes leave it open, a print may show again from the new side.
        doubtful = (costs.min(axis=1, initial=np.inf) > _SURE)[:, None] & (costs < 1.3 * UNLIKE)
        for i, j in np.argwhere(doubtful & (costs.min(axis=0, initial=np.inf) > _SURE)):
            if self.known[ids[i]].texture.match(lying[j].texture, rigid=False) is not None:
                costs[i, j] *= 0.3
        return {ids[i]: lying[j] for i, j in pair_up(costs).items()}

    @staticmethod
    def _unexplained(lying: list[Piece], stayed: list[SceneObject]) -> list[Piece]:
        rest = []
        for piece in lying:
            outside = _outside(piece, stayed, _SLACK_M)
            if len(outside) > 0.7 * len(piece.pixels):
                rest.append(piece)
            elif (
                len(outside) > 0.2 * len(piece.pixels)
                and piece.view.area_m2(outside) > LEAST_AREA_M2
            ):
                rest.append(Piece(piece.view, _outside(piece, stayed, _SLACK_M / 2)))
        return rest

    def _relocate(
        self, look: Look, id: str, piece: Piece, pieces: list[Piece], crowded: bool, alone: bool
    ) -> None:
        known = self.known[id]
        look.pixels[id] = piece.pixels
        mostly_hidden = look.view.area_m2(piece.pixels) < 0.3 * known.area_m2
        here = (known.object.distance(piece.surface.points) < _SLACK_M).mean() > 0.8
        if id in look.located and mostly_hidden and here:
            return  # Too little of it shows to improve on where it is believed to be.
        neighbours = [s.object for other, s in look.located.items() if other != id]
        fit = whole_shape(piece, pieces, neighbours)
        if not (crowded or self._fullest_m2[id]):  # It is the first clear sight of it.
            look.located[id] = Sighting.of(id, piece, fit)
            return
        if not crowded:
            known = replace(known, object=remeasured(known.object, fit, piece))
        if not crowded and is_turned_over(known.object, fit, piece):
            if known.presence(look.view) is Presence.THERE:
                return  # Its surface is where it was, so the piece holds a neighbour too.
            look.turned_over.add(id)
            look.located[id] = Sighting.of(id, piece, fit)
            return
        fuller = look.view.area_m2(piece.pixels) > 1.1 * self._fullest_m2[id]
        fit = refit(known.object, fit, piece, alone and not crowded, fuller)
        sighting = sighted(known.object, fit, piece)
        seen = facing_as(sighting.object, known.object)
        if sighting.area_m2 > 0.6 * known.area_m2:
            sighting = replace(sighting, glimpsed=seen.appearance)
        if sighting.area_m2 < known.area_m2 or crowded:
            seen = replace(seen, appearance=known.object.appearance)
        look.located[id] = replace(sighting, object=seen, provisional=bool(crowded))
