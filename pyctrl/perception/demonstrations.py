"""A recording to a demonstration. If a thing turns out to have a part, it is read three times."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyctrl.perception.articulation import Followed, followed
from pyctrl.perception.cutting import Cutter
from pyctrl.perception.models import Model
from pyctrl.perception.parting import Lump, lumps
from pyctrl.perception.sweeps import Sweeps
from pyctrl.perception.table import find_table
from pyctrl.perception.view import View
from pyctrl.world.errors import BadInput
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Demonstration

_CAMERA_SHIFT_M = 0.008
_GUIDED_M = 0.05


def _check_same_camera(view: View, first: View) -> None:
    """Much of the table must still be where it was."""
    view.frame.check_depth()
    if view.frame.camera == first.frame.camera:
        before, now = (v.points[..., 2] - v.table.top_m for v in (first, view))
        bare = (np.abs(before) < first.least_height_m) & (view.cloud.depth_m > 0)
        if bare.any() and np.percentile(np.abs(now - before)[bare], 40) < _CAMERA_SHIFT_M:
            return
    raise BadInput(
        f"{view.frame.source} sees the table from another pose than {first.frame.source}. "
        "Keep the camera fixed during a demonstration."
    )


def _views(frames: Iterator[Frame], first: View, stills: bool) -> Iterator[tuple[View, bool]]:
    """Each with whether it is the last."""
    frame = next(frames, None)
    while frame is not None:
        view, frame = View(frame, first.table, first.robot), next(frames, None)
        if stills or frame is None or view.frame.camera != first.frame.camera:
            _check_same_camera(view, first)
        yield view, frame is None


def _moved_whole(lump: Lump, shown: Demonstration, last: View) -> bool:
    end, moved = shown.start.after(shown.moves), {m.object for m in shown.moves if not m.unfinished}
    if not moved.issuperset(lump.ids) or lump.is_left_behind(last, end.things):
        return False
    fits = [
        Model.of(end[id].shape).support(end[id].T_base_object[None], last, last.standing)
        for id in lump.ids
    ]
    return all(fit.empty[0] < 0.06 * fit.there[0] for fit in fits)


def _guided(
    shown: Demonstration, spans_s: list[tuple[float, float]], tool: list[tuple[float, Array, float]]
) -> Demonstration:
    """If the arm was led about, each move gets the tool's way from the move before to the next."""
    if not tool or np.ptp([T[:3, 3] for _, T, _ in tool], axis=0).max() < _GUIDED_M:
        return shown
    moves = []
    for i, move in enumerate(shown.moves):
        since_s = spans_s[i - 1][1] if i else -np.inf
        until_s = spans_s[i + 1][0] if i + 1 < len(spans_s) else np.inf
        hand = tuple((time_s, T) for time_s, T, _ in tool if since_s <= time_s <= until_s)
        moves.append(replace(move, hand=hand, guided_m=tool[-1][2], path=(), grip=None))
    return replace(shown, moves=tuple(moves))


def _without_glimpses(shown: Demonstration) -> Demonstration:
    """What shows through the gap of an opening door is a piece of a thing that shows later."""
    kept = [o for o in shown.start.things if o.id not in shown.ignored and not o.shape.floor_m]
    pieces = {
        o.id
        for o in shown.start.things
        if o.id in shown.ignored and any(k.distance(o.position[None])[0] < 0.005 for k in kept)
    }
    return replace(
        shown,
        start=replace(
            shown.start, objects=tuple(o for o in shown.start.objects if o.id not in pieces)
        ),
        ignored=shown.ignored - pieces,
        notes=tuple(note for note in shown.notes if note.split()[0] not in pieces),
    )


def _with_parts(
    views: Iterable[tuple[View, bool]], first: View, parts: Sequence[Followed]
) -> Demonstration:
    def masked(view: View) -> View:
        return view.without([o for part in parts for o in part.at(view.frame.time_s)])

    cutter = Cutter(masked(first))
    for view, last in views:
        cutter.watch(masked(view), last)
    shown, spans_s = cutter.finish(filmed=True)
    moves = [(span_s[0], move) for span_s, move in zip(spans_s, shown.moves, strict=True)]
    moves += [(move.path[0][0], move) for part in parts for move in part.moves]
    shown = _without_glimpses(shown)
    objects = *shown.start.objects, *(o for p in parts for o in (p.body, p.part))
    in_order = tuple(move for _, move in sorted(moves, key=lambda m: m[0]))
    lost = (move.object for part in parts for move in part.moves if move.unfinished)
    notes = *shown.notes, *(f"{id} was not seen to come to rest, and is left out." for id in lost)
    return replace(shown, start=replace(shown.start, objects=objects), moves=in_order, notes=notes)


def cut(frames: Iterable[Frame], robot: Robot | None, *, stills: bool) -> Demonstration:
    """`frames` must start anew each time that it is gone through."""
    stream = iter(frames)
    opening = next(stream)
    view = first = View(opening, find_table(opening), robot)
    cutter, tool = Cutter(first), []
    watched = [] if stills else lumps(cutter.look)
    sweeps = None if stills else Sweeps.of(first)
    for view, last in _views(stream, first, stills):
        if stills:
            cutter.compare(view)
            continue
        cutter.watch(view, last)
        for lump in watched:
            lump.watch(view)
        if sweeps:
            sweeps.watch(view)
        if robot and view.frame.joints is not None:
            tool.append((view.frame.time_s, robot.tool(view.frame.joints), view.frame.opening_m))
    if sweeps and (swept := sweeps.finish(view)):
        return swept
    shown, spans_s = cutter.finish(filmed=not stills)

    def again() -> Iterator[tuple[View, bool]]:
        stream = iter(frames)
        next(stream)
        return _views(stream, first, False)

    parts: list[Followed] = []
    for lump in (lump for lump in watched if not _moved_whole(lump, shown, view)):
        taken = {*shown.start.by_id, *(o.id for part in parts for o in (part.body, part.part))}
        if parted := lump.parted(taken):
            parts += filter(None, [followed(parted, (view for view, _ in again()), first)])
    return _with_parts(again(), first, parts) if parts else _guided(shown, spans_s, tool)
