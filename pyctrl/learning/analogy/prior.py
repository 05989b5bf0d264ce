"""What earlier relations say about a new one, and what the teacher is asked (Abdo 6.4.1)."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache

import numpy as np

from pyctrl.learning.analogy.imagined import RELATIONS, imagine
from pyctrl.learning.analogy.metrics import Metric, learn_metric
from pyctrl.learning.analogy.pairing import Analogy, Pairing
from pyctrl.world.geometry import Array

TRUSTED = 0.77  # From this share of yeses on, the prior metric serves as it is.
_QUESTIONS = 8
_EACH, _SEED = 20, 6


@cache
def _innate() -> tuple[Analogy, ...]:
    """What a robot knows before it is taught anything."""
    rng = np.random.default_rng(_SEED)
    return tuple(Analogy(tuple(imagine(name, rng) for _ in range(_EACH))) for name in RELATIONS)


def rows_of(pairings: Sequence[Pairing]) -> Array:
    return np.array([pairing.descriptor for pairing in pairings])


def _labels(taught: Sequence[Analogy], known: Sequence[Pairing]) -> Array:
    """Two skills may show one relation. They are known to differ by their contact, or if told."""
    contacts = np.array([f"{p.contact} {p.leans}" for p in known])
    labels = -(contacts[:, None] != contacts).astype(np.int8)
    labels[: len(RELATIONS) * _EACH, : len(RELATIONS) * _EACH] = -1
    index = {p.key: i for i, p in enumerate(known)}
    for relation in (*_innate(), *taught):
        alike = [index[p.key] for p in relation.shown]
        yes, no = (
            [index[key] for key, same in relation.answers.items() if same == word and key in index]
            for word in (True, False)
        )
        for others, label in ((alike + yes, 1), (no, -1)):
            labels[np.ix_(alike, others)] = labels[np.ix_(others, alike)] = label
    return labels


class Prior:
    """For one relation, from all the others."""

    def __init__(self, analogy: Analogy, metric: str, published: bool) -> None:
        self._analogy, self._name, self._published = analogy, metric, published
        self.known = {p.key: p for other in (*_innate(), *analogy.others) for p in other.shown}
        self._rows = rows_of(known := list(self.known.values()))
        self.metric = learn_metric(metric, self._rows, _labels(analogy.others, known))
        self._answers = {k: same for k, same in analogy.answers.items() if k in self.known}

    @cached_property
    def questions(self) -> list[str]:
        """The demonstrations' nearest neighbours. The thesis takes eight for each, not in all."""
        nearest = np.argsort(self.metric(rows_of(self._analogy.shown), self._rows), axis=1)
        keys, order = list(self.known), dict.fromkeys(nearest[:, :_QUESTIONS].T.ravel().tolist())
        return [keys[i] for i in order][: None if self._published else _QUESTIONS]

    @property
    def confidence(self) -> float | None:
        return sum(self._answers.values()) / len(self._answers) if self._answers else None

    @property
    def is_trusted(self) -> bool:
        return self.confidence is None or self.confidence >= TRUSTED

    @cached_property
    def final(self) -> Metric:
        """The prior metric, or a local one. The thesis takes all noes for one relation."""
        if self.is_trusted:
            return self.metric
        shown = self._analogy.shown
        rows = rows_of([*shown, *(self.known[key] for key in self._answers)])
        same = np.array([*[True] * len(shown), *self._answers.values()])
        labels = np.where(same[:, None] == same, 1, -1)
        if self._published:
            return learn_metric(self._name, rows, labels)
        return learn_metric(self._name, rows, labels * (same[:, None] | same), self.metric)

    def loss(self, rows: Array) -> Array:
        """Equation 6.9: each demonstration is a mode."""
        return self.final(rows_of(self._analogy.shown), rows).min(axis=0)


@lru_cache(maxsize=4)
def prior_of(analogy: Analogy, metric: str, published: bool) -> Prior:
    return Prior(analogy, metric, published)
