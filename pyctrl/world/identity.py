"""Tells which object is which, from one frame or demonstration to another."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyctrl.world.geometry import Array
from pyctrl.world.scene import SceneObject

UNLIKE = 1.0  # From this cost on, two objects are not the same.
_ALIKE = 0.3
_OTHER_COLOURS = 0.72
_OTHER_SIZE = 0.55  # As a mean log ratio of sides.
_TURNED_OVER = 0.08


def unlikeness(known: SceneObject, seen: SceneObject) -> float:
    """By looks and size. What is seen may be partly hidden, or lie on another side."""

    def misfit(a: Array, b: Array) -> float:
        growth = np.log((np.sort(b) + 0.01) / (np.sort(a) + 0.01))
        return float(np.where(growth > 0, growth, -0.6 * growth).mean())

    mine, theirs = np.array(known.shape.size_m), np.array(seen.shape.size_m)
    upright = (2 * misfit(mine[:2], theirs[:2]) + misfit(mine[2:], theirs[2:])) / 3
    size = min(upright, misfit(mine, theirs) + _TURNED_OVER) / _OTHER_SIZE
    other_form = known.shape.cylinder != seen.shape.cylinder
    if known.appearance is None or seen.appearance is None:
        return 3 * size + 0.6 * other_form  # Shape is all there is, so it must fit well.
    colours = known.appearance.distance(seen.appearance) / _OTHER_COLOURS
    return float(np.hypot(colours, size)) + 0.05 * other_form


def look_alike(a: SceneObject, b: SceneObject) -> bool:
    """Whether nothing but their names tells two things apart."""
    if a.fixed or b.fixed or (a.appearance is None) != (b.appearance is None):
        return False
    if a.appearance:
        return max(unlikeness(a, b), unlikeness(b, a)) < _ALIKE
    sizes = zip(a.shape.size_m, b.shape.size_m, strict=True)
    return a.shape.cylinder == b.shape.cylinder and all(abs(x - y) < 0.002 for x, y in sizes)


def pair_up(costs: Array) -> dict[int, int]:
    """Rows to columns at the least cost, leaving out what is unlike."""
    rows, columns = linear_sum_assignment(np.minimum(costs, UNLIKE))
    return {int(r): int(c) for r, c in zip(rows, columns, strict=True) if costs[r, c] < UNLIKE}


def recognise(known: Sequence[SceneObject], seen: Sequence[SceneObject]) -> dict[str, str]:
    """For each known object that is among `seen`, the id that it has there.

    An id from a file is a name. An id from a camera is only a label, so looks decide.
    """
    given = {o.id: o for o in seen}
    named = [o for o in known if o.id in given and not (o.appearance and given[o.id].appearance)]
    roles = {o.id: o.id for o in named}
    if len(roles) == len(known):
        return roles
    known, seen = ([o for o in group if o.id not in roles] for group in (known, seen))
    costs = np.full((len(known), len(seen)), UNLIKE)
    for i, a in enumerate(known):
        for j, b in enumerate(seen):
            if (a.appearance or b.appearance) and not (b.appearance and b.fixed):
                costs[i, j] = unlikeness(a, b) + 0.01 * (a.id != b.id)
    return roles | {known[i].id: seen[j].id for i, j in pair_up(costs).items()}
