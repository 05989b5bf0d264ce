"""Teach, learn and run in the twin, with a film and a report."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from pyctrl.app import pictures, report
from pyctrl.app.emulation import emulator
from pyctrl.app.film import Film
from pyctrl.app.lessons import from_frames
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell, task_name
from pyctrl.app.templates import with_recommended
from pyctrl.execution import supervisor
from pyctrl.learning.explain import details, summary
from pyctrl.learning.skill import RULE, SWEEPING
from pyctrl.perception.see import see
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.sim.devices import FRAME_S
from pyctrl.sim.judge import Judge
from pyctrl.sim.stage import HEIGHT, WIDTH
from pyctrl.sim.task import load_task
from pyctrl.store.recordings import Recording
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array
from pyctrl.world.progress import Progress
from pyctrl.world.scene import unused_name

DEMONSTRATIONS = 3
_MOST_ANSWERS = 5
_SOURCE = "pyctrl demo"
_RUN = "The robot, from a new start"


@dataclass(frozen=True)
class _Run:
    outcome: Json
    faults: list[str]
    pictures: list[tuple[Array, str]]


class _Venue(Protocol):
    def lesson(self, index: int, scratch: Path, progress: Progress) -> Lesson: ...

    def run(self, store: Store, name: str, film: Film, progress: Progress) -> _Run: ...


class _Direct:
    def __init__(self, twin: TwinCell, options: Options) -> None:
        self._twin, self._options = twin, options

    def lesson(self, index: int, scratch: Path, progress: Progress) -> Lesson:
        guided = any(step.shoved for step in self._twin.twin.task.shown_way(index).steps)
        return self._twin.lesson(index, 0, scratch, progress, _SOURCE, guided)

    def run(self, store: Store, name: str, film: Film, progress: Progress) -> _Run:
        cell, twin, skill = self._twin.new_start(0), self._twin.twin, store.equipped(name)
        judge, first, next_s = Judge(twin), cell.frame(), twin.time_s
        planned = plan(
            skill,
            see(first, cell.robot, skill.assemblies, skill.kind == SWEEPING).scene,
            cell.robot,
            self._options,
        )

        def shoot() -> None:
            nonlocal next_s
            if twin.time_s >= next_s:
                next_s += FRAME_S
                film.add(twin.color("onlooker"), _RUN)

        twin.watchers.append(shoot)
        outcome, memory = supervisor.Outcome(), Memory()
        for left in range(_MOST_ANSWERS, -1, -1):
            supervisor.run(
                store.equipped(name), cell, self._options, outcome, progress, None, memory
            )
            store.keep_experience(name, outcome.transitions, outcome.question)
            if not (outcome.question and left):
                break
            outcome.events.append(f"asked: {outcome.question['text']}")
            outcome.question, outcome.reasons, outcome.transitions = None, [], []
            self._twin.answer()
            with store.scratch() as scratch:
                frames = self._twin.filmed(cell)
                lesson = from_frames(frames, _SOURCE, scratch, progress, robot=cell.robot)
                store.revise(name, [lesson])
        twin.advance(2.0)  # What is about to topple has time to.
        shots = (
            (pictures.of_plan(planned, first), "The first plan"),
            (twin.color("onlooker"), "The end"),
        )
        return _Run(outcome.json(), judge.faults(), list(shots))


class _Wired:
    """`pyctrl serve` with the real drivers, worked by its buttons alone."""

    def __init__(
        self, cell: emulator.Emulator, served: emulator.Served, twin: tuple[str, int]
    ) -> None:
        self._twin = twin
        self._cell, self._served, self._store = cell, served, Store(served.home)

    def lesson(self, index: int, scratch: Path, progress: Progress) -> Lesson:
        progress("Teaching by button", 0, None)
        if not (last := emulator.teach_by_button(self._cell, self._served, index))["success"]:
            raise PyctrlError(" ".join(last["reasons"]))
        lesson = self._store.lessons("task")[-1]
        assert lesson.recording
        copy = Path(shutil.copy(lesson.recording, scratch))
        return replace(lesson, id=None, source=_SOURCE, recording=copy, twin=self._twin)

    def run(self, store: Store, name: str, film: Film, progress: Progress) -> _Run:
        progress("Running by button", 0, None)
        self._cell.ask("lay_out", start=0)
        self._cell.ask("film", on=True)
        last = emulator.run_by_button(self._cell, self._served)
        if not self._store.runs("task"):
            raise PyctrlError(" ".join(last["reasons"]))
        self._cell.ask("film", on=False)
        faults = self._cell.ask("verdict")["faults"]
        shots: list[tuple[Array, str]] = []
        self._served.close()
        for number, color in enumerate(self._cell.film()):
            film.add(color, _RUN)
            shots = [*shots[:1], (color, "The end" if number else "The start")]
            progress("Filming the run", number, None)
        return _Run(self._store.runs("task")[-1], faults, shots)


@contextmanager
def _venue(
    task: str, through: str | None, settings: Settings, options: Options
) -> Iterator[_Venue]:
    """Never a real arm, whatever the settings name."""
    if through is None:
        with closing(TwinCell(task, options.seed, settings if settings.is_twin else None)) as twin:
            yield _Direct(twin, options)
        return
    with (
        tempfile.TemporaryDirectory(prefix="pyctrl-") as home,
        closing(emulator.Emulator(through, task, options.seed)) as cell,
    ):
        cell.furnish(Path(home), {"speed": options.speed, "first_run_speed": options.speed})
        with closing(emulator.Served(Path(home))) as served:
            yield _Wired(cell, served, (task_name(task), options.seed))


def _teach(venue: _Venue, task: str, store: Store, progress: Progress) -> tuple[str, list[Lesson]]:
    """Replaces an earlier demo's skill, but never one that holds anything a user taught."""
    users = [n for n in store.names() if any(d.source != _SOURCE for d in store.lessons(n))]
    name = unused_name(f"demo-{Path(task_name(task)).stem[:60]}", users)
    with store.scratch() as scratch:
        shown = []
        for i in range(DEMONSTRATIONS):

            def numbered(activity: str, done: int, total: int | None, number: int = i + 1) -> None:
                progress(f"{activity} {number}/{DEMONSTRATIONS}", done, total)

            shown.append(venue.lesson(i, scratch, numbered))
        if name in store.names():  # With all that it has lived through.
            store.revise(name, [], store.lessons(name))
        # Things that go into bins are taken for sorting, which asks nothing.
        return name, store.revise(name, shown, kind=RULE if load_task(task).hitch else None)


