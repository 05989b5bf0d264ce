"""The entry point: options that go anywhere on the line, and errors as exit statuses."""

import io
import json
import os
import sys
import traceback

from firmware_io.devices import DeviceFault
from pyctrl.cli import (  # noqa: F401 (They add themselves.)
    commands,
    relation_commands,
    robot_commands,
    rule_commands,
    sync_commands,
    template_commands,
    tidy_commands,
    travel_commands,
    where_commands,
)
from pyctrl.cli.bars import Bars
from pyctrl.cli.session import Session, app
from pyctrl.world.errors import BadInput, PyctrlError

_FLAGS, _WITH_VALUE = ("--json", "--debug"), ("--home", "--seed")


def _shared_first(arguments: list[str]) -> list[str]:
    shared, own = [], []
    rest = iter(arguments)
    for argument in rest:
        if argument == "--":
            own += [argument, *rest]
        elif argument in _WITH_VALUE:
            value = next(rest, None)
            if value is None:
                return [argument]  # For the parser to complain about.
            shared += [argument, value]
        elif argument in _FLAGS or argument.partition("=")[0] in _WITH_VALUE:
            shared.append(argument)
        else:
            own.append(argument)
    return shared + own


def _explain(error: Exception) -> tuple[int, str]:
    for kind, status in ((DeviceFault, 3), (BadInput, 2), (PyctrlError, 1)):
        if isinstance(error, kind):
            return status, str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return 1, f"{where}{error.strerror or error}. Check the path, its permissions and the disk."
    cause = f"{type(error).__name__}: {error}"
    return 1, f"pyctrl has a bug ({cause}). Run again with --debug, and report it."


def execute(arguments: list[str]) -> int:
    session = Session(Bars())
    try:
        try:
            app(_shared_first(arguments), "pyctrl", obj=session)
        finally:
            session.bars.close()
    except SystemExit as exit:
        return int(exit.code or 0)
    except Exception as error:
        status, message = _explain(error)
        if session.debug:
            traceback.print_exc()
        print(f"Error: {message}", file=sys.stderr)
        if session.as_json:
            print(json.dumps({"error": message}))
        return status
    return 0


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are too small to share out.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(execute(sys.argv[1:]))
