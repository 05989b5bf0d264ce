"""Other libraries, and timing beside them."""

import importlib
import importlib.util
import time
from collections.abc import Callable
from typing import Any, TypeVar

_T = TypeVar("_T")


def peer(name: str, *, load: bool = True) -> Any:
    if not importlib.util.find_spec(name.partition(".")[0]):
        raise FileNotFoundError(f"{name} is not installed. Run `make .venv/peers`.")
    return importlib.import_module(name) if load else None


def timed(work: Callable[[], _T], repeats: int = 1) -> tuple[_T, float]:
    """The result, and the least time in seconds."""
    least_s = float("inf")
    for _ in range(repeats):
        began_s = time.perf_counter()
        result = work()
        least_s = min(least_s, time.perf_counter() - began_s)
    return result, least_s
