"""The commands for whereabouts: where to look, and the sightings in the store."""

import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Option

from pyctrl.cli.session import SHARED, app, command
from pyctrl.cli.words import Json

group = typer.Typer(rich_markup_mode=None)
app.add_typer(group, name="sightings", epilog=SHARED)

Method = StrEnum("Method", ["default", "published", "last-seen"])
_SHOWN = 10


def _ranking(answer: Json) -> Iterator[str]:
    last = answer["last_seen"]
    seen = f"last seen at {last['place']}, {last['time']}" if last else "not seen before"
    yield f"{answer['item']} at {answer['time']} ({seen})"
    yield from (f"  {p['probability']:4.0%}  {p['place']}" for p in answer["places"][:_SHOWN])


@command
def where(
    ctx: Context,
    item: Annotated[str, Argument(help="As the sightings or `pyctrl objects` name it.")],
    sightings: Annotated[
        Path | None, Option(metavar="CSV", help="Use these in place of the store's.")
    ] = None,
    at: Annotated[
        list[str] | None, Option(metavar="TIME", help="Once for each time. Default: now.")
    ] = None,
    method: Annotated[Method | None, Option(help="Default: as in the settings.")] = None,
) -> None:
    """Where to look for an item, from the sightings before each time."""
    from pyctrl.app import where  # Slow to import.

    session, name = ctx.obj, method.value if method else None
    answers, amiss = where.where(
        session.folder, item, sightings, at or [], name, abs(session.seed or 0)
    )
    for answer in answers:
        session.report(answer, _ranking(answer))
    if amiss:
        print(amiss, file=sys.stderr)
        raise typer.Exit(1)


def _summary(result: Json) -> Iterator[str]:
    yield f"Looks in the store: {result['looks']:,}."
    for row in result["places"]:
        yield f"  {row['looks']:7,} at {row['place']}{' (named in the settings)' * row['named']}"
    for row in result["items"]:
        yield f"{row['item']}: last seen at {row['place']}, {row['time']}."


@group.callback(invoke_without_command=True)
def listing(ctx: Context) -> None:
    """List the places and items that were seen; import, export or forget looks."""
    if ctx.invoked_subcommand is None:
        from pyctrl.app import where

        ctx.obj.report(result := where.summary(ctx.obj.folder), _summary(result))


@group.command("import", epilog=SHARED)
def take_in(
    ctx: Context,
    files: Annotated[list[Path], Argument(metavar="CSV...", help="With time, place and item.")],
) -> None:
    """Add sightings to the store, for `run` and `where` to use."""
    from pyctrl.app import where

    result = where.take_in(ctx.obj.folder, files)
    lines = ["Looks read: {looks:,}. New rows: {rows_added:,}.".format(**result)]
    if result["rows_dropped"]:
        lines.append(f"The store is full, so its oldest {result['rows_dropped']:,} rows are gone.")
    ctx.obj.report(result, lines)


@group.command(epilog=SHARED)
def export(
    ctx: Context, out: Annotated[Path, Argument(metavar="CSV", help="The file to write.")]
) -> None:
    """Write the store's sightings to a file."""
    from pyctrl.app import where

    ctx.obj.report(where.export(ctx.obj.folder, out), [f"Wrote {out}."])


@group.command(epilog=SHARED)
def forget(
    ctx: Context,
    place: Annotated[str | None, Option(help="Only the looks at this place.")] = None,
    before: Annotated[str | None, Option(metavar="TIME", help="Only those before this.")] = None,
) -> None:
    """Delete looks from the store."""
    from pyctrl.app import where

    result = where.forget(ctx.obj.folder, place, before)
    ctx.obj.report(result, [f"Looks forgotten: {result['forgotten']:,}."])
