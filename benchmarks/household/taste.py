"""Taste: real tidying scenarios, real rankings, a generated crowd, and the twin."""

from collections.abc import Iterator

from benchmarks.household import taste_crowd, taste_housekeep, taste_tidybot, taste_twin
from pyctrl.world.forms import Json

_PARTS = {
    "tidybot": taste_tidybot,
    "housekeep": taste_housekeep,
    "crowd": taste_crowd,
    "twin": taste_twin,
}


def measure(quick: bool, seed: int) -> Json:
    parts = {name: module.measure(quick, seed) for name, module in _PARTS.items()}
    return parts | {"met": all(part["met"] for part in parts.values())}


def describe(result: Json) -> Iterator[str]:
    for name, module in _PARTS.items():
        yield from module.describe(result[name])
