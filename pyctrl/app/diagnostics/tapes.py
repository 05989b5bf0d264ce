"""A run's tape as a file, and doing the run again from it."""

import io
import json
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from firmware_io.devices import DeviceFault, GripperState
from pyctrl.app.diagnostics.archive import json_in
from pyctrl.app.home import write_whole
from pyctrl.execution import supervisor
from pyctrl.execution.cell import Setup
from pyctrl.execution.guard import Limits
from pyctrl.execution.streamer import Tick
from pyctrl.execution.tape import Diverged, Playback, Taped, TapeEnds, recheck
from pyctrl.learning.rules.domain import Reading
from pyctrl.learning.skill import Skill, skill_from_json, skill_json
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options, Rules, Search
from pyctrl.world.calibration import calibration_from_json, calibration_json
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json, check_format, scene_from_json, scene_json
from pyctrl.world.frame import Frame, Intrinsics, decode_image, encode_image
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.robot import robot_from_json
from pyctrl.world.viewpoints import WORKPLACE, Viewpoint

TAPE = "pyctrl.tape/1"
_TEMPLATES = "templates.toml"
_KINDS: dict[str, Any] = {k.__name__: k for k in (Frame, Glimpse, GripperState, Intrinsics)}


def of_run(
    name: str,
    skill: Skill,
    options: Options,
    taped: Taped,
    ticks: Iterable[Tick],
    outcome: Json,
    error: str,
) -> Json:
    """It holds references only, and costs nothing until it is saved."""
    tape = {"format": TAPE, "name": name, "skill": skill, "options": asdict(options)}
    tape |= {"time": datetime.now(UTC).isoformat(timespec="milliseconds"), "setup": taped.setup}
    return tape | {"events": taped.events, "ticks": ticks, "outcome": outcome, "error": error}


def memory_json(memory: Memory) -> Json | None:
    """What a run that goes on after a question brings with it."""
    if (reading := memory.reading) is None:
        return None
    seen = {"scene": scene_json(reading.scene), "objects": reading.objects}
    return seen | {"state": sorted(reading.state), "steps": memory.steps}


def _memory(data: Json, source: str) -> Memory:
    scene, state = scene_from_json(data["scene"], source), frozenset(map(tuple, data["state"]))
    return Memory(reading=Reading(scene, tuple(data["objects"]), state), steps=data["steps"])


def save(home: Path, tape: Json) -> None:
    setup, buffer, own = tape["setup"], io.BytesIO(), tape["options"]["template_file"]
    with zipfile.ZipFile(buffer, "w") as archive:

        def packed(value: Any) -> Any:
            if isinstance(value, np.ndarray) and value.size > 1000:
                floats, name = value.dtype == np.float32, f"{len(archive.filelist)}.png"
                image = value.view(np.uint16) if floats else value  # Bit for bit.
                archive.writestr(name, encode_image(image, ".png"))
                return {"$image": name, "floats": floats, "colour": value.ndim == 3}
            if isinstance(value, np.ndarray):
                return {"$array": value.tolist()}
            if isinstance(value, np.generic):
                return value.item()
            return {"$kind": type(value).__name__} | vars(value)

        plain = {
            "skill": skill_json(tape["skill"]),
            "options": tape["options"] | {"template_file": None},
            "events": [event for event in tape["events"] if event],
            "ticks": [tick.message() for tick in tape["ticks"]],
            "setup": {
                "robot": setup.robot.description,
                "limits": asdict(setup.limits),
                "calibration": calibration_json(setup.calibration),
                "period_s": setup.period_s,
                "workplace": setup.workplace,
                "places": [asdict(view) for view in setup.places],
            },
        }
        if own and own.is_file():
            archive.write(own, _TEMPLATES)
        archive.writestr(
            "tape.json", json.dumps(tape | plain, default=packed), zipfile.ZIP_DEFLATED
        )
    (home / "tapes").mkdir(exist_ok=True)
    stamp = f"{datetime.fromisoformat(tape['time']):%Y%m%d-%H%M%S-%f}"[:-3]
    ending = "done" if tape["outcome"]["success"] else "failed"
    write_whole(home / "tapes" / f"{stamp}-{ending}.zip", buffer.getvalue())


def _events(archive: zipfile.ZipFile, source: str) -> list[Json]:
    def unpacked(value: Json) -> Any:
        if "$image" in value:
            image = decode_image(archive.read(value["$image"]), source, not value["colour"])
            return image.view(np.float32) if value["floats"] else image
        if "$array" in value:
            return np.array(value["$array"], float)
        return _KINDS[value.pop("$kind")](**value) if "$kind" in value else value

    return json.loads(archive.read("tape.json"), object_hook=unpacked)["events"]


@contextmanager
def _templates(archive: zipfile.ZipFile) -> Iterator[Path]:
    """The user's expert templates as they were then, and never a path that the tape names."""
    with tempfile.TemporaryDirectory() as folder:
        if _TEMPLATES in archive.namelist():
            archive.extract(_TEMPLATES, folder)
        yield Path(folder) / _TEMPLATES


def replay(archive: zipfile.ZipFile, source: str) -> Json:
    """Perception, planning, the watch and the guard all decide anew. Nothing is connected."""
    tape = json_in(archive, "tape.json")
    check_format(tape, TAPE, source)
    s = tape["setup"]
    robot, calibration = (
        robot_from_json(s["robot"], source),
        calibration_from_json(s["calibration"], source),
    )
    if not 0.001 <= s["period_s"] <= 0.05 or not 0.05 <= tape["options"]["speed"] <= 1:
        raise ValueError
    named = s.get("workplace", WORKPLACE), tuple(Viewpoint(**v) for v in s.get("places", ()))
    setup = Setup(robot, Limits(**s["limits"]), calibration, s["period_s"], *named)
    cell, outcome = Playback(setup, _events(archive, source)), supervisor.Outcome()
    skill, error, differences = skill_from_json(tape["skill"], source), "", []
    try:
        search = Search(**tape["options"].get("search", {}))
        rules = Rules(**tape["options"].get("rules", {}))
        parts = {"search": search, "rules": rules}
        given = scene_from_json(tape["given"], source) if tape.get("given") else None
        memory = _memory(tape["memory"], source) if tape.get("memory") else None
        with _templates(archive) as own:
            options = Options(**tape["options"] | parts | {"template_file": own})
            supervisor.run(skill, cell, options, outcome, given=given, memory=memory)
    except TapeEnds:
        error = tape["error"]  # It was interrupted, or too long to be kept whole.
        outcome.done, outcome.reasons = tape["outcome"]["success"], tape["outcome"]["reasons"]
    except Diverged as diverged:
        differences.append(str(diverged))
    except (DeviceFault, PyctrlError) as failure:
        error = str(failure)
    same_end = (outcome.done, error) == (tape["outcome"]["success"], tape["error"]) and cell.is_over
    if not differences and not same_end:
        differences.append(f"It ends otherwise: {error or ' '.join(outcome.reasons) or 'done'}")
    periods, trip, agrees = recheck(setup, map(Tick.of, tape["ticks"]))
    if not agrees:
        differences.append(f"The guard decides otherwise: {trip.reason if trip else 'no stop'}")
    result = {"skill": tape["name"], "time": tape["time"], "same": not differences}
    result |= {"differences": differences, "decisions": cell.decisions, "events": outcome.events}
    result |= {"glimpses": cell.glimpses, "periods": periods, "guard": trip and trip.reason}
    return result | {"ending": error or " ".join(outcome.reasons) or "Done."}
