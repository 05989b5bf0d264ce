"""The choice among the recommended templates, for one start."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from pyctrl.learning.templates import evidence, published
from pyctrl.learning.templates.frames import Frame, sight
from pyctrl.learning.templates.recommender import SAME_PLACE_M, Advice, Grounding, merit
from pyctrl.world.geometry import Array
from pyctrl.world.scene import SceneObject

Things: TypeAlias = Mapping[str, SceneObject]  # By the skill's ids, in the table's frame.
OVERRULES, STANDS_IN, AGREES, PUBLISHED = "overrules", "stands in", "agrees", "published"

_STRANGE = 0.7  # Nats, for a start that is like none that was shown.
_AS_GOOD = 0.5  # Nats.
_THERE_M = 0.025
_RARE = 0.3  # Of the likeliest place's weight.
_AS_NEAR_M = 0.01


@dataclass(frozen=True, eq=False)
class Choice:
    grounding: Grounding
    frame: Frame  # In this scene.
    weights: Array  # Of its demonstrations, for this start.
    entropy: float
    how: str
    among: int = 1

    @property
    def score(self) -> float:
        """As Abdo's 4.7, with the odds for each demonstration where he counts features."""
        return self.entropy - merit(self.grounding) / len(self.weights)

    def places(self) -> list[list[int]]:
        """The demonstrations that agree on each likely place, the likeliest first."""
        near = np.abs(evidence.among(self.grounding.goals)) < SAME_PLACE_M
        left, found = self.weights.copy(), list[list[int]]()
        least = _RARE * (near @ left).max()
        while (support := np.where(left > 0, near @ left, 0)).max() > least:
            own = near[support.argmax()] * left
            found.append(np.flatnonzero(own > 0.1 * own.max()).tolist())
            left[own > 0] = 0
        return found

    def misses_m(self, thing: SceneObject) -> Array:
        """From where the thing stands to where each demonstration would have it."""
        return np.abs(self.frame.origin + self.frame.offset(self.grounding.goals) - sight(thing)[0])


def _applied(grounding: Grounding, things: Things, how: str) -> Choice | None:
    """None if an object of it is missing, or its axes mean nothing in this scene."""
    if not things.keys() >= set(grounding.ids):
        return None
    (a, facing), (b, _), *_ = np.array(
        [*(sight(things[id]) for id in grounding.ids), (0, 1), (0, 1)]
    )
    frame = Frame.of(grounding.template, a, facing, b, grounding.usual)
    if not np.isfinite(frame.x):
        return None
    alike = evidence.likeness(grounding.frame.context - frame.context)
    weights = alike + evidence.UNLIKE
    entropy = evidence.entropy(grounding.goals, weights) + _STRANGE * (1 - alike.max())
    return Choice(grounding, frame, weights, max(entropy, 0.0), how)


def _candidates(advice: Advice, things: Things) -> list[Choice]:
    """What explains more than was learned; or else what can do without a missing object."""
    piece, found = advice.piece, advice.recommended
    if better := [c for g in found if g.overrules and (c := _applied(g, things, OVERRULES))]:
        return better
    if piece.link is None:
        return []
    if (reference := piece.link.reference) is None or reference in things:
        same = (g for g in found if g.anchor == reference and g.template.is_plain)
        return [c for g in islice(same, 1) if (c := _applied(g, things, AGREES))]
    # The thing that a place is nearest to cannot be done without.
    limit_m = piece.gaps_m.get(reference, 0.0) - _AS_NEAR_M
    nearer = (g for g in found if g.anchor and piece.gaps_m[g.anchor] < limit_m)
    return [c for g in nearer if (c := _applied(g, things, STANDS_IN))]


def choose(advice: Advice, things: Things) -> Choice | None:
    """A template that is about as good and already met wins, so that a run does not waver."""
    candidates = sorted(_candidates(advice, things), key=lambda c: c.score)
    if not candidates:
        return None
    lead = things[advice.piece.lead]
    met = (
        c
        for c in candidates
        if c.score < candidates[0].score + _AS_GOOD and (c.misses_m(lead) < _THERE_M).any()
        if any(c.misses_m(lead)[place].mean() < _THERE_M for place in c.places())
    )
    return replace(next(met, candidates[0]), among=len(candidates))


def as_published(advice: Advice, things: Things) -> Choice | None:
    """Equations 4.8 and 4.9. A run looks again after the move, so a goal that is met holds."""
    usable = {
        h: c
        for h in published.recommended(advice)
        if (c := _applied(h.grounding, things, PUBLISHED))
    }
    if not usable:
        return None
    best = min(usable, key=lambda histograms: histograms.score(things))
    misses_m = usable[best].misses_m(things[advice.piece.lead])
    row = int(misses_m.argmin()) if misses_m.min() < _THERE_M else best.nearest(things)
    weights = np.eye(len(misses_m))[row]
    return replace(usable[best], weights=weights, entropy=best.entropy(things), among=len(usable))
