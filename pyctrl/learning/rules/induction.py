"""Finds the rule that demonstrations follow, and tells whether they mean no more than that."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyctrl.learning.rules import facts, goals
from pyctrl.learning.rules.experience import replayed
from pyctrl.learning.rules.goals import Episode
from pyctrl.learning.rules.tabletop import Tabletop
from pyctrl.learning.rules.vocabulary import LOOSE, NAME, Vocabulary, is_line
from pyctrl.world.geometry import Array, pose, rotate
from pyctrl.world.scene import MARK_M, Demonstration, SceneObject, Shape, unused_name

_LOOSELY_M = 0.04  # Ends that differ by more were meant for no exact place.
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
    clauses = goals.learn_goal(episodes)
    order = goals.learn_order(clauses, episodes) if clauses else []
    return replace(domain, clauses=tuple(clauses), order=tuple(order))


def _border(vocabulary: Vocabulary, shown: Sequence[Demonstration]) -> SceneObject | None:
    """Between where moved things began and where they ended, if a line across parts the two."""
    ahead_m = [
        (d.start[id].position[0], d.start.after(d.moves)[id].position[0])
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


def _ends(domain: Tabletop, shown: Sequence[Demonstration]) -> dict[str, list[Array]]:
    """For each taught thing: where it was put, in the axes of its landmark, and on the table."""
    ends = defaultdict(list)
    for demonstration in shown:
        start = domain.read(demonstration.start)
        end = start.scene.after(demonstration.moves)
        names = {a[1]: a[0] for a in start.state if a[0].startswith(NAME)}
        for literal in goals.ground(domain.clauses, start.state):
            _, id, other = literal.atom()
            if any(move.object == id for move in demonstration.moves):
                base = end.by_id.get(other, domain.border)
                assert base
                offset = end[id].stance.xy - base.stance.xy
                own = np.abs(rotate(offset, -base.stance.heading_rad))
                depth_m = abs(facts.beyond_m(end[id], base)) if is_line(base) else np.nan
                ends[names.get(id, f"{len(ends)}")].append(np.r_[own, offset, depth_m])
    return ends


def _is_meant(domain: Tabletop, shown: Sequence[Demonstration]) -> bool:
    """Every move serves one rule about everything, and nothing is kept to a place of its own."""
    episodes = [_episode(domain, d) for d in shown]
    served = [goals.served(domain.clauses, e) for e in episodes]
    if sum(map(bool, served)) < 2 or any(c.of != LOOSE for c in domain.clauses):
        return False
    if any(own and set(own) != set(e.moved) for own, e in zip(served, episodes, strict=True)):
        return False
    ends = _ends(domain, shown)
    spreads_m = [
        min(np.hypot(*np.ptp(own, axis=0)[i : i + 2]) for i in (0, 2))
        for own in ends.values()
        if len(own) > 1
    ]
    if spreads_m and np.median(spreads_m) < _LOOSELY_M:
        return False
    counts = Counter(len(own) for own in ends.values())
    things_vary = len(ends) > 2 and 2 * counts[1] >= len(ends)
    marked = not domain.border and all(c.predicate == facts.BEYOND for c in domain.clauses)
    return things_vary or marked


def rule_of(
    taught: tuple[SceneObject, ...], shown: Sequence[Demonstration], forced: bool
) -> Tabletop | None:
    """None if they follow no rule, or, unless it is `forced`, may mean more than one."""
    moved = [{move.object for move in d.moves} for d in shown]
    same_things = (
        all(len(d.start.things) == len(taught) for d in shown) and len(set(map(len, moved))) < 2
    )
    if not forced and (len(shown) < 2 or (same_things and not any(map(is_line, taught)))):
        return None
    domain = _with_goal(Tabletop(Vocabulary(taught)), shown)
    is_general = domain.clauses and all(c.of == LOOSE for c in domain.clauses)
    if not is_general and (border := _border(domain.vocabulary, shown)):
        implied = _with_goal(Tabletop(domain.vocabulary, border=border), shown)
        if implied.clauses and len(implied.clauses) <= (len(domain.clauses) or 99):
            domain = implied
    if not domain.clauses or not (forced or _is_meant(domain, shown)):
        return None
    depths_m = [end[4] for own in _ends(domain, shown).values() for end in own if end[4] >= 0]
    return replace(domain, depth_m=round(float(np.median(depths_m)), 3)) if depths_m else domain
