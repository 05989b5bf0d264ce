"""Groups items into containers, within their room (Abdo 3.4)."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from scipy.cluster.vq import kmeans, vq

from pyctrl.world.geometry import Array

NOWHERE = -1
_ALONE = 0.5  # What an empty container is worth.
_SHARP, _LOOSE, _BESIDE_SAID, _ROUNDS = 4.0, 0.5, 0.25, 10
_CROWDING = 1e-5  # For each item in a container. It only breaks ties.
_MOST_GROUPS, _MOST_NODES, _STARTS = 30, 200, 6


@dataclass(frozen=True, eq=False)
class Problem:
    rating: Array  # Of all pairs of items.
    support: Array
    start: Array  # Each item's container, where it stays; NOWHERE for the loose ones.
    sizes: Array
    room: Array  # That each container has left.
    appeal: Array  # Added to each item's worth in each container; -inf where it cannot go.


@dataclass(frozen=True, eq=False)
class Grouping:
    labels: Array  # NOWHERE where there is no room.
    worth: Array  # Of each item in each container, with the others where they are put.


def _spectrum(affinity: Array) -> tuple[Array, Array]:
    """Of the normalised Laplacian."""
    scale = 1 / np.sqrt(affinity.sum(axis=1))
    return np.linalg.eigh(np.eye(len(affinity)) - scale[:, None] * affinity * scale)


def _clusters(vectors: Array, count: int, rng: np.random.Generator) -> Array:
    if count == 1:
        return np.zeros(len(vectors), int)
    points = vectors[:, :count]
    points = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-12)
    tried = []
    for first in rng.permutation(points)[:_STARTS]:
        centres = [first]
        while len(centres) < count:  # Far from each other, so that no small cluster is missed.
            centres.append(points[vq(points, np.array(centres))[1].argmax()])
        tried.append(kmeans(points, np.array(centres)))
    return vq(points, min(tried, key=lambda found: found[1])[0])[0]


def satisfaction(rating: Array, labels: Array) -> float:
    """Equation 3.2."""
    return -float(((rating - (labels[:, None] == labels)) ** 2).sum()) / 2


def _worth(problem: Problem, labels: Array, item: int) -> Array:
    """Its mean rating with each container's contents. What the person said of them prevails.

    Of ratings that are only inferred, the highest counts most: a container may hold two kinds.
    """
    rating, support, count = problem.rating[item], problem.support[item], len(problem.room)
    there = (labels != NOWHERE) & (np.arange(len(labels)) != item)

    def mean(weights: Array, otherwise: float) -> Array:
        sums, norms = (
            np.bincount(labels[there], w[there], count) for w in (weights * rating, weights)
        )
        return np.where(norms > 0, sums / np.maximum(norms, 1e-12), otherwise)

    weights = np.exp(_SHARP * (1 - support) * (rating - 1)) * np.where(
        problem.start == NOWHERE, _LOOSE, 1
    )
    rated, said = mean(weights, _ALONE), mean(support == 1, np.nan)
    rated = np.where(np.isnan(said), rated, said + _BESIDE_SAID * rated)
    crowding = _CROWDING * np.bincount(labels[there], minlength=count)
    return rated - crowding + problem.appeal[item]


def _worths(problem: Problem, labels: Array) -> Array:
    rows = [_worth(problem, labels, item) for item in range(len(labels))]
    return np.reshape(rows, (len(labels), len(problem.room)))


def _matched(scores: Array, clusters: Array) -> Array:
    """Each cluster gets a container of its own: a column of `scores`."""
    members = np.unique(clusters)[:, None] == clusters
    _, columns = optimize.linear_sum_assignment(members @ np.maximum(scores, -9), maximize=True)
    return columns[members.argmax(axis=0)]


def _published(problem: Problem, rng: np.random.Generator) -> Array:
    """All items at once, in as many clusters as the widest gap between eigenvalues suggests."""
    values, vectors = _spectrum(problem.rating)
    holds = problem.start[:, None] == np.arange(len(problem.room))
    gap = np.diff(np.r_[values, 1]).argmax() + 1
    count = int(np.clip(gap, holds.any(axis=0).sum(), len(problem.room)))
    chosen = _matched(holds.astype(float), _clusters(vectors, count, rng))
    return np.where(problem.start == NOWHERE, chosen, problem.start)


def _first_guess(problem: Problem, rng: np.random.Generator) -> Array:
    """What suits no container in use is clustered into the empty ones, by equation 3.2."""
    worth, loose = _worths(problem, problem.start), problem.start == NOWHERE
    empty = np.setdiff1d(np.flatnonzero(problem.room > 0), problem.start)
    labels = np.where(loose, worth.argmax(axis=1), problem.start)
    rest = np.flatnonzero(loose & np.isin(labels, empty))
    if len(rest):
        rating = problem.rating[np.ix_(rest, rest)]
        vectors = _spectrum(rating**3)[1]  # Many weak ties must not outweigh a few strong ones.
        counts = range(1, min(len(empty), len(rest), _MOST_GROUPS) + 1)
        tried = (_clusters(vectors, count, rng) for count in counts)
        best = max(tried, key=lambda clusters: satisfaction(rating, clusters))
        # The larger group gets the larger container, if nothing else speaks.
        room = np.minimum(problem.room[empty], problem.sizes.sum()) / problem.sizes.sum()
        scores = (
            worth[np.ix_(rest, empty)]
            + 0.1 * problem.sizes[rest, None] / problem.sizes.max() * room
        )
        labels[rest] = empty[_matched(scores, best)]
    return labels


def _left(problem: Problem, labels: Array) -> Array:
    put = (problem.start == NOWHERE) & (labels != NOWHERE)
    return problem.room - np.bincount(labels[put], problem.sizes[put], len(problem.room)) + 1e-9


def _settled(problem: Problem, labels: Array, within_room: bool) -> Array:
    """Each loose item in turn goes where it is worth most, until none would rather move."""
    labels = labels.copy()
    for _ in range(_ROUNDS):
        before = labels.copy()
        for item in np.flatnonzero(problem.start == NOWHERE).tolist():
            now, labels[item] = labels[item], NOWHERE
            worth = _worth(problem, labels, item) + 1e-6 * (np.arange(len(problem.room)) == now)
            room = _left(problem, labels) if within_room else problem.room + 1e-9
            worth[room < problem.sizes[item]] = -np.inf
            labels[item] = worth.argmax() if worth.max() > -np.inf else NOWHERE
        if (labels == before).all():
            break
    return labels


def _within_room(problem: Problem, labels: Array) -> Array:
    """As many as fit, and of those the ones that are worth most where they are."""
    loose = np.flatnonzero(problem.start == NOWHERE)
    worth = (_worths(problem, labels) + 0.1 * (labels[:, None] == np.arange(len(problem.room))))[
        loose
    ]
    fits = np.isfinite(worth) & (problem.sizes[loose, None] <= problem.room + 1e-9)
    allowed = (labels[loose] != NOWHERE) & fits[np.arange(len(loose)), labels[loose]]
    if allowed.all() and (_left(problem, labels) >= 0).all():
        return labels
    (items, into), labels = np.nonzero(fits), problem.start.copy()
    if len(items):
        each, total = np.arange(len(items)), problem.sizes[loose].sum()
        once = sparse.coo_array((np.ones(len(items)), (items, each)))
        load = sparse.coo_array(
            (problem.sizes[loose][items] / total, (into, each)), (len(problem.room), len(each))
        )
        limits = [
            optimize.LinearConstraint(once, ub=1),
            optimize.LinearConstraint(load * 1e3, ub=np.minimum(problem.room / total, 1) * 1e3),
        ]
        options = {"node_limit": _MOST_NODES, "time_limit": 10, "mip_rel_gap": 1e-4}
        found = optimize.milp(
            -(3 + worth[fits]), integrality=1, bounds=(0, 1), constraints=limits, options=options
        )
        chosen = np.zeros(len(items), bool) if found.x is None else found.x > 0.5
        labels[loose[items[chosen]]] = into[chosen]
    return labels


def group(problem: Problem, published: bool = False, seed: int = 0) -> Grouping:
    labels, rng = problem.start, np.random.default_rng(seed)
    if len(problem.room) and (labels == NOWHERE).any():
        if published:
            labels = _within_room(problem, _published(problem, rng))
        else:
            wished = _settled(problem, _first_guess(problem, rng), within_room=False)
            labels = _settled(problem, _within_room(problem, wished), within_room=True)
    return Grouping(labels, _worths(problem, labels))
