"""The commands for setting up, serving and diagnosing a robot.

They import what they need when they run, so that `stop` is quick.
"""

import json
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Context, Option
from typer.core import TyperCommand

from pyctrl.app.diagnostics import logs as log_files
from pyctrl.app.station import controls
from pyctrl.cli import robot_words as words
from pyctrl.cli.session import SHARED, app, command
from pyctrl.cli.words import Json
from pyctrl.world.errors import BadInput, PyctrlError

calibration = typer.Typer(rich_markup_mode=None)
app.add_typer(calibration, name="calibrate", epilog=SHARED)

Mount = StrEnum("Mount", ["stand", "hand"])
Button = StrEnum("Button", ["teach", "run"])
Answer = StrEnum("Answer", ["yes", "no", "cannot"])
Level = StrEnum("Level", ["debug", "info", "warning", "error"])
Board = Annotated[
    str | None, Option(help="charuco:7x5:30, chessboard:9x6:23.6 or apriltag:36h11:48.")
]


@command
def init(
    ctx: Context,
    arm: Annotated[str | None, Option(help="twin, ur, xarm, or an installed driver.")] = None,
    address: Annotated[str | None, Option(help="The arm's address on the network.")] = None,
    model: Annotated[str | None, Option(help="A shipped arm, a .urdf or a .json.")] = None,
    gripper: Annotated[str | None, Option(help="2f85, 2f140, hand-e or xarm.")] = None,
    gripper_address: Annotated[str | None, Option(help="Default: /dev/ttyUSB0.")] = None,
    camera_on: Annotated[Mount | None, Option(help="Default: stand.")] = None,
    force: Annotated[bool, Option("--force", help="Set existing settings aside.")] = False,
) -> None:
    """Write commented settings, and a systemd unit."""
    from pyctrl.app import first_steps

    robotiq = arm not in (None, "twin") and (gripper or arm) != "xarm"
    model = str(Path(model).absolute()) if model and "." in model else model
    chosen = {"arm.driver": arm, "arm.address": address, "arm.model": model, "camera.on": camera_on}
    chosen["gripper.model"] = gripper
    chosen["gripper.address"] = gripper_address or ("/dev/ttyUSB0" if robotiq else None)
    result = first_steps.init(ctx.obj.folder, chosen, force)
    ctx.obj.report(result, words.init(result))


@calibration.callback(invoke_without_command=True)
def calibrate(
    ctx: Context,
    board: Board = None,
    yes: Annotated[bool, Option("--yes", help="The cell is ready; do not ask.")] = False,
) -> None:
    """Move the arm, and find the camera, the table and the tool."""
    if ctx.invoked_subcommand is None:
        result = ctx.obj.perform("calibrate", board=board, yes=yes)
        ctx.obj.report(result, words.calibration(result))
    else:
        ctx.default_map = {ctx.invoked_subcommand: {"board": board}}


@calibration.command(epilog=SHARED)
def solve(
    ctx: Context,
    folder: Annotated[Path, Argument(help="camera.json, and NAME.png beside NAME.json.")],
    camera_on: Annotated[Mount, Option(help="Where the camera is.")],
    board: Board = None,
    save: Annotated[bool, Option("--save", help="Use it as this cell's calibration.")] = False,
) -> None:
    """Solve from saved views. Nothing moves."""
    from pyctrl.app import calibrate

    home = ctx.obj.folder if save else None
    result = calibrate.solve(folder, board, camera_on == "hand", ctx.obj.bars, home)
    ctx.obj.report(result, words.calibration(result))


@calibration.command("board", epilog=SHARED)
def print_board(
    ctx: Context,
    file: Annotated[Path, Argument(help="A .pdf or a .png.")] = Path("board.pdf"),
    board: Board = None,
) -> None:
    """Write the board, to be printed."""
    from pyctrl.app import calibrate, printing, settings

    board = board or settings.read_settings(ctx.obj.folder).camera.board
    result = printing.write_board(calibrate.board_named(board), board, file)
    ctx.obj.report(result, [f"Wrote {file}. Print it at 100%, and measure a square."])


