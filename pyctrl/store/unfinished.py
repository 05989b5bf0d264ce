"""Live recordings that are not part of a skill, or not yet."""

import fcntl
import os
import uuid
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pyctrl.store.recordings import Recording, is_whole, salvage
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json

# Each has a folder of its name: cut off; ended by the button; failed to be learned; shows no move.
CUT_OFF, ENDED, NOT_LEARNED, EMPTY = "cut_off", "ended", "not_learned", "empty"


class Unfinished:
    def __init__(self, home: Path) -> None:
        self._folder = home / "unfinished"

    def new(self) -> Path:
        """A recording counts as cut off until it is known not to be."""
        for status in (CUT_OFF, ENDED, NOT_LEARNED, EMPTY):  # Later the disk may be full.
            (self._folder / status).mkdir(parents=True, exist_ok=True)
        name = f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:12]}.mcap"
        return self._folder / CUT_OFF / name

    def mark(self, path: Path, status: str) -> Path:
        return path.rename(self._folder / status / path.name)

    def paths(self, status: str = "*") -> list[Path]:
        return sorted(self._folder.glob(f"{status}/*.mcap"), key=lambda path: path.name)

    def holds(self, path: Path) -> bool:
        return path.resolve().parent.parent == self._folder.resolve()

    def forget(self, name: str) -> Path:
        for path in self.paths():
            if path.name == name and self.describe(path)["status"] != "recording":
                path.unlink()
                return path
        raise BadInput(f"No unfinished recording is called {name!r}. See `pyctrl recordings`.")

    def _mend(self, path: Path) -> Json:
        """In place, if it is not being written and the disk has room."""
        with path.open("rb") as original:
            try:
                fcntl.flock(original, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return {"status": "recording"}
            if is_whole(path):
                return {}
            mended, problem = path.with_suffix(".mending"), {}
            try:
                with mended.open("wb") as file:
                    about, count, duration_s = salvage(path, file)
                    file.flush()
                    os.fsync(file)
                if count:
                    mended.replace(path)
            except OSError as error:
                about, count, duration_s = salvage(path, None)
                problem = {"problem": f"Cannot mend {path}: {error.strerror}. Free some space."}
            finally:
                with suppress(OSError):
                    mended.unlink()
        return {
            "skill": about.get("skill", ""),
            "frames": count,
            "duration_s": duration_s,
        } | problem

    def describe(self, path: Path) -> Json:
        """Mends it first, if it was cut off."""
        began = datetime.fromtimestamp(path.stat().st_mtime, UTC).isoformat(timespec="seconds")
        row: Json = {"skill": "", "id": None, "taught": began, "source": "the camera"}
        row |= {"recording": str(path), "status": path.parent.name} | self._mend(path)
        if row["status"] != "recording" and "problem" not in row:
            try:
                whole = Recording(path, str(path))
                row |= {"skill": whole.skill, "frames": len(whole), "duration_s": whole.duration_s}
            except BadInput as error:
                row["problem"] = str(error)
        return row | {
            "bytes": path.stat().st_size,
            "duration_s": round(row.get("duration_s", 0), 2),
        }