def _film_lesson(film: Film, lesson: Lesson, number: int) -> tuple[Array, str]:
    assert lesson.recording
    frames = [frame.color for frame in Recording(lesson.recording, lesson.source)]
    for color in frames:
        film.add(color, f"Demonstration {number}, as the robot's camera sees it")
    moved = ", then ".join(move.object for move in lesson.demonstration.moves)
    return frames[len(frames) * number // (DEMONSTRATIONS + 2)], f"{number}: moved {moved}"


def demo(
    task: str,
    through: str | None,
    out: Path,
    store: Store,
    settings: Settings,
    options: Options,
    progress: Progress,
) -> Json:
    about = load_task(task).about
    with _venue(task, through, settings, options) as venue:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"Cannot make {out}: {error.strerror}. Choose another --out.") from error
        name, shown = _teach(venue, task, store, progress)
        skill, stills = store.skill(name), []
        with closing(Film(out / "film.webm", 2 / FRAME_S, (WIDTH, HEIGHT))) as film:
            for number, lesson in enumerate(shown, 1):
                stills.append(_film_lesson(film, lesson, number))
                progress("Filming", number, len(shown))
            run = venue.run(store, name, film, progress)
    # An emulated arm proves nothing about a real one of its make.
    store.add_run(name, run.outcome | {"driver": "twin"})
    result = {
        "success": run.outcome["success"] and not run.faults,
        "skill": name,
        "about": about,
        "seed": options.seed,
        "through": through,
        "summary": summary(skill),
        "details": details(skill),
        "outcome": run.outcome,
        "faults": run.faults,
        "film": str(out / "film.webm"),
        "report": str(out / "report.html"),
    }
    result = with_recommended(result, skill, options)
    page = report.page(result, pictures.of_skill(skill), stills, run.pictures)
    (out / "report.html").write_text(page, "utf-8")
    return result
