"""Experts say how alike two items are. This one needs nothing but their names."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from pyctrl.world.geometry import Array


@dataclass(frozen=True, eq=False)
class Opinion:
    """Before anything is known of a person, a rating rises by `gain` with the similarity."""

    expert: str
    similarity: Array  # From 0 to 1, and NaN where the expert does not know an item.
    typical: float  # The similarity that speaks neither for nor against.
    gain: float

    @property
    def evidence(self) -> Array:
        return np.nan_to_num(self.similarity - self.typical)


class Expert(Protocol):
    def opinion(self, rows: Sequence[str], columns: Sequence[str]) -> Opinion: ...


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"['\u2019]s\b", "", name))


def singulars(word: str) -> list[str]:
    """The word itself, and whatever it could be the English plural of."""
    endings = ("s", ""), ("es", ""), ("ies", "y"), ("ves", "f"), ("ves", "fe")
    stems = (word.removesuffix(old) + new for old, new in endings if word.endswith(old))
    return [word, *(stem for stem in stems if len(stem) > 2 and not word.endswith("ss"))]


def unit_rows(features: Sequence[dict[str, float]]) -> sparse.csr_array:
    columns: dict[str, int] = {}
    places = [columns.setdefault(name, len(columns)) for row in features for name in row]
    lengths = [float(np.linalg.norm(list(row.values()))) for row in features]
    values = [v / n for row, n in zip(features, lengths, strict=True) for v in row.values()]
    starts = np.cumsum([0, *map(len, features)])
    return sparse.csr_array((values, places, starts), (len(features), len(columns) + 1), float)


class Spelling:
    """Names that share words, or parts of words. The last word counts most."""

    @staticmethod
    def _features(name: str) -> dict[str, float]:
        features: dict[str, float] = {}
        parts = [word for word in words(name) if not word.isdigit()]
        for word in parts:
            stem, weight = f" {singulars(word)[:2][-1]} ", 1.0 + 0.5 * (word == parts[-1])
            grams = [stem[i : i + 4] for i in range(max(len(stem) - 3, 1))]
            if unicodedata.east_asian_width(word[0]) == "W":  # Each sign is a word.
                grams = list(word)
            features |= dict.fromkeys(grams, weight / len(grams) ** 0.5)
        return features

    def opinion(self, rows: Sequence[str], columns: Sequence[str]) -> Opinion:
        vectors = unit_rows([self._features(name) for name in (*rows, *columns)])
        similarity = (vectors[: len(rows)] @ vectors[len(rows) :].T).toarray()
        return Opinion("spelling", similarity, 0.0, 0.4)
