"""Teach, learn and run in the twin, with a film and a report."""

from contextlib import closing
from pathlib import Path

from pyctrl.app import pictures, report
from pyctrl.app.film import Film
from pyctrl.app.twin_cell import TwinCell
from pyctrl.execution import supervisor
from pyctrl.learning.explain import details, summary
from pyctrl.perception.see import see
from pyctrl.planning.planner import Options, plan
from pyctrl.sim.devices import FRAME_S
from pyctrl.sim.judge import Judge
from pyctrl.sim.stage import HEIGHT, WIDTH
from pyctrl.sim.twin import Twin
from pyctrl.store.recordings import Recording
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array
from pyctrl.world.progress import Progress
from pyctrl.world.scene import unused_name

DEMONSTRATIONS = 3
_SOURCE = "pyctrl demo"


def _teach(twin: TwinCell, store: Store, progress: Progress) -> tuple[str, list[Lesson]]:
    """Replaces an earlier demo's skill, but never one that holds anything a user taught."""
    users = [n for n in store.names() if any(d.source != _SOURCE for d in store.lessons(n))]
    name = unused_name(f"demo-{Path(twin.task).stem[:60]}", users)
    with store.scratch() as scratch:
        shown = []
        for i in range(DEMONSTRATIONS):

            def numbered(activity: str, done: int, total: int | None, number: int = i + 1) -> None:
                progress(f"{activity} {number}/{DEMONSTRATIONS}", done, total)

            shown.append(twin.lesson(i, 0, scratch, numbered, _SOURCE))
        return name, store.revise(name, shown, store.lessons(name))


def _film_lesson(film: Film, lesson: Lesson, number: int) -> tuple[Array, str]:
    assert lesson.recording
    frames = [frame.color for frame in Recording(lesson.recording, lesson.source)]
    for color in frames:
        film.add(color, f"Demonstration {number}, as the robot's camera sees it")
    moved = ", then ".join(move.object for move in lesson.demonstration.moves)
    return frames[len(frames) * number // (DEMONSTRATIONS + 2)], f"{number}: moved {moved}"


def _film_run(film: Film, twin: Twin) -> None:
    next_s = twin.time_s

    def shoot() -> None:
        nonlocal next_s
        if twin.time_s >= next_s:
            next_s += FRAME_S
            film.add(twin.color("onlooker"), "The robot, from a new start")

    twin.watchers.append(shoot)


def demo(task: str, out: Path, store: Store, options: Options, progress: Progress) -> Json:
    with closing(TwinCell(task, options.seed)) as twin:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"Cannot make {out}: {error.strerror}. Choose another --out.") from error
        with closing(Film(out / "film.webm", 2 / FRAME_S, (WIDTH, HEIGHT))) as film:
            name, shown = _teach(twin, store, progress)
            skill = store.skill(name)
            stills = []
            for number, lesson in enumerate(shown, 1):
                stills.append(_film_lesson(film, lesson, number))
                progress("Filming", number, len(shown))
            cell = twin.new_start(0)
            judge, first = Judge(twin.twin), cell.frame()
            planned = plan(skill, see(first, cell.robot).scene, cell.robot, options)
            _film_run(film, twin.twin)
            outcome = supervisor.run(skill, cell, options, supervisor.Outcome(), progress)
            twin.twin.advance(2.0)  # What is about to topple has time to.
        store.add_run(name, outcome.json())
        faults = judge.faults()
        result = {
            "success": outcome.done and not faults,
            "skill": name,
            "about": twin.twin.task.about,
            "seed": options.seed,
            "summary": summary(skill),
            "details": details(skill),
            "outcome": outcome.json(),
            "faults": faults,
            "film": str(out / "film.webm"),
            "report": str(out / "report.html"),
        }
        run = [
            (pictures.of_plan(planned, first), "The first plan"),
            (twin.twin.color("onlooker"), "The end"),
        ]
    (out / "report.html").write_text(
        report.page(result, pictures.of_skill(skill), stills, run), "utf-8"
    )
    return result
