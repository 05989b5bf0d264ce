"""Status, stop and the buttons. They need no valid settings, and are quick to import."""

from dataclasses import asdict
from pathlib import Path

from pyctrl.app import tokens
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
        told |= {"pid": None, "question": None, "asking": None, "console": None}
        return told | {"latched": bool(memory.latch), "skill": memory.skill}


def stop(home: Path, *, by_console: bool = False) -> Json:
    """With nothing running, it keeps whatever starts next from moving."""
    try:
        return wire.call(home, {"do": "stop", "console": by_console})
    except wire.NotServing:
        memory = recall(home)
        memory.latch = memory.latch or "Stopped by `pyctrl stop`. To go on, run `pyctrl reset`."
        memory.save(home)
        return status(home)


def press(home: Path, button: str, hold: bool = False, skill: str | None = None) -> Json:
    return wire.call(home, {"do": "press", "button": button, "hold": hold, "skill": skill})


def console(home: Path, *, renew: bool = False, renew_guest: bool = False) -> Json:
    """The `url` and the links are None while no console is served."""
    try:
        told = wire.call(home, {"do": "console", "renew": renew, "renew_guest": renew_guest})
    except wire.NotServing:
        told = {"url": None} | asdict(tokens.issue(home, renew=renew, renew_guest=renew_guest))
    links = {"link": told["token"], "guest_link": told["guest_token"]}
    return told | {key: told["url"] and f"{told['url']}/?token={t}" for key, t in links.items()}
