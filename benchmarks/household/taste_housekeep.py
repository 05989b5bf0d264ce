"""Housekeep's rankings as pair ratings, some of which are held out.

Places are ranked within a room. An annotation's index is no person, so each index is taken as one
household that agrees with that annotator about each object. In a room, it rates two objects 1 if
their best places are the same, 0.5 if their two best share a place, and otherwise 0.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from benchmarks.data import dataset
from pyctrl.learning.taste.household import Household
from pyctrl.learning.taste.prediction import predict
from pyctrl.learning.taste.ratings import Pair, Rated
from pyctrl.world.forms import Json

_OBJECTS, _HIDDEN, _BEST = 60, 0.2, 2
_ROOMS = "kitchen", "living_room", "bedroom"


def _ratings(room: str, seed: int) -> dict[str, Rated]:
    """Even seeds draw from the even objects and odd ones from the odd, so no object is in both."""
    with np.load(dataset("housekeep") / "ranks.npz") as data:
        here = np.char.startswith(data["room_receptacles"], f"{room}|")
        ranks, names = data["ranks"][here], data["objects"].tolist()
    chosen = np.random.default_rng(seed).permutation(np.arange(seed % 2, len(names), 2))[:_OBJECTS]
    people: dict[str, Rated] = {}
    for index in range(ranks.shape[2]):
        own = {names[i]: ranks[:, i, index] for i in chosen if (ranks[:, i, index] > 0).any()}
        first = {name: set(np.flatnonzero(r == 1)) for name, r in own.items()}
        good = {name: set(np.flatnonzero((r > 0) & (r <= _BEST))) for name, r in own.items()}
        people[str(index)] = {
            (a, b): 1.0 if first[a] & first[b] else 0.5 * bool(good[a] & good[b])
            for a, b in combinations(sorted(own), 2)
        }
    return people


def _errors(people: dict[str, Rated], judged: int, seed: int) -> dict[str, list[float]]:
    rng = np.random.default_rng(seed)
    known = {
        p: {b: v for b, v in own.items() if rng.random() > _HIDDEN} for p, own in people.items()
    }
    of: dict[Pair | str, list[float]] = defaultdict(list)
    for both, value in (rating for own in known.values() for rating in own.items()):
        for key in (both, *both):
            of[key].append(value)
    mean = {key: float(np.mean(values)) for key, values in of.items()}
    names = sorted(key for key in mean if isinstance(key, str))
    errors: dict[str, list[float]] = defaultdict(list)
    for person in list(people)[:judged]:
        hidden = [both for both in people[person] if both not in known[person]]
        truth = np.array([people[person][both] for both in hidden])
        by_item = [(mean[a] + mean[b]) / 2 for a, b in hidden]
        errors["item mean"] += list(truth - by_item)
        errors["pair mean"] += list(
            truth - [mean.get(*x) for x in zip(hidden, by_item, strict=True)]
        )
        own = {n: np.mean([v for b, v in known[person].items() if n in b] or [0]) for n in names}
        errors["own item mean"] += list(truth - [(own[a] + own[b]) / 2 for a, b in hidden])
        for method in ("default", "published"):
            taste = Household.of(person, known, [], method == "published", seed).taste(names)
            rating = predict(taste, {}).rating
            errors[method] += list(
                truth - [rating[names.index(a), names.index(b)] for a, b in hidden]
            )
    return errors


def measure(quick: bool, seed: int) -> Json:
    rooms = [_errors(_ratings(room, seed), 1 if quick else 10, seed) for room in _ROOMS]
    errors = {name: [error for room in rooms for error in room[name]] for name in rooms[0]}
    rmse = {name: float(np.sqrt(np.mean(np.square(own)))) for name, own in errors.items()}
    met = rmse["default"] < min(rmse["pair mean"], rmse["item mean"], rmse["own item mean"])
    return {"rmse": rmse, "held_out": len(errors["default"]), "met": met}


def describe(result: Json) -> Iterator[str]:
    errors = ", ".join(f"{name} {error:.3f}" for name, error in result["rmse"].items())
    yield f"Housekeep, RMS error of {result['held_out']:,} held-out ratings: {errors}"
