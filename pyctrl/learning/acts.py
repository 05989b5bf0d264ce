"""Takes the moves whose way matters out of demonstrations, and makes actions of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyctrl.learning.actions import PUSH, SLIDE, TRIP, Action, Template
from pyctrl.learning.courses import Course
from pyctrl.learning.manners import Shown, with_a_way
from pyctrl.learning.trips import Trip, bearing_rad, templates_of
from pyctrl.world import paths
from pyctrl.world.geometry import Array, apply, inverse, pose, wrap, yaw
from pyctrl.world.identity import recognise
from pyctrl.world.joints import Assembly, fit_joint
from pyctrl.world.scene import Demonstration, SceneObject

_MOST_TAKES = 10  # The latest.
_HAND_M = 0.12  # So much of the hand's way belongs to the action.
_SQUARE_RAD = np.radians(2.5)
_ALIKE = 0.5
_BACK_M = 0.08  # A trip that ends this near to its start ends where it began.


def _sense(shown: Shown) -> Array:
    """In which direction it went, in terms that all showings of one action share."""
    thing, end = shown.thing, shown.move.T_base_object
    if shown.manner == PUSH:
        way_rad = bearing_rad(end[:3, 3] - thing.position) - bearing_rad(thing.position)
        return yaw(way_rad)[:, 0]
    joint = shown.hinge or shown.slide if shown.manner != TRIP else None
    return joint.axis if joint else np.array([1.0, 0, 0])


def _groups(all_shown: list[Shown]) -> list[list[Shown]]:
    groups: list[list[Shown]] = []
    for shown in all_shown:
        for group in groups:
            first = group[0]
            same = shown.manner == PUSH or (
                recognise([first.thing], shown.scene.things).get(first.thing.id) == shown.thing.id
                and group[-1].demonstration != shown.demonstration
            )
            if first.manner == shown.manner and same and _sense(first) @ _sense(shown) > 0.5:
                group.append(shown)
                break
        else:
            groups.append([shown])
    return groups


def _is_a_slide(group: list[Shown], showings: int) -> bool:
    """What lies on a level surface may just be shoved. A drawer always goes along its own axis."""
    if any(shown.is_borne for shown in group):
        return True
    senses = np.array([_sense(shown) for shown in group])
    lengths_m = [np.linalg.norm(s.move.T_base_object[:3, 3] - s.thing.position) for s in group]
    square = (np.abs(senses).max(axis=1) > 0.99).all() and (senses @ senses[0] > 0.98).all()
    alike = np.ptp(lengths_m) < 0.3 * np.mean(lengths_m)
    return bool(1 < len(group) == showings and square and alike)


def _outwards(points: Array) -> Array | None:
    """The first stretch of a way that leads from the grip, from the origin."""
    far = np.flatnonzero(np.linalg.norm(points - points[0], axis=1) > _HAND_M)
    points = points[: far[0] + 1] if len(far) else points
    if np.linalg.norm(points[-1] - points[0]) < _HAND_M / 3:
        return None
    return paths.stack(points - points[0], np.eye(3))


def _course(ways: list[Array | None]) -> Course | None:
    takes = [way for way in ways if way is not None]
    return Course.of(takes) if takes else None


def _held(action: Action, group: list[Shown], ends: list[tuple[Array, Array]]) -> Action:
    """`ends` are the object's first and last pose in each showing, as the action names its axes."""
    grips, reaches, releases = [], [], []
    for shown, (start, end) in zip(group, ends, strict=True):
        if shown.move.grip is None:
            continue
        grips.append(grip := apply(inverse(start) @ shown.thing.T_base_object, shown.move.grip))
        times, hand = shown.timed[0], sorted(shown.move.hand, key=lambda step: step[0])
        before = [apply(inverse(start), T[:3, 3]) for t, T in hand if t <= times[0]]
        after = [apply(inverse(end), T[:3, 3]) for t, T in hand if t >= times[-1]]
        reaches.append(_outwards(np.array([grip, *before[::-1]])))
        releases.append(_outwards(np.array([grip, *after])))
    grip_at = np.median(grips, axis=0) if grips else None
    return replace(action, grip=grip_at, reach=_course(reaches), release=_course(releases))


