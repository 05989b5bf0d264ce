"""Arms whose driver is another package's, found by its entry point."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from typing import Any

import numpy as np

from firmware_io.devices import ArmFacts, ArmState, Array, DeviceFault

GROUP = "pyctrl.arms"


def installed() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


class PluginArm:
    """Puts the few methods that the manual asks of a driver behind the whole interface."""

    def __init__(self, name: str, address: str, options: dict[str, Any]) -> None:
        self._name, self._enabled = name, False
        with self._calling():
            self._driver = entry_points(group=GROUP)[name].load()(address, **options)
            self.period_s = float(self._driver.period_s)
            if not 0.001 <= self.period_s <= 0.05:
                raise ValueError("period_s must lie between 0.001 and 0.05")

    @contextmanager
    def _calling(self) -> Iterator[None]:
        try:
            yield
        except DeviceFault:
            raise
        except Exception as error:
            raise DeviceFault(
                f"The driver {self._name!r} failed ({type(error).__name__}: {error}). "
                "Check the arm, its cable and the [arm] settings."
            ) from error

    def facts(self) -> ArmFacts:
        return ArmFacts()

    def read(self) -> ArmState:
        with self._calling():
            problem = self._driver.problem() if hasattr(self._driver, "problem") else ""
            return ArmState(np.array(self._driver.read(), float), problem=str(problem or ""))

    def enable(self) -> None:
        with self._calling():
            self._enabled = True
            self._driver.enable()

    def servo(self, q: Array) -> None:
        with self._calling():
            self._driver.servo(q.tolist())

    def guide(self) -> None:
        if not hasattr(self._driver, "guide"):
            raise DeviceFault(
                f"The driver {self._name!r} has no free drive. Teach without --guide."
            )
        with self._calling():
            self._enabled = True
            self._driver.guide()

    def stop(self) -> None:
        if self._enabled:
            self._enabled = False
            with self._calling():
                self._driver.stop()

    def reset(self) -> None:
        if hasattr(self._driver, "reset"):
            with self._calling():
                self._driver.reset()

    def close(self) -> None:
        self.stop()
        with self._calling():
            self._driver.close()
