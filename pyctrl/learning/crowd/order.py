"""The order of placements, as a cheapest path over the sets of what is placed (Toris 6.2.3)."""

import numpy as np

from pyctrl.learning.crowd.frames import Model
from pyctrl.learning.crowd.layouts import Layouts
from pyctrl.world.geometry import Array

ALPHA = 0.5  # The spatial weight's share.
_WIDTH = 512  # Sets that are kept at each step. Up to 11 items, that is all of them.
_LOOSE_M = 0.1  # The spatial weight of a place that goes with nothing.
_IN_THE_AIR = 1000.0


def cheapest(alone: Array, by: Array, early: Array) -> list[int]:
    """To place item i costs `alone[i]`, or `by[i, j]` if that is less and j is placed, and also
    `early[i, j]` for each j that is not.

    Of paths that cost the same, the one that keeps to the items' own order is taken.
    """
    count = len(alone)
    # What every path must pay is taken off, so that sets compare by what they have wasted.
    floor = np.minimum(alone, np.where(np.eye(count, dtype=bool), np.inf, by).min(axis=1))
    alone, by = alone - floor, by - floor[:, None]
    early = early - np.minimum(early, early.T) + 1e-9 * np.tri(count, k=-1)
    paths, costs = np.zeros((1, 0), int), np.zeros(1)
    placed, prices = np.zeros((1, count), bool), alone[None]
    for _ in range(count):
        totals = np.where(placed, np.inf, costs[:, None] + prices + ~placed @ early.T).ravel()
        best = np.argsort(totals, kind="stable")[: min((~placed).sum(), 12 * _WIDTH)]
        parents, items = np.divmod(best, count)
        after = placed[parents] | (items[:, None] == np.arange(count))
        sets = np.packbits(after, axis=1)
        kept = np.sort(np.unique(sets.view(f"V{sets.shape[1]}"), return_index=True)[1])[:_WIDTH]
        parents, items = parents[kept], items[kept]
        paths, costs, placed = np.c_[paths[parents], items], totals[best[kept]], after[kept]
        prices = np.minimum(prices[parents], by.T[items])
    return paths[0].tolist()


def precedence(layouts: Layouts) -> Array:
    """How many demonstrations moved both things, the row's before the column's."""
    steps = np.where(layouts.steps < 0, np.nan, layouts.steps)
    return np.array([(own[:, None] < steps).sum(axis=0) for own in steps.T])


def _carries(layouts: Layouts, low: int, high: int) -> bool:
    """Also where it bears only an edge, as in a pyramid."""
    rise_m = layouts.poses[:, high, 2] - layouts.poses[:, low, 2]
    apart_m = np.abs(layouts.xy[:, high] - layouts.xy[:, low])
    a, b = layouts.things[low].stance, layouts.things[high].stance
    above = (rise_m > 0.75 * a.height_m) & (apart_m < a.half_m.min() + b.half_m.min())
    return bool(2 * above.sum() > np.isfinite(rise_m).sum())


def order_of(layouts: Layouts, models: list[Model], items: list[int]) -> list[int]:
    """What carries a thing comes before it, whatever order the demonstrations had."""
    index = {item: i for i, item in enumerate(items)}
    alone, by = np.ones(len(items)), np.ones((len(items), len(items)))
    for model in (model for model in models if model.item in index):
        i, weight = index[model.item], min(model.weight / _LOOSE_M, 1.0)
        if model.frame in index:
            by[i, index[model.frame]] = weight
        else:
            alone[i] = min(alone[i], weight)
    before = precedence(layouts)[np.ix_(items, items)]
    early = (1 - ALPHA) * before.T / np.maximum(before + before.T, 1)
    for (a, b), higher in layouts.piles.items():
        if a in index and b in index and abs(higher.sum()) > len(higher) / 2:
            early[(index[a], index[b]) if higher.sum() > 0 else (index[b], index[a])] = _IN_THE_AIR
    for low, high in ((a, b) for a in items for b in items if _carries(layouts, a, b)):
        early[index[high], index[low]] = _IN_THE_AIR
    return [items[i] for i in cheapest(ALPHA * alone, ALPHA * by, early)]
