"""Chooses a container for each loose item, and says why."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyctrl.learning.taste.experts import Opinion
from pyctrl.learning.taste.prediction import UNINFORMED, predict
from pyctrl.learning.taste.ratings import as_shelved
from pyctrl.learning.taste.taste import Taste
from pyctrl.planning.taste.grouping import NOWHERE, Problem, group

_BY_LABEL, _SURE_LEAD = 0.2, 0.05


@dataclass(frozen=True)
class Shelves:
    """Containers and items go by their numbers, since names may repeat."""

    labels: Sequence[str]  # The containers' name keys.
    room: Sequence[float]  # That each has left.
    items: Sequence[str]  # Name keys.
    sizes: Sequence[float]
    start: Sequence[int]  # Each item's container, or NOWHERE.
    looks: Sequence[Opinion] = ()  # On all pairs of items.
    barred: Collection[tuple[int, int]] = field(default_factory=set)  # Items, and containers.


@dataclass(frozen=True)
class Choice:
    container: int  # NOWHERE if none has room.
    rating: float  # With what is in it.
    lead: float  # Over the next best container. Negative if that one is full.
    companion: int | None  # The item in it that it goes with best.
    is_rated: bool  # By the person or the crowd, with something in it.

    @property
    def is_guess(self) -> bool:
        return abs(self.lead) < _SURE_LEAD

    @property
    def overflows(self) -> bool:
        return self.lead <= -_SURE_LEAD


def choose(taste: Taste, shelves: Shelves, seed: int = 0) -> dict[int, Choice]:
    count, start = len(shelves.items), np.array(shelves.start, int)
    taste = taste.about([*shelves.items, *shelves.labels])
    more = 0, len(taste.names) - count
    looks = (
        replace(o, similarity=np.pad(o.similarity, more, constant_values=np.nan))
        for o in shelves.looks
    )
    contents = (
        [shelves.items[i] for i in np.flatnonzero(start == c).tolist()]
        for c in set(start) - {NOWHERE}
    )
    found = predict(replace(taste, opinions=(*taste.opinions, *looks)), as_shelved(contents))
    rating, support = found.rating[:count, :count], found.support[:count, :count]
    # A container's own name speaks a little, such as a fruit bowl's, unless ratings do.
    appeal = found.likeness[:count, count : count + len(shelves.labels)] - UNINFORMED
    unrated = 1 - (support - np.eye(count)).max(axis=1, initial=0, keepdims=True)
    appeal = _BY_LABEL * (0.2 + 0.8 * unrated) * np.maximum(appeal, 0) * (not taste.crowd.published)
    for item, container in shelves.barred:
        appeal[item, container] = -np.inf
    sizes, room = np.array(shelves.sizes, float), np.array(shelves.room, float).clip(0)
    grouping = group(
        Problem(rating, support, start, sizes, room, appeal), taste.crowd.published, seed
    )
    choices = {}
    for item in np.flatnonzero(start == NOWHERE).tolist():
        label, worth = int(grouping.labels[item]), grouping.worth[item]
        if label == NOWHERE:
            choices[item] = Choice(NOWHERE, 0.0, 0.0, None, False)
            continue
        mates = [i for i in np.flatnonzero(grouping.labels == label).tolist() if i != item]
        # Which of two empty containers it gets is no matter of taste.
        rivals = [c for c in range(len(room)) if c != label and (mates or c in grouping.labels)]
        choices[item] = Choice(
            label,
            float(np.clip(worth[label] - appeal[item, label], 0, 1)),
            float(worth[label] - worth[rivals].max(initial=0)),
            max(mates, key=lambda i: (rating[item, i], start[i] != NOWHERE), default=None),
            bool(support[item, mates].any()),
        )
    return choices
