"""Toris's temporal persistence model, and the place where the item was last seen.

Both give, for each time and place, the logarithm of the chance that the item is there.
"""

import numpy as np

from pyctrl.learning.whereabouts.looks import Trail
from pyctrl.world.geometry import Array

_LEAST_S = 1e-3


def mean_stays(trail: Trail, place: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Algorithm 5: when the mean stay at a place was estimated anew, and its values."""
    own = trail.part(trail.places == place)
    times_s, means_s = list[float](), [np.inf]  # It stays, until it is seen to have left.
    first_s, last_s, weighted_s = None, 0.0, 0.0
    for time_s, hit in zip(own.times_s.tolist(), own.hits.tolist(), strict=True):
        if hit:
            first_s, last_s = time_s if first_s is None else first_s, time_s
        elif first_s is not None:
            # The text prints a third of the gap, but asks for three deviations to either end.
            gone_s = (time_s - last_s) * np.clip(rng.normal(1 / 2, 1 / 6), 0, 1)
            stay_s, n = max(last_s - first_s + gone_s, _LEAST_S), len(times_s)
            means_s.append((weighted_s / n + stay_s) / ((n + 1) / 2 + 1) if n else stay_s)
            times_s.append(time_s)
            first_s, weighted_s = None, weighted_s + (n + 1) * means_s[-1]
    return np.array(times_s), np.array(means_s)


def _ages_s(trail: Trail, times_s: Array) -> Array:
    return trail.ages_s(times_s[:, None], trail.latest(trail.before(times_s), hit=True))


def persistence(trail: Trail, times_s: Array, seed: int) -> Array:
    """Equation 7.3. Each place has a model of its own, so the chances need not add up to 1."""
    logs = -_ages_s(trail, times_s)
    for place in range(trail.count):
        since_s, means_s = mean_stays(trail, place, np.random.default_rng([seed, place]))
        seen = np.isfinite(logs[:, place])
        logs[seen, place] /= means_s[np.searchsorted(since_s, times_s[seen])]
    return logs


def last_seen(trail: Trail, times_s: Array) -> Array:
    ages_s = _ages_s(trail, times_s)
    newest = np.isfinite(ages_s) & (ages_s == ages_s.min(axis=1, keepdims=True))
    return np.where(newest, -np.log(newest.sum(axis=1, keepdims=True).clip(1)), -np.inf)
