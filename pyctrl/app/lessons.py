"""Turns what a user brings into demonstrations. Frames always go through their recording."""

import shutil
import uuid
from collections.abc import Generator, Iterable, Iterator, Sequence, Sized
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from firmware_io import realsense
from pyctrl.execution.cell import frame_of
from pyctrl.perception.demonstrations import cut
from pyctrl.perception.flat import with_depth
from pyctrl.store.recordings import MAGIC, Recording, write_recording
from pyctrl.store.store import Lesson, Store
from pyctrl.world import placements
from pyctrl.world.errors import BadInput
from pyctrl.world.files import read_json
from pyctrl.world.forms import Json, demonstration_from_json
from pyctrl.world.frame import MAX_FRAMES, Frame, SequenceFolder, is_sequence, read_frame
from pyctrl.world.progress import Progress
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Demonstration

_SPACING_S = 0.09  # More frames than this show no more moves.


class NothingMoves(BadInput):
    pass


def is_camera_file(path: Path) -> bool:
    return path.suffix.lower() in realsense.SUFFIXES and path.is_file()


def played(path: Path) -> Generator[Frame, None, None]:
    """The frames of a RealSense recording."""
    count = 0
    try:
        with closing(realsense.play(path.absolute())) as captures:
            for count, capture in enumerate(captures, 1):
                if count > MAX_FRAMES:
                    raise BadInput(f"{path} has over {MAX_FRAMES} frames. Record a shorter one.")
                yield replace(frame_of(capture), source=str(path)).check()
        if not count:
            raise realsense.Unplayable("it has no frame with both")
    except realsense.Unplayable as error:
        raise BadInput(
            f"Cannot play {path} as RealSense colour and depth ({str(error)[:200]}). "
            "Copy it again, or record both streams."
        ) from error


def read_still(path: Path) -> Frame:
    """A frame folder, or the first frame of a sequence folder or of a RealSense recording."""
    if not is_camera_file(path):
        return with_depth(read_frame(path))
    with closing(played(path)) as frames:
        return next(frames)


def _counted(frames: Iterable[Frame], activity: str, progress: Progress) -> Iterator[Frame]:
    total = len(frames) if isinstance(frames, Sized) else None
    for done, frame in enumerate(frames, 1):
        yield frame
        progress(activity, done, total)


def _checked(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Refuses bad depth while the frame's own file can still be named."""
    for index, frame in enumerate(map(with_depth, frames)):
        if index == 0:
            frame.check_depth()
        yield frame


def _require_a_move(shown: Demonstration, source: str) -> Demonstration:
    start = shown.start
    if any(
        move.unfinished
        or any(np.abs(T - move.T_base_object).max() > 0.02 for _, T in move.path)
        or not np.allclose(move.T_base_object, start[move.object].T_base_object, atol=1e-4)
        for move in shown.moves
    ):
        return shown
    raise NothingMoves(
        " ".join([f"Nothing moves in {source}, so there is nothing to learn.", *shown.notes])
        + " Move an object by at least 2 cm, and keep it in the camera's view."
    )


@dataclass(frozen=True)
class _Reading:
    recording: Recording
    progress: Progress

    def __iter__(self) -> Iterator[Frame]:
        count, duration_s = len(self.recording), self.recording.duration_s or 1
        for frame in self.recording.thinned(_SPACING_S):
            yield frame
            self.progress("Finding the moves", round(frame.time_s / duration_s * count), count)


def from_recording(path: Path, source: str, progress: Progress) -> Lesson:
    recording = Recording(path, source)
    shown = cut(_Reading(recording, progress), recording.robot, stills=recording.stills)
    return Lesson(_require_a_move(shown, source), source, path)


def from_frames(
    frames: Iterable[Frame],
    source: str,
    scratch: Path,
    progress: Progress,
    *,
    stills: bool = False,
    robot: Robot | None = None,
) -> Lesson:
    path = scratch / f"{uuid.uuid4().hex}.mcap"
    write_recording(
        path, _checked(_counted(frames, "Recording", progress)), stills=stills, robot=robot
    )
    return from_recording(path, source, progress)


def from_stills(folders: Sequence[Path], scratch: Path, progress: Progress) -> Lesson:
    if len(folders) < 2:
        raise BadInput("One still shows no move. Give at least two: before, and after.")
    frames = [replace(read_still(folder), time_s=float(i)) for i, folder in enumerate(folders)]
    for frame in frames:
        frame.check_depth()
    return from_frames(frames, " + ".join(map(str, folders)), scratch, progress, stills=True)


def from_path(path: Path, scratch: Path, progress: Progress) -> Lesson:
    if is_sequence(path):
        return from_frames(SequenceFolder(path), str(path), scratch, progress)
    if is_camera_file(path):
        with closing(played(path)) as frames:
            return from_frames(frames, str(path), scratch, progress)
    if path.is_dir():
        raise BadInput(
            f"{path} has no color/ and depth/ folders, so it is not a sequence. "
            "To teach from single frames, give them after --snapshots."
        )
    if not path.is_file():
        raise BadInput(
            f"There is no {path}. Give a sequence folder, a recording or a demonstration file."
        )
    with path.open("rb") as file:
        is_recording = file.read(len(MAGIC)) == MAGIC or path.suffix.lower() == ".mcap"
    if is_recording:
        copy = Path(shutil.copyfile(path, scratch / f"{uuid.uuid4().hex}.mcap"))
        return from_recording(copy, str(path), progress)
    shown = demonstration_from_json(read_json(path), path)
    return Lesson(_require_a_move(shown, str(path)), str(path))


def from_paths(paths: Sequence[Path], scratch: Path, progress: Progress) -> list[Lesson]:
    """One for each path, or for each demonstration in a table of placements."""
    found: list[Lesson] = []
    for path in paths:
        if path.suffix.lower() in placements.SUFFIXES and path.is_file():
            named = placements.read_placements(path)
            found += (Lesson(shown, f"{path}: {name}") for name, shown in named.items())
        else:
            found.append(from_path(path, scratch, progress))
    return found


def forget(store: Store, skill: str, demonstration: int | None) -> Json:
    """One demonstration, or all."""
    store.skill(skill)
    stored = store.lessons(skill)
    drop = [lesson for lesson in stored if demonstration in (None, lesson.id)]
    if not drop:
        ids = ", ".join(str(lesson.id) for lesson in stored)
        raise BadInput(f"{skill!r} has no demonstration {demonstration}. Choose from {ids}.")
    store.revise(skill, [], drop)
    return {"skill": skill, "forgotten": [d.id for d in drop], "left": len(stored) - len(drop)}
