"""The command that lists the expert templates."""

from typer import Context

from pyctrl.cli.session import command


@command
def templates(ctx: Context) -> None:
    """List the expert templates, and check your own in templates.toml."""
    from pyctrl.app.settings import read_settings  # Slow to import.
    from pyctrl.app.templates import listing

    result = listing(read_settings(ctx.obj.folder).options(None).template_file)
    width, lines = max(len(row["name"]) for row in result["templates"]), []
    for row in result["templates"]:
        marks = " (yours)" * row["own"] + " (off)" * (not row["used"])
        lines.append(f"{row['name']:{width}}  {row['about']}{marks}")
    ctx.obj.report(result, [*lines, f"Your own go into {result['file']}."])
