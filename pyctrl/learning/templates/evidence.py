"""How well demonstrations predict each other. One coarse kernel tells ways apart, and not care."""

import numpy as np

from pyctrl.learning.templates.pieces import Piece
from pyctrl.world.geometry import Array

WIDTH_M = 0.02
_SPAN_M = 0.5  # By chance, each coordinate of a goal is spread over so much.
_PEAK = _SPAN_M / (WIDTH_M * np.sqrt(2 * np.pi))  # Of the kernel over chance, for each coordinate.
_OUTLIER = 0.15
BEST = np.log(_OUTLIER + (1 - _OUTLIER) * _PEAK**2)  # That one demonstration can bring.
_CONTEXT_M = 0.08
_UNTURNED = 0.9  # The length of the mean facing of a thing that always lay about the same way.
UNLIKE = 0.001  # The least weight of a demonstration, so that a strange start gets them all.


def kernel(differences: Array) -> Array:
    return np.exp(-0.5 * np.abs(differences / WIDTH_M) ** 2)


def among(values: Array) -> Array:
    """The differences of all pairs along the last axis."""
    return values[..., :, None] - values[..., None, :]


def likeness(differences: Array) -> Array:
    """Of two starts, from the differences in what a template is given."""
    return (1 + (np.abs(differences / _CONTEXT_M) ** 2).sum(axis=-1)) ** -3.0


def _left_out(ratios: Array, weights: Array | float = 1.0) -> Array:
    """For each demonstration: the log of how much better than chance the others predict it."""
    known = np.isfinite(ratios * weights)
    weights = np.where(known & ~np.eye(ratios.shape[-1], dtype=bool), weights, 0)
    total = weights.sum(axis=-1)
    ratio = (np.where(known, ratios, 0) * weights).sum(axis=-1) / total.clip(1e-12)
    return np.where(total > 0, np.log(_OUTLIER + (1 - _OUTLIER) * ratio), 0)


def of_goals(goals: Array, context: Array) -> Array:
    starts = likeness(context[..., :, None, :] - context[..., None, :, :])
    return _left_out(_PEAK**2 * kernel(among(goals)), starts + UNLIKE)


def leaves_the_side_open(piece: Piece) -> bool:
    """Whether the learned place turns with a thing whose sides cannot be told apart."""
    link = piece.link
    if not (link and link.reference and "own_x" in link.bandwidth):
        return False
    bases = [e[link.reference] for e in piece.examples if link.reference in e]
    if not (link.sided and bases):
        return True
    turns = bases[0].stance.turns
    facings = np.exp(1j * turns * np.array([o.stance.heading_rad for o in bases]))
    return bases[0].appearance is not None and turns > 1 and abs(facings.mean()) < _UNTURNED


def of_link(piece: Piece) -> Array:
    """The same for what learning chose, which may leave a bearing or a coordinate open."""
    link = piece.link
    if link is None:
        return np.zeros(len(piece.shown))
    origins, facings = piece.sights(link.reference)
    offsets, axes = piece.sights(link.object)[0] - origins, link.bandwidth
    if "own_x" in axes and link.reference:
        base = piece.things[link.reference]
        turns = 1 if link.sided and not base.appearance else base.stance.turns or 1
        own, sides = offsets * facings.conj(), np.exp(2j * np.pi * np.arange(turns) / turns)
        alike = kernel(own[:, None, None] - own[:, None] * sides)
        is_open = turns > 1 and leaves_the_side_open(piece)
        return _left_out(_PEAK**2 * (alike.mean(axis=2) if is_open else alike.max(axis=2)))
    if "table_x" in axes and "table_y" in axes:
        return _left_out(_PEAK**2 * kernel(among(offsets)))
    if "distance" in axes:
        ring_m = 2 * np.pi * np.abs(offsets).clip(WIDTH_M / 2)[:, None]
        return _left_out(_PEAK * _SPAN_M / ring_m * kernel(among(np.abs(offsets))))
    return _left_out(_PEAK * kernel(among(offsets.real if "table_x" in axes else offsets.imag)))


def summed(terms: Array) -> float:
    """The first demonstration could have been anything, so n of them make n - 1 predictions."""
    return float(terms.mean() * (len(terms) - 1))


def entropy(goals: Array, weights: Array) -> float:
    """In nats: 0 for one sharp place, and log 2 for two that are equally likely."""
    shares = weights / weights.sum()
    return float(-shares @ np.log(kernel(among(goals)) @ shares))
