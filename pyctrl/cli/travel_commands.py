"""The commands that carry a skill to another robot in a file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from pyctrl.cli.session import SHARED, Skill, app, command
from pyctrl.cli.words import Json
from pyctrl.world.errors import BadInput


def _shown(count: int) -> str:
    return f"{count} demonstration" + "s" * (count != 1)


@command
def export(
    ctx: Context,
    skill: Skill,
    file: Annotated[
        Path | None, Argument(help="The file, or a folder for it. Default: SKILL.skill.json.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="The same, as an option.")] = None,
    images: Annotated[
        bool, Option("--images", help="Add small camera pictures of the objects' printed tops.")
    ] = False,
) -> None:
    """Write a skill into a file, for another robot."""
    from pyctrl.app import travel  # Slow to import.
    from pyctrl.store.store import Store

    if file and out:
        raise BadInput("Two files are named. Give the file or --out, not both.")
    result = travel.export(Store(ctx.obj.folder), skill, file or out, images=images)
    pictures = "with any pictures of printed tops" if images else "no camera images"
    told = f"{_shown(result['demonstrations'])}, {pictures}, {-(-result['bytes'] // 1000)} kB"
    ctx.obj.report(result, [f"Wrote {skill} to {result['file']}: {told}.", *result["notes"]])


def _imported(result: Json) -> Iterator[str]:
    name, has = result["skill"], _shown(result["demonstrations"])
    if result["status"] == "unchanged":
        yield f"{name} is here already, and the file has nothing new. It has {has}."
    else:
        added = result["added"].get("demonstration", 0)
        update = f"Updated {name}, which now has {has}, {added} of them new"
        yield f"Imported {name}, with {has}." if result["status"] == "new" else f"{update}."
        yield f"  {result['summary']}"
        yield "It runs slowly until it has once been done here."
    yield from result["notes"]


@app.command("import", epilog=SHARED)
def import_(
    ctx: Context,
    file: Annotated[Path, Argument(help="A file from `pyctrl export`.")],
    name: Annotated[
        str | None, Option("--as", metavar="NAME", help="Make it a skill of this name.")
    ] = None,
) -> None:
    """Take in a skill from another robot's file."""
    from pyctrl.app import travel  # Slow to import.
    from pyctrl.store.store import Store

    result = travel.import_(Store(ctx.obj.folder), file, name)
    ctx.obj.report(result, _imported(result))