def _typical(group: list[Shown]) -> Shown:
    """One of the larger: what is partly hidden is measured too small."""
    with_handles = [shown for shown in group if shown.thing.shape.handle] or group

    def size_m(shown: Shown) -> float:
        return sum(sum(o.shape.size_m) for o in (shown.thing, shown.body) if o)

    return sorted(with_handles, key=size_m)[len(with_handles) * 4 // 5]


def _jointed(group: list[Shown]) -> Action:
    typical, takes = _typical(group), [np.r_[s.path, s.move.T_base_object[None]] for s in group]
    joint = fit_joint(takes, sliding=typical.manner == SLIDE)
    if typical.thing.appearance and np.abs(joint.axis).max() > np.cos(_SQUARE_RAD):
        joint = replace(joint, axis=joint.axis.round())  # That is within what a camera can tell.
    own = [inverse(take[0]) @ take for take in takes]
    body, ends = typical.body, [float(joint.values(take)[-1]) for take in own]
    contents: list[SceneObject] = []
    if body:  # It ends where it did against the body, wherever it began.
        zero = inverse(body.T_base_object) @ typical.thing.T_base_object
        for i, shown in enumerate(group):
            if shown.body and recognise([body], [shown.body]):
                start = inverse(shown.body.T_base_object @ zero) @ takes[i][:1]
                on_it = np.linalg.norm(joint.misses_m(start)) < 0.03
                ends[i] += float(joint.values(start)[0]) if on_it else 0.0
        others = (o for o in typical.scene.things if o not in (body, typical.thing))
        contents = [o for o in others if not o.fixed and body.distance(o.position[None])[0] < 0]
    action = Action(
        typical.manner or "",
        typical.thing,
        (Template(None, (Course.of([paths.smoothed(take, 1.0) for take in own]),)),),
        joint=joint,
        travel=float(np.median(ends)),
        body=body,
        contents=tuple(contents),
    )
    return _held(action, group, [(take[0], take[-1]) for take in takes])


def _trip(group: list[Shown]) -> Action:
    trips = [Trip.of(shown) for shown in group]
    trips = [trip.turned_like(trips[0]) for trip in trips]
    pause_s = float(np.median([trip.pause_s for trip in trips]))
    action = Action(TRIP, group[0].thing, templates_of(trips), pause_s=pause_s)
    return _held(action, group, [(trip.path[0], trip.path[-1]) for trip in trips])


def _push(group: list[Shown]) -> Action | None:
    """In a frame on the table, with x along the stroke. Any object can be pushed so."""
    heights_m, reaches, releases = [], [], []
    for shown in group:
        thing = shown.thing
        shift = shown.move.T_base_object[:3, 3] - thing.position
        frame = pose((*thing.stance.xy, thing.stance.bottom_m), yaw(bearing_rad(shift)))
        tips = apply(inverse(frame), np.array([T[:3, 3] for _, T in shown.move.hand]))
        length_m, size_m = float(np.linalg.norm(shift)), float(np.linalg.norm(thing.stance.half_m))
        beside = (tips[:, 2] < thing.stance.height_m) & (np.abs(tips[:, 1]) < size_m)
        beside &= (tips[:, 0] < length_m) & (tips[:, 0] > -size_m - 0.1)
        if not beside.any():
            continue
        end = int(np.where(beside, tips[:, 0], -np.inf).argmax())
        contact = tips[end] - (length_m, 0, 0)
        begin = max(np.flatnonzero(tips[:end, 0] < contact[0]), default=0)
        heights_m.append(contact[2])
        reaches.append(_outwards(np.array([contact, *tips[begin::-1]])))
        releases.append(_outwards(tips[end:]))
    if not heights_m:
        return None
    return Action(
        PUSH,
        group[0].thing,
        grip=np.array([0, 0, np.median(heights_m)]),
        reach=_course(reaches),
        release=_course(releases),
        travel=wrap(bearing_rad(np.sum([_sense(shown) for shown in group], axis=0))),
        opening_m=group[-1].move.guided_m or 0.0,
    )


def _without(demonstration: Demonstration, acted: list[Shown]) -> Demonstration:
    """What is left for the learning of places."""
    jointed = {s.thing.id for s in acted if s.manner not in (TRIP, PUSH)}
    back = {
        s.number
        for s in acted
        if s.manner == TRIP
        and np.linalg.norm(s.move.T_base_object[:3, 3] - s.thing.position) < _BACK_M
    }
    moves = [
        m for i, m in enumerate(demonstration.moves) if i not in back and m.object not in jointed
    ]
    return replace(demonstration, moves=tuple(moves), ignored=demonstration.ignored | jointed)


def _without_misread(demonstration: Demonstration, actions: Sequence[Action]) -> Demonstration:
    """Where a door was not told from its body, the body seems to have moved."""
    things = demonstration.start.things
    bodies = [a.body for a in actions if a.body and a.object.part_of and a.body.appearance]
    if any(o.part_of for o in things):
        return demonstration
    ids = {
        o.id
        for o in things
        for body in bodies
        if o.appearance and body.appearance and o.appearance.distance(body.appearance) < _ALIKE
        if abs(o.stance.top_m - body.stance.top_m) < _BACK_M / 4
    }
    moves = tuple(move for move in demonstration.moves if move.object not in ids)
    return replace(demonstration, moves=moves, ignored=demonstration.ignored | ids)


def split(demonstrations: Sequence[Demonstration]) -> tuple[list[Action], list[Demonstration]]:
    groups = _groups([s for i, d in enumerate(demonstrations) for s in with_a_way(d, i)])

    def showings(thing: SceneObject) -> int:
        return sum(any(m.object == thing.id for m in d.moves) for d in demonstrations)

    groups = [g for g in groups if g[0].manner != SLIDE or _is_a_slide(g, showings(g[0].thing))]
    groups.sort(key=lambda group: np.mean([shown.number for shown in group]))
    acted = [
        [s for g in groups for s in g if s.demonstration == i] for i in range(len(demonstrations))
    ]
    rest = [_without(d, own) for d, own in zip(demonstrations, acted, strict=True)]
    actions = []
    for group in groups:
        last, kind = group[-1], group[0].manner
        learn = _push if kind == PUSH else _trip if kind == TRIP else _jointed
        if action := learn(group[-_MOST_TAKES:]):
            moves = demonstrations[last.demonstration].moves
            undone = any(move.object == last.thing.id for move in moves[last.number + 1 :])
            carried = [i for i, move in enumerate(moves) if move in rest[last.demonstration].moves]
            wanted = kind == TRIP or (kind != PUSH and not undone)
            late = bool(carried) and carried[0] < last.number
            actions.append(replace(action, wanted=wanted, late=late, shown=len(group)))
    rest = [_without_misread(d, actions) for d in rest]
    # A demonstration of an action alone says nothing about where the other things belong.
    goals = [d for d, own in zip(rest, acted, strict=True) if d.moves or not own]
    return actions, goals or rest


def assemblies_of(actions: Sequence[Action], shown: Sequence[Demonstration]) -> list[Assembly]:
    """What the camera must look for by its model, since it would take it for one object."""
    found: list[Assembly] = []
    for a in actions:
        if a.body and a.joint and not any(recognise([k.part], [a.object]) for k in found):
            span = min(0.0, a.travel), max(0.0, a.travel)
            found.append(Assembly(a.body, replace(a.object, part_of=a.body.id), a.joint, span))
    lids: list[list[Assembly]] = []
    for scene in (d.start for d in shown):
        for part in (o for o in scene.things if o.part_of in scene.by_id):
            if not any(recognise([k.part], [part]) for k in found):
                same = next((group for group in lids if recognise([group[0].part], [part])), [])
                lids += [] if same else [same]
                same.append(Assembly(scene[part.part_of or ""], part))
    for group in lids:
        group = [a for a in group if a.part.shape.handle] or group
        found.append(sorted(group, key=lambda a: sum(a.part.shape.size_m))[len(group) // 2])
    return found
