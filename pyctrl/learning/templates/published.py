"""Abdo 4.2 as published: histograms of start and end, their entropy, and the nearest showing."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from pyctrl.learning.templates.frames import sight
from pyctrl.learning.templates.pieces import Piece
from pyctrl.learning.templates.recommender import Advice, Grounding, grounded
from pyctrl.world.geometry import Array, from_quaternion
from pyctrl.world.scene import SceneObject

BIN_M, BIN_RAD = 0.2, np.radians(45)
ALPHA = 0.5  # The thesis gives no value.
_COMPACT_M, _MOST_CLUSTERS = 0.06, 3


def _entropy(bins: Array) -> float:
    shares = np.array(list(Counter(bins.tolist()).values())) / len(bins)
    return float(-shares @ np.log(shares))


class Histograms:
    """One grounded template's features, in bins, at the start and end of each demonstration."""

    def __init__(self, piece: Piece, grounding: Grounding) -> None:
        self.grounding, self._piece = grounding, piece
        a, b = (*grounding.ids, "", "")[:2]
        self._edges = [(piece.lead, grounding.anchor)] + [(piece.lead, b)] * bool(b)
        self._edges += [
            (a, None) if g == "a on table" else (b, a) for g in grounding.template.given
        ]
        ends = [piece.examples[row] for row in grounding.rows]
        starts = [
            piece.skill.showings[piece.shown[row]].start[piece.lead] for row in grounding.rows
        ]
        leads = [
            e[piece.lead].at(from_quaternion(p[:3], p[3:]))
            for e, p in zip(ends, starts, strict=True)
        ]
        self._starts = np.array(
            [self._features(e | {o.id: o}) for e, o in zip(ends, leads, strict=True)]
        )
        self._ends = np.array([self._features(end) for end in ends])
        self._weights = np.exp([-_entropy(column) for column in self._starts.round().T])

    def _features(self, things: Mapping[str, SceneObject]) -> Array:
        """For each edge: two coordinates, the distance, and the angle between the headings."""
        features = []
        for id, other in self._edges:
            place, facing = sight(things[id])
            origin, axis = sight(things[other]) if other else (0j, 1 + 0j)
            offset = (place - origin) / BIN_M
            offset /= axis if self.grounding.template.axes == "own" else 1
            features += [offset.real, offset.imag, abs(offset)]
            if all(
                self._piece.examples[self.grounding.rows[0]][i].stance.turns
                for i in (id, other)
                if i
            ):
                features.append(float(np.angle(facing / axis) / BIN_RAD))
        return np.array(features)

    @property
    def is_consistent(self) -> bool:
        """Whether the ends of every edge fall into a few compact clusters."""
        rows = self.grounding.rows
        edges = [self.grounding.goals]
        for id, other in self._edges[1:]:
            edges.append((self._piece.sights(id)[0] - self._piece.sights(other)[0])[rows])
        return len(rows) < 2 or all(
            fcluster(linkage(np.c_[e.real, e.imag], "average"), _COMPACT_M, "distance").max()
            <= min(_MOST_CLUSTERS, len(rows) // 2)
            for e in edges
        )

    def entropy(self, things: Mapping[str, SceneObject]) -> float:
        """The sum over the features (4.5, 4.6). An empty bin gives way to the marginal."""
        same = self._starts.round() == self._features(things).round()
        columns = zip(self._ends.round().T, same.T, strict=True)
        return sum(_entropy(ends[rows] if rows.any() else ends) for ends, rows in columns)

    def score(self, things: Mapping[str, SceneObject]) -> float:
        """Equation 4.7."""
        return self.entropy(things) - ALPHA * self._ends.shape[1]

    def nearest(self, things: Mapping[str, SceneObject]) -> int:
        """Equation 4.9, as an index into the grounding's rows."""
        return int((np.abs(self._starts - self._features(things)) @ self._weights).argmin())


@lru_cache(maxsize=64)
def recommended(advice: Advice) -> tuple[Histograms, ...]:
    """The thesis has no frames that are made of two objects."""
    if len(advice.piece.skill.showings) != len(advice.piece.skill.examples):
        return ()
    usable = (item for item in advice.known.templates.items() if not item[1].has_a_line)
    every = (Histograms(advice.piece, g) for item in usable for g in grounded(*item, advice.piece))
    return tuple(histograms for histograms in every if histograms.is_consistent)
