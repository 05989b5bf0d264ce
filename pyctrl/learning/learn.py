"""Chooses the relations that explain the demonstrations, and makes templates of them."""

import math
from collections.abc import Sequence
from itertools import combinations

from scipy.cluster.hierarchy import DisjointSet

from pyctrl.learning.consistency import Consistency, clusters
from pyctrl.learning.examples import align
from pyctrl.learning.pairs import RISE_M, Pair
from pyctrl.learning.skill import Example, Relation, Skill
from pyctrl.world.scene import Demonstration

# Log odds. A link is believed from `_BELIEVED` on, counting its evidence and its prior.
_BELIEVED = 2.5
_CARRIED = 100.0
_NEAR, _NEAR_M = 3.0, 0.2
_ONLY_PLACE = 2.6  # With one demonstration, what is near nothing belongs where it was put.
_TABLE, _STRAYS = -1.0, -9.0  # Some places on the table agree by accident; all must, to count.
_LAST_RESORT = 0.5  # A move means something, so an object with no other link takes a weak one.
_HEADING = 1.5


def _belief(pair: Pair) -> float:
    if pair.reference is None:
        belief = pair.place.merit + _TABLE + _STRAYS * pair.place.fit.share_alone
        return _ONLY_PLACE if len(pair.shown) == 1 else belief
    if pair.contact:
        return _CARRIED + pair.place.merit
    if len(pair.shown) == 1:
        return _BELIEVED + _NEAR * (1 - pair.gap_m / _NEAR_M) * (1 + pair.place.merit) / 2
    return pair.place.merit + _NEAR * max(0.0, 1 - pair.gap_m / _NEAR_M)


def _pairs(moved: tuple[str, ...], still: list[str], examples: Sequence[Example]) -> list[Pair]:
    """Each pair once: what is carried, or else what is placed later, refers to the other."""
    pairs = [Pair(id, reference, examples) for id in moved for reference in (None, *still)]
    for earlier, later in combinations(moved, 2):
        under = Pair(earlier, later, examples)
        pairs.append(under if under.shown and under.contact else Pair(later, earlier, examples))
    # One joint showing among many demonstrations says nothing about the pair.
    counts = {id: sum(id in example for example in examples) for id in moved}
    return [p for p in pairs if p.shown and (2 * len(p.shown) > counts[p.object] or p.contact)]


def _spans(pairs: list[Pair]) -> list[tuple[Pair, Pair]]:
    """Wherever one object lies across two others."""
    resting = [pair for pair in pairs if pair.contact == "on" and pair.reference]
    return [(a, b) for a, b in combinations(resting, 2) if a.object == b.object]


def _links(pairs: list[Pair], moved: tuple[str, ...]) -> list[Pair]:
    """The likeliest forest. What never moves counts as one node, so no group has two anchors."""
    groups = DisjointSet([None, *moved])
    pillars = [{a.reference, b.reference} for a, b in _spans(pairs)]

    def belief(pair: Pair) -> float:
        """Two that carry one load must be set against each other before it can go on them."""
        return _belief(pair) + 2 * _CARRIED * ({pair.object, pair.reference} in pillars)

    links = []
    for pair in sorted(pairs, key=belief, reverse=True):
        node = pair.reference if pair.reference in moved else None
        needed = _LAST_RESORT if groups.subset_size(pair.object) == 1 else _BELIEVED
        if belief(pair) > needed and groups.merge(pair.object, node):
            links.append(pair)
    return links


def _relevance(evidence: float) -> float:
    return round(1 - 0.7 * math.exp(-max(evidence, 0) / 6), 3)


def _heading_sources(links: list[Pair], tables: dict[str, Pair]) -> dict[str, Pair]:
    """For each object whose heading matters, the one pair that sets it."""

    def evidence(pair: Pair) -> float:
        if pair.heading is None:
            return -math.inf
        return pair.heading.evidence if len(pair.shown) > 1 else _HEADING + 0.1

    sources: dict[str, Pair] = {}
    for id, table in tables.items():
        options = [(evidence(table), table)]
        for link in links:
            if link.object == id and link.reference is not None:
                # If the robot turns the reference to suit the table, the table is the finer guide.
                pinned = link.reference in sources and sources[link.reference].reference is None
                options.append(
                    (evidence(link) + (-3 if pinned else 1.5) * (evidence(link) > _HEADING), link)
                )
        score, best = max(options, key=lambda option: option[0])
        if score > _HEADING:
            sources[id] = best
    return sources


