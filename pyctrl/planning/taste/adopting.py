"""Finds the bin for a thing that a sorting skill never sorted, where taste leaves no doubt."""

import numpy as np

from pyctrl.learning.taste.prediction import predict
from pyctrl.learning.taste.ratings import as_shelved, pair
from pyctrl.learning.taste.taste import Taste

_RATED, _UNRATED, _LEAD = 0.7, 0.8, 0.25


def companion(taste: Taste, name: str, bins: list[list[str]], stood_by: bool) -> str | None:
    """The sorted item that it goes with. What the teacher left standing needs their own rating."""
    items = [item for own in bins for item in own]
    if not items:
        return None
    taste = taste.about([name, *items])
    found, unshown = predict(taste, as_shelved(bins)), predict(taste, {})
    rating, support = found.rating[0, 1 : len(items) + 1], found.support[0, 1 : len(items) + 1]
    best = int((rating + 0.1 * support).argmax())
    labels = np.repeat(np.arange(len(bins)), list(map(len, bins)))
    beside = labels == labels[best]
    said = np.array([taste.own.get(pair(name, item), np.nan) for item in items])
    if support[best]:
        is_liked = rating[best] >= _RATED
    else:  # Alike in itself, and not only by a trust that a few demonstrations gave.
        is_liked = min(rating[best], unshown.rating[0, best + 1]) >= _UNRATED
    rivals = ~beside & (~np.isnan(said) if said[best] >= _RATED else True)
    is_clear = rating[best] - rating[rivals].max(initial=0) >= _LEAD
    is_allowed = not (said[beside] < 0.5).any() and (said[best] >= _RATED or not stood_by)
    return items[best] if is_liked and is_clear and is_allowed else None
