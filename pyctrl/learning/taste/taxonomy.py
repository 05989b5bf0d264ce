"""A hierarchy of things as an expert, by Wu and Palmer's similarity (equation 3.12)."""

from collections.abc import Callable, Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import TypeAlias

import numpy as np

from pyctrl.learning.taste.experts import Opinion, singulars, words
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import Array
from pyctrl.world.sheets import name_key, read_sheet

MAX_ROWS, MAX_DEPTH, _MOST_PATHS = 100_000, 30, 16

Lineage: TypeAlias = tuple[str, ...]  # From the root down to an item.


def wu_palmer(
    lineages: Callable[[str], Sequence[Lineage]], rows: Sequence[str], columns: Sequence[str]
) -> Array:
    """By the two lineages that give the most."""

    def under(names: Sequence[str]) -> dict[Lineage, dict[int, int]]:
        found: dict[Lineage, dict[int, int]] = {}
        for i, name in enumerate(names):
            for lineage in sorted(lineages(name), key=len, reverse=True):
                for depth in range(1, len(lineage) + 1):
                    found.setdefault(lineage[:depth], {})[i] = len(lineage)
        return found

    similarity, mine, theirs = (
        np.full((len(rows), len(columns)), np.nan),
        under(rows),
        under(columns),
    )
    for ancestor in mine.keys() & theirs.keys():
        a, b = mine[ancestor], theirs[ancestor]
        block, depths = np.ix_(list(a), list(b)), np.add.outer(list(a.values()), list(b.values()))
        similarity[block] = np.fmax(similarity[block], 2 * len(ancestor) / depths)
    return similarity


def _plain(name: str) -> str:
    return " ".join(words(name)) or name


class Taxonomy:
    """A user's table of items and their categories, which may be items of other categories."""

    def __init__(self, path: Path) -> None:
        sheet = read_sheet(path, ["item", "category"])
        if len(sheet) > MAX_ROWS:
            raise BadInput(f"{path} has more than {MAX_ROWS:,} rows. Keep those that you need.")
        parents: dict[str, list[str]] = {}
        for row in zip(sheet.names("item"), sheet.names("category", blank=True), strict=True):
            item, category = (_plain(name_key(name)) for name in row)
            parents.setdefault(item, []).extend([category] * (category not in ("", item)))
        self._name, self._lineages = path.name, dict[str, list[Lineage]]()
        try:
            order = list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            raise BadInput(
                f"{path}: {error.args[1][0]!r} is among its own categories. Delete one such row."
            ) from error
        for node in order:
            above = [
                line for p in dict.fromkeys(parents.get(node, ())) for line in self._lineages[p]
            ]
            self._lineages[node] = [(*line, node) for line in above[:_MOST_PATHS] or [("",)]]
            if max(map(len, self._lineages[node])) > MAX_DEPTH:
                raise BadInput(f"{path} is more than {MAX_DEPTH} categories deep. Flatten it.")
        self._singular = {s: node for node in order for s in singulars(node)}

    def lineages(self, name: str) -> list[Lineage]:
        """An item that is not listed is taken for its last words: green tea for tea."""
        parts = _plain(name).split()
        for ends in (parts, [word for word in parts if not word.isdigit()]):
            for form in (s for i in range(len(ends)) for s in singulars(" ".join(ends[i:]))):
                if form in self._singular:
                    return self._lineages.get(form) or self._lineages[self._singular[form]]
        return []

    def opinion(self, rows: Sequence[str], columns: Sequence[str]) -> Opinion:
        return Opinion(self._name, wu_palmer(self.lineages, rows, columns), 0.42, 1.6)
