"""A captioned film, as WebM."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from pyctrl.app.drawing import write
from pyctrl.world.errors import PyctrlError
from pyctrl.world.geometry import Array


@contextmanager
def _quiet() -> Iterator[None]:
    """OpenCV prints a false alarm about WebM's codec tag, past every logging setting."""
    sys.stderr.flush()
    saved = os.dup(2)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


class Film:
    def __init__(self, path: Path, frames_per_s: float, size: tuple[int, int]) -> None:
        with _quiet():
            codec = cv2.VideoWriter.fourcc(*"VP80")
            self._writer = cv2.VideoWriter(str(path.absolute()), codec, frames_per_s, size)
        if not self._writer.isOpened():
            raise PyctrlError(f"Cannot write the film {path}. Check the folder's permissions.")

    def add(self, rgb: Array, caption: str) -> None:
        image = rgb.copy()
        write(image, caption, (12, len(image) - 14), 0.6)
        self._writer.write(cv2.cvtColor(image, cv2.COLOR_RGB2BGR))

    def close(self) -> None:
        self._writer.release()
