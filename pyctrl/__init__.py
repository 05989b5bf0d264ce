"""Show a robot a task on a table, and it does the task.

The names in `__all__` are the whole API. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firmware_io.devices import DeviceFault
    from pyctrl.app.controller import Controller
    from pyctrl.world.errors import BadInput, PyctrlError

__all__ = ["BadInput", "Controller", "DeviceFault", "PyctrlError"]

# Loaded on first use, so that importing one stage does not import all the others.
_HOMES = {
    "BadInput": "pyctrl.world.errors",
    "Controller": "pyctrl.app.controller",
    "DeviceFault": "firmware_io.devices",
    "PyctrlError": "pyctrl.world.errors",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pyctrl' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
