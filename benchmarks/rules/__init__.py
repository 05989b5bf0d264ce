"""Rules: learning them, asking for them, and acting on them."""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

from pyctrl.world.forms import Json

PARTS = ("clearing", "sweeping", "twin", "asking", "models", "exchange")  # The longest first.


def _part(name: str, quick: bool, seed: int) -> Json:
    return import_module(f"benchmarks.rules.{name}").measure(quick, seed)


def measure(quick: bool, seed: int) -> Json:
    """PYCTRL_PARTS names some of the parts, with commas."""
    names = [name for name in os.environ.get("PYCTRL_PARTS", "").split(",") if name] or PARTS
    if unknown := set(names) - set(PARTS):
        raise FileNotFoundError(f"There is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        jobs = {name: pool.submit(_part, name, quick, seed) for name in names}
        parts = {name: job.result() for name, job in jobs.items()}
    return parts | {"met": all(part["met"] for part in parts.values())}


def describe(result: Json) -> Iterator[str]:
    for name in (name for name in reversed(PARTS) if name in result):
        yield f"{name}: {'met' if result[name]['met'] else 'MISSED'}"
        lines = import_module(f"benchmarks.rules.{name}").describe(result[name])
        yield from (f"  {line}" for line in lines)
