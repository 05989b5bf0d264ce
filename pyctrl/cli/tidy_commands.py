"""The commands for taste: tidying the table, suggesting containers, and keeping ratings."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Context, Option

from pyctrl.cli import words
from pyctrl.cli.session import SHARED, Picture, Session, Task, app
from pyctrl.cli.words import Json
from pyctrl.world.errors import BadInput

if TYPE_CHECKING:
    from pyctrl.app.tidy import Tastes

group = typer.Typer(rich_markup_mode=None)
app.add_typer(group, name="tidy", epilog=SHARED)
command = group.command(epilog=SHARED)

Person = Annotated[
    str | None, Option("--person", "--for", "--user", help="Whose taste. Default: the settings'.")
]
Ratings = Annotated[
    Path | None, Option(metavar="CSV", help="Used beside the stored ones, and not stored.")
]
Into = Annotated[
    list[str] | None, Option(metavar="NAME", help="Use only this container. May be repeated.")
]
Leave = Annotated[
    list[str] | None, Option(metavar="NAME", help="Leave this thing alone. May be repeated.")
]

_ANSWERS = {1.0: ("together", "yes", "y", "1"), 0.0: ("apart", "no", "n", "0")}
_ANSWERS[0.5] = "maybe", "m", "0.5", "0,5"
_VALUES = {word: value for value, own in _ANSWERS.items() for word in own}


def _tell(hint: str) -> None:
    typer.echo(hint, err=True)


def _name(name: str, what: str) -> str:
    from pyctrl.app.station.job import checked  # Slow to import.

    return " ".join(checked(name, what).split())


def _tastes(
    session: Session, person: str | None, file: Path | None = None, download: bool = False
) -> "Tastes":
    from pyctrl.app import settings, tidy  # Slow to import.

    home, seed = session.folder, session.seed
    if not 0 <= (seed or 0) <= settings.MAX_SEED:
        raise BadInput(f"The seed {seed} is out of range. Use 0 to {settings.MAX_SEED}.")
    person = None if person is None else _name(person, "a person")
    chosen = settings.read_settings(home)
    return tidy.Tastes(home, chosen, person, seed=seed, file=file, tell=_tell, download=download)


@group.callback(invoke_without_command=True)
def tidy(
    ctx: Context,
    person: Person = None,
    into: Into = None,
    leave: Leave = None,
    task: Task = None,
    step: Annotated[bool, Option("--step", help="Ask before each move.")] = False,
    full_speed: Annotated[bool, Option("--full-speed", help="Also on the first run.")] = False,
    scene: Annotated[
        Path | None, Option(help="A scene file with what the camera cannot see.")
    ] = None,
) -> None:
    """Put the things on the table away, to a person's taste."""
    if ctx.invoked_subcommand:
        if into or leave or task or step or full_speed or scene:
            raise BadInput(f"Give those options after `{ctx.invoked_subcommand}`, or drop them.")
        ctx.default_map = {ctx.invoked_subcommand: {"person": person}} if person else None
        return
    from pyctrl.app.scenes import checked_path  # Slow to import.

    tastes = _tastes(ctx.obj, person)
    tastes.hint()
    task = str(Path(task).absolute()) if task and task.lower().endswith(".toml") else task
    wish = {"person": tastes.person, "into": into or [], "leave": leave or []}
    options = {"task": task, "step": step, "full_speed": full_speed, "scene": checked_path(scene)}
    outcome = ctx.obj.perform("run", tidy=wish, **options)
    for hint in outcome["hints"]:
        _tell(hint)
    ctx.obj.report(outcome, words.run(outcome), outcome["success"])


def _suggestion(result: Json) -> Iterator[str]:
    yield f"{result['file']}:" + " nothing is loose." * (not (result["why"] or result["no_room"]))
    for item, container in result["placements"].items():
        why = result["why"][item]
        beside = f"with {why['with']}" if why["with"] else "by itself"
        doubt = " (a guess)" * why["guess"] + " (its best place is full)" * why["overflow"]
        yield f"  {item} -> {container}, {beside}{doubt}"
    yield from (f"  {item} finds no room." for item in result["no_room"])


@command
def suggest(
    ctx: Context,
    arrangements: Annotated[list[Path], Argument(help="JSON, with containers and loose.")],
    ratings: Ratings = None,
    person: Person = None,
) -> None:
    """Choose a container for each loose item. Nothing moves."""
    from pyctrl.app import tidy  # Slow to import.
    from pyctrl.world.arrangements import read_arrangement

    read = [read_arrangement(path) for path in arrangements]
    tastes, fitted = _tastes(ctx.obj, person, ratings, download=True), True
    tastes.hint()
    for path, arrangement in zip(arrangements, read, strict=True):
        if unknown := list(arrangement.model_extra or ()):
            _tell(f"{path}: the field {unknown[0]!r:.60} is not used.")
        result = tidy.suggest(tastes.household, arrangement, tastes.seed) | {"file": str(path)}
        ctx.obj.report(result, _suggestion(result))
        fitted &= not result["no_room"]
    if not fitted:
        raise typer.Exit(1)


