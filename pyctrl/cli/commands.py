"""The commands for skills. Each calls the Python API and prints what it returns."""

import select
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

from pyctrl.app.station import controls
from pyctrl.cli import words
from pyctrl.cli.session import Picture, Session, Skill, Task, command
from pyctrl.world.errors import BadInput, PyctrlError


@contextmanager
def _enter_ends_recording(session: Session) -> Iterator[None]:
    over = threading.Event()

    def listen() -> None:
        while not over.is_set():
            if select.select([sys.stdin], [], [], 0.1)[0] and sys.stdin.readline():
                with suppress(PyctrlError):
                    if controls.status(session.folder)["state"] == "recording":
                        controls.press(session.folder, "teach")

    if sys.stdin and sys.stdin.isatty():
        threading.Thread(target=listen, daemon=True).start()
    try:
        yield
    finally:
        over.set()


@command
def demo(
    ctx: Context,
    task: Annotated[str, Argument(help="A shipped task, such as row, or a file.")] = "tower",
    out: Annotated[Path, Option(help="The folder for the film and the report.")] = Path(
        "pyctrl-demo"
    ),
    through: Annotated[
        str | None, Option(metavar="ur|xarm", help="Go through this arm's emulator and driver.")
    ] = None,
) -> None:
    """Teach, learn and run in the twin; write a film and a report."""
    result = ctx.obj.controller.demo(task, out=out, through=through)
    ctx.obj.report(result, words.demo(result), result["success"])


@command
def see(
    ctx: Context,
    frame: Annotated[Path, Argument(help="A frame folder, or a RealSense recording.")],
    labels: Annotated[Path | None, Option(metavar="PNG", help="Write a label image.")] = None,
    picture: Picture = None,
    dirt: Annotated[bool, Option("--dirt", help="Also find dirt, dustpans and bins.")] = False,
) -> None:
    """Find the objects in a frame."""
    scene = ctx.obj.controller.see(frame, labels=labels, picture=picture, dirt=dirt)
    ctx.obj.report(scene, words.see(scene))


@command
def teach(
    ctx: Context,
    skill: Skill,
    paths: Annotated[
        list[Path] | None,
        Argument(help="Sequence folders, recordings, demonstration files, or placements as CSV."),
    ] = None,
    snapshots: Annotated[
        bool, Option("--snapshots", help="The paths are stills, in order.")
    ] = False,
    relearn: Annotated[bool, Option("--relearn", help="Learn again from what is stored.")] = False,
    task: Task = None,
    kind: Annotated[
        str | None,
        Option(
            help="end-state, procedure, sorting, turn-taking, rule, relation, clearing, "
            "sweeping, or auto."
        ),
    ] = None,
    guide: Annotated[
        bool, Option("--guide", help="Lead the arm by hand, to push or pull.")
    ] = False,
) -> None:
    """Add demonstrations and learn. With no path, record one live."""
    if relearn and (paths or snapshots or task or guide):
        raise BadInput("--relearn adds nothing. Give it with the skill's name, and no paths.")
    if relearn:
        result = ctx.obj.controller.relearn(skill, kind=kind)
    else:
        with _enter_ends_recording(ctx.obj):
            result = ctx.obj.controller.teach(
                skill, *paths or (), snapshots=snapshots, task=task, kind=kind, guide=guide
            )
    ctx.obj.report(result, words.teach(result))
    for shown in result["demonstrations"] if ctx.obj.as_json else ():
        for note in shown["notes"]:
            typer.echo(note, err=True)


@command
def skills(ctx: Context) -> None:
    """List the stored skills."""
    result = ctx.obj.controller.skills()
    ctx.obj.report(result, words.skills(result))


@command
def show(ctx: Context, skill: Skill, picture: Picture = None) -> None:
    """Tell what was understood, in words and one picture."""
    result = ctx.obj.controller.show(skill, picture=picture)
    ctx.obj.report(result, words.show(result))


@command
def recordings(ctx: Context) -> None:
    """List the stored recordings."""
    result = ctx.obj.controller.recordings()
    ctx.obj.report(result, words.recordings(result))


