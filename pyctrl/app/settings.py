"""The home folder, and `settings.toml` in it."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field

from pyctrl.world.errors import BadInput
from pyctrl.world.files import ClosedForm, parse, read_toml

MAX_SEED = 2**32 - 1


class TwinSettings(ClosedForm):
    task: str = "tower"
    seed: int = Field(0, ge=0, le=MAX_SEED)


class Settings(ClosedForm):
    version: Literal[1] = 1
    speed: float = Field(0.5, ge=0.05, le=1)
    move_unknown: bool = False
    twin: TwinSettings = Field(default_factory=lambda: TwinSettings.model_validate({}))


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


def read_settings(home: Path) -> Settings:
    path = home / "settings.toml"
    return parse(Settings, read_toml(path) if path.exists() else {}, path)
