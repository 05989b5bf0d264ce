"""The supervisor's end of a streamer, which may be in another process."""

import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from firmware_io.devices import DeviceFault
from firmware_io.link import Message
from pyctrl.execution.guard import Trip
from pyctrl.execution.streamer import Streamer, Tick
from pyctrl.world.errors import Stopped

HISTORY_S = 8.0


def error_for(trip: Trip) -> Exception:
    return DeviceFault(trip.reason) if trip.is_fault else Stopped(trip.reason)


class Drive(ABC):
    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.ticks: deque[Tick] = deque(maxlen=round(HISTORY_S / period_s))
        self._tickets = itertools.count(1)

    @abstractmethod
    def send(self, order: Message) -> None:
        """From any thread. It never raises."""

    @abstractmethod
    def wait(self) -> None:
        """For about a period."""

    def latest(self) -> Tick:
        """Raises DeviceFault if the streamer is lost."""
        return self.ticks[-1]

    def order(self, kind: str, **fields: object) -> int:
        ticket = next(self._tickets)
        self.send({"order": kind, "ticket": ticket} | fields)
        return ticket

    def is_done(self, ticket: int) -> bool:
        """Raises what stopped the arm, if anything has."""
        tick = self.latest()
        if tick.trip:
            raise error_for(tick.trip)
        return tick.done >= ticket

    def complete(self, kind: str) -> None:
        ticket = self.order(kind)
        while kind == "reset" and self.latest().done < ticket:  # The old trip is still reported.
            self.wait()
        while not self.is_done(ticket):
            self.wait()

    def halt(self, trip: Trip) -> None:
        self.send({"order": "halt", "reason": trip.reason, "is_fault": trip.is_fault})

    def close(self) -> None:
        self.send({"order": "rest"})


class SteppedDrive(Drive):
    """For devices whose time passes only when they are waited for. They call `step` each period."""

    def __init__(self, streamer: Streamer, period_s: float, advance: Callable[[], None]) -> None:
        super().__init__(period_s)
        self._streamer, self._advance = streamer, advance
        self.step()

    def step(self) -> None:
        self.ticks.append(self._streamer.step())

    def send(self, order: Message) -> None:
        self._streamer.orders.append(order)

    def wait(self) -> None:
        self._advance()
