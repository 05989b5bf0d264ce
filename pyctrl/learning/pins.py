"""Whether a group of linked objects has its place on the table, judged for the group as a whole."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pyctrl.learning.care import tries_m
from pyctrl.learning.consistency import SAME_VOTE, clusters
from pyctrl.learning.examples import Ends
from pyctrl.learning.pairs import Pair, Reading
from pyctrl.world.geometry import Array

_SPREADS_M = np.array([0.005, 0.01, 0.02])  # Of a place that is meant.
_SPAN_M = 0.4  # Of one that is not.
_ALONG_M = 0.25  # The same, along a line that is meant.
_SPARSE = 4  # Distinct places take up no more than one part in so many of the line between them.


def _evidence(values: Array, spreads_m: Array, span_m: float) -> float:
    """The log Bayes factor for one coordinate being meant."""
    count, squares = len(values), ((values - values.mean()) ** 2).sum()
    logs = (count - 1) * np.log(span_m / (spreads_m * np.sqrt(2 * np.pi)))
    logs -= squares / (2 * spreads_m**2) + np.log(count) / 2 + np.log(len(spreads_m))
    return float(np.logaddexp.reduce(logs))


def _meant(members: list[Pair], ends: Ends) -> list[int]:
    """The axes along which a group that the teacher moved whole has its place.

    To keep to a place that was not meant costs a move, and to miss one that was spoils the task.
    So two demonstrations get the benefit of the doubt, unless they turned the group as they liked.
    """
    places = ends.positions[:, [ends.ids.index(pair.object) for pair in members], :2]
    places = places[~np.isnan(places).any(axis=(1, 2))]
    if len(places) < 2:
        return []

    def evidence(axis: int, spreads_m: Array, span_m: float) -> float:
        """Of the group's middle, or of the best member."""
        own = max(_evidence(xs, spreads_m, span_m) for xs in places[..., axis].T)
        whole = _evidence(places[..., axis].mean(axis=1), spreads_m, span_m)
        return max(whole, own - float(np.log(len(members))) - 1)

    facing = [pair.heading.is_steady for pair in members if pair.heading]
    prior = -3 if facing and not any(facing) else 2 if len(places) == 2 else 0
    first = max((0, 1), key=lambda axis: evidence(axis, _SPREADS_M, _SPAN_M))
    if evidence(first, _SPREADS_M, _SPAN_M) + prior <= 0:
        return []
    # A teacher who means both coordinates keeps to them about equally well.
    spread_m = max(
        places[..., first].mean(axis=1).std(ddof=1), 0.7 * members[0].floor_m / len(members) ** 0.5
    )
    middles = places[..., 1 - first].mean(axis=1)
    both = _evidence(middles, spread_m * np.array([1, 1.8]), _ALONG_M) + min(prior, 0) > 0.7
    if len(places) > 3:  # Another way may shift the middle, and leave one member where it was.
        both |= (
            evidence(1 - first, np.array([members[0].floor_m]), _ALONG_M) > 0.9 * len(places) + 1
        )
    return [0, 1] if both else [first]


def _pin(members: list[Pair], axes: list[int]) -> Pair:
    """The member that keeps its place best stands for the group."""

    def reading(pair: Pair) -> Reading:
        return pair.in_table_axes if len(axes) == 2 else pair.along(axes[0])

    standing = [pair for pair in members if pair.contact] or members
    pin = max(standing, key=lambda pair: reading(pair).fit.evidence)
    pin.place = reading(pin)
    return pin


def _is_sure(pin: Pair) -> bool:
    """Of a place that was shown in several ways, each closely and often."""
    fit = pin.place.fit
    ways = len(clusters([fit], pin.shown))
    if len(pin.shown) == 1:
        return True
    if not (1 < ways <= len(pin.shown) / 3 and fit.bandwidth == pin.floor_m) or fit.share_alone:
        return False
    # Places anywhere along a line fall into clusters too, but those fill much of its length.
    width = max(1.0, fit.apart[fit.apart < SAME_VOTE].max())
    return bool(fit.apart.max() > _SPARSE * ways * width)


def _steadier_alone(links: list[Pair], tables: dict[str, Pair]) -> list[Pair]:
    """Of a pinned group, the links whose objects keep to the table better than to each other."""
    level = [
        link
        for link in links
        if link.reference and tables[link.object].contact and tables[link.reference].contact
    ]
    alone = [tries_m(tables[link.object]) for link in level]
    together = [tries_m(link) for link in level]
    if not level or any(len(a) < max(len(b), 1) for a, b in zip(alone, together, strict=True)):
        return []
    spreads = [np.mean(np.concatenate([[0.0], *tries]) ** 2) for tries in (alone, together)]
    # One pair can look steady by accident. The floors say how this teacher works as a rule.
    as_a_rule = tables[level[0].object].floor_m < 0.8 * level[0].floor_m
    return level if spreads[0] < spreads[1] * (3 if as_a_rule else 1) else []


def pinned(
    links: list[Pair], tables: dict[str, Pair], ends: Ends, given: dict[str, list[int]]
) -> list[Pair]:
    """`given` has the axes for objects of which they are known already."""
    groups = DisjointSet(ends.ids)
    for link in links:
        groups.merge(link.object, link.reference or link.object)
    links = list(links)
    for group in groups.subsets():
        if (len(group) < 2 and not group <= given.keys()) or not group <= tables.keys():
            continue
        own = [link for link in links if link.object in group]
        pin = next((link for link in own if link.reference is None), None)
        members = [tables[id] for id in ends.moved if id in group]
        axes = given.get(members[0].object)
        if axes is None and not (pin and _is_sure(pin)):
            axes = _meant(members, ends) or (None if pin and len(pin.place.axes) == 2 else [])
        if axes is not None:
            links = [link for link in links if link is not pin]
            pin = _pin(members, axes) if axes else None
            links += [pin] if pin else []
        if pin and len(pin.place.axes) == 2 and len(pin.shown) > 1:
            freed = _steadier_alone(own, tables)
            links = [link for link in links if link not in freed]
            for id in dict.fromkeys(id for link in freed for id in (link.object, link.reference)):
                table = tables[id or ""]
                table.place = table.in_table_axes
                links += [table] * (table not in links)
    return links
