"""Chooses the pairs to ask a person about."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.cluster.vq import kmeans, vq

from pyctrl.learning.taste.factors import Factors
from pyctrl.learning.taste.household import Household
from pyctrl.learning.taste.prediction import predict
from pyctrl.learning.taste.ratings import Pair, Rated, pair

_WORTH_ASKING = 1e-4  # Of variance that an answer removes from the mean pair.


def most_telling(crowd: Factors, own: Rated, among: Sequence[Pair]) -> tuple[Pair, float]:
    """The pair whose answer removes the most variance from all the others, and how much."""
    asked, covariance = crowd.vectors[[crowd.rows[both] for both in among]], crowd.person(own)[1]
    reach = asked @ covariance
    spread = crowd.vectors.T @ crowd.vectors / len(crowd.pairs)
    gains = (reach @ spread * reach).sum(axis=1) / ((reach * asked).sum(axis=1) + crowd.noise)
    return among[int(gains.argmax())], float(gains.max())


def by_clusters(
    crowd: Factors, among: Sequence[Pair], count: int, rng: np.random.Generator
) -> list[Pair]:
    """As published: one pair at random from each of `count` clusters of their vectors."""
    vectors = crowd.vectors[[crowd.rows[both] for both in among]]
    labels = vq(vectors, kmeans(vectors, min(count, len(among)), 3, seed=rng)[0])[0]
    return [among[rng.choice(np.flatnonzero(labels == label))] for label in np.unique(labels)]


def _least_sure(
    household: Household, items: Sequence[str], passed: Collection[Pair]
) -> Pair | None:
    """With no crowd to go by: the nearest to a maybe, of items that were least asked about."""
    taste = household.taste(items)
    rating = predict(taste, {}).rating
    done = ~np.isnan(taste.table(household.own | dict.fromkeys(passed, 0.0)))
    asked = done.sum(axis=1)
    cost = np.abs(rating - 0.5) + 0.05 * np.add.outer(asked, asked)
    open_pairs = np.argwhere(np.triu(~done, 1)[: len(items), : len(items)])
    if not len(open_pairs):
        return None
    i, j = open_pairs[cost[tuple(open_pairs.T)].argmin()]
    return pair(items[i], items[j])


def next_question(
    household: Household,
    items: Sequence[str],
    passed: Collection[Pair],
    count: int,
    rng: np.random.Generator,
) -> list[Pair]:
    """The next of `count` pairs of `items`. The published method chooses all of them at once."""
    crowd, wanted = household.crowd, set(items)
    among = [
        both
        for both in crowd.pairs
        if wanted.issuperset(both) and both not in household.own and both not in passed
    ]
    if among and crowd.published:
        return by_clusters(crowd, among, count, rng)
    if among:
        both, gain = most_telling(crowd, household.own, among)
        if gain > _WORTH_ASKING:
            return [both]
    return list(filter(None, [_least_sure(household, items, passed)]))