def _relation(pair: Pair, linked: bool, headings: dict[str, Pair]) -> Relation:
    bandwidth: dict[str, float] = {}
    parts: list[Consistency] = []
    place = pair.place
    source = headings.get(pair.reference or "")
    if source and source.reference is None and place.sided and len(pair.shown) > 1:
        place = max(place, pair.in_table_axes, key=lambda r: r.fit.evidence + (not r.sided))
    if linked:
        bandwidth |= dict.fromkeys(place.axes, place.fit.bandwidth)
        parts.append(place.fit)
    if headings.get(pair.object) is pair and pair.heading:
        bandwidth["heading"] = pair.heading.bandwidth
        parts.append(pair.heading)
    if pair.contact:
        bandwidth["rise"] = RISE_M
    if pair.reference is None:
        bandwidth["height"] = max(RISE_M, 0.05 * pair.height_m)
    return Relation(
        pair.object,
        pair.reference,
        {axis: round(width, 5) for axis, width in bandwidth.items()},
        _relevance(sum(part.evidence for part in parts) + 6 * (linked and bool(pair.contact))),
        pair.contact,
        place.sided and linked,
        clusters([*parts, pair.level, *([] if linked else [pair.in_table_axes.fit])], pair.shown)
        if linked or pair.contact
        else (),
    )


def _across(pair: Pair) -> Relation:
    """What lies across several things is placed and turned by where they stand."""
    fit = pair.distance.fit
    bandwidth = {"distance": round(fit.bandwidth, 5), "rise": RISE_M}
    votes = clusters([fit, pair.level], pair.shown)
    return Relation(
        pair.object, pair.reference, bandwidth, _relevance(fit.evidence + 6), "on", votes=votes
    )


def learn(demonstrations: Sequence[Demonstration]) -> Skill:
    objects, moved, examples = align(demonstrations)
    pairs = _pairs(moved, [o.id for o in objects if o.id not in moved], examples)
    links = _links(pairs, moved)
    tables = {pair.object: pair for pair in pairs if pair.reference is None}
    across = [pair for span in _spans(pairs) for pair in span]
    headings = _heading_sources(links, tables)
    for pair in across:
        headings.pop(pair.object, None)
    groups = DisjointSet([o.id for o in objects])
    for link in links:
        groups.merge(link.object, link.reference or link.object)
    relations = []
    for pair in pairs:
        if pair in across:
            relations.append(_across(pair))
        elif pair in links or pair.reference is None:
            relations.append(_relation(pair, pair in links, headings))
        elif groups.connected(pair.object, pair.reference):
            # Distances across a group hold in any frame, and keep its members to one way.
            fit = pair.distance.fit
            if fit.evidence > _BELIEVED:
                bandwidth = {"distance": round(1.5 * fit.bandwidth, 5)}
                relations.append(
                    Relation(pair.object, pair.reference, bandwidth, _relevance(fit.evidence / 2))
                )
    placed = {id for link in links for id in (link.object, link.reference)}
    notes = [
        f"The demonstrations agree on no place for {id}. Show it again, with more care."
        for id in moved
        if id not in placed
    ]
    if not moved:
        notes.append("No demonstration has a finished move, so there is nothing to do yet.")
    elif len(examples) == 1:
        notes.append(
            "One demonstration cannot tell what matters. Show it again from another start."
        )
    on_table = any(link.reference is None for link in links)
    if on_table and not all(shown.start.calibrated for shown in demonstrations):
        notes.append("Places on the table hold only for the camera pose that it was taught with.")
    return Skill(objects, moved, examples, tuple(relations), tuple(notes))
