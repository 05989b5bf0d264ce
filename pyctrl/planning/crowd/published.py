"""Toris's method as published: all placements count, and each item goes to a cluster's mean."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyctrl.learning.crowd.frames import RARE, spatial_weight
from pyctrl.learning.crowd.layouts import TABLE, Layouts
from pyctrl.learning.crowd.order import ALPHA, cheapest
from pyctrl.planning.options import Options
from pyctrl.planning.placing import Placing
from pyctrl.planning.reasons import absent
from pyctrl.world.geometry import Array, pose, wrap, yaw
from pyctrl.world.identity import recognise
from pyctrl.world.placements import set_down
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene

_DELTA = 1.1  # The greatest spatial weight of a hypothesis.
_FOLDS, _MOST_CLUSTERS = 10, 6
_NEVER = 1e3


@dataclass(frozen=True, eq=False)
class Hypothesis:
    item: int
    frame: int
    mean: Array  # x, y and heading, in the frame.
    weight: float  # Equation 6.1.


def _mixture(points: Array) -> tuple[Array, Array, Array]:
    """Labels, means and covariances. Clusters are added while held-out placements gain by it."""
    from sklearn.mixture import GaussianMixture
    from sklearn.model_selection import KFold

    def fitted(size: int, own: Array) -> GaussianMixture:
        return GaussianMixture(size, init_params="k-means++", random_state=0).fit(own)

    folds = list(KFold(min(_FOLDS, len(points)), shuffle=True, random_state=0).split(points))
    best, size = -math.inf, 1
    with warnings.catch_warnings(action="ignore"):
        for more in range(1, min(_MOST_CLUSTERS, len(points) // 2) + 1):
            score = sum(fitted(more, points[a]).score(points[b]) for a, b in folds)
            if score <= best:
                break
            best, size = score, more
        mixture = fitted(size, points)
    return mixture.predict(points), mixture.means_, mixture.covariances_


def _hypotheses(layouts: Layouts, item: int, frame: int) -> Iterator[Hypothesis]:
    base_rad = layouts.headings_rad[:, frame] * bool(layouts.turns(frame))
    offsets = (layouts.xy[:, item] - layouts.xy[:, frame]) * np.exp(-1j * base_rad)
    angles = np.angle(np.exp(1j * (layouts.headings_rad[:, item] - base_rad)))
    rows = layouts.moved[:, item] & np.isfinite(offsets)
    if rows.sum() < max(RARE * len(layouts), 4):
        return
    points = np.c_[offsets.real, offsets.imag, angles * bool(layouts.turns(item))][rows]
    early = (layouts.moved[:, frame] & (layouts.steps[:, item] < layouts.steps[:, frame]))[rows]
    labels, means, covariances = _mixture(points)
    for label in (label for label in np.unique(labels) if (labels == label).sum() > 1):
        own, gaps = labels == label, points[labels == label] - means[label]
        spatial = spatial_weight(points[own], len(points))
        likely = np.exp(-0.5 * (gaps @ np.linalg.inv(covariances[label]) * gaps).sum(axis=1))
        temporal = float(np.average(early[own], weights=likely + 1e-300))
        if spatial <= _DELTA:
            weight = ALPHA * spatial / _DELTA + (1 - ALPHA) * temporal
            yield Hypothesis(item, frame, means[label], weight)


@lru_cache(maxsize=2)
def hypotheses(layouts: Layouts) -> tuple[Hypothesis, ...]:
    """The best first."""
    frames = range(TABLE, len(layouts.things))
    found = (h for i in frames[1:] for f in frames if f != i for h in _hypotheses(layouts, i, f))
    return tuple(sorted(found, key=lambda hypothesis: hypothesis.weight))


def path(found: Sequence[Hypothesis]) -> list[list[Hypothesis]]:
    """For each item in its turn, the hypotheses whose frames are there by then."""
    items = list(dict.fromkeys(sorted(h.item for h in found)))
    index = {item: i for i, item in enumerate(items)}
    weights = np.full((len(items), len(items) + 1), _NEVER)
    for h in reversed(found):
        weights[index[h.item], index.get(h.frame, -1)] = h.weight
    by = weights[:, :-1]
    order = [items[i] for i in cheapest(weights[:, -1], by, np.zeros_like(by))]
    return [
        [h for h in found if h.item == item and h.frame not in order[turn:]]
        for turn, item in enumerate(order)
    ]


def arrange(layouts: Layouts, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    found = recognise(layouts.things, scene.things)
    ids = {i: found[o.id] for i, o in enumerate(layouts.things) if o.id in found}
    items = np.flatnonzero(layouts.moved.mean(axis=0) >= RARE).tolist()
    usable = [h for h in hypotheses(layouts) if h.item in ids and h.frame in (TABLE, *ids)]
    placing, done = Placing(scene, robot, options), set[str]()
    causes = [absent(str(layouts.name(i))) for i in items if i not in ids]
    loose = {ids[i] for i in items if i in ids}
    for choices in path(usable) if usable else ():
        blocked: tuple[str, ...] = ()
        for h in choices:
            things, id = placing.things, ids[h.item]
            base = things[ids[h.frame]].stance if h.frame != TABLE else None
            turn_rad = base.heading_rad if base and base.turns else 0.0
            xy = (base.xy if base else 0) + yaw(turn_rad)[:2, :2] @ h.mean[:2]
            own = things[id].stance
            turn = yaw(wrap(turn_rad + h.mean[2] - own.heading_rad, own.turns))
            goal = things[id].at(pose((*xy, 0), turn @ things[id].T_base_object[:3, :3]))
            goal = set_down(goal, [things[other] for other in done])
            why = placing.put([goal], None, None, pinned=done, loose=loose - done)
            blocked = blocked or why
            if not why:
                done.add(id)
                break
        else:
            causes += blocked
    unplaced = sorted(loose - done) if not causes else []
    return placing.plan([*causes, *(f"No hypothesis places {id}." for id in unplaced)])
