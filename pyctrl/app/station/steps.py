"""Asks before each move of a run that no command waits for."""

import secrets
import threading
from dataclasses import dataclass, field

from pyctrl.app.station.station import Station


@dataclass
class Step:
    text: str
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    yes: bool = False
    answered: threading.Event = field(default_factory=threading.Event)


class Steps:
    """An answer belongs to one step, so a second tap cannot allow the next."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.open: Step | None = None

    def confirm(self, text: str) -> bool:
        station, self.open = self._station, (step := Step(text))
        try:
            while not station.memory.latch and not station.ending:
                station.notifier.alive()
                if step.answered.wait(0.1):
                    return step.yes
            return False
        finally:
            self.open = None
