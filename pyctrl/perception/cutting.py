"""Cuts a recording, or a series of stills, into moves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from pyctrl.perception.carrying import Carrying, is_tipped, matters
from pyctrl.perception.hiding import hiding_place
from pyctrl.perception.refit import as_it_stood
from pyctrl.perception.reliefs import motion
from pyctrl.perception.sighting import Presence, Sighting
from pyctrl.perception.tracker import Look, Tracker, make_scene, rested
from pyctrl.perception.view import View
from pyctrl.world.geometry import Array, pose, wrap
from pyctrl.world.identity import MAX_VIEWS, is_new_view
from pyctrl.world.scene import Demonstration, Move, SceneObject

_MOVED_M, _MOVED_RAD = 0.02, np.radians(20)  # Less may be an error of measurement.
_NUDGE_M, _NUDGE_RAD, _REACH_S = 0.05, np.radians(30), 0.4
_AT_REST_M, _AT_REST_RAD = 0.008, np.radians(12)
_BUSY_S, _IDLE_S = 0.15, 2.0  # Between full looks, while something is under way and otherwise.

_Timed = tuple[tuple[float, float], Move]


def _differs(a: SceneObject, b: SceneObject, by_m: float, by_rad: float) -> bool:
    s, t = a.stance, b.stance
    turn_rad = wrap(s.heading_rad - t.heading_rad, s.turns if s.turns == t.turns else 0)
    apart_m = np.linalg.norm(np.r_[s.xy - t.xy, s.bottom_m - t.bottom_m])
    return bool(apart_m > by_m or abs(turn_rad) > by_rad)


def _placed(thing: SceneObject, like: SceneObject) -> Array:
    """The pose that stands `thing` where `like`, another measurement of it, stands."""
    return pose((0, 0, (thing.shape.size_m[2] - like.shape.size_m[2]) / 2)) @ like.T_base_object


@dataclass(eq=False)
class _Step:
    left_s: float
    arrived_s: float
    origin: SceneObject
    end: SceneObject

    def is_slight(self) -> bool:
        rise_m = self.end.stance.bottom_m - self.origin.stance.bottom_m
        return abs(rise_m) < _AT_REST_M and not _differs(
            self.origin, self.end, _NUDGE_M, _NUDGE_RAD
        )

    def is_nudge(self, steps: list["_Step"]) -> bool:
        """Whether it slid a little while the hand was busy with another thing."""
        return self.is_slight() and any(
            other.end.id != self.end.id
            and other.left_s - _REACH_S < self.left_s < other.arrived_s - _REACH_S
            and not other.is_slight()
            for other in steps
        )


class Cutter:
    def __init__(self, first: View) -> None:
        self._first = first
        self.tracker = Tracker()
        self.look = self._first_look = self.tracker.look(first)
        self.tracker.accept(self.look)
        self._start = {id: s.object for id, s in self.tracker.known.items()}
        self._glimpsed = {id for id, s in self.tracker.known.items() if s.provisional}
        self._steps: list[_Step] = []
        self._turned_over: set[str] = set()
        self._lifted: set[str] = set()  # Whose place was seen to be empty.
        self._candidates: dict[str, Sighting] = {}
        self._strangers: list[tuple[float, SceneObject]] = []  # What was new in a look, and when.
        self._looked_s = first.frame.time_s
        self._carrying = Carrying(first)
        self.left_s: dict[str, float] = {}  # When each object that is under way left its place.

    def watch(self, view: View, last: bool) -> None:
        """One frame of a recording. An object has arrived when two looks agree on its place."""
        time_s = view.frame.time_s
        for id, presence in self.tracker.presence(view).items():
            if presence is Presence.GONE:
                self.left_s.setdefault(id, time_s)
                self.tracker.lose(id)
                was = self.tracker.known[id]
                if not was.provisional and view.seen_through(was.points).mean() > 0.5:
                    self._lifted.add(id)
        view = self._carrying.watch(view, self.tracker, self.left_s)
        busy = self.left_s or any(s.provisional for s in self.tracker.known.values())
        if not last and time_s - self._looked_s < (_BUSY_S if busy else _IDLE_S):
            return
        self._looked_s = time_s
        self.look = look = self.tracker.look(view, survey=last)
        before, self._candidates = self._candidates, {}
        for id, sighting in look.located.items():
            known = self.tracker.known[id].object
            if id in self.left_s or _differs(known, sighting.object, _MOVED_M, _MOVED_RAD):
                if sighting.provisional and id not in self.left_s:
                    continue  # It never left, and a hand only spoils the view.
                self._candidates[id] = sighting
                rests = id in before and not _differs(
                    before[id].object, sighting.object, _AT_REST_M, _AT_REST_RAD
                )
                if not (rests or (last and not sighting.provisional)):
                    continue
            self._settle(sighting, self.left_s.pop(id, time_s))
        self._discover(look)
        self._strangers += [(time_s, s.object) for s in look.new.values() if not s.provisional]

    def compare(self, view: View) -> None:
        """The next still. What was lower in the end must have been put down first."""
        self.look = look = self.tracker.look(view)
        for sighting in sorted(look.located.values(), key=lambda s: s.object.stance.bottom_m):
            self._settle(sighting, view.frame.time_s)
        self.left_s = {id: 0.0 for id in self.tracker.known if id not in look.located}
        for id in self.left_s:
            self.tracker.lose(id)
        self._discover(look)

    def _settle(self, sighting: Sighting, left_s: float) -> None:
        now = sighting.object
        known = self.tracker.known[now.id].object
        stayed = self._is_same_place(now)
        self.tracker.remember(sighting)
        own = [step for step in self._steps if step.end.id == now.id]
        if now.id in self._glimpsed and not sighting.provisional:  # Its true shape and looks.
            self._glimpsed.remove(now.id)
            self._start[now.id] = now.at(_placed(now, self._start[now.id]))
            if not own and known.gap_m(now) < 0:
                self._start[now.id] = known = now
        if now.id in self.look.turned_over:
            self._turned_over ^= {now.id}
        elif now.id not in self._turned_over and now.shape.size_m[2] != known.shape.size_m[2]:
            self._start[now.id] = as_it_stood(self._start[now.id], now.shape.size_m[2])
        if _differs(known, now, _MOVED_M, _MOVED_RAD) and not stayed:
            self._steps.append(_Step(left_s, self._looked_s, known, now))
        elif own:
            own[-1].end = now
        elif now.id not in self._turned_over:
            self._start[now.id] = now

    def _is_same_place(self, now: SceneObject) -> bool:
        """A shape that holds all that was seen of it has not moved, though its centre has."""
        before = self.tracker.known[now.id]
        if (
            self.tracker.is_partly_seen(now.id)
            and (now.distance(before.points) < 0.005).mean() > 0.9
        ):
            return True
        known = before.object
        grew = now.shape.size_m != known.shape.size_m and now.id not in self.look.turned_over
        inner = known.shape.corners() * 0.7 @ known.T_base_object[:3, :3].T + known.position
        return bool(grew and (now.distance(inner) < 0.005).all())

    def _discover(self, look: Look) -> None:
        """Takes in what was hidden at the start, and has been there all along."""
        for id, sighting in list(look.new.items()):
            hidden = self._first.seen_through(sighting.points).mean() < 0.1
            if hidden and not sighting.provisional and not self._is_scrap(sighting):
                self.tracker.remember(look.new.pop(id))
                self._start[id] = sighting.object

    def _adopt_latecomers(self) -> list[str]:
        """What has come, and could have stood behind the teacher's arm, was fetched from there."""
        notes = []
        for id, sighting in list(self.look.new.items()):
            if sighting.provisional or self._is_scrap(sighting):
                continue
            end = sighting.object
            if origin := hiding_place(end, self._first_look):
                same = (t for t, o in self._strangers if not _differs(o, end, _MOVED_M, np.pi))
                came_s = min(same, default=self._looked_s)
                earlier = (s for s in self._steps if s.arrived_s < came_s and not s.is_slight())
                left_s = max((s.arrived_s for s in earlier), default=self._first.frame.time_s)
                self.tracker.remember(self.look.new.pop(id))
                self._start[id] = origin
                self._steps.append(_Step(left_s, came_s, origin, end))
                notes.append(
                    f"{id} is taken to have stood behind the arm when the recording began."
                )
        return notes

    def _is_scrap(self, sighting: Sighting) -> bool:
        """Whether the first frame showed this surface too, as a part of something else."""
        pixels, depth_m, _ = self._first.locate(sighting.points)
        behind_m = depth_m - self._first.cloud.depth_m.ravel()[pixels]
        return bool((np.abs(behind_m) < self._first.tolerance_m(depth_m)).mean() > 0.5)

    def _hand(self) -> Array:
        """The pixels of whatever reaches over the table now and did not at the start."""
        view, look = self.look.view, self.look
        pixels = np.concatenate([np.zeros(0, int), *(look.pixels[o.id] for o in look.obstacles)])
        points = view.points.reshape(-1, 3)[pixels]
        return pixels[
            self._first.seen_through(points) & (view.table.depth_inside(points[:, :2]) > 0)
        ]

    def _in_hand(self, id: str, hand: Array) -> Move:
        """Where its surface fits onto what has its colours, or else the middle of that."""
        view, known = self.look.view, self.tracker.known[id]
        points = view.points.reshape(-1, 3)[hand]
        apart = cdist(view.cloud.tint.reshape(-1, 3)[hand], known.tints[::4])
        alike = (apart < 0.03).mean(axis=1)
        position = np.median(points[alike >= alike.max() / 2], axis=0)
        near = np.linalg.norm(points - position, axis=1) < max(known.object.shape.size_m)
        own = points[near & ((apart < 0.08).mean(axis=1) > 0.05)]
        if id in self._candidates:
            position = self._candidates[id].object.position
        elif (moved := motion(known.points, own, view.eye)) is not None:
            return Move(id, moved @ known.object.T_base_object, unfinished=True)
        return Move(id, pose(position, known.object.T_base_object[:3, :3]), unfinished=True)

    def _drop_nudges(self) -> list[str]:
        """What was only ever nudged is taken to have stood where it came to."""
        nudges = [step for step in self._steps if step.is_nudge(self._steps)]
        self._steps = [step for step in self._steps if step not in nudges]
        for end in (step.end for step in nudges):
            if all(step.end.id != end.id for step in self._steps):
                self._start[end.id] = self._start[end.id].at(_placed(self._start[end.id], end))
        ids = dict.fromkeys(step.end.id for step in nudges)
        self._lifted -= set(ids)
        return [f"{id} was nudged on the way, which is not taken for a move." for id in ids]

    def _moves(self) -> list[_Timed]:
        steps: list[_Step] = []
        for step in sorted(self._steps, key=lambda step: step.left_s):
            if steps and steps[-1].end.id == step.end.id:  # It only paused on the way.
                paused = steps.pop()
                step = replace(step, origin=paused.origin, left_s=paused.left_s)
            if _differs(step.origin, step.end, _MOVED_M, _MOVED_RAD):
                steps.append(step)
        moves = [
            (
                (step.left_s, step.arrived_s),
                Move(step.end.id, _placed(self._start[step.end.id], step.end)),
            )
            for step in steps
            if step.end.id not in self._turned_over
        ]
        for track in filter(matters, self._carrying.tracks):  # It may have ended where it began.
            id, (begin_s, end_s) = track.thing.id, (track.poses[i][0] for i in (0, -1))
            own = (span_s for span_s, move in moves if move.object == id)
            if id not in {*self.left_s, *self._turned_over} and not any(
                a <= end_s and begin_s <= b for a, b in own
            ):
                moves.append(((begin_s, end_s), Move(id, _placed(self._start[id], track.thing))))
        return sorted(moves, key=lambda timed: timed[0][0])

    def finish(self, filmed: bool) -> tuple[Demonstration, list[tuple[float, float]]]:
        """With the times at which each move began and ended."""
        notes = [*self._adopt_latecomers(), *self._drop_nudges()] if filmed else []
        moves, hand = self._moves(), self._hand()
        put_back = self._lifted - {*self.left_s, *self._turned_over, *(m.object for _, m in moves)}
        notes += [
            f"{id} was picked up and put back, which is not taken for a move. "
            "If its place matters, show the task again with it starting elsewhere."
            for id in sorted(put_back)
        ]
        for id in self.left_s:
            if filmed and self.look.view.area_m2(hand) > 1e-3:
                moves.append(((self.left_s[id], self._looked_s), self._in_hand(id, hand)))
                tipped = any(t.thing.id == id and is_tipped(t) for t in self._carrying.tracks)
                notes.append(
                    f"The recording ends in mid-move: {id} was picked up and not put down, so "
                    + (
                        "it will go back the way that it came. "
                        if tipped
                        else "its place is not learned. "
                    )
                    + "Record until the hand has let go."
                )
            else:
                notes.append(f"{id} vanished, and is left out.")
        notes += [f"{id} was turned over, and is left out." for id in sorted(self._turned_over)]
        for id, sighting in self.look.new.items():
            if not (sighting.provisional and filmed) and not self._is_scrap(sighting):
                notes.append(f"{id} appeared, and is left out.")
        # The last look may show more of a landmark. One that has come since is no part of it.
        marks = [self.look.marks.get(id, first).object for id, first in self.tracker.marks.items()]
        things = []
        for id, thing in self._start.items():
            views = [view for view in self.tracker.views[id] if is_new_view([thing], view)]
            things.append(replace(thing, views=tuple(views[: MAX_VIEWS - 1])))
        start = make_scene(self._first, [*rested(things), *marks])
        ignored = frozenset({*self.left_s, *self._turned_over})
        made: list[Move] = []
        for span_s, move in moves:
            made.append(self._carrying.with_its_way(move, start.after(made)[move.object], span_s))
        return Demonstration(start, tuple(made), tuple(notes), ignored), [s for s, _ in moves]
