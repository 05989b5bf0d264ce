"""`pyctrl emulate`: an emulated cell, with its person directed by typed lines."""

import signal
import sys
import time
from collections.abc import Callable
from contextlib import closing
from itertools import count
from pathlib import Path

from pyctrl.app.emulation.emulator import FAULTS, Emulator, wait_for
from pyctrl.app.settings import read_settings
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json

HELP = f"""\
teach           press teach, show the task, and press again
run             press run
hold teach|run  hold a button
scatter         lay out a new start, with the arm at home
board           get the cell ready for `pyctrl calibrate`
judge           say what the twin's judge thinks of the table
mend            undo every fault but a bumped camera
or a fault: {", ".join(FAULTS)}"""


def _obey(cell: Emulator, line: str, number: int) -> str:
    if line == "teach":
        cell.ask("prepare", index=number)
        time.sleep(0.5)
        cell.ask("press", button="teach")
        time.sleep(1.2)
        cell.ask("show")
        wait_for(lambda: not cell.ask("state")["teacher_is_busy"], 300, "the teacher")
    if line in ("teach", "run", "hold teach", "hold run"):
        cell.ask("press", button=line.split()[-1], hold=line.startswith("hold"))
    elif line == "scatter":
        cell.ask("lay_out", start=number)
    elif line in ("board", "mend"):
        cell.ask("put_up_board" if line == "board" else line)
    elif line == "judge":
        return "; ".join(cell.ask("verdict")["faults"]) or "passed"
    elif line in FAULTS:
        cell.ask("inject", fault=line)
    else:
        return HELP
    return "done"


def emulate(
    home: Path, arm: str, task: str, seed: int, on: str, tell: Callable[[Json], None]
) -> None:
    """Until it is interrupted."""
    if (home / "settings.toml").exists() and not read_settings(home).camera.emulator:
        raise BadInput(f"{home} has settings of its own. Give the emulator another with --home.")
    if (home / "calibration.json").exists() and not (home / "settings.toml").exists():
        raise BadInput(f"{home} has a calibration. Give the emulator another folder with --home.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with closing(Emulator(arm, task, seed, camera_on=on)) as cell:
        cell.furnish(home)
        tell(
            {
                "home": str(home),
                "said": f"Now run `pyctrl --home {home} serve`, and type here:\n{HELP}",
            }
        )
        for number, line in zip(count(1), sys.stdin, strict=False):
            if line.strip():
                tell({"said": _obey(cell, " ".join(line.lower().split()), number)})
        signal.pause()
