"""A benchmark that is a package of parts, each measured in a process of its own."""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from multiprocessing import get_context

from pyctrl.world.forms import Json


def _part(module: str, quick: bool, seed: int) -> Json:
    return import_module(module).measure(quick, seed)


@dataclass(frozen=True)
class Parts:
    package: str
    names: tuple[str, ...]  # The longest first.
    at_once: int | None = None  # By default, one for each core.

    def measure(self, quick: bool, seed: int) -> Json:
        """PYCTRL_PARTS names some of the parts, with commas."""
        names = list(filter(None, os.environ.get("PYCTRL_PARTS", "").split(","))) or self.names
        if unknown := set(names) - set(self.names):
            known = ", ".join(self.names)
            raise FileNotFoundError(f"There is no part {min(unknown)}. Choose from {known}.")
        with ProcessPoolExecutor(self.at_once, mp_context=get_context("spawn")) as pool:
            jobs = {n: pool.submit(_part, f"{self.package}.{n}", quick, seed) for n in names}
            parts = {name: job.result() for name, job in jobs.items()}
        return parts | {"met": all(part["met"] for part in parts.values())}

    def describe(self, result: Json) -> Iterator[str]:
        for name in (name for name in reversed(self.names) if name in result):
            yield f"{name}: {'met' if result[name]['met'] else 'MISSED'}"
            lines = import_module(f"{self.package}.{name}").describe(result[name])
            yield from (f"  {line}" for line in lines)
