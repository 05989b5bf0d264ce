"""What every command shares: the options, the way results are printed, and questions."""

import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

import pyctrl
from pyctrl.app.home import make_home
from pyctrl.cli import words
from pyctrl.cli.bars import Bars

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
SHARED = "Every command also takes --home, --json, --seed and --debug."
command = app.command(epilog=SHARED)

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

    @cached_property
    def folder(self) -> Path:
        return make_home(self.home)

    def ask(self, question: str) -> bool:
        """Anything but a yes is a no, and so is the end of the input."""
        self.bars.close()
        print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
        return bool(sys.stdin) and sys.stdin.readline().strip().lower() in ("y", "yes")

    def perform(self, kind: str, **options: object) -> words.Json:
        from pyctrl.app.station import access  # Slow to import.
        from pyctrl.app.station.job import Job

        job = Job(kind, options | {"seed": self.seed}, self.bars, self.ask)
        return access.perform(self.folder, job)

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
