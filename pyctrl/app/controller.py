"""The Python API. Each method does what the command of its name does, and returns its JSON."""

import hashlib
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from pyctrl.app import catalogue, lessons, listings, pictures, scenes
from pyctrl.app.home import make_home
from pyctrl.app.settings import MAX_SEED, read_settings
from pyctrl.app.station import access, controls
from pyctrl.app.station.job import Job, checked, checked_kind
from pyctrl.app.templates import with_recommended
from pyctrl.app.tidy import Tastes
from pyctrl.learning.skill import SWEEPING
from pyctrl.perception.see import see
from pyctrl.planning.practice import practise
from pyctrl.store.store import Store
from pyctrl.store.unfinished import Unfinished
from pyctrl.world.arms import load_robot
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, plan_json, scene_from_json, scene_json
from pyctrl.world.frame import write_image
from pyctrl.world.progress import Progress, silent

PathLike: TypeAlias = str | os.PathLike[str]
_MOST_REHEARSALS = 10_000


class Controller:
    """One home folder's skills and devices. `progress` is called with (activity, done, total)."""

    def __init__(
        self, home: PathLike | None = None, *, seed: int | None = None, progress: Progress = silent
    ) -> None:
        if seed is not None and not 0 <= seed <= MAX_SEED:
            raise BadInput(f"The seed {seed} is out of range. Use 0 to {MAX_SEED}.")
        self._home = make_home(home)
        self._settings = settings = read_settings(self._home)
        self._store, self._unfinished = Store(self._home), Unfinished(self._home)
        self._seed, self._progress = seed, progress
        self._options = settings.options(seed)

    def see(
        self,
        frame: PathLike,
        *,
        labels: PathLike | None = None,
        picture: PathLike | None = None,
        dirt: bool = False,
    ) -> Json:
        """Finds the objects in a frame folder, or at the start of a RealSense recording."""
        sight = see(lessons.read_still(Path(frame)), sweeping=dirt)
        if labels:
            write_image(Path(labels), sight.labels)
        if picture:
            write_image(Path(picture), pictures.of_sight(sight))
        return scene_json(sight.scene)

    def teach(
        self,
        skill: str,
        *paths: PathLike,
        snapshots: bool = False,
        task: str | None = None,
        kind: str | None = None,
        guide: bool = False,
    ) -> Json:
        """Adds one demonstration for each path, or one from all of them as stills, or one live."""
        checked(skill)
        kind = checked_kind(kind)
        if task and (paths or snapshots):
            raise BadInput(
                "A task is for live teaching in the twin. Give a task or paths, not both."
            )
        if guide and (paths or snapshots):
            raise BadInput("The arm is guided live. Give --guide or paths, not both.")
        if not (paths or snapshots):
            return self._perform("teach", skill=skill, task=task, kind=kind, guide=guide)
        given = [Path(path) for path in paths]
        if not snapshots:  # A recording that was cut off is mended first.
            for path in filter(self._unfinished.holds, filter(Path.is_file, given)):
                if self._unfinished.describe(path)["status"] == "recording":
                    raise BadInput(f"{path} is still being recorded. Wait for its end.")
        with self._store.scratch() as scratch:
            if snapshots:
                shown = [lessons.from_stills(given, scratch, self._progress)]
            else:
                shown = lessons.from_paths(given, scratch, self._progress)
            added = self._store.revise(skill, shown, kind=kind)
        for path in filter(self._unfinished.holds, given):
            path.unlink(missing_ok=True)  # It is among the skill's recordings now.
        return self._advised(skill, listings.taught(skill, self._store, added))

    def relearn(self, skill: str, *, kind: str | None = None) -> Json:
        """Finds the moves in a skill's recordings anew, and learns it again."""
        self._store.skill(skill)
        kind, redone = checked_kind(kind), self._store.lessons(skill)
        for i, lesson in enumerate(redone):
            if lesson.recording:
                again = lessons.from_recording(
                    lesson.recording, str(lesson.recording), self._progress
                )
                redone[i] = replace(lesson, demonstration=again.demonstration)
        added = self._store.revise(skill, redone, kind=kind)
        return self._advised(skill, listings.taught(skill, self._store, added))

    def forget(self, skill: str, demonstration: int | None = None) -> Json:
        """Deletes one demonstration by its id, or the whole skill, with the recordings."""
        return lessons.forget(self._store, skill, demonstration)

    def skills(self) -> Json:
        rows = [listings.skill_row(name, self._store) for name in self._store.names()]
        return {"skills": [self._advised(row["name"], row) for row in rows]}

    def recordings(self) -> Json:
        return {"recordings": listings.recordings(self._store, self._unfinished)}

    def objects(self, *, picture: PathLike | None = None) -> Json:
        """The objects that the camera has been shown."""
        if picture:
            write_image(Path(picture), catalogue.sheet(self._store))
        return catalogue.listing(self._store)

    def name_object(self, object: str, name: str) -> Json:
        """Its skills then call it so."""
        with self._store.changing_objects(checked(object, "an object")) as library:
            library.rename(object, checked(name, "an object"))
        return self.objects()

    def merge_objects(self, object: str, other: str) -> Json:
        """They are one thing, seen from two sides."""
        names = checked(object, "an object"), checked(other, "an object")
        with self._store.changing_objects(*names) as library:
            library.merge(object, other)
        return self.objects()

    def forget_object(self, object: str) -> Json:
        """Drops its name and its views. Demonstrations keep what they saw."""
        with self._store.changing_objects(checked(object, "an object")) as library:
            library.forget(object)
        return self.objects()

    def show(self, skill: str, *, picture: PathLike | None = None) -> Json:
        """What was understood. The picture goes into the home folder unless a path is given."""
        learned = self._store.skill(checked(skill))
        stem = re.sub(r"[^A-Za-z0-9]+", "-", skill).strip("-")[:40] or "skill"
        digest = hashlib.sha256(skill.encode()).hexdigest()[:8]
        path = Path(picture or self._home / "pictures" / f"{stem}-{digest}.png")
        write_image(path, pictures.of_skill(learned))
        return self._advised(skill, listings.skill_page(skill, self._store)) | {
            "picture": str(path)
        }

    def plan(
        self,
        skill: str,
        scene: PathLike | Json,
        *,
        arm: str | None = None,
        picture: PathLike | None = None,
    ) -> Json:
        """Plans for a scene file, a frame folder, or a scene as `see` returns it. Nothing moves."""
        learned = self._store.equipped(checked(skill))
        if isinstance(scene, dict):
            given, frame = scene_from_json(scene, "The scene"), None
        else:
            given, frame = scenes.read_scene(
                Path(scene), learned.assemblies, learned.kind == SWEEPING
            )
        learned = Tastes(self._home, self._settings, seed=self._seed).equip(learned, given)
        plan = scenes.plan_for(
            learned, given, arm, self._options, lambda: scenes.own_arm(self._settings)
        )
        if picture:
            write_image(Path(picture), pictures.of_plan(plan, frame))
        return plan_json(plan)

    def practice(self, skill: str, *, rehearsals: int = 100, arm: str | None = None) -> Json:
        """Plans from imagined starts, and keeps which templates and votes served. Nothing moves."""
        learned = self._store.skill(checked(skill))
        if learned.kind == SWEEPING:
            raise BadInput(f"{skill!r} is sweeping, which learns from runs only. Run it instead.")
        if not 1 <= rehearsals <= _MOST_REHEARSALS:
            raise BadInput(f"{rehearsals} rehearsals cannot be. Ask for 1 to {_MOST_REHEARSALS}.")
        robot = (
            None
            if (arm or "").lower() == "none"
            else load_robot(arm)
            if arm
            else scenes.own_arm(self._settings)
        )
        shown = [lesson.demonstration for lesson in self._store.lessons(skill)]
        done = practise(learned, shown, robot, self._options, rehearsals, self._progress)
        self._store.keep_practice(skill, done.skill)
        return listings.practised(skill, self._options.search.method, done)

    def run(
        self,
        skill: str,
        *,
        task: str | None = None,
        confirm: Callable[[str], bool] | None = None,
        full_speed: bool = False,
        scene: PathLike | None = None,
    ) -> Json:
        """Does the task, asking `confirm` before each move. A run that fails is stored too."""
        self._store.skill(checked(skill))
        options = {
            "step": confirm is not None,
            "full_speed": full_speed,
            "scene": scenes.checked_path(scene),
        }
        return self._perform("run", confirm, skill=skill, task=task, **options)

    def status(self) -> Json:
        return controls.status(self._home)

    def stop(self) -> Json:
        """From any thread or process. Nothing moves again until `reset`."""
        return controls.stop(self._home)

    def reset(self, *, release: bool = False) -> Json:
        """Clears a stop or a fault, and with `release` opens the gripper. The arm does not move."""
        return self._perform("reset", release=release)

    def demo(
        self, task: str = "tower", *, out: PathLike = "pyctrl-demo", through: str | None = None
    ) -> Json:
        """Teaches three times in the twin, runs from a new start, and leaves film and report."""
        from pyctrl.app.demo import demo  # Starts OpenGL.

        return demo(
            task, through, Path(out), self._store, self._settings, self._options, self._progress
        )

    def _advised(self, skill: str, page: Json) -> Json:
        return with_recommended(page, self._store.skill(skill), self._options)

    def _perform(
        self, kind: str, confirm: Callable[[str], bool] | None = None, /, **options: object
    ) -> Json:
        task = options.get("task")
        if isinstance(task, str) and task.lower().endswith(".toml"):
            options["task"] = str(Path(task).absolute())  # The station may run in another folder.
        job = Job(
            kind, options | {"seed": self._seed}, self._progress, confirm or (lambda _: False)
        )
        return access.perform(self._home, job)
