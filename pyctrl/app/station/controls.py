"""Status, stop and the buttons. They need no valid settings, and are quick to import."""

from pathlib import Path

from pyctrl.app.station import wire
from pyctrl.app.station.memory import recall
from pyctrl.app.station.wire import Json


def status(home: Path, view: bool = False) -> Json:
    try:
        return wire.call(home, {"do": "status", "view": view})
    except wire.NotServing as absent:
        memory = recall(home)
        state = "fault" if memory.is_fault else "stopped"
        told: Json = {
            "state": state,
            "detail": f"{absent} {memory.latch}".strip(),
            "serving": False,
        }
        told |= {"pid": None, "question": None}
        return told | {"latched": bool(memory.latch), "skill": memory.skill}


def stop(home: Path) -> Json:
    """With nothing running, it keeps whatever starts next from moving."""
    try:
        return wire.call(home, {"do": "stop"})
    except wire.NotServing:
        memory = recall(home)
        memory.latch = memory.latch or "Stopped by `pyctrl stop`. To go on, run `pyctrl reset`."
        memory.save(home)
        return status(home)


def press(home: Path, button: str, hold: bool = False, skill: str | None = None) -> Json:
    return wire.call(home, {"do": "press", "button": button, "hold": hold, "skill": skill})
