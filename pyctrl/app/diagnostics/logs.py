"""The log: one JSON object on a line, in a few files of bounded size."""

import json
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any

LOG = "pyctrl.log/1"
LEVELS = ("debug", "info", "warning", "error")
_FILES = 4


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {"format": LOG, "time": when, "level": record.levelname.lower()}
        return json.dumps(entry | {"text": super().format(record)})


class _File(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk must not stop the robot from stopping."""


@contextmanager
def logging_to(home: Path, size: int, *, echo: bool) -> Iterator[None]:
    (home / "logs").mkdir(exist_ok=True)
    path, logger = home / "logs" / "pyctrl.log", logging.getLogger("pyctrl")
    handlers: list[logging.Handler] = [_File(path, "a", size // _FILES, _FILES - 1, "utf-8", True)]
    handlers[0].setFormatter(_Lines())
    if echo:
        handlers.append(logging.StreamHandler(sys.stderr))
        handlers[1].setLevel(logging.INFO)
    before = logger.level, logger.propagate
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    for handler in handlers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            logger.removeHandler(handler)
            with suppress(OSError):
                handler.close()
        logger.setLevel(before[0])
        logger.propagate = before[1]


def files(home: Path) -> list[Path]:
    """The oldest first."""
    return sorted((home / "logs").glob("pyctrl.log*"), reverse=True)


def _entry(line: bytes, level: str) -> dict[str, Any] | None:
    with suppress(ValueError, KeyError, TypeError):  # A line that a full disk or a kill cut off.
        entry = json.loads(line[line.rfind(b'{"format"') :])
        if LEVELS.index(entry["level"]) >= LEVELS.index(level):
            return {"time": str(entry["time"]), "level": entry["level"], "text": str(entry["text"])}
    return None


def last(home: Path, count: int, level: str = "info") -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    for path in reversed(files(home)):
        with suppress(FileNotFoundError):
            for line in reversed(path.read_bytes().splitlines()):
                if len(entries) >= count:
                    return entries[::-1]
                entries += filter(None, [_entry(line, level)])
    return entries[::-1]


def follow(home: Path, level: str) -> Iterator[dict[str, Any]]:
    """Entries from now on, also across a change of file."""
    path = home / "logs" / "pyctrl.log"
    seen = (path.stat().st_ino, path.stat().st_size) if path.exists() else (0, 0)
    while True:
        time.sleep(0.2)
        with suppress(FileNotFoundError), path.open("rb") as file:
            inode = path.stat().st_ino
            start = file.seek(seen[1] if inode == seen[0] else 0)
            whole, end, _ = file.read().rpartition(b"\n")
            seen = inode, start + len(whole) + len(end)
            yield from filter(None, (_entry(line, level) for line in whole.splitlines()))
