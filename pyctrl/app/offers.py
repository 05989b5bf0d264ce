"""Guests' arrangements. They wait in files that no run reads, until the owner accepts them."""

import json
import re
import secrets
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

from pyctrl.app.home import write_whole
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.files import Form, Name, parse, read_json
from pyctrl.world.forms import Json, check_format

OFFER = "pyctrl.offer/1"
MOST, MOST_BYTES = 200, 2**20
_ID = re.compile(r"[0-9a-f]{24}")


class Offer(Form):
    skill: Name
    by: str
    twin: list[str | int] | None  # The task and seed of the twin whose table it was.
    demonstration: Json
    offered: str = ""


class Offers:
    def __init__(self, home: Path) -> None:
        self._folder = home / "offers"
        self._adding = threading.Lock()

    def ids(self) -> list[str]:
        """The oldest first."""
        return sorted(p.stem for p in self._folder.glob("*.json") if _ID.fullmatch(p.stem))

    def _path(self, id: str) -> Path:
        if not (_ID.fullmatch(id) and (path := self._folder / f"{id}.json").exists()):
            raise BadInput(f"No arrangement {id!r:.40} waits. It may have been dealt with.")
        return path

    def add(self, offer: Offer) -> str:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        data = json.dumps({"format": OFFER} | offer.model_dump() | {"offered": now}).encode()
        if len(data) > MOST_BYTES:
            raise BadInput("This table holds too much for an offer. Have some things taken off.")
        with self._adding:
            if len(self.ids()) >= MOST:
                raise PyctrlError(
                    f"{MOST} arrangements wait already. Ask the owner to see to them."
                )
            id = f"{time.time_ns():016x}{secrets.token_hex(4)}"
            self._folder.mkdir(exist_ok=True)
            write_whole(self._folder / f"{id}.json", data)
        return id

    def read(self, id: str) -> Offer:
        data = read_json(self._path(id))
        check_format(data, OFFER, f"The offer {id}")
        return parse(Offer, data, f"The offer {id}")

    def remove(self, id: str) -> None:
        self._path(id).unlink(missing_ok=True)