class _Serve(TyperCommand):
    """The address is an argument, since an option's value cannot be left out."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        parts = (a.split("=", 1) if a.startswith("--console=") else [a] for a in args)
        return super().parse_args(ctx, [word for part in parts for word in part])


@app.command(epilog=SHARED, cls=_Serve)
def serve(
    ctx: Context,
    address: Annotated[
        str | None,
        Argument(metavar="[HOST:PORT]", help="After --console. Default: 127.0.0.1:8420."),
    ] = None,
    console: Annotated[bool, Option("--console", help="Serve the web console too.")] = False,
) -> None:
    """Own the devices and obey the buttons, in the foreground."""
    if address is not None and not console:
        raise BadInput("An address is for the web console. Give it after --console.")
    from pyctrl.app.station import access

    access.serve(ctx.obj.folder, (address or "") if console else None)
    ctx.obj.report({"state": "stopped", "serving": False}, ["Ended."])


@command
def console(
    ctx: Context,
    renew: Annotated[bool, Option("--renew", help="Make both tokens anew.")] = False,
    renew_guest: Annotated[bool, Option("--renew-guest", help="Only the guests'.")] = False,
) -> None:
    """Tell where the web console is, with its tokens."""
    result = controls.console(ctx.obj.folder, renew=renew, renew_guest=renew_guest)
    result["renewed"] = renew or renew_guest
    if not (result["url"] or result["renewed"]):
        raise PyctrlError(
            f"No console is served in {ctx.obj.folder}. Start `pyctrl serve --console`, or check "
            "--home."
        )
    ctx.obj.report(result, words.console(result))


@command
def press(
    ctx: Context,
    button: Button,
    hold: Annotated[bool, Option("--hold", help="Hold it down.")] = False,
    skill: Annotated[str | None, Option(help="Default: the last one taught or run.")] = None,
) -> None:
    """Press a button of the robot."""
    result = controls.press(ctx.obj.folder, button, hold, skill)
    ctx.obj.report(result, words.pressed(result))


@command
def answer(
    ctx: Context,
    word: Annotated[Answer, Argument(case_sensitive=False)],
    skill: Annotated[str | None, Option(help="Default: the last one taught or run.")] = None,
) -> None:
    """Answer the robot's question. To show it something, use `teach`."""
    result = ctx.obj.perform("answer", skill=skill, answer=word.value)
    ctx.obj.report(result, [result["question"], f"Answered: {result['answer']}."])


@command
def stop(ctx: Context) -> None:
    """Stop the arm, until a reset. This is no emergency stop."""
    result = controls.stop(ctx.obj.folder)
    ctx.obj.report(result, ["Stopped. Nothing moves until `pyctrl reset`."])


@command
def reset(
    ctx: Context,
    release: Annotated[bool, Option("--release", help="Open the gripper too.")] = False,
) -> None:
    """Clear a stop or a fault. The arm does not move."""
    result = ctx.obj.perform("reset", release=release)
    ctx.obj.report(result, ["Reset. Nothing moves until the next run."])


@command
def status(ctx: Context) -> None:
    """Tell what the robot is doing."""
    result = controls.status(ctx.obj.folder)
    ctx.obj.report(result, words.status(result), result["pid"] is not None)


@command
def top(
    ctx: Context, once: Annotated[bool, Option("--once", help="Print one screen.")] = False
) -> None:
    """Show the state, the camera's view and the log, live."""
    from pyctrl.cli import screen

    if once or ctx.obj.as_json or not sys.stdout.isatty():
        result = screen.facts(ctx.obj.folder)
        return ctx.obj.report(result, screen.lines(result), result["pid"] is not None)
    screen.show(ctx.obj.folder)


@command
def doctor(ctx: Context) -> None:
    """Test each device, the calibration, the disk and the clock. Nothing moves."""
    from pyctrl.app.diagnostics import doctor

    try:
        result = ctx.obj.perform("doctor")
    except BadInput as error:
        result = doctor.report([doctor.finding("settings", "fail", str(error))])
    ctx.obj.report(result, words.doctor(result), result["ok"])


@command
def logs(
    ctx: Context,
    lines: Annotated[int, Option("--lines", "-n", min=0, help="How many of the last.")] = 20,
    level: Level = Level.info,
    follow: Annotated[bool, Option("--follow", "-f", help="Go on as they come.")] = False,
) -> None:
    """Print the log."""
    entries = log_files.last(ctx.obj.folder, lines, level)
    if not follow:
        return ctx.obj.report(
            {"logs": entries}, words.logs(entries) if entries else ["No log yet."]
        )
    with suppress(KeyboardInterrupt):
        for source in (entries, log_files.follow(ctx.obj.folder, level)):
            for entry in source:
                print(
                    json.dumps(entry) if ctx.obj.as_json else "\n".join(words.logs([entry])),
                    flush=True,
                )


@command
def bundle(
    ctx: Context,
    file: Annotated[Path | None, Argument(help="Default: pyctrl-bundle-TIME.zip.")] = None,
    out: Annotated[Path | None, Option(help="The same, as an option.")] = None,
) -> None:
    """Pack the log, the settings and the last runs, without secrets."""
    from pyctrl.app.diagnostics import bundle

    result = bundle.write(ctx.obj.folder, file or out)
    ctx.obj.report(result, words.bundle(result))


@command
def replay(ctx: Context, file: Annotated[Path, Argument(help="A bundle, or a tape.")]) -> None:
    """Make a bundle's decisions again, and compare. Nothing moves."""
    from pyctrl.app.diagnostics import bundle

    result = bundle.replay(file)
    if not result["runs"]:
        raise PyctrlError(f"{file} holds no run to replay. Make a bundle after a run or a fault.")
    ctx.obj.report(result, words.replay(result), result["same"])


@command
def emulate(
    ctx: Context,
    arm: Annotated[str, Argument(help="ur, xarm, or a model such as ur10e or lite6.")],
    task: Annotated[str, Option(help="A shipped task, or a task file.")] = "stack",
    camera_on: Mount = Mount.stand,
) -> None:
    """Stand in for a whole cell on loopback, to try the real drivers on."""
    from pyctrl.app.emulation import console

    def tell(told: Json) -> None:
        ctx.obj.report(told, [told["said"]])

    with suppress(KeyboardInterrupt):
        console.emulate(ctx.obj.folder, arm, task, ctx.obj.seed or 0, camera_on, tell)
