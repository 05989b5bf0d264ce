"""What must outlast a restart: a stop, a run under way, and a load in the gripper."""

import json
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from pyctrl.world.errors import BadInput

STATE = "pyctrl.state/1"
_BYTES = 4096  # Always one block, written in place, which works on a full disk too.
RESTARTED = (
    "pyctrl ended while the arm was at work. Check the arm and the table, then run `pyctrl reset`."
)


@dataclass
class Memory:
    latch: str = ""  # Why nothing may move until a reset.
    is_fault: bool = False
    at_work: bool = False
    may_hold: bool = False
    skill: str = ""  # The buttons' skill.

    def save(self, home: Path) -> None:
        state = {"format": STATE} | asdict(self) | {"latch": self.latch[:500]}
        data = json.dumps(state, ensure_ascii=False).encode(errors="replace").ljust(_BYTES)
        descriptor = os.open(home / "state.json", os.O_WRONLY | os.O_CREAT, 0o660)
        try:
            os.write(descriptor, data)
            os.ftruncate(descriptor, len(data))
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def recall(home: Path) -> Memory:
    """For a station that is not running. When in doubt, it is stopped."""
    path = home / "state.json"
    try:
        with path.open("rb") as file:
            state = json.loads(file.read(2 * _BYTES))
        if state["format"] != STATE and state["format"].startswith("pyctrl.state/"):
            raise BadInput(f"{path} was written by a newer pyctrl. Update pyctrl.")
        memory = Memory(**{f.name: state[f.name] for f in fields(Memory)})
        if list(map(type, vars(memory).values())) != list(map(type, vars(Memory()).values())):
            raise TypeError
    except FileNotFoundError:
        return Memory()
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        cause = f"{path} cannot be read. Check the arm, then run `pyctrl reset`."
        return Memory(cause, is_fault=True, may_hold=True)
    if memory.at_work:
        memory.latch, memory.at_work = memory.latch or RESTARTED, False
    return memory
