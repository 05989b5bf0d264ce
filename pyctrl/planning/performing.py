"""The paths that an action offers in a scene, the least changed first, and the first that works."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyctrl.learning.actions import Action, Template
from pyctrl.learning.trips import alike_turns, bearing_rad, frame_on, is_round
from pyctrl.planning.drafts import Draft, fitted, move_along, riders
from pyctrl.planning.fitting import Job, Miss
from pyctrl.planning.grips import grips
from pyctrl.planning.reasons import absent
from pyctrl.world import paths
from pyctrl.world.geometry import Array, inverse, pose, yaw
from pyctrl.world.identity import recognise
from pyctrl.world.scene import Scene, SceneObject, Stop

_STEP_M, _MOST_POSES = 0.008, 70
_ON_JOINT_M = 0.04
_SHARES = (1.0, 0.9, 0.8)  # Of the way that a door was opened.
_OPEN, _SHUT, _LEAST = 0.25, 0.07, 0.04  # Of the way: what may be left, and is worth a move.
_SWINGS_RAD = np.radians([0, 30, -30, 60, -60, 90, -90, 135, -135, 180])
_RISES_M = (0.0, 0.06, 0.14)
_LIFT_M = 0.025
_RAISES_M, _CLEAR_M = np.arange(0, 0.031, 0.003), 0.004


@dataclass(frozen=True, eq=False)
class Part:
    """An action's object and body in one scene."""

    action: Action
    thing: SceneObject
    body: SceneObject | None

    @staticmethod
    def of(action: Action, scene: Scene) -> "Part | None":
        known = [action.object, *filter(None, [action.body])]
        known += [t.reference for t in action.templates if t.reference]
        roles = recognise(known, scene.things)
        if action.object.id not in roles:
            return None
        body = scene[roles[action.body.id]] if action.body and action.body.id in roles else None
        return Part(action, scene[roles[action.object.id]], body)

    @property
    def value(self) -> float | None:
        """How far along its joint it stands. Only a body tells."""
        action = self.action
        if not (action.joint and action.body and self.body):
            return None
        zero = (
            self.body.T_base_object
            @ inverse(action.body.T_base_object)
            @ action.object.T_base_object
        )
        now = (inverse(zero) @ self.thing.T_base_object)[None]
        on_it = np.linalg.norm(action.joint.misses_m(now)) < _ON_JOINT_M
        return float(action.joint.values(now)[0]) if on_it else None

    @property
    def opens(self) -> bool:
        action = self.action
        if not (action.joint and action.body):
            return True
        ends = action.object.T_base_object @ action.joint.poses(np.array([0, action.travel]))
        return bool(np.diff(np.linalg.norm(ends[:, :3, 3] - action.body.position, axis=1))[0] > 0)

    @property
    def may_clear_a_way(self) -> bool:
        """A door in a wall is no further from it when open, so either way may be the opening."""
        return self.opens or bool(self.body and self.body.fixed)

    @property
    def could_open_wider(self) -> bool:
        return self.opens and self.is_done and (self.value or 0) / self.action.travel < 1 - _LEAST

    @property
    def is_done(self) -> bool:
        value = self.value
        return value is not None and value / self.action.travel > 1 - (
            _OPEN if self.opens else _SHUT
        )


def _jointed(part: Part, scene: Scene, method: str) -> Iterator[Job]:
    """The default keeps the model's path to the joint. The published one takes it as it comes."""
    action, joint = part.action, part.action.joint
    assert joint
    for share in _SHARES if part.opens else _SHARES[:1]:
        left = share * action.travel - (part.value or 0.0)
        if left / action.travel < _LEAST:
            return
        own = joint.poses(
            np.linspace(0, left, min(int(abs(left) * 2 * joint.lever_m / _STEP_M) + 3, _MOST_POSES))
        )
        if method == "gmm":
            (course,) = action.templates[0].courses
            whole = course.roll_out(method, np.eye(4), course.goal, len(own))
            own = whole[: max(3, round(len(own) * min(1.0, left / action.travel)))]
        yield Job(
            scene, part.thing, part.thing.T_base_object @ own, True, action.reach, action.release
        )


def _trip(
    template: Template, frame: Array, start: Array, rise_m: float, method: str
) -> list[Array]:
    """There and back again. It lifts off straight, and is set down so."""
    there, over, back, away = template.courses
    home = inverse(frame) @ start
    lifted = pose((0, 0, _LIFT_M)) @ home
    parts = [
        there.roll_out(method, home, over.start),
        over.roll_out(method, over.start, over.goal),
        back.roll_out(method, over.goal, back.goal),
        away.roll_out(method, back.goal, home),
    ]
    for way in (parts[0], parts[3][::-1]):
        along = np.linspace(0, 1, len(way))
        way[:, 2, 3] = np.maximum(way[:, 2, 3], home[2, 3] + _LIFT_M * (1 - along**4))
        way[:, 2, 3] += rise_m * np.sqrt(np.sin(np.pi * along).clip(0))
    halves = (
        np.r_[[home, lifted], parts[0][1:], parts[1]],
        np.r_[parts[2], parts[3][:-1], [lifted, home]],
    )
    return [frame @ paths.spaced(half, _STEP_M) for half in halves]


