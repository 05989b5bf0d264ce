"""Keeps the home folder within its disk budget. It never deletes a demonstration."""

import shutil
from contextlib import suppress
from pathlib import Path

from pyctrl.store.unfinished import EMPTY
from pyctrl.world.errors import PyctrlError

MB = 10**6
_COUNTED = ("logs", "tapes", "recordings", "unfinished")


def _files(folder: Path) -> list[tuple[float, int, Path]]:
    files = []
    for path in folder.rglob("*"):
        with suppress(OSError):
            if path.is_file():
                files.append((path.stat().st_mtime, path.stat().st_size, path))
    return sorted(files)


class Budget:
    """Logs get a twentieth of it, at most 40 MB. Tapes and empty recordings get a tenth."""

    def __init__(self, home: Path, budget_mb: int, reserve_mb: int) -> None:
        self._home, self.total, self._reserve = home, budget_mb * MB, reserve_mb * MB
        self.for_logs = min(self.total // 20, 40 * MB)

    def used(self) -> int:
        return sum(size for name in _COUNTED for _, size, _ in _files(self._home / name))

    def free(self) -> int:
        """On the disk, beyond the reserve."""
        return shutil.disk_usage(self._home).free - self._reserve

    def prune(self) -> None:
        """The oldest go first. The newest stays as long as the whole budget holds it."""
        spare = sorted(_files(self._home / "tapes") + _files(self._home / "unfinished" / EMPTY))
        kept = sum(size for _, size, _ in spare)
        over = self.used() - self.total
        for i, (_, size, path) in enumerate(spare, 1):
            if over > 0 or (kept > self.total // 10 and i < len(spare)):
                path.unlink(missing_ok=True)
                kept, over = kept - size, over - size

    def room(self) -> int:
        self.prune()
        return min(self.total - self.used(), self.free())

    def full(self) -> PyctrlError:
        setting = "disk.reserve_mb" if self.free() < self.total - self.used() else "disk.budget_mb"
        return PyctrlError(
            f"There is no room to record in {self._home}, by {setting}. Change that, free some "
            "space, or delete recordings with `pyctrl forget`."
        )
