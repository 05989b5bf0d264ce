"""Writes commented settings, and the systemd unit."""

import json
import re
import tomllib
from pathlib import Path

from pyctrl.app.home import write_whole
from pyctrl.app.settings import Settings
from pyctrl.app.station import systemd
from pyctrl.world.errors import PyctrlError
from pyctrl.world.files import parse
from pyctrl.world.forms import Json

TEMPLATE = Path(__file__).with_name("settings.toml")


def settings_text(chosen: Json) -> str:
    """The template, with the lines that `chosen` names as "section.key" set."""
    lines, section = [], ""
    for line in TEMPLATE.read_text("utf-8").splitlines():
        section = f"{found[1]}." if (found := re.match(r"\[(\w+)]", line)) else section
        setting = re.fullmatch(r"# (\w+) = [^#]*(#.*)?", line)
        if setting and (value := chosen.get(section + setting[1])) is not None:
            line = f"{setting[1]} = {json.dumps(value, ensure_ascii=False)}".ljust(26)
            line = f"{line} {setting[2] or ''}".rstrip()
        lines.append(line)
    text = "\n".join(lines) + "\n"
    parse(Settings, tomllib.loads(text), "The options")
    return text


def init(home: Path, chosen: Json, force: bool) -> Json:
    """Settings that exist are kept, unless `force` sets them aside."""
    path, unit, text = home / "settings.toml", home / "pyctrl.service", settings_text(chosen)
    kept = path.exists() and not force
    if kept and any(value is not None for value in chosen.values()):
        raise PyctrlError(f"{path} exists. Edit it, or give --force to set it aside.")
    if not kept:
        if path.exists():
            write_whole(home / "settings.previous.toml", path.read_bytes())
        write_whole(path, text.encode())
    write_whole(unit, systemd.unit(home).encode(errors="surrogateescape"))
    return {"settings": str(path), "kept": kept, "unit": str(unit), "user": systemd.unit_user()}
