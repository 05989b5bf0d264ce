"""What rests on what."""

from collections.abc import Iterable

import numpy as np

from pyctrl.world.scene import SceneObject


def carrier(thing: SceneObject, others: Iterable[SceneObject]) -> tuple[str | None, str | None]:
    """What it lies directly "on" or "in", and which of the two."""
    under = []
    for other in others:
        apart_m = float(np.linalg.norm(other.position - thing.position))
        if other.id == thing.id or apart_m > sum(other.shape.size_m) + sum(thing.shape.size_m):
            continue
        is_over = other.distance(np.r_[thing.position[:2], other.position[2]][None])[0] < 0
        if thing.is_in(other):
            under.append((other.stance.bottom_m, -apart_m, other.id, "in"))
        elif thing.is_on(other) and (is_over or not other.is_mark):
            under.append((round(other.stance.top_m, 2), -apart_m, other.id, "on"))
    return max(under)[2:] if under else (None, None)
