"""What the things on a table are called, and how alike they look."""

from collections.abc import Sequence

import numpy as np

from pyctrl.learning.taste.experts import Opinion
from pyctrl.learning.taste.taste import Taste
from pyctrl.world.identity import look_alike, unlikeness
from pyctrl.world.scene import SceneObject
from pyctrl.world.sheets import name_key

_LEAD = 0.03  # By which a name must fit better than any other, as an unlikeness.
_BESIDE_NAMES = 0.25  # How much looks count between two things that have names.


def name_of(taste: Taste, thing: SceneObject) -> str:
    """An id from a file is a name. What a camera saw has the name of the object it looks like."""
    if thing.appearance is None:
        return name_key(thing.id)
    costs = [(unlikeness(v, thing), v.id) for v in taste.views if look_alike(v, thing)]
    close = {name for cost, name in costs if cost < min(costs)[0] + _LEAD}
    return close.pop() if len(close) == 1 else ""


def keys_of(names: Sequence[str]) -> list[str]:
    """What has no name is like nothing else. No name key begins with a space."""
    return [name or f" {i}" for i, name in enumerate(names)]


def looks(things: Sequence[SceneObject], names: Sequence[str]) -> list[Opinion]:
    colours = [
        1 - a.appearance.distance(b.appearance) if a.appearance and b.appearance else np.nan
        for a in things
        for b in things
    ]
    sides = np.log(np.sort(np.reshape([o.shape.size_m for o in things], (-1, 3))) + 0.01)
    rounds, named = np.array([o.shape.cylinder for o in things]), np.array(list(map(bool, names)))
    share = np.where(np.outer(named, named), _BESIDE_NAMES, 1)
    return [
        Opinion(expert, typical + share * (similarity - typical), typical, gain)
        for expert, similarity, typical, gain in (
            ("colour", np.reshape(colours, share.shape), 0.15, 0.6),
            ("size", np.exp(-3 * np.abs(sides[:, None] - sides).mean(axis=2)), 0.6, 0.25),
            ("shape", (rounds[:, None] == rounds).astype(float), 0.6, 0.15),
        )
    ]
