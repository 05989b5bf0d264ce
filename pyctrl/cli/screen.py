"""`pyctrl top`: one screen of 80 by 24 plain characters."""

import time
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path

from pyctrl.app.diagnostics import logs
from pyctrl.app.station import controls
from pyctrl.cli import robot_words
from pyctrl.cli.words import Json
from pyctrl.world.errors import PyctrlError

_ROWS, _VIEW_WIDTH = 23, 46
_KEY = "o O # @ rise from the table (.)", "? has no depth"


def facts(home: Path) -> Json:
    try:
        status = controls.status(home, view=True)
    except PyctrlError as error:
        status = {"state": "fault", "detail": str(error), "pid": None}
    return status | {"logs": logs.last(home, 8)}


def lines(s: Json) -> list[str]:
    brief = {key: value for key, value in s.items() if key not in ("arm", "last")}
    head, side = list(robot_words.status(brief))[:5], []
    if arm := s.get("arm"):
        hand = s["gripper"]
        side += [f"{arm['model']} ({s['driver']})"]
        side += [f"joint {n} {q:8.3f}" for n, q in enumerate(arm["joints"][:7], 1)]
        side += ["tool {:.3f} {:.3f} {:.3f}".format(*arm["tool"])]
        side += [f"gripper {hand['opening_m'] * 1000:.0f} mm{', holding' * hand['holding']}"]
    if last := s.get("last"):
        side += [f"last {last['job']}: {'done' if last['success'] else 'not done'}"]
    view = s.get("view") or []
    side += ["", *_KEY] if view else []
    body = [f"{a:{_VIEW_WIDTH}} |{b}" for a, b in zip_longest(view, side, fillvalue="")]
    room = _ROWS - len(head) - len(body)
    tail = list(robot_words.logs(s["logs"]))[-room:] if room > 0 else []
    return [robot_words.printable(line)[: robot_words.WIDTH] for line in (*head, *body, *tail)]


def show(home: Path) -> None:
    """Until Ctrl-C, on the terminal's second screen."""
    print("\x1b[?1049h\x1b[?25l", end="")
    try:
        with suppress(KeyboardInterrupt):
            while True:
                print("\x1b[H" + "\x1b[K\n".join(lines(facts(home))) + "\x1b[J", end="", flush=True)
                time.sleep(0.4)
    finally:
        print("\x1b[?25h\x1b[?1049l", end="", flush=True)
