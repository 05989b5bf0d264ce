"""The known objects, as a list and as a picture."""

from collections.abc import Sequence
from contextlib import suppress

import cv2
import numpy as np

from pyctrl.app.drawing import INK, Canvas, write
from pyctrl.store.library import Entry, identify
from pyctrl.store.recordings import Recording
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, object_json
from pyctrl.world.geometry import Array, apply, inverse

_TILE, _ACROSS = 160, 6


def listing(store: Store) -> Json:
    entries = store.objects()
    skills: dict[Entry | None, list[str]] = {}
    for name in store.names():
        for entry in {identify(entries, thing) for thing in store.skill(name).objects}:
            skills.setdefault(entry, []).append(name)
    rows = [
        {
            "name": entry.name,
            "named": entry.named,
            "shape": object_json(entry.views[0])["shape"],
            "flat": entry.views[0].is_mark,
            "views": len(entry.views),
            "skills": skills.get(entry, []),
        }
        for entry in entries
    ]
    return {"objects": rows}


def _tile(entry: Entry, lesson: Lesson | None) -> Array:
    """Cut from the recording in which it was first seen; drawn, if that is gone."""
    thing = entry.views[0]
    with suppress(BadInput, OSError):
        if lesson and lesson.recording and lesson.demonstration.start.T_base_camera is not None:
            frame = next(iter(Recording(lesson.recording, lesson.source)))
            T = inverse(lesson.demonstration.start.T_base_camera) @ thing.T_base_object
            corners = frame.camera.project(apply(T, thing.shape.corners()))
            side = int(1.2 * np.ptp(corners, axis=0).max()) + 2
            middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
            return cv2.resize(cv2.getRectSubPix(frame.color, (side, side), middle), (_TILE, _TILE))
    canvas = Canvas.around([thing], _TILE, _TILE)
    canvas.solids([(thing, thing.appearance.rgb if thing.appearance else INK)])
    return canvas.image


def sheet(store: Store) -> Array:
    lessons = {lesson.id: lesson for name in store.names() for lesson in store.lessons(name)}
    entries: Sequence[Entry] = store.objects()
    across, down = min(max(len(entries), 1), _ACROSS), max(-(-len(entries) // _ACROSS), 1)
    image = np.full((down * _TILE, across * _TILE, 3), INK, np.uint8)
    for i, entry in enumerate(entries):
        tile, (y, x) = _tile(entry, lessons.get(entry.demonstration)), divmod(i, _ACROSS)
        write(tile, entry.name[:18], (6, _TILE - 8))
        image[y * _TILE :, x * _TILE :][: _TILE - 2, : _TILE - 2] = tile[:-2, :-2]
    return image
