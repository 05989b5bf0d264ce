"""The Python API. Each method does what the command of its name does, and returns its JSON."""

import hashlib
import os
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from firmware_io.devices import DeviceFault
from pyctrl.app import lessons, listings, pictures, scenes
from pyctrl.app.settings import MAX_SEED, make_home, read_settings
from pyctrl.execution import supervisor
from pyctrl.perception.see import see
from pyctrl.planning.planner import Options
from pyctrl.sim.task import shipped_tasks
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.files import is_name
from pyctrl.world.forms import Json, plan_json, scene_from_json, scene_json
from pyctrl.world.frame import read_frame, write_image
from pyctrl.world.progress import Progress, silent

PathLike: TypeAlias = str | os.PathLike[str]
MAX_NAME = 100


def _checked(name: str) -> str:
    if not is_name(name) or len(name) > MAX_NAME:
        raise BadInput(
            f"{name!r:.120} cannot name a skill. Use 1 to {MAX_NAME} printable characters."
        )
    return name


class Controller:
    """One home folder's skills and devices. `progress` is called with (activity, done, total)."""

    def __init__(
        self, home: PathLike | None = None, *, seed: int | None = None, progress: Progress = silent
    ) -> None:
        if seed is not None and not 0 <= seed <= MAX_SEED:
            raise BadInput(f"The seed {seed} is out of range. Use 0 to {MAX_SEED}.")
        self._home = make_home(home)
        self._settings = settings = read_settings(self._home)
        self._store = Store(self._home)
        self._seed, self._progress = seed, progress
        self._options = Options(seed or 0, settings.speed, move_unknown=settings.move_unknown)

    def see(
        self, frame: PathLike, *, labels: PathLike | None = None, picture: PathLike | None = None
    ) -> Json:
        """Finds the objects in a frame folder."""
        sight = see(read_frame(Path(frame)))
        if labels:
            write_image(Path(labels), sight.labels)
        if picture:
            write_image(Path(picture), pictures.of_sight(sight))
        return scene_json(sight.scene)

    def teach(
        self, skill: str, *paths: PathLike, snapshots: bool = False, task: str | None = None
    ) -> Json:
        """Adds one demonstration for each path, or one from all of them as stills, or one live."""
        _checked(skill)
        if task and (paths or snapshots):
            raise BadInput(
                "A task is for live teaching in the twin. Give a task or paths, not both."
            )
        with self._store.scratch() as scratch:
            if snapshots:
                shown = [lessons.from_stills([Path(p) for p in paths], scratch, self._progress)]
            elif paths:
                shown = [lessons.from_path(Path(p), scratch, self._progress) for p in paths]
            else:
                from pyctrl.app.twin_cell import TwinCell  # Starts OpenGL.

                earlier = len(self._store.lessons(skill))
                with closing(TwinCell(*self._twin_for(skill, task))) as twin:
                    shown = [twin.lesson(earlier, self._seed or 0, scratch, self._progress)]
            added = self._store.revise(skill, shown)
        return listings.taught(skill, self._store, added)

    def relearn(self, skill: str) -> Json:
        """Finds the moves in a skill's recordings anew, and learns it again."""
        self._store.skill(skill)
        redone = self._store.lessons(skill)
        for i, lesson in enumerate(redone):
            if lesson.recording:
                again = lessons.from_recording(
                    lesson.recording, str(lesson.recording), self._progress
                )
                redone[i] = replace(lesson, demonstration=again.demonstration)
        return listings.taught(skill, self._store, self._store.revise(skill, redone))

    def forget(self, skill: str, demonstration: int | None = None) -> Json:
        """Deletes one demonstration by its id, or the whole skill, with the recordings."""
        self._store.skill(skill)
        stored = self._store.lessons(skill)
        drop = [lesson for lesson in stored if demonstration in (None, lesson.id)]
        if not drop:
            ids = ", ".join(str(lesson.id) for lesson in stored)
            raise BadInput(f"{skill!r} has no demonstration {demonstration}. Choose from {ids}.")
        self._store.revise(skill, [], drop)
        return {"skill": skill, "forgotten": [d.id for d in drop], "left": len(stored) - len(drop)}

    def skills(self) -> Json:
        return {"skills": [listings.skill_row(name, self._store) for name in self._store.names()]}

    def recordings(self) -> Json:
        return {"recordings": listings.recordings(self._store)}

    def show(self, skill: str, *, picture: PathLike | None = None) -> Json:
        """What was understood. The picture goes into the home folder unless a path is given."""
        learned = self._store.skill(_checked(skill))
        stem = re.sub(r"[^A-Za-z0-9]+", "-", skill).strip("-")[:40] or "skill"
        digest = hashlib.sha256(skill.encode()).hexdigest()[:8]
        path = Path(picture or self._home / "pictures" / f"{stem}-{digest}.png")
        write_image(path, pictures.of_skill(learned))
        return listings.skill_page(skill, self._store) | {"picture": str(path)}

    def plan(
        self,
        skill: str,
        scene: PathLike | Json,
        *,
        arm: str | None = None,
        picture: PathLike | None = None,
    ) -> Json:
        """Plans for a scene file, a frame folder, or a scene as `see` returns it. Nothing moves."""
        learned = self._store.skill(_checked(skill))
        if isinstance(scene, dict):
            given, frame = scene_from_json(scene, "The scene"), None
        else:
            given, frame = scenes.read_scene(Path(scene))
        plan = scenes.plan_for(learned, given, arm, self._options)
        if picture:
            write_image(Path(picture), pictures.of_plan(plan, frame))
        return plan_json(plan)

    def run(self, skill: str, *, task: str | None = None) -> Json:
        """Does the task. A run that a fault or an interrupt ends is stored too."""
        learned = self._store.skill(_checked(skill))
        from pyctrl.app.twin_cell import TwinCell  # Starts OpenGL.

        start = len(self._store.runs(skill)) if self._seed is None else self._seed
        outcome = supervisor.Outcome()
        with closing(TwinCell(*self._twin_for(skill, task))) as twin:
            try:
                supervisor.run(
                    learned, twin.new_start(start), self._options, outcome, self._progress
                )
            except (DeviceFault, PyctrlError, KeyboardInterrupt) as error:
                outcome.reasons.append(str(error) or "The run was interrupted.")
                raise
            finally:
                self._store.add_run(skill, outcome.json())
        return {"skill": skill} | outcome.json()

    def demo(self, task: str = "tower", *, out: PathLike = "pyctrl-demo") -> Json:
        """Teaches three times in the twin, runs from a new start, and leaves film and report."""
        from pyctrl.app.demo import demo  # Starts OpenGL.

        return demo(task, Path(out), self._store, self._options, self._progress)

    def _twin_for(self, skill: str, task: str | None) -> tuple[str, int]:
        """The twin in which the skill was last shown, unless another task is asked for."""
        twin = self._settings.twin
        named = skill in shipped_tasks() and "task" not in twin.model_fields_set
        default = skill if named else twin.task, twin.seed
        last = [default, *(d.twin for d in self._store.lessons(skill) if d.twin)][-1]
        return task or last[0], last[1]
