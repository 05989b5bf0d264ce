"""One file that tells someone else what happened, with no secrets in it."""

import io
import json
import os
import platform
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pyctrl.app import tokens
from pyctrl.app.diagnostics import archive, logs, tapes
from pyctrl.app.home import write_whole
from pyctrl.app.settings import Settings
from pyctrl.app.station import controls, wire
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.files import read_toml
from pyctrl.world.forms import Json, check_format

BUNDLE = "pyctrl.bundle/1"
HIDDEN = "[hidden]"
_FAILURES = 3
_PACKAGES = (
    "pyctrl-lfd numpy scipy opencv-python-headless pymodbus pyrealsense2 ur-rtde xarm-python-sdk"
)
_SECRET_NAME = re.compile(r"pass|secret|token|key|credential|auth|://", re.IGNORECASE)
_LOGIN = re.compile(r"[^\s/@\"':]+:[^\s/@\"']+(?=@)")


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _strings(part)
    elif not isinstance(value, bool):
        yield str(value)


def _without_secrets(given: Json, form: Any, secrets: set[str]) -> Json:
    """Only the values of pyctrl's own settings are shown. A driver's options may be anything."""
    shown: Json = {}
    for name, value in given.items():
        field = form.model_fields.get(name)
        if field and isinstance(value, dict) and hasattr(field.annotation, "model_fields"):
            shown[name] = _without_secrets(value, field.annotation, secrets)
        elif field and not isinstance(value, dict) and name != "url":  # It may hold a password.
            shown[name] = value
        else:
            shown[name] = dict.fromkeys(value, HIDDEN) if isinstance(value, dict) else HIDDEN
            secrets.update(_strings(value))
    return shown


def _settings(home: Path, secrets: set[str]) -> Json:
    path = home / "settings.toml"
    try:
        return _without_secrets(read_toml(path) if path.exists() else {}, Settings, secrets)
    except BadInput as error:
        text = (
            path.read_bytes()[: 2**20].decode(errors="replace") if os.access(path, os.R_OK) else ""
        )
        for line in filter(_SECRET_NAME.search, text.splitlines()):
            secrets.update(re.findall(r"[^\s\"']+", line.partition("=")[2]))
        return {"unreadable": str(error)}


def _versions() -> Json:
    found = {"python": platform.python_version(), "system": platform.platform()}
    for name in _PACKAGES.split():
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def _scrubbed(text: bytes, secrets: set[str]) -> str:
    """For JSON: only the insides of its strings change."""

    def scrub(string: re.Match[str]) -> str:
        inside = _LOGIN.sub(HIDDEN, json.loads(string[0], strict=False))
        for secret in sorted(secrets, key=len, reverse=True):
            inside = inside.replace(secret, HIDDEN)
        return json.dumps(inside)

    return re.sub(r'"(?:[^"\\\n]|\\["\\/bfnrt]|\\u\w{4})*"', scrub, text.decode(errors="replace"))


def _scrubbed_tape(path: Path, secrets: set[str]) -> bytes:
    """A fault's message may quote a driver's options."""
    buffer = io.BytesIO()
    with archive.opened(path, str(path)) as tape, zipfile.ZipFile(buffer, "w") as copy:
        for member in tape.infolist():
            data = tape.read(member)
            copy.writestr(
                member, _scrubbed(data, secrets) if member.filename == "tape.json" else data
            )
    return buffer.getvalue()


def write(home: Path, out: Path | None) -> Json:
    try:
        status = controls.status(home)
        if status["serving"]:
            wire.call(home, {"do": "tape"})
    except PyctrlError as error:  # A supervisor that hangs is worth a bundle most of all.
        status = {"problem": str(error)}
    now, secrets = datetime.now(UTC), set[str]()
    about = {"format": BUNDLE, "time": now.isoformat(timespec="seconds"), "versions": _versions()}
    parts = {"bundle.json": about, "status.json": status, "settings.json": _settings(home, secrets)}
    files = {name: json.dumps(part, indent=1, default=str).encode() for name, part in parts.items()}
    for path in [*logs.files(home), *home.glob("calibration.json")]:
        files[str(path.relative_to(home))] = path.read_bytes()
    secrets |= {
        value for name, value in os.environ.items() if _SECRET_NAME.search(name) and len(value) > 7
    }
    with suppress(BadInput):
        secrets.update(astuple(tokens.read(home)))
    secrets = {secret for secret in secrets if len(secret) >= 4}
    every = sorted((home / "tapes").glob("*.zip"))
    chosen = sorted(
        {*[path for path in every if path.stem.endswith("failed")][-_FAILURES:], *every[-1:]}
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:
        for name, data in files.items():
            bundle.writestr(name, _scrubbed(data, secrets), zipfile.ZIP_DEFLATED)
        for path in chosen:
            with suppress(BadInput):  # Pruned just now, or damaged.
                bundle.writestr(f"tapes/{path.name}", _scrubbed_tape(path, secrets))
        names = bundle.namelist()
    name = f"pyctrl-bundle-{now:%Y%m%d-%H%M%S}.zip"
    out = out / name if out and out.is_dir() else out or Path(name)
    if out.exists() and not zipfile.is_zipfile(out) and out.stat().st_size:
        raise BadInput(f"{out} exists and is no bundle. Choose another name.")
    try:
        write_whole(out, buffer.getvalue())
    except OSError as error:
        raise BadInput(f"Cannot write {out}: {error.strerror}. Choose another path.") from error
    return {"bundle": str(out.absolute()), "bytes": buffer.tell(), "files": names}


def replay(path: Path) -> Json:
    """From a bundle, or from one tape."""
    with archive.opened(path, str(path)) as bundle:
        if "tape.json" in bundle.namelist():
            runs = [tapes.replay(bundle, str(path))]
        else:
            check_format(archive.json_in(bundle, "bundle.json"), BUNDLE, path)
            runs = []
            for name in [name for name in bundle.namelist() if name.startswith("tapes/")]:
                with archive.opened(io.BytesIO(bundle.read(name)), f"{path}, {name},") as tape:
                    runs.append(tapes.replay(tape, f"{path}, {name}"))
    return {"same": all(run["same"] for run in runs), "runs": runs}
