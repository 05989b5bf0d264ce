"""The console's two tokens. This module is quick to import."""

import json
import secrets
import threading
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pyctrl.app.home import write_whole
from pyctrl.world.errors import BadInput

TOKENS, FILE = "pyctrl.tokens/1", "tokens.json"
_SHORTEST = 32
_writing = threading.Lock()


@dataclass(frozen=True)
class Tokens:
    token: str = field(repr=False)
    guest_token: str = field(repr=False)


def read(home: Path) -> Tokens:
    path = home / FILE
    try:
        with path.open("rb") as file:
            stored = json.loads(file.read(4096))
        if stored["format"] != TOKENS:
            raise BadInput(f"{path} was written by a newer pyctrl. Update pyctrl.")
        pair = stored["token"], stored["guest_token"]
        if pair[0] == pair[1] or not all(t.isascii() and len(t) >= _SHORTEST for t in pair):
            raise ValueError
        return Tokens(*pair)
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise BadInput(
            f"Cannot read the console's tokens in {path}. Run this as the user who owns the file, "
            "or make new ones with `pyctrl console --renew`."
        ) from None


def issue(home: Path, *, renew: bool = False, renew_guest: bool = False) -> Tokens:
    """Those that are stored, unless there are none or new ones are wanted."""
    with _writing:
        old = read(home) if (home / FILE).exists() and not renew else None
        if old and not renew_guest:
            return old
        new = Tokens(old.token if old else secrets.token_hex(24), secrets.token_hex(24))
        write_whole(home / FILE, json.dumps({"format": TOKENS} | asdict(new)).encode(), 0o600)
        return new
