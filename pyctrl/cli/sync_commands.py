"""The command that shares what was learned with a fleet."""

import sys
from collections.abc import Iterator
from typing import Annotated

from typer import Argument, Context, Option

from pyctrl.cli.robot_words import printable
from pyctrl.cli.session import command
from pyctrl.cli.words import Json
from pyctrl.world.errors import BadInput

_WARNINGS = 10


def _counts(counts: dict[str, int]) -> str:
    words = [f"{n} {what[:-1] if n == 1 else what}" for what, n in counts.items() if n]
    return ", ".join(words) or "nothing"


def _lines(result: Json) -> Iterator[str]:
    yield f"Synced with {result['fleet']}."
    yield f"Sent {_counts(result['pushed'])}." + " Images stay on this robot." * (
        not result["images"]
    )
    yield f"Took {_counts(result['pulled'])}."
    if changed := result["changed"]:
        yield f"New or changed, and slow on the next run: {', '.join(changed)}."
    for name, shared in result["fleet_names"].items():
        yield f"The skill {name!r} is {shared!r} in the fleet."


def _warnings(result: Json) -> Iterator[str]:
    yield from (f"{name!r} cannot run yet. {why}" for name, why in result["blocked"].items())
    yield from (f"Not sent: {problem}" for problem in result["unsent"])
    for row in result["refused"]:
        skill = f" of {row['skill']!r:.120}" * bool(row["skill"])
        yield f"Not taken: {row['kind']:.40} {row['uid']:.40}{skill}. {row['problem']}"


# Extra arguments are refused here, since the parser would quote them, password and all.
@command
def sync(
    ctx: Context,
    url: Annotated[
        list[str] | None,
        Argument(
            metavar="[URL]",
            help="postgresql://USER@HOST/DATABASE. Default: $PYCTRL_FLEET, or fleet.url.",
        ),
    ] = None,
    images: Annotated[
        bool | None,
        Option(help="Let recordings and pictures of objects leave. Default: fleet.images."),
    ] = None,
) -> None:
    """Send the fleet's store what this robot has learned, and take what the others have."""
    from pyctrl.app import sync  # Slow to import.

    if url and len(url) > 1:
        raise BadInput("Give one URL, in quotes if it has a space.")
    result = sync.sync(
        ctx.obj.folder, url[0] if url else None, images=images, progress=ctx.obj.bars
    )
    ctx.obj.bars.close()
    warnings = list(_warnings(result))
    more = [f"And {len(warnings) - _WARNINGS} more; --json lists all."] * (
        len(warnings) > _WARNINGS
    )
    for warning in warnings[:_WARNINGS] + more:
        print(printable(warning), file=sys.stderr)
    ctx.obj.report(result, map(printable, _lines(result)))
