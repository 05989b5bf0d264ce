"""A generated crowd with the size, the filling and the shares of answers of Abdo 3.5.2."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pyctrl.learning.taste.factors import factorise
from pyctrl.learning.taste.household import Household
from pyctrl.learning.taste.prediction import predict
from pyctrl.learning.taste.questions import next_question
from pyctrl.learning.taste.ratings import Pair, Rated
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array

_PEOPLE, _ITEMS, _PAIRS, _FILLED, _SHARES = 1284, 22, 179, 0.16, (0.479, 0.292, 0.229)
_TASTES, _SHELVES, _COMMON, _LENIENCE, _WHIM = 4, 4, 0.5, 0.25, 0.35
_QUESTIONS = 4, 8, 12, 20
_NAMES = [f"item {i:02}" for i in range(_ITEMS)]


def crowd(rng: np.random.Generator, people: int) -> tuple[list[Pair], Array]:
    """Each taste is a way to shelve the items, of which half is common to all.

    A person has one taste, is more or less lenient, and adds a whim to each answer.
    """
    every = list(combinations(range(_ITEMS), 2))
    a, b = np.array([every[i] for i in sorted(rng.permutation(len(every))[:_PAIRS])]).T
    common, own = (
        rng.integers(_SHELVES, size=_ITEMS),
        rng.integers(_SHELVES, size=(_TASTES, _ITEMS)),
    )
    shelf = np.where(rng.random(own.shape) < _COMMON, common, own)[
        rng.integers(_TASTES, size=people)
    ]
    liking = (shelf[:, a] == shelf[:, b]) + rng.normal(0, _LENIENCE, (people, 1))
    liking += rng.normal(0, _WHIM, liking.shape)
    ratings = np.digitize(liking, np.quantile(liking, np.cumsum(_SHARES)[:2])) / 2
    return [(_NAMES[i], _NAMES[j]) for i, j in zip(a, b, strict=True)], ratings


def f_score(truth: Array, predicted: Array) -> float:
    """The mean over no, maybe and yes, after rounding."""
    said = np.rint(2 * predicted) / 2
    hits = (2 * ((said == c) & (truth == c)).sum() for c in (0, 0.5, 1))
    sizes = ((said == c).sum() + (truth == c).sum() for c in (0, 0.5, 1))
    return float(np.mean([hit / size for hit, size in zip(hits, sizes, strict=True)]))


def _asked(new: Household, answers: Rated, count: int, rng: np.random.Generator) -> Household:
    while (left := count - len(new.own)) > 0:
        new = new.told({b: answers[b] for b in next_question(new, _NAMES, (), left, rng)})
    return new


def measure(quick: bool, seed: int) -> Json:
    """The people who are asked are new, and are judged on all that they were not asked."""
    rng, tested = np.random.default_rng(seed), 40 if quick else 200
    pairs, ratings = crowd(rng, _PEOPLE + tested)
    filled = rng.random((_PEOPLE, _PAIRS)) < _FILLED
    known = [{pairs[i]: ratings[j, i] for i in np.flatnonzero(row)} for j, row in enumerate(filled)]
    cells = tuple(np.array([[_NAMES.index(name) for name in both] for both in pairs]).T)
    means = (ratings[:_PEOPLE] * filled).sum(axis=0) / filled.sum(axis=0)
    judged: dict[tuple[str, int], list[Array]] = defaultdict(list)
    for method in ("default", "published"):
        new = Household("new", {}, factorise(known, method == "published", seed), [])
        for truth in ratings[_PEOPLE:]:
            answers, chosen = dict(zip(pairs, truth.tolist(), strict=True)), new
            for count in _QUESTIONS:
                chosen = _asked(new if new.crowd.published else chosen, answers, count, rng)
                drawn = new.told({pairs[i]: truth[i] for i in rng.permutation(_PAIRS)[:count]})
                for way, person in (("chosen", chosen), ("random", drawn)):
                    rating = predict(person.taste(_NAMES), {}).rating[cells]
                    hidden = [both not in person.own for both in pairs]
                    judged[f"{method}, {way}", count].append(np.c_[truth, rating][hidden])
    scores: dict[str, list[float]] = defaultdict(list)
    for (name, _), rows in judged.items():
        scores[name].append(f_score(*np.vstack(rows).T))
    baseline = f_score(ratings[_PEOPLE:], np.tile(means, (tested, 1)))
    chosen_wins = np.greater(scores["default, chosen"], scores["default, random"]).all()
    met = bool(scores["default, chosen"][-1] - baseline >= 0.18 and chosen_wins)
    return {"f_scores": dict(scores), "pair_mean": baseline, "met": met}


def describe(result: Json) -> Iterator[str]:
    counts = ", ".join(map(str, _QUESTIONS))
    yield f"Generated crowd, F after {counts} questions (pair mean {result['pair_mean']:.3f}):"
    for name, scores in result["f_scores"].items():
        yield f"  {name}: {', '.join(f'{score:.3f}' for score in scores)}"
