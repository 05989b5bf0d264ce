"""The commands. Each calls the Python API and prints what it returns."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

import pyctrl
from pyctrl.cli import words
from pyctrl.cli.bars import Bars
from pyctrl.world.errors import BadInput

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
command = app.command(epilog="Every command also takes --home, --json, --seed and --debug.")

Skill = Annotated[str, Argument(help="The skill's name.")]
Picture = Annotated[Path | None, Option(metavar="PNG", help="Draw the result into this file.")]
Task = Annotated[str | None, Option(help="What the twin lays out: a task's name, or its file.")]


@dataclass
class Session:
    bars: Bars
    home: Path | None = None
    as_json: bool = False
    seed: int | None = None
    debug: bool = False

    @cached_property
    def controller(self) -> "pyctrl.Controller":
        return pyctrl.Controller(self.home, seed=self.seed, progress=self.bars)

    def report(self, result: words.Json, lines: Iterable[str], ok: bool = True) -> None:
        self.bars.close()
        print(json.dumps(result) if self.as_json else "\n".join(lines), flush=True)
        if not ok:
            raise typer.Exit(1)


def _version(asked: bool) -> None:
    if asked:
        print(f"pyctrl {version('pyctrl-lfd')}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def options(
    ctx: Context,
    home: Annotated[Path | None, Option(help="Settings and store. Default: $PYCTRL_HOME.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, and nothing else.")] = False,
    seed: Annotated[int | None, Option(help="Makes every random choice repeatable.")] = None,
    debug: Annotated[bool, Option("--debug", help="Show a traceback with an error.")] = False,
    _: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Show a robot a task on a table, and it does the task. Start with `pyctrl demo`."""
    session: Session = ctx.obj
    session.home, session.as_json, session.seed, session.debug = home, as_json, seed, debug


@command
def demo(
    ctx: Context,
    task: Annotated[str, Argument(help="tower, row, breakfast, stack, pack, or a file.")] = "tower",
    out: Annotated[Path, Option(help="The folder for the film and the report.")] = Path(
        "pyctrl-demo"
    ),
) -> None:
    """Teach, learn and run in the twin; write a film and a report."""
    result = ctx.obj.controller.demo(task, out=out)
    ctx.obj.report(result, words.demo(result), result["success"])


@command
def see(
    ctx: Context,
    frame: Annotated[Path, Argument(help="A folder with colour, depth and camera.json.")],
    labels: Annotated[Path | None, Option(metavar="PNG", help="Write a label image.")] = None,
    picture: Picture = None,
) -> None:
    """Find the objects in a frame."""
    scene = ctx.obj.controller.see(frame, labels=labels, picture=picture)
    ctx.obj.report(scene, words.see(scene))


@command
def teach(
    ctx: Context,
    skill: Skill,
    paths: Annotated[
        list[Path] | None, Argument(help="Sequence folders, recordings or demonstration files.")
    ] = None,
    snapshots: Annotated[
        bool, Option("--snapshots", help="The paths are stills, in order.")
    ] = False,
    relearn: Annotated[bool, Option("--relearn", help="Learn again from what is stored.")] = False,
    task: Task = None,
) -> None:
    """Add demonstrations and learn. With no path, record one live."""
    if relearn and (paths or snapshots or task):
        raise BadInput("--relearn adds nothing. Give it alone, with the skill's name.")
    if relearn:
        result = ctx.obj.controller.relearn(skill)
    else:
        result = ctx.obj.controller.teach(skill, *paths or (), snapshots=snapshots, task=task)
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
def forget(
    ctx: Context,
    skill: Skill,
    demonstration: Annotated[int | None, Argument(help="Its id, as `show` gives it.")] = None,
    everything: Annotated[bool, Option("--all", help="The whole skill, and its runs.")] = False,
) -> None:
    """Delete a demonstration, or a whole skill, with the recordings."""
    if everything == (demonstration is not None):
        raise BadInput("Say what to delete: either a demonstration's id, or --all.")
    result = ctx.obj.controller.forget(skill, demonstration)
    ctx.obj.report(result, words.forget(result))


@command
def plan(
    ctx: Context,
    skill: Skill,
    scenes: Annotated[list[Path], Argument(help="Scene files or frame folders.")],
    arm: Annotated[str | None, Option(help="ur5e, an arm's file, or none.")] = None,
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
def run(ctx: Context, skill: Skill, task: Task = None) -> None:
    """Do the task."""
    outcome = ctx.obj.controller.run(skill, task=task)
    ctx.obj.report(outcome, words.run(outcome), outcome["success"])
