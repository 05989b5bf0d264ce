"""Chooses the relations that explain the demonstrations, and makes templates of them."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import combinations

from scipy.cluster.hierarchy import DisjointSet

from pyctrl.learning import acts, pins
from pyctrl.learning.analogy.inference import with_analogy
from pyctrl.learning.care import Floors, floors_of
from pyctrl.learning.consistency import Consistency, clusters
from pyctrl.learning.crowd.consensus import agreed, without_strays
from pyctrl.learning.examples import Ends, align
from pyctrl.learning.kinds import with_kind
from pyctrl.learning.pairs import RISE_M, Pair
from pyctrl.learning.ruled import with_rule
from pyctrl.learning.skill import END_STATE, Relation, Skill
from pyctrl.learning.sweeping import sweeping
from pyctrl.world.scene import Demonstration

# Log odds. A link is believed from `_BELIEVED` on, counting its evidence and its prior.
_BELIEVED = 2.5
_CARRIED = 100.0
_NEAR, _NEAR_M = 3.0, 0.2
_ONLY_PLACE = 2.6  # With one demonstration, what is near nothing belongs where it was put.
_TABLE, _STRAYS = -1.0, -9.0  # Some places on the table agree by accident; all must, to count.
_LAST_RESORT = 0.5  # A move means something, so an object with no other link takes a weak one.
_HEADING = 1.5
_ONCE_M = 0.0084  # One demonstration shows no room to spare, and a needless move costs little.
_TOGETHER_M = 0.12  # Moved things that always end this near belong together, however they vary.


def _belief(pair: Pair) -> float:
    if pair.reference is None:
        belief = pair.place.merit + _TABLE + _STRAYS * pair.place.fit.share_alone
        return _ONLY_PLACE if len(pair.shown) == 1 else belief
    if pair.contact:
        return _CARRIED + pair.place.merit
    if len(pair.shown) == 1:
        return _BELIEVED + _NEAR * (1 - pair.gap_m / _NEAR_M) * (1 + pair.place.merit) / 2
    return pair.place.merit + _NEAR * max(0.0, 1 - pair.gap_m / _NEAR_M)


def _by_thin_carriers(pairs: list[Pair], moved: tuple[str, ...]) -> list[Pair]:
    """What lies on a thing as thin as a napkin seems to lie on the table, but goes by it alone."""
    upon = {p.object for p in pairs if p.reference in moved and p.contact == "on"}
    low = [p for p in pairs if p.reference is None and p.contact and p.object in upon]
    for pair in low:
        pair.contact = None
    ids = {pair.object for pair in low}
    return [p for p in pairs if p.contact or not (p.reference and {p.object, p.reference} & ids)]


def _pairs(ends: Ends, floors: Floors) -> list[Pair]:
    """Each pair once: what is carried, or else what is placed later, refers to the other."""
    pairs = [Pair(id, None, ends, floors.table_m) for id in ends.moved]
    for id, other in ends.worth_pairing():
        if other in ends.moved and Pair(other, id, ends).contact:
            id, other = other, id
        pair = Pair(id, other, ends)
        pair.floor_m = floors.of(pair) if pair.shown else 0.0
        pairs.append(pair)
    # One joint showing among many demonstrations says nothing about the pair.
    counts = {id: sum(id in example for example in ends.examples) for id in ends.moved}
    pairs = [p for p in pairs if p.shown and (2 * len(p.shown) > counts[p.object] or p.contact)]
    pairs = _by_thin_carriers(pairs, ends.moved)
    return sorted(pairs, key=lambda p: (p.reference in ends.moved, ends.moved.index(p.object)))


def _spans(pairs: list[Pair]) -> list[tuple[Pair, Pair]]:
    """Wherever one object lies across two others."""
    resting = [pair for pair in pairs if pair.contact == "on" and pair.reference]
    return [(a, b) for a, b in combinations(resting, 2) if a.object == b.object]


def _links(pairs: list[Pair], moved: tuple[str, ...], bonds: dict[str, str]) -> list[Pair]:
    """The likeliest forest. What never moves counts as one node, so no group has two anchors."""
    groups = DisjointSet([None, *moved])
    bases = {id: {p.reference for p in pairs if p.object == id and p.contact} for id in moved}
    pillars = [
        {a.reference, b.reference}
        for a, b in _spans(pairs)
        # What they both stand on sets them against each other already.
        if not any(bases.get(a.reference or "", set()) & bases.get(b.reference or "", set()))
    ]
    to_the_table = {
        p.object: max(r.fit.evidence for r in (p.in_table_axes, p.along(0), p.along(1)))
        for p in pairs
        if p.reference is None
    }

    def belief(pair: Pair) -> float:
        """Two that carry one load must be set against each other before it can go on them."""
        own = _belief(pair)
        if bonds and pair.reference:
            same = bonds[pair.object] == bonds[pair.reference]
            own = _CARRIED + own - pair.gap_m if same else -math.inf
        elif pair.reference in moved and len(pair.shown) > 1 and not pair.contact:
            if max(pair.gaps_m) < _TOGETHER_M:
                own = max(own, _BELIEVED + 0.1 * (1 - max(pair.gaps_m) / _TOGETHER_M))
            else:  # What both owe to the table is no evidence for a link.
                owed = min(to_the_table[pair.object], to_the_table[pair.reference or ""])
                own = min(
                    own, pair.place.fit.evidence + _NEAR * (pair.gap_m < _NEAR_M)
                ) - 1.5 * max(owed, 0.0)
        return own + 2 * _CARRIED * ({pair.object, pair.reference} in pillars)

    def rank(pair: Pair) -> float:
        """One coordinate on the table says less than any believed link, however sure it is."""
        partly = pair.reference is None and len(pair.place.axes) == 1
        if bonds and pair.reference is None:
            return -math.inf
        return (
            min(belief(pair), _BELIEVED - 1 / (2 + abs(belief(pair)))) if partly else belief(pair)
        )

    links, once = list[Pair](), all(len(pair.shown) == 1 for pair in pairs)
    for pair in sorted(pairs, key=rank, reverse=True):
        node = pair.reference if pair.reference in moved else None
        # From one demonstration, a thing is placed by one other, which was there before it.
        spare = once and belief(pair) < _CARRIED / 2
        if spare and any(link.object == pair.object for link in links):
            continue
        needed = _LAST_RESORT if groups.subset_size(pair.object) == 1 else _BELIEVED
        if belief(pair) > needed and rank(pair) > -math.inf and groups.merge(pair.object, node):
            links.append(pair)
    return links


def _as_leaves(pairs: list[Pair], leaves: Collection[str]) -> list[Pair]:
    """Each of the `leaves` goes by the first thing that gives it a bearing, and by no other."""
    first: dict[str, Pair] = {}
    for pair in (pair for pair in pairs if pair.object in leaves and not pair.contact):
        if "own_x" in pair.place.axes and _belief(pair) > _BELIEVED * len(pair.shown) / 2:
            first.setdefault(pair.object, pair)
    return [pair for pair in pairs if pair.contact or first.get(pair.object, pair) is pair]


def _relevance(evidence: float) -> float:
    return round(1 - 0.7 * math.exp(-max(evidence, 0) / 6), 3)


def _heading_sources(links: list[Pair], tables: dict[str, Pair]) -> dict[str, Pair]:
    """For each object whose heading matters, the one pair that sets it."""

    def evidence(pair: Pair) -> float:
        if pair.heading is None:
            return -math.inf
        if len(pair.shown) == 1:
            return _HEADING + 0.1
        if pair.reference:
            return pair.heading.evidence + bool(pair.contact)
        # A loose pile faces the same way twice, or only roughly, by accident more than by intent.
        weak = len(pair.shown) == 2 or pair.heading.evidence < 1.2 * (len(pair.shown) - 1)
        doubted = weak and pair.object in piled
        return pair.heading.evidence if pair.heading.is_steady and not doubted else -math.inf

    groups = _groups({id for link in links for id in (link.object, link.reference) if id}, links)
    spread_out = {groups[link.object] for link in links if not (link.reference and link.contact)}
    piled = {id for id in groups if groups[id] not in spread_out}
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
    if source and source.reference is None and "own_x" in place.axes and len(pair.shown) > 1:
        place = pair.in_table_axes  # The same, once the reference is turned as it must be.
    if linked and pair.always_in_contact and len(pair.shown) > 2 and place.fit.share_alone >= 0.5:
        anywhere_m = round(pair.reach_m, 5)  # On or in it, and no more than that.
        place = (pair.in_own_axes or [pair.in_table_axes])[-1]
        bandwidth |= dict.fromkeys(place.axes, max(anywhere_m / 2, place.fit.bandwidth))
    elif linked:
        exact = len(pair.shown) == 1 and pair.contact != "in"
        bandwidth |= dict.fromkeys(place.axes, _ONCE_M if exact else place.fit.bandwidth)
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


def _groups(ids: Iterable[str], links: Iterable[Pair | Relation]) -> DisjointSet:
    groups = DisjointSet(ids)
    for link in links:
        groups.merge(link.object, link.reference or link.object)
    return groups


def relate(
    ends: Ends, whole: Skill | None = None, leaves: Collection[str] = ()
) -> tuple[Relation, ...]:
    """For a part of a `whole` skill, its groups stay together, and keep their places or none."""
    bonds, given = dict[str, str](), dict[str, list[int]]()
    if whole:
        before = [r for r in whole.relations if r.places]
        groups = _groups((o.id for o in whole.objects), before)
        bonds = {id: groups[id] for id in ends.ids}
        pins_of = {groups[r.object]: r.bandwidth for r in before if r.reference is None}
        for id, group in bonds.items():
            given[id] = [i for i, a in enumerate("xy") if f"table_{a}" in pins_of.get(group, ())]
    pairs = _pairs(ends, floors_of(ends))
    tables = {pair.object: pair for pair in pairs if pair.reference is None}
    links = pins.pinned(_links(_as_leaves(pairs, leaves), ends.moved, bonds), tables, ends, given)
    across = [pair for span in _spans(pairs) for pair in span]
    headings = _heading_sources(links, tables)
    for pair in across:
        headings.pop(pair.object, None)
    groups = _groups(ends.ids, links)
    has_a_bearing_open = {
        groups[link.object]
        for link in links
        if link.reference and "table_x" not in link.place.axes and not link.place.sided
    }
    relations = []
    for pair in pairs:
        if pair in across:
            relations.append(_across(pair))
        elif pair in links or pair.reference is None:
            relations.append(_relation(pair, pair in links, headings))
        elif groups.connected(pair.object, pair.reference):
            # Distances across a group hold in any frame, and settle the bearings that are open.
            fit = pair.distance.fit
            if fit.evidence > _BELIEVED and groups[pair.object] in has_a_bearing_open:
                bandwidth = {"distance": round(1.5 * fit.bandwidth, 5)}
                relations.append(
                    Relation(pair.object, pair.reference, bandwidth, _relevance(fit.evidence / 2))
                )
    return tuple(relations)


def _landmark_doubts(links: list[Relation], moved: tuple[str, ...]) -> list[str]:
    """A place beside what never moved may as well be one on the table."""
    ids = [r.reference for r in links if r.reference and r.reference not in moved and not r.contact]
    names = " and ".join(dict.fromkeys(ids))
    note = f"To settle whether places go with {names} or with the table, first move {names}."
    return [note] if ids else []


def _with_bearings(skill: Skill) -> Skill:
    """Where a group turns as a whole, a round thing gives no bearings, and is best placed last."""
    rounds = {thing.id for thing in skill.objects if not thing.stance.turns}

    def open_bearings(relations: Sequence[Relation]) -> int:
        links = [r for r in relations if r.places and not r.contact]
        hubs = [r.object for r in links if r.object in rounds and "own_x" in r.bandwidth]
        return sum("distance" in r.bandwidth for r in links) + len(hubs) - len(set(hubs))

    if not open_bearings(skill.relations):
        return skill
    ends = Ends(tuple(sorted(skill.moved, key=rounds.__contains__)), skill.examples)
    other = relate(ends, leaves=rounds)
    if sum(r.places for r in other) < sum(r.places for r in skill.relations):
        return skill
    return replace(skill, relations=min(skill.relations, other, key=open_bearings))


def _settled(style: Skill) -> Skill:
    """A tracked thing that others go by keeps its front, or each might take another end for it."""
    style = without_strays(_with_bearings(style))
    guides = {r.reference for r in style.relations if r.sided and not r.contact} & {*style.moved}
    objects = (
        replace(o, symmetry=1) if o.id in guides and not o.appearance else o for o in style.objects
    )
    return replace(style, objects=tuple(objects))


def learn(
    demonstrations: Sequence[Demonstration], kind: str | None = None, answers: Collection[int] = ()
) -> Skill:
    """`answers` numbers the demonstrations that answered a question."""
    if swept := sweeping(demonstrations, kind):
        return swept
    if answers:
        return _taken_at_their_word(demonstrations, kind, answers)
    skill = agreed(demonstrations, kind, _taken_at_their_word)
    if not (skill.crowd and skill.kind == END_STATE):
        return skill
    best, *others = map(_settled, (skill, *skill.others))
    return replace(best, others=tuple(others))


def _taken_at_their_word(
    demonstrations: Sequence[Demonstration], kind: str | None, answers: Collection[int] = ()
) -> Skill:
    actions, goals = acts.split(demonstrations)
    assemblies = acts.assemblies_of(actions, demonstrations)
    skill = replace(align(goals), actions=tuple(actions), assemblies=tuple(assemblies))
    moved, examples = skill.moved, skill.examples
    relations = relate(Ends(moved, examples))
    links = [relation for relation in relations if relation.places]
    placed = {id for link in links for id in (link.object, link.reference)}
    notes = [
        f"The demonstrations agree on no place for {id}. Show it again, with more care."
        for id in moved
        if id not in placed
    ]
    if not (moved or actions):
        notes.append("No demonstration has a finished move, so there is nothing to do yet.")
    elif moved and len(examples) == 1:
        notes.append(
            "One demonstration cannot tell what matters. Show it again from another start."
        )
        notes += _landmark_doubts(links, moved)
    skill = replace(skill, relations=relations, notes=tuple(notes))
    skill = with_rule(with_kind(skill, kind), demonstrations, kind, answers)
    if (skill := with_analogy(skill, kind)).analogy:
        return skill
    on_table = not skill.rule and any(link.reference is None for link in skill.steps or links)
    if on_table and not all(shown.start.calibrated for shown in demonstrations):
        note = "Places on the table hold only for the camera pose that it was taught with."
        return replace(skill, notes=(*skill.notes, note))
    return skill
