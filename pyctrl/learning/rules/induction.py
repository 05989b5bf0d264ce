"""Finds the rule that demonstrations follow, and tells whether they mean no more than that."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

import numpy as np

from pyctrl.learning.rules import facts, goals
from pyctrl.learning.rules.experience import replayed
from pyctrl.learning.rules.goals import Episode
from pyctrl.learning.rules.tabletop import Tabletop
from pyctrl.learning.rules.vocabulary import LOOSE, NAME, Vocabulary, is_line
from pyctrl.world.geometry import Array, pose, rotate
from pyctrl.world.scene import MARK_M, Demonstration, SceneObject, Shape, unused_name

_EXACT_M = 0.03  # Ends that differ by more were meant for no exact place.
_BORDER_M = 0.06  # The least gap between the ends and the starts that shows a border.


def _episode(domain: Tabletop, shown: Demonstration) -> Episode:
    steps = list(replayed(domain, shown))
    states = [domain.read(shown.start).state, *(after.state for *_, after in steps)]
    kept = (frozenset(a for a in state if a[1] not in shown.ignored) for state in states)
    return Episode(tuple(kept), tuple(move.object for _, move, _ in steps))


def _with_goal(domain: Tabletop, shown: Sequence[Demonstration]) -> Tabletop:
    """A later demonstration that does nothing for the goal so far shows only an action."""
    episodes: list[Episode] = []
    clauses: list[goals.Clause] = []
    for episode in (_episode(domain, d) for d in shown):
        if len(episodes) < 2 or not clauses or goals.served(clauses, episode):
            episodes += [episode] * bool(episode.moved)
            clauses = goals.learn_goal(episodes) if len(episodes) <= 8 else clauses
    clauses = [goals.narrowed(clause, episodes) for clause in goals.learn_goal(episodes)]
    order = goals.learn_order(clauses, episodes) if clauses else []
    return replace(domain, clauses=tuple(clauses), order=tuple(order))


def _border(vocabulary: Vocabulary, shown: Sequence[Demonstration]) -> SceneObject | None:
    """Between where moved things began and where they ended, if a line across parts the two."""
    ahead_m = [
        [o.position[0] for o in d.start.as_anywhere([d.start[id], d.start.after(d.moves)[id]])]
        for d in shown
        for id in {move.object for move in d.moves}
    ]
    if not ahead_m or any(map(is_line, vocabulary.taught)):
        return None
    near, far = sorted(np.transpose(ahead_m), key=np.mean)
    if far.min() - near.max() < _BORDER_M:
        return None
    place = (far.min() + near.max()) / 2, 0, shown[0].start.table.stance.top_m - MARK_M / 2
    name = unused_name("border", vocabulary.by_id)
    return SceneObject(name, Shape(False, (0.01, 2, MARK_M)), pose(place), fixed=True)


# A demonstration's end: each thing that it brought to its goal, and its landmark, by taught id.
_End: TypeAlias = dict[str, tuple[SceneObject, SceneObject]]


def _end(domain: Tabletop, shown: Demonstration) -> _End:
    start = domain.read(shown.start)
    end, moved = start.scene.after(shown.moves), {move.object for move in shown.moves}
    names = {atom[1]: atom[0] for atom in start.state if atom[0].startswith(NAME)}
    pairs = (literal.atom()[1:] for literal in goals.ground(domain.clauses, start.state))
    bases = end.by_id | {line.id: line for line in domain.borders(end)}
    return {names.get(id, id): (end[id], bases[base]) for id, base in pairs if id in moved}


def _is_kept(offsets: Sequence[Array]) -> bool:
    return len(offsets) > 1 and bool(np.hypot(*np.ptp(offsets, axis=0)) < _EXACT_M)


def _keeps_places(ends: Sequence[_End]) -> bool:
    """Whether most things always end at one spot, or any two always end together."""
    ids, kept = sorted({id for end in ends for id in end}), 0
    for id in ids:
        own = [end[id] for end in ends if id in end]
        offsets = [
            (thing.stance.xy - base.stance.xy, base.stance.heading_rad) for thing, base in own
        ]
        turned = [np.abs(rotate(offset, -heading_rad)) for offset, heading_rad in offsets]
        kept += _is_kept([offset for offset, _ in offsets]) or _is_kept(turned)
    for a, b in combinations(ids, 2):
        both = [(end[a][0], end[b][0]) for end in ends if a in end and b in end]
        apart_m = [np.array([np.linalg.norm(x.position - y.position), 0]) for x, y in both]
        always = len(both) == len(ends) and all(x.gap_m(y) < facts.NEAR_M / 2 for x, y in both)
        if always and _is_kept(apart_m):
            return True
    return 2 * kept > len(ids)


def things_vary(moved: Iterable[Iterable[str]]) -> bool:
    """Whether half of what demonstrations move is in only one of them."""
    counts = Counter(id for own in moved for id in set(own))
    return len(counts) > 2 and 2 * list(counts.values()).count(1) >= len(counts)


def _is_meant(domain: Tabletop, shown: Sequence[Demonstration]) -> bool:
    """Every move serves one rule about everything, and nothing is kept to a place of its own."""
    episodes = [_episode(domain, d) for d in shown]
    served = [goals.served(domain.clauses, e) for e in episodes]
    if sum(map(bool, served)) < 2 or any(c.of != LOOSE for c in domain.clauses):
        return False
    if any(own and set(own) != set(e.moved) for own, e in zip(served, episodes, strict=True)):
        return False
    ends = [end for d in shown if (end := _end(domain, d))]
    if _keeps_places(ends):
        return False
    marked = not domain.border and all(c.predicate == facts.BEYOND for c in domain.clauses)
    return marked or things_vary(ends)


def rule_of(
    taught: tuple[SceneObject, ...], shown: Sequence[Demonstration], forced: bool
) -> Tabletop | None:
    """None if they follow no rule, or, unless it is `forced`, may mean more than one."""
    domain = _with_goal(Tabletop(Vocabulary(taught)), shown)
    says_more = any(c.of == LOOSE or c.predicate in (facts.ON, facts.IN) for c in domain.clauses)
    if not says_more and (border := _border(domain.vocabulary, shown)):
        implied = _with_goal(Tabletop(domain.vocabulary, border=border), shown)
        if implied.clauses and len(implied.clauses) <= (len(domain.clauses) or 99):
            domain = implied
    if not domain.clauses or not (forced or _is_meant(domain, shown)):
        return None
    pairs = (pair for d in shown for pair in _end(domain, d).values())
    depths_m = [abs(facts.beyond_m(thing, base)) for thing, base in pairs if is_line(base)]
    return replace(domain, depth_m=round(float(np.median(depths_m)), 3)) if depths_m else domain
