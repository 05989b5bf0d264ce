"""How long work tells its caller where it stands."""

from collections.abc import Callable
from typing import TypeAlias

# What is being done, the steps taken, and the steps in all if that is known.
Progress: TypeAlias = Callable[[str, int, int | None], None]


def silent(activity: str, done: int, total: int | None) -> None:
    """Tells nobody."""