@command
def plan(
    ctx: Context,
    scene: Annotated[Path, Argument(help="A scene file or a frame folder.")],
    ratings: Ratings = None,
    person: Person = None,
    into: Into = None,
    leave: Leave = None,
    arm: Annotated[str | None, Option(help="A shipped arm, a .urdf or .json, or none.")] = None,
    picture: Picture = None,
) -> None:
    """Plan the tidying of a scene. Nothing moves."""
    tastes = _tastes(ctx.obj, person, ratings)
    tastes.hint()
    result = tastes.plan(scene, into or [], leave or [], arm, picture)
    ctx.obj.report(result, words.plan(result, scene), result["status"] != "blocked")


def _answer(a: str, b: str) -> float | None:
    while True:
        typer.echo(f"Keep {a} and {b} together? [yes/no/maybe/skip/quit] ", nl=False, err=True)
        word = (line := sys.stdin.readline() if sys.stdin else "").strip().lower()
        if not line or word in ("q", "quit"):
            raise EOFError
        if word in ("", "s", "skip", *_VALUES):
            return _VALUES.get(word)


@command
def ask(
    ctx: Context,
    arrangement: Annotated[Path | None, Argument(help="Ask only about its items.")] = None,
    person: Person = None,
    questions: Annotated[int, Option("--questions", "-n", min=1, max=200)] = 8,
) -> None:
    """Ask the questions that tell most of a person's taste, and store the answers."""
    from pyctrl.world.arrangements import read_arrangement  # Slow to import.

    about = read_arrangement(arrangement) if arrangement else None
    tastes, given = _tastes(ctx.obj, person), []
    with suppress(EOFError, KeyboardInterrupt):
        for rating in tastes.ask(questions, about, _answer):
            given.append({"item_a": rating.a, "item_b": rating.b, "rating": rating.value})
    _tell("")
    line = f"Answers stored for {tastes.person}: {len(given)}."
    ctx.obj.report({"person": tastes.person, "ratings": given}, [line])


@command
def rate(
    ctx: Context,
    item_a: str,
    item_b: str,
    rating: Annotated[str, Argument(help="together, maybe or apart.")],
    person: Person = None,
) -> None:
    """Store one rating."""
    if (value := _VALUES.get(rating.lower())) is None:
        raise BadInput(f"{rating!r:.40} is no rating. Say together, maybe or apart.")
    tastes, a, b = _tastes(ctx.obj, person), _name(item_a, "an item"), _name(item_b, "an item")
    tastes.rate(a, b, value)
    result = {"person": tastes.person, "item_a": a, "item_b": b, "rating": value}
    ctx.obj.report(result, [f"For {tastes.person}, {a} and {b}: {_ANSWERS[value][0]}."])


@group.command("import", epilog=SHARED)
def take_in(
    ctx: Context,
    files: Annotated[
        list[Path], Argument(help="Ratings as CSV, or the person's shelves as an arrangement.")
    ],
    person: Person = None,
) -> None:
    """Store ratings. A new one takes the place of the person's earlier one for that pair."""
    if person and (table := next((p for p in files if p.suffix.lower() != ".json"), None)):
        raise BadInput(f"{table} names its people in the column user. Drop --person.")
    result = _tastes(ctx.obj, person).take_in(files)
    line = "Ratings read: {ratings:,}. New or changed: {new:,}. People: {people:,}."
    ctx.obj.report(result, [line.format(**result)])


def _summary(result: Json) -> Iterator[str]:
    people = [f"{name} ({count})" for name, count in result["people"].items()]
    more = f", and {len(people) - 12:,} more" * (len(people) > 12)
    yield f"People with ratings: {', '.join(people[:12]) or 'none'}{more}."
    yield f"Items rated: {result['items']:,}. Experts: {', '.join(result['experts']) or 'none'}."
    yield f"For {result['person']}: {len(result['ratings']):,} rated, {result['runs']} tidied."
    for rating in result["ratings"][-40:]:
        word = _ANSWERS[round(2 * rating["rating"]) / 2][0]
        yield f"  {word:9}{rating['item_a']} and {rating['item_b']}"


@command
def show(ctx: Context, person: Person = None) -> None:
    """Tell whose ratings are stored, a person's own, and which experts are at hand."""
    result = _tastes(ctx.obj, person).summary()
    ctx.obj.report(result, _summary(result))


@command
def forget(ctx: Context, whom: Annotated[str, Argument(metavar="PERSON")]) -> None:
    """Delete a person's ratings."""
    result = _tastes(ctx.obj, whom).forget()
    ctx.obj.report(result, ["Ratings of {person} deleted: {forgotten:,}.".format(**result)])


@command
def fetch(ctx: Context) -> None:
    """Download the sentence model, so that it is there without a network."""
    from pyctrl.app import settings, tidy_experts  # Slow to import.

    model = settings.read_settings(ctx.obj.folder).taste.model
    ctx.obj.bars(f"Downloading {model}", 0, None)
    tidy_experts.fetch(ctx.obj.folder, model)
    ctx.obj.report({"model": model}, [f"{model} is on this computer."])
