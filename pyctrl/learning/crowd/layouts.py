"""Where each demonstration left each thing, and when, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyctrl.world.forms import Json, object_from_json, object_json
from pyctrl.world.geometry import Array, rounded
from pyctrl.world.scene import SceneObject

TABLE = -1  # As a reference. The other frames are columns.
_OVERLAP_M = 0.004


def evenly(count: int, most: int) -> Array:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


@dataclass(frozen=True, eq=False)
class Layouts:
    """A row for each demonstration and a column for each thing, in the table's frame."""

    things: tuple[SceneObject, ...]
    rows: Array  # The demonstrations' numbers.
    poses: Array  # x, y, underside and heading; not a number where it was not there.
    steps: Array  # Of its last move; -1 if it had none.

    @staticmethod
    def of(
        things: Sequence[SceneObject],
        ends: Sequence[Mapping[str, SceneObject]],
        orders: Sequence[Sequence[str]],
    ) -> "Layouts":
        poses = np.full((len(ends), len(things), 4), np.nan)
        steps = np.full(poses.shape[:2], -1)
        columns = {thing.id: i for i, thing in enumerate(things)}
        for row, (end, order) in enumerate(zip(ends, orders, strict=True)):
            last = {id: step for step, id in enumerate(order)}
            for id in end.keys() & columns.keys():
                stance = end[id].stance
                poses[row, columns[id]] = *stance.xy, stance.bottom_m, stance.heading_rad
                steps[row, columns[id]] = last.get(id, -1)
        return Layouts(tuple(things), np.arange(len(ends)), poses, steps)

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, rows: Array) -> "Layouts":
        return replace(self, rows=self.rows[rows], poses=self.poses[rows], steps=self.steps[rows])

    @cached_property
    def xy(self) -> Array:
        """As complex numbers. The last column is the table's."""
        return np.c_[self.poses[..., 0] + 1j * self.poses[..., 1], np.zeros(len(self))]

    @cached_property
    def headings_rad(self) -> Array:
        return np.c_[self.poses[..., 3], np.zeros(len(self))]

    @cached_property
    def moved(self) -> Array:
        return np.c_[self.steps >= 0, np.zeros(len(self), bool)]

    def name(self, frame: int) -> str | None:
        return None if frame == TABLE else self.things[frame].id

    def turns(self, frame: int) -> int:
        return 1 if frame == TABLE else self.things[frame].stance.turns

    def _covers(self, a: int, b: int) -> Array:
        """Whether the middle of `a` is within the footprint of `b`."""
        own = (self.xy[:, a] - self.xy[:, b]) * np.exp(-1j * self.headings_rad[:, b])
        x_m, y_m = self.things[b].stance.half_m + _OVERLAP_M
        if self.things[b].shape.cylinder:
            return np.abs(own) < x_m
        return (np.abs(own.real) < x_m) & (np.abs(own.imag) < y_m)

    @cached_property
    def piles(self) -> dict[tuple[int, int], Array]:
        """For pairs of moved things that mostly lie one over the other: 1 where the first is the
        higher, -1 where it is the lower, else 0."""
        items, found = np.flatnonzero(self.moved.any(axis=0)).tolist(), {}
        for a, b in ((a, b) for a in items for b in items if a < b):
            over = self._covers(a, b) | self._covers(b, a)
            if 2 * over.sum() > np.isfinite(self.xy[:, a] - self.xy[:, b]).sum():
                rise_m = self.poses[:, a, 2] - self.poses[:, b, 2]
                found[a, b] = np.where(over & (np.abs(rise_m) > 0.0005), np.sign(rise_m), 0)
        return found


def layouts_json(layouts: Layouts) -> Json:
    there = np.isfinite(layouts.poses[..., 0])
    return {
        "things": [object_json(replace(thing, views=())) for thing in layouts.things],
        "rows": layouts.rows.tolist(),
        "steps": np.where(there, layouts.steps, -2).tolist(),
        "poses": rounded(layouts.poses[there], 4),
    }


def layouts_from_json(data: Any, source: object) -> Layouts:
    steps = np.array(data["steps"], int)
    poses = np.full((*steps.shape, 4), np.nan)
    poses[steps > -2] = data["poses"]
    things = tuple(object_from_json(thing, source) for thing in data["things"])
    return Layouts(things, np.array(data["rows"]), poses, np.maximum(steps, -1))
