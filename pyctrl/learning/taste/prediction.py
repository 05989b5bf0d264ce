"""Predicts a person's rating of every pair, from the experts, the crowd and their own ratings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyctrl.learning.taste.experts import Opinion
from pyctrl.learning.taste.ratings import Rated
from pyctrl.learning.taste.taste import Taste
from pyctrl.world.geometry import Array

UNINFORMED = 0.35  # Most pairs are kept apart.
_SHARP, _DOUBT, _FIRMNESS = 6.0, 1.0, 0.1
_LEAST_SIMILAR, _LEAST_CONFIDENCE = 0.4, 0.6  # The thesis's.


@dataclass(frozen=True, eq=False)
class Prediction:
    """For all pairs of a taste's names."""

    rating: Array
    support: Array  # 1 if the person said so, less if others did, and 0 if it is only inferred.
    likeness: Array  # The rating by the experts alone.
    trust: dict[str, float]  # In each expert. 1 is what it starts with.


def _by_experts(opinions: Sequence[Opinion], known: Array) -> tuple[Array, dict[str, float]]:
    """Each one's gain is fitted to the known ratings, by a ridge regression about its own."""
    pairs = np.triu(~np.isnan(known), 1)
    evidence = np.reshape([o.gain * o.evidence for o in opinions], (len(opinions), *known.shape))
    X, y, trust = evidence[:, pairs].T, known[pairs], np.ones(len(opinions))
    if len(y):
        X, y = X - X.mean(axis=0), y - y.mean()
        trust += np.linalg.solve(X.T @ X + _FIRMNESS * np.eye(len(trust)), X.T @ (y - X @ trust))
    trust = trust.clip(0.05, 3)
    linear = UNINFORMED + np.tensordot(trust, evidence, 1)
    names = (o.expert for o in opinions)
    return 0.5 + 0.5 * np.tanh(2 * linear - 1), dict(zip(names, trust.tolist(), strict=True))


def _spread(prior: Array, known: Array, weights: Array) -> Array:
    """Equation 3.13 for both items at once: a pair errs as the known pairs most like it do."""
    errors = weights * np.nan_to_num(known - prior)
    alike = np.exp(_SHARP * (np.maximum(prior + errors, 0) - 1))
    np.fill_diagonal(alike, 1)
    inferred = prior + alike @ errors @ alike / (alike @ weights @ alike + _DOUBT)
    return (inferred + weights * np.nan_to_num(known - inferred)).clip(0, 1)


def _published(opinions: Sequence[Opinion], known: Array) -> tuple[Array, dict[str, float]]:
    """Equations 3.13 and 3.14. No pair is its own neighbour, so each known one is left out."""
    total, weight, trust = np.zeros(known.shape), np.zeros(known.shape), {}
    for opinion in opinions:
        nu, errors = opinion.similarity, known - opinion.similarity
        alike = np.where(nu >= _LEAST_SIMILAR, nu, 0) * (1 - np.eye(len(nu)))
        sums, norms = alike @ np.nan_to_num(errors), alike @ ~np.isnan(errors)
        answers = (norms + norms.T > 0) & ~np.isnan(nu)
        rating = np.nan_to_num(nu) + (sums + sums.T) / np.maximum(norms + norms.T, 1e-9)
        missed = np.abs(rating - known)[answers & ~np.isnan(known)]
        confidence = float(np.exp(-missed.mean())) if len(missed) else 1.0
        trust[opinion.expert] = confidence = confidence * (confidence >= _LEAST_CONFIDENCE)
        total, weight = total + confidence * answers * rating, weight + confidence * answers
    return np.where(weight > 0, total / np.maximum(weight, 1e-9), UNINFORMED).clip(0, 1), trust


def predict(taste: Taste, shelved: Rated) -> Prediction:
    """What the person has said counts before how the shelves look."""
    own, crowd = shelved | taste.own, taste.crowd
    said = taste.table(own)
    theirs = taste.table(dict(zip(crowd.pairs, crowd.predict(own).tolist(), strict=True)))
    shares = dict(zip(crowd.pairs, (crowd.counts / (crowd.counts + 0.25)).tolist(), strict=True))
    is_said, support = ~np.isnan(said), np.nan_to_num(taste.table(shares))
    known = np.where(is_said, said, theirs)
    if crowd.published:
        likeness, trust = _published(taste.opinions, known)
        rating = np.where(np.isnan(known), likeness, known)
    else:
        likeness, trust = _by_experts(taste.opinions, known)
        rating = _spread(_spread(likeness, theirs, support), said, is_said.astype(float))
    names = np.array(taste.names, object)
    same = names[:, None] == names
    return Prediction(
        np.where(same, 1, rating), np.where(is_said | same, 1, support), likeness, trust
    )
