"""The robot's state for people, in 80 columns."""

import math
import textwrap
from collections.abc import Iterable, Iterator

from pyctrl.cli.words import Json

WIDTH = 79
_PRESSES = {
    "teach": "Recording. Press teach again to end, or with --hold to discard.",
    "end": "Ending.",
    "discard": "Discarding the recording.",
    "run": "Running.",
    "watch": "Watching. Press again to end.",
    "stop": "Stopped, since it was at work. Nothing moves until `pyctrl reset`.",
    "yes": "Answering yes.",
    "no": "Answering no.",
    "reset": "Resetting.",
    "release": "Resetting, and opening the gripper.",
    "new skill": "The next demonstration begins a new skill.",
}


def printable(text: str) -> str:
    """What a device or a driver said must not drive the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def _under(label: str, text: str) -> list[str]:
    indent = " " * len(label)
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=label, subsequent_indent=indent
    ) or [label]


def _numbers(values: Iterable[float], digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def init(result: Json) -> Iterator[str]:
    yield f"{'Kept' if result['kept'] else 'Wrote'} {result['settings']}"
    yield f"Wrote {result['unit']}, for the user {result['user']}"
    yield "Next: edit the settings, then `pyctrl doctor`, then `pyctrl calibrate`."


def calibration(result: Json) -> Iterator[str]:
    T = result.get("T_base_camera") or result["T_flange_camera"]
    mount = "flange" if result["camera_on"] == "hand" else "base"
    yield f"The camera is at ({_numbers((row[3] for row in T[:3]), 4)}) from the {mount}."
    names = {"scatter": "Scatter", "held_out": "On views left out", "closed_form": "Closed form"}
    for key, name in names.items():
        off_mm, off_deg = 1000 * result[f"{key}_m"], math.degrees(result[f"{key}_rad"])
        yield f"  {name:18} {off_mm:5.1f} mm {off_deg:5.2f} degrees"
    yield f"Used {len(result['views_used'])} views, and rejected {len(result['views_rejected'])}."
    for name, why in result["why_rejected"].items():
        yield from _under("  ", f"{name}: {why}")
    if "table" in result:
        yield f"The table is at z = {result['table']['point'][2]:.4f}."
        longer_mm, turn_deg = 1000 * result["tool_longer_m"], math.degrees(result["tool_turn_rad"])
        yield f"The tool is {longer_mm:+.0f} mm and {turn_deg:+.0f} degrees from its description."
    for note in result["notes"]:
        yield from _under("", note)
    yield f"Saved in {result['saved']}" if result["saved"] else "Not saved; --save does that."


def pressed(result: Json) -> Iterator[str]:
    yield _PRESSES[result["did"]]


def console(result: Json) -> Iterator[str]:
    if result["renewed"]:
        yield "Renewed. Whoever has an old link is shut out."
    if result["url"]:
        port = result["url"].rpartition(":")[2]
        yield f"Your link, which can move the robot:\n  {result['link']}"
        yield f"For guests, who can look and offer arrangements:\n  {result['guest_link']}"
        if result["url"] == f"http://127.0.0.1:{port}":
            yield f"From another computer, first: ssh -L {port}:127.0.0.1:{port} USER@ROBOT"


def status(s: Json) -> Iterator[str]:
    yield from _under("state    ", f"{s['state']}: {s['detail']}" if s["detail"] else s["state"])
    if s.get("skill"):
        yield from _under("skill    ", s["skill"])
    if last := s.get("last"):
        verdict = "done" if last["success"] else "not done"
        reasons = [reason for reason in last["reasons"] if reason != s["detail"]]
        yield from _under("last     ", " ".join([f"{last['job']}, {verdict}.", *reasons]))
    if arm := s.get("arm"):
        yield from _under(
            "arm      ", f"{arm['model']} ({s['driver']}), tool at ({_numbers(arm['tool'])})"
        )
        yield from _under("joints   ", f"[{_numbers(arm['joints'])}]")
        hand = s["gripper"]
        holds = "holding" if hand["holding"] else "empty" if hand["active"] else "not activated"
        yield f"gripper  {hand['opening_m'] * 1000:.0f} mm, {holds}"
    if s.get("console"):
        yield f"console  {s['console']}"
    for warning in s.get("warnings", ()):
        yield from _under("warning  ", warning)


def doctor(result: Json) -> Iterator[str]:
    for check in result["checks"]:
        mark = "FAIL" if check["status"] == "fail" else check["status"]
        yield from _under(f"{mark:5}{check['name']:12}", check["detail"])
        if check["remedy"]:
            yield from _under(" " * 14 + "-> ", check["remedy"])


def logs(entries: list[Json]) -> Iterator[str]:
    for entry in entries:
        when = printable(entry["time"][5:19].replace("T", " "))
        yield from _under(f"{when} {entry['level'][:4]:4} ", entry["text"])


def bundle(result: Json) -> Iterator[str]:
    yield f"Wrote {result['bundle']} ({result['bytes'] / 1e6:.1f} MB)."
    if runs := sum(name.startswith("tapes/") for name in result["files"]):
        yield f"It holds {runs} run(s), with the camera's pictures."


def replay(result: Json) -> Iterator[str]:
    for run in result["runs"]:
        verdict = "the same decisions" if run["same"] else "DIFFERENT"
        yield from _under("", f"{run['skill']}, {run['time'][:19]}: {verdict}")
        for move in run["decisions"]:
            yield from _under("  ", f"Move {move['object']} to ({_numbers(move['position'])})")
        yield f"  Watched {run['glimpses']} frames and guarded {run['periods']} periods again."
        for line in run["differences"] or [run["ending"]]:
            yield from _under("  ", line)
