"""A mixture for each item in each frame that its place may go with (Toris 5.3.2 and 5.3.3)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyctrl.learning.crowd import mixtures
from pyctrl.learning.crowd.layouts import TABLE, Layouts, evenly
from pyctrl.world.geometry import Array

CROWD = 20  # Fewer demonstrations get the benefit of every doubt.
RARE = 0.05  # Toris's share, below which placements are passed over.
_SURE = 0.5  # Log odds for each placement. With less, it is only where people tend to work.
_MOST_FITTED, _MOST_FRAMES = 240, 6


def least(count: int) -> int:
    """So many of `count` demonstrations must agree, to mean something."""
    return max(2 + (count >= CROWD), math.ceil(RARE * count))


def items_of(layouts: Layouts) -> list[int]:
    """The other things are points of interest."""
    return np.flatnonzero(layouts.moved.sum(axis=0) >= least(len(layouts))).tolist()


def spatial_weight(cluster: Array, count: int) -> float:
    """Equation 5.2: the mean distance within a cluster, over its share of `count` points."""
    some = cluster[evenly(len(cluster), 100)]
    apart = np.linalg.norm(some[:, None] - some, axis=2).sum() / (len(some) * (len(some) - 1))
    return float(apart * count / len(cluster))


@dataclass(frozen=True, eq=False)
class Model:
    item: int
    frame: int
    points: Array  # By demonstration, in the frame.
    labels: Array  # The cluster of each, or -1.
    gain: float
    is_turned: bool  # With its reference.

    @cached_property
    def best(self) -> Array:
        """The points of the most populous cluster."""
        own = self.points[self.labels == np.bincount(self.labels[self.labels >= 0]).argmax()]
        return np.c_[own.real, own.imag]

    @cached_property
    def weight(self) -> float:
        return spatial_weight(self.best, len(self.points))


def _pairs(layouts: Layouts, items: list[int]) -> Iterator[tuple[int, int]]:
    """Of many things, those that keep their distance best, and the nearest."""
    xy = layouts.xy[evenly(len(layouts), 60), :-1]
    for item in items:
        yield item, TABLE
        apart_m = np.abs(xy - xy[:, [item]])
        met = np.flatnonzero(np.isfinite(apart_m).any(axis=0))
        usual_m = np.nanmedian(apart_m[:, met], axis=0)
        unsteady_m = np.nanmedian(np.abs(apart_m[:, met] - usual_m), axis=0) + 0.02 * usual_m
        frames = [f for f in met[np.argsort(unsteady_m, kind="stable")].tolist() if f != item]
        yield from ((item, f) for f in [f for f in frames if f in items][:_MOST_FRAMES])
        yield from ((item, f) for f in [f for f in frames if f not in items][:_MOST_FRAMES])


def _readings(layouts: Layouts, item: int, frame: int) -> Iterator[tuple[Array, Array, bool]]:
    """The offsets, the share of a density that falls on each, and whether they are turned."""
    offsets, whole = layouts.xy[:, item] - layouts.xy[:, frame], np.ones(len(layouts))
    yield offsets, whole, False
    if frame == TABLE:
        return
    if turns := layouts.turns(frame):
        own = offsets * np.exp(-1j * layouts.headings_rad[:, frame])
        if turns > 1 and len(layouts) >= CROWD and layouts.things[frame].appearance is None:
            yield own, whole, True  # A tracker knows which side is which.
        usual_rad = np.angle(np.nansum(np.abs(own) * np.exp(1j * turns * np.angle(own)))) / turns
        sides = np.round((np.angle(own) - usual_rad) * turns / math.tau)
        yield own * np.exp(-1j * sides * math.tau / turns), whole / turns, True
    ring = mixtures.FLOOR_M / math.sqrt(math.tau) / np.maximum(np.abs(offsets), mixtures.FLOOR_M)
    yield np.abs(offsets) + 0j, ring, True


def models_of(layouts: Layouts) -> list[Model]:
    """For each pair, by the best reading: in the table's axes, in its own, or by distance."""
    count, some = len(layouts), evenly(len(layouts), _MOST_FITTED)
    sets, points, scales = [], [], []
    for item, frame in _pairs(layouts, items_of(layouts)):
        # What merely lay there agrees with nothing, however often it did so.
        meant = layouts.moved[:, item] | layouts.moved[:, frame]
        offsets = np.where(meant, layouts.xy[:, item] - layouts.xy[:, frame], np.nan)
        if np.isfinite(offsets).sum() >= least(count):
            area = mixtures.chance_area(offsets[np.isfinite(offsets)])
            for own, shares, is_turned in _readings(layouts, item, frame):
                sets.append((item, frame, own, meant, is_turned))
                points.append(np.where(meant, own, np.nan)[some])
                scales.append(area * shares[some])
    gate = (5.5, 0.03) if count >= CROWD else (5 + 10 / count, 0.05)
    best: dict[tuple[int, int], Model] = {}
    fitted = mixtures.fit(np.array(points), np.array(scales)) if sets else []
    for (item, frame, own, meant, is_turned), mixture in zip(sets, fitted, strict=True):
        labels, gain = mixture.labels(own, *gate), mixture.gain - is_turned
        sizes = np.bincount(labels[meant] + 1, minlength=labels.max() + 2)
        labels[sizes[labels + 1] < least(count)] = -1
        needed = _SURE * (labels[some] >= 0).sum()
        if 0 < needed < gain and ((item, frame) not in best or gain > best[item, frame].gain):
            best[item, frame] = Model(item, frame, own, labels, gain, is_turned)
    return sorted(best.values(), key=lambda model: -model.gain)
