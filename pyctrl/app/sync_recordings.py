"""Fetches a demonstration's recording, piece by piece, from where an earlier try was cut off."""

import hashlib
import os
from pathlib import Path

from pyctrl.store.budget import Budget
from pyctrl.store.fleet import Fleet
from pyctrl.store.record_forms import PIECE_BYTES
from pyctrl.store.recordings import Recording
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json
from pyctrl.world.progress import Progress

_WITHOUT = "WHERE uid = ? AND recording IS NULL"


def _download(record: Json, path: Path, fleet: Fleet, progress: Progress) -> None:
    with path.open("a+b") as file:
        done = path.stat().st_size // PIECE_BYTES
        file.truncate(done * PIECE_BYTES)
        for number in range(done, -(-record["bytes"] // PIECE_BYTES)):
            if not (data := fleet.piece(record["uid"], number)):
                break
            file.write(data)
            file.flush()
            progress("Fetching a recording", number * PIECE_BYTES + len(data), record["bytes"])
        os.fsync(file)
        file.seek(0)
        if hashlib.file_digest(file, "sha256").hexdigest() != record["sha256"]:
            raise BadInput("The recording is damaged in the fleet's store. Delete its record.")
    Recording(path, "The recording")


def fetch(record: Json, home: Path, fleet: Fleet, budget: Budget, progress: Progress) -> bool:
    """Gives whether a demonstration here lacked it. Half the room is left for teaching."""
    store, name = Store(home), f"{record['of']}.mcap"
    part, whole = home / "arriving" / name, home / "recordings" / name
    with store.transaction() as db:
        wanted = db.execute(f"SELECT 1 FROM demonstrations {_WITHOUT}", (record["of"],)).fetchone()
    if wanted and record["bytes"] > min(budget.total // 2 - budget.used(), budget.free() // 2):
        raise BadInput("There is no room for the recording. Raise disk.budget_mb, or free space.")
    try:
        if wanted:
            part.parent.mkdir(exist_ok=True)
            whole.parent.mkdir(exist_ok=True)
            _download(record, part, fleet, progress)
    except BadInput:
        part.unlink()
        raise
    with store.transaction(write=True) as db:
        query = f"UPDATE demonstrations SET recording = ? {_WITHOUT}"
        if wanted := wanted and db.execute(query, (name, record["of"])).rowcount:
            part.replace(whole)
    part.unlink(missing_ok=True)
    return bool(wanted)