@command
def objects(
    ctx: Context,
    action: Annotated[
        list[str] | None,
        Argument(metavar="[name OBJECT NAME | merge OBJECT OTHER | forget OBJECT]"),
    ] = None,
    picture: Picture = None,
) -> None:
    """List the objects that were shown; name, merge or forget them."""
    controller = ctx.obj.controller
    match action or ["list"]:
        case ["name", object, name]:
            controller.name_object(object, name)
        case ["merge", object, other]:
            controller.merge_objects(object, other)
        case ["forget", object]:
            controller.forget_object(object)
        case given if given != ["list"]:
            raise BadInput(
                f"`objects {' '.join(given):.80}` is no action. Give none, or name OBJECT NAME, "
                "merge OBJECT OTHER, or forget OBJECT."
            )
    result = controller.objects(picture=picture)
    ctx.obj.report(result, words.objects(result))


@command
def forget(
    ctx: Context,
    skill: Annotated[str | None, Argument(help="The skill's name.")] = None,
    demonstration: Annotated[int | None, Argument(help="Its id, as `show` gives it.")] = None,
    everything: Annotated[bool, Option("--all", help="The whole skill, and its runs.")] = False,
    recording: Annotated[Path | None, Option(help="An unfinished recording's file.")] = None,
) -> None:
    """Delete a demonstration, or a whole skill, with the recordings."""
    if recording and not (skill or everything):
        from pyctrl.store.unfinished import Unfinished  # Slow to import.

        deleted = Unfinished(ctx.obj.folder).forget(recording.name)
        return ctx.obj.report({"deleted": str(deleted)}, [f"Deleted {deleted}."])
    if skill is None or recording or everything == (demonstration is not None):
        raise BadInput(
            "Say what to delete: a skill with either a demonstration's id or --all, or --recording."
        )
    result = ctx.obj.controller.forget(skill, demonstration)
    ctx.obj.report(result, words.forget(result))


@command
def plan(
    ctx: Context,
    skill: Skill,
    scenes: Annotated[list[Path], Argument(help="Scene files or frame folders.")],
    arm: Annotated[str | None, Option(help="A shipped arm, a .urdf or .json, or none.")] = None,
    picture: Picture = None,
) -> None:
    """Plan for each scene. Nothing moves."""
    plans = []
    for number, scene in enumerate(scenes, 1):
        path = picture
        if picture and picture.name and len(scenes) > 1:
            path = picture.with_stem(f"{picture.stem}-{number}")
        plans.append(ctx.obj.controller.plan(skill, scene, arm=arm, picture=path))
        if len(scenes) > 1:
            ctx.obj.bars("Planning", number, len(scenes))
    for scene, result in zip(scenes, plans, strict=True):
        ctx.obj.report(result, words.plan(result, scene))
    if any(result["status"] == "blocked" for result in plans):
        raise typer.Exit(1)


@command
def practice(
    ctx: Context,
    skill: Skill,
    rehearsals: Annotated[int, Option("--rehearsals", "-n", help="How many starts.")] = 100,
    arm: Annotated[str | None, Option(help="A shipped arm, a .urdf or .json, or none.")] = None,
) -> None:
    """Rehearse from imagined starts, and learn what serves. Nothing moves."""
    result = ctx.obj.controller.practice(skill, rehearsals=rehearsals, arm=arm)
    ctx.obj.report(result, words.practice(result))


@command
def run(
    ctx: Context,
    skill: Skill,
    task: Task = None,
    step: Annotated[bool, Option("--step", help="Ask before each move.")] = False,
    full_speed: Annotated[bool, Option("--full-speed", help="Also on its first run.")] = False,
    watch: Annotated[bool, Option("--watch", help="Whenever the table calls for it.")] = False,
    scene: Annotated[
        Path | None, Option(help="A scene file with what the camera cannot see.")
    ] = None,
) -> None:
    """Do the task."""
    if watch:
        task = str(Path(task).absolute()) if task and task.lower().endswith(".toml") else task
        from pyctrl.app.scenes import checked_path  # Slow to import.

        options = {
            "task": task,
            "step": step,
            "full_speed": full_speed,
            "scene": checked_path(scene),
        }
        result = ctx.obj.perform("run", skill=skill, watch=True, **options)
        return ctx.obj.report(result, [f"Done in {result['successes']} of {result['runs']} runs."])
    confirm = ctx.obj.ask if step else None
    outcome = ctx.obj.controller.run(
        skill, task=task, confirm=confirm, full_speed=full_speed, scene=scene
    )
    ctx.obj.report(outcome, words.run(outcome), outcome["success"])
