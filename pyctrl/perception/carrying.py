"""The way of each thing that the teacher carries, beside the cutting into moves."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pyctrl.perception.following import Track, follow_carried, strangers, tilt_rad
from pyctrl.perception.models import Model
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.world import paths
from pyctrl.world.geometry import Array, apply, inverse, pose
from pyctrl.world.scene import Move, SceneObject

_TIPPED_RAD, _TIPPED_FRAMES = np.radians(35), 3
_RECENT, _LINGER_S = 10, 1.2
_MOST = 3  # At one time.
_HOVERS_M = 0.02


def is_tipped(track: Track) -> bool:
    """Over several frames, since one bad fit may say anything."""
    tilts = paths.tilts_rad(np.array([T for _, T in track.poses]))
    return bool(np.convolve(tilts > _TIPPED_RAD, np.ones(_TIPPED_FRAMES)).max() >= _TIPPED_FRAMES)


def matters(track: Track) -> bool:
    """Whether it is worth keeping, though it may have led nowhere."""
    xy = np.array([T[:2, 3] for _, T in track.poses])
    steps_m = np.linalg.norm(np.diff(xy, axis=0), axis=1)
    steady = len(xy) > 15 and steps_m.max() < 0.1
    return is_tipped(track) or (steady and paths.winds(xy))


class Carrying:
    def __init__(self, first: View) -> None:
        self._first, self._last_s = first, first.frame.time_s
        self._recent: deque[tuple[float, Array]] = deque(maxlen=_RECENT)
        self._under_way: dict[str, tuple[Track, Array]] = {}
        self.tracks: list[Track] = []

    def _track(self, id: str, tracker: Tracker, view: View) -> Track:
        """A thing that was held still in the air goes on with the track that it has."""
        known, thing = tracker.known[id], tracker.known[id].object
        others = (s.object for s in tracker.known.values() if s is not known)
        borne = any(thing.is_on(o) or thing.is_in(o) for o in others)
        hovers = thing.stance.bottom_m > view.table.top_m + _HOVERS_M and not borne
        if hovers and (track := next((t for t in self.tracks[::-1] if t.thing.id == id), None)):
            if track.poses[-1][0] < self._last_s:
                track.poses.append((self._last_s, pose(thing.position, track.pose[:3, :3])))
            return track
        track = Track(thing, [(self._last_s, thing.T_base_object)], [*self._recent])
        track.model = Model.as_seen(thing, known.points, view.eye)
        self.tracks.append(track)
        return track

    def watch(self, view: View, tracker: Tracker, gone: Iterable[str]) -> View:
        """Returns the view without what is being tipped, which would pass for something else."""
        time_s, gone = view.frame.time_s, set(gone)
        for id in sorted(gone - self._under_way.keys())[: _MOST - len(self._under_way)]:
            self._under_way[id] = self._track(id, tracker, view), tracker.known[id].tints
        resting = [s.object for id, s in tracker.known.items() if id not in gone]
        self._recent.append(about := (time_s, strangers(view, self._first, resting)))
        for id, (track, tints) in list(self._under_way.items()):
            if id in gone:
                follow_carried(track, view, tints, resting)
            else:
                del self._under_way[id]
        for track in (t for t in self.tracks if time_s - t.poses[-1][0] < _LINGER_S):
            track.around.append(about)
        self._last_s = time_s
        tracks = (track for track, _ in self._under_way.values() if track.poses[-1][0] == time_s)
        tipped = [track.now for track in tracks if tilt_rad(track) > _TIPPED_RAD]
        return view.without(tipped, known=False) if tipped else view

    def with_its_way(self, move: Move, start: SceneObject, span_s: tuple[float, float]) -> Move:
        """`start` is the thing before the move, in the axes that the demonstration gives it."""
        own = [t for t in self.tracks if t.thing.id == move.object and span_s[0] <= t.poses[-1][0]]
        if not (
            track := max(
                (t for t in own if t.poses[0][0] <= span_s[1]),
                key=lambda t: len(t.poses),
                default=None,
            )
        ):
            return move
        renaming = inverse(track.thing.T_base_object) @ start.T_base_object
        found = track.move(track.poses, track.pose)
        grip = None if found.grip is None else apply(inverse(renaming), found.grip)
        path = tuple((time_s, T @ renaming) for time_s, T in track.poses)
        end = path[-1][1] if move.unfinished and is_tipped(track) else move.T_base_object
        return replace(move, T_base_object=end, path=path, grip=grip, hand=found.hand)
