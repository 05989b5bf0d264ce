"""The places where an item may be, likeliest first, by any of the methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyctrl.learning.whereabouts import baselines
from pyctrl.learning.whereabouts.habits import habits
from pyctrl.learning.whereabouts.looks import Look, Trail
from pyctrl.world.sheets import name_key

METHODS = "default", "published", "last-seen"


@dataclass(frozen=True)
class Ranking:
    places: dict[str, float]  # All that were looked at before, with their chances.
    last_seen: Look | None

    def order(self, places: Sequence[str]) -> list[str]:
        """Those that were never looked at share what chance is left."""
        chances = {name_key(place): chance for place, chance in self.places.items()}
        ranks = {key: i for i, key in enumerate(chances)}
        new = sum(name_key(place) not in chances for place in places)
        left = max(1 - sum(chances.values()), 0.0) / max(new, 1)
        return sorted(
            places,
            key=lambda p: (-chances.get(name_key(p), left), ranks.get(name_key(p), len(ranks))),
        )


def rank(
    looks: Sequence[Look], item: str, times_s: Sequence[float], method: str, seed: int = 0
) -> list[Ranking]:
    """`looks` are oldest first. Each time is answered from those before it."""
    if not (looks and times_s):
        return [Ranking({}, None) for _ in times_s]
    (trail, names), at_s = Trail.of(looks, item), np.array(times_s, float)
    if method == "published":
        logs = baselines.persistence(trail, at_s, seed)
    else:
        logs = (baselines.last_seen if method == "last-seen" else habits)(trail, at_s)
    ends = trail.before(at_s)
    seen, known = trail.latest(ends, True), np.r_[0, np.maximum.accumulate(trail.places) + 1][ends]
    rankings = []
    for own, last, count in zip(logs, seen, known, strict=True):
        order = np.lexsort((-last[:count], -own[:count]))  # In a tie, the later sighting first.
        places = {names[place]: float(np.exp(own[place])) for place in order}
        rankings.append(Ranking(places, looks[last.max()] if last.max() >= 0 else None))
    return rankings
