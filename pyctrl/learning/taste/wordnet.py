"""WordNet's nouns as an expert, read from Princeton's database files."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from pyctrl.learning.taste.experts import Opinion, singulars, unit_rows, words
from pyctrl.learning.taste.taxonomy import Lineage, wu_palmer
from pyctrl.world.errors import BadInput
from pyctrl.world.files import read_bytes

# Its classes of nouns, by how likely a thing on a shelf is one: artifact, food, substance,
# communication, plant, act (games are among them), animal and object.
_CLASSES = {6: 1.0, 13: 1.0, 27: 0.5, 10: 0.2, 20: 0.2, 4: 0.1, 5: 0.1, 17: 0.1}
_SENSES, _MOST_BYTES, _DEEPEST = 4, 2**26, 30
_NEXT_SENSE, _MODIFIER, _DEFINING, _UPWARD = 0.7, 0.6, 0.5, 0.85  # Weights, against 1.
_VAGUE = 3  # Down to this depth, a kind tells nothing.


def _line(lines: list[bytes], first_word: str) -> str:
    """Both files are sorted, which holds even where their line ends were changed."""
    start = first_word.encode() + b" "
    at = bisect_left(lines, start)
    return lines[at].decode("latin-1") if at < len(lines) and lines[at].startswith(start) else ""


class WordNet:
    def __init__(self, folder: Path, published: bool = False) -> None:
        self._folder, self._published = folder, published
        self._index, self._data = (
            read_bytes(folder / name, _MOST_BYTES).splitlines()
            for name in ("index.noun", "data.noun")
        )
        self._synset, self._features = cache(self._read_synset), cache(self._find_features)
        try:
            is_whole = all(self._lineage(self._senses(word)[0][0]) for word in ("apple", "zipper"))
        except (IndexError, ValueError):
            is_whole = False
        if not is_whole:
            raise BadInput(f"{folder} does not hold WordNet's nouns. Install them again.")

    def _read_synset(self, offset: str) -> tuple[int, list[str], str]:
        """Its class, what it is a kind of, and its definition."""
        head, _, gloss = _line(self._data, offset).partition(" | ")
        fields = head.split()
        parents = [fields[i + 1] for i, field in enumerate(fields) if field in ("@", "@i")]
        return int(fields[1]) if fields else 0, parents, gloss.split(";")[0]

    def _lineage(self, offset: str) -> Lineage:
        line = [offset]
        while (parents := self._synset(line[-1])[1]) and len(line) < _DEEPEST:
            line.append(parents[0])
        return tuple(reversed(line))

    def _senses(self, phrase: str) -> list[tuple[str, float]]:
        """Those that could be put away, the likeliest first."""
        found: dict[str, float] = {}
        for form in singulars(phrase):
            fields = _line(self._index, form).split()
            offsets = fields[-int(fields[2]) :] if fields else []
            things = [o for o in offsets if self._synset(o)[0] in _CLASSES]
            for rank, offset in enumerate(things):
                found.setdefault(offset, _CLASSES[self._synset(offset)[0]] * _NEXT_SENSE**rank)
        return sorted(found.items(), key=lambda sense: -sense[1])[:_SENSES]

    def _phrases(self, name: str) -> list[list[tuple[str, float]]]:
        """The senses of each noun in a name, the last noun first. Two words may be one noun."""
        parts, found = words(name), []
        while parts:
            for count in (3, 2, 1):
                phrases = (joint.join(parts[-count:]) for joint in ("_", "-", ""))
                if senses := next(filter(None, map(self._senses, phrases)), None):
                    found.append(senses)
                    break
            parts = parts[:-count]
        return found

    def _find_features(self, name: str) -> dict[str, float]:
        """All that its nouns are kinds of, the nearer the more, and the words that define them."""
        features: dict[str, float] = {}

        def add(offset: str, weight: float) -> None:
            for up, kind in enumerate(self._lineage(offset)[:_VAGUE:-1]):
                features[kind] = max(features.get(kind, 0), weight * _UPWARD**up)

        for number, senses in enumerate(self._phrases(name)):
            for offset, likelihood in senses:
                weight = likelihood / senses[0][1] * (_MODIFIER if number else 1)
                add(offset, weight)
                for word in (w for w in words(self._synset(offset)[2].lower()) if len(w) > 3):
                    for meant, _ in self._senses(word)[:1]:
                        add(meant, _DEFINING * weight)
        return features

    def _lineages(self, name: str) -> list[Lineage]:
        return [self._lineage(offset) for senses in self._phrases(name)[:1] for offset, _ in senses]

    def opinion(self, rows: Sequence[str], columns: Sequence[str]) -> Opinion:
        if self._published:
            return Opinion("WordNet", wu_palmer(self._lineages, rows, columns), 0.5, 1.0)
        features = [self._features(name) for name in (*rows, *columns)]
        vectors, known = unit_rows(features), np.array([bool(f) for f in features], bool)
        similarity = (vectors[: len(rows)] @ vectors[len(rows) :].T).toarray()
        similarity[~np.outer(known[: len(rows)], known[len(rows) :])] = np.nan
        return Opinion("WordNet", similarity, 0.12, 0.6)