def _raised(
    template: Template, frame: Array, thing: SceneObject, turn: Array, base: SceneObject
) -> Array:
    """The least that clears the reference. A person goes nearer than fitted shapes allow."""
    over = np.concatenate([c.roll_out("dmp", c.start, c.goal) for c in template.courses[1:3]])
    for raised in (pose((0, 0, up_m)) @ frame for up_m in _RAISES_M):
        if not any(thing.at(T).touches(base, _CLEAR_M) for T in raised @ over @ inverse(turn)):
            return raised
    return frame


def _trips(part: Part, scene: Scene, method: str) -> Iterator[Job]:
    action, thing = part.action, part.thing
    for template in action.templates:
        base, heading_rad = thing, template.heading_rad
        if template.reference:
            others = [o for o in scene.things if o.id != thing.id]
            if not (role := recognise([template.reference], others)):
                continue
            base = scene[role[template.reference.id]]
            heading_rad += bearing_rad(base.position - thing.position)
        swings_rad = _SWINGS_RAD if template.reference else _SWINGS_RAD[:1]
        changes = [(swing, rise) for swing in swings_rad for rise in _RISES_M]
        for swing_rad, rise_m in sorted(changes, key=lambda c: abs(c[0]) + 8 * c[1]):
            frame = frame_on(base, heading_rad + swing_rad)
            shown = (frame @ template.courses[0].start)[:3, :3]
            turn = max(
                alike_turns(thing), key=lambda T: ((thing.T_base_object @ T)[:3, :3] * shown).sum()
            )
            if is_round(thing):
                turn = pose(rotation=yaw(bearing_rad(thing.T_base_object[:3, :3].T @ shown[:, 0])))
            frame = _raised(template, frame, thing, turn, base) if template.reference else frame
            there, back = _trip(template, frame, thing.T_base_object @ turn, rise_m, method)
            path, pause = np.r_[there, back[1:]] @ inverse(turn), (len(there) - 1, action.pause_s)
            job = Job(scene, thing, path, False, action.reach, action.release, turn, pause)
            yield replace(job, reference=base.id)


def _wish(part: Part, job: Job) -> tuple[Array, Array]:
    """Where to hold it, and which way to point there. Without a grip on record, by leverage."""
    action, thing = part.action, part.thing
    frame = np.eye(4) if job.T_object_course is None else job.T_object_course
    half, handle = np.array(thing.shape.size_m) / 2, np.array(thing.shape.handle[:3])
    if not job.tied:  # By its middle, which is where it is best balanced.
        height_m = 0.0 if action.grip is None else np.clip(action.grip[2], 0, half[2] / 2)
        wish, prefer = np.array([0, 0, height_m]), -0.4 * thing.T_base_object[2, :3]
    else:
        assert action.joint
        lever = (
            action.joint.axis * np.sign(action.travel)
            if action.joint.point is None
            else -action.joint.point
        )
        wish = np.clip(2 * lever / np.linalg.norm(lever) * half.max(), -half, half) * (
            np.abs(lever) > 0.3 * np.abs(lever).max()
        )
        wish = action.grip if action.grip is not None else handle if len(handle) else wish
        prefer = -thing.T_base_object[2, :3] * 0.3
        if len(handle):
            out = np.abs(handle) - half
            prefer = prefer - np.sign(handle) * (out == out.max())
    if action.reach:
        came = frame[:3, :3] @ action.reach.goal[:3, 3]
        prefer = prefer - 0.3 * came / np.linalg.norm(came)
    return wish, prefer


def perform(draft: Draft, part: Part, number: int) -> Draft:
    action, thing, method = part.action, part.thing, draft.options.search.motion
    riding = riders(draft.scene, thing)
    scene = replace(draft.scene, objects=tuple(o for o in draft.scene.objects if o not in riding))
    missed: tuple[Miss, Job] | None = None
    for job in (_jointed if action.joint else _trips)(part, scene, method):
        wish, prefer = _wish(part, job)
        offered = partial(
            grips, thing=thing, path=job.path, wish=wish, prefer=prefer, tied=job.tied
        )
        found = fitted(draft, job, part.body.id if part.body else None, offered)
        if isinstance(found, Miss):
            missed = missed or (found, job)
            continue
        reference = job.reference or (part.body or thing).id
        move = move_along(
            thing, job.path, reference=reference, action=action.kind, skill=action.skill
        )
        done = draft.then(move, found and replace(found, action=number))
        return replace(done, acted=draft.acted | {number})
    if missed is None:
        names = " or ".join(t.reference.id for t in action.templates if t.reference)
        return draft.failed([absent(names)])
    miss, job = missed
    where = "({:.2f}, {:.2f}, {:.2f})".format(*job.path[miss.index, :3, 3])
    move = move_along(thing, job.path, reference=job.reference, action=action.kind)
    stop = Stop(move, miss.obstacles, miss.index)
    return draft.failed([f"The {action.kind} of {thing.id} {miss.cause}, at {where}."], [stop])
