"""All that bears on one person's taste for some items, and its stored form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from pyctrl.learning.taste.experts import Opinion
from pyctrl.learning.taste.factors import Factors
from pyctrl.learning.taste.ratings import Rated, pair
from pyctrl.world.forms import Json, check_format, object_from_json, object_json
from pyctrl.world.geometry import Array
from pyctrl.world.scene import SceneObject

TASTE = "pyctrl.taste/1"


@dataclass(frozen=True, eq=False)
class Taste:
    """It needs no store and no model, so a run can be planned, and replayed, from it alone."""

    person: str
    names: tuple[str, ...]  # As name keys.
    own: Rated
    crowd: Factors
    opinions: tuple[Opinion, ...]  # Each on all pairs of `names`.
    views: tuple[SceneObject, ...] = ()  # Of known objects, under their names; "" has none.
    into: tuple[str, ...] = ()  # The containers, if the user chose them.
    leave: tuple[str, ...] = ()

    def about(self, names: Sequence[str]) -> "Taste":
        """With these names first. They may repeat, and may be new."""
        names = (*names, *(name for name in self.names if name not in names))
        places = {name: i for i, name in enumerate(self.names)}
        rows = [places.get(name, -1) for name in names]

        def moved(similarity: Array) -> Array:
            return np.pad(similarity, (0, 1), constant_values=np.nan)[np.ix_(rows, rows)]

        opinions = tuple(replace(o, similarity=moved(o.similarity)) for o in self.opinions)
        return replace(self, names=names, opinions=opinions)

    def table(self, values: Rated) -> Array:
        """For all pairs of `names`; NaN where there is no value."""
        table = np.full((len(self.names),) * 2, np.nan)
        for (i, a), (j, b) in combinations(enumerate(self.names), 2):
            table[i, j] = table[j, i] = values.get(pair(a, b), np.nan)
        return table


def taste_json(taste: Taste) -> Json:
    crowd = taste.crowd
    return {
        "format": TASTE,
        "person": taste.person,
        "names": list(taste.names),
        "own": [[*both, value] for both, value in taste.own.items()],
        "pairs": [list(both) for both in crowd.pairs],
        "factors": np.c_[crowd.counts, crowd.bias, crowd.vectors].tolist(),
        "noise": crowd.noise,
        "published": crowd.published,
        "opinions": [
            vars(o) | {"similarity": np.nan_to_num(o.similarity, nan=-1).ravel().tolist()}
            for o in taste.opinions
        ],
        "views": [[view.id, object_json(replace(view, id="view"))] for view in taste.views],
        "into": list(taste.into),
        "leave": list(taste.leave),
    }


def taste_from_json(data: Any, source: object) -> Taste:
    check_format(data, TASTE, source)
    rows, count = np.array(data["factors"] or np.zeros((0, 3)), float), len(data["names"])
    pairs = tuple((a, b) for a, b in data["pairs"])

    def opinion(form: Json) -> Opinion:
        values = np.reshape(form["similarity"], (count, count))
        similarity = np.where(values < 0, np.nan, values)
        return Opinion(form["expert"], similarity, form["typical"], form["gain"])

    return Taste(
        data["person"],
        tuple(data["names"]),
        {(a, b): value for a, b, value in data["own"]},
        Factors(pairs, rows[:, 0], rows[:, 1], rows[:, 2:], data["noise"], data["published"]),
        tuple(map(opinion, data["opinions"])),
        tuple(replace(object_from_json(view, source), id=name) for name, view in data["views"]),
        tuple(data["into"]),
        tuple(data["leave"]),
    )
