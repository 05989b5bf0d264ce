"""The home folder. This module is quick to import, since `pyctrl stop` needs it."""

import os
import tempfile
from pathlib import Path

from pyctrl.world.errors import BadInput


def make_home(given: str | os.PathLike[str] | None) -> Path:
    data = Path(os.environ.get("XDG_DATA_HOME", ""))
    default = (data if data.is_absolute() else Path.home() / ".local/share") / "pyctrl"
    home = Path(given or os.environ.get("PYCTRL_HOME") or default).expanduser().absolute()
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(
            f"Cannot use {home} as the home folder: {error.strerror}. "
            "Name another with --home or PYCTRL_HOME."
        ) from error
    return home


def write_whole(path: Path, data: bytes, mode: int = 0o660) -> None:
    """The file is the old one or the new one, whenever the power fails."""
    descriptor, name = tempfile.mkstemp(prefix=".new-", dir=path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            os.fchmod(descriptor, mode)
            file.write(data)
            file.flush()
            os.fsync(descriptor)
        os.replace(name, path)
    finally:
        Path(name).unlink(missing_ok=True)
