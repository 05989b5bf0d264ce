"""The goal that demonstrations share, over whatever varies, and their order (Ahmadzadeh 5.6)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations

from pyctrl.learning.rules.facts import BEYOND, IN, NEAR, ON
from pyctrl.learning.rules.vocabulary import BOX, COLOUR, CYLINDER, KIND, LOOSE, NAME
from pyctrl.world.symbols import Literal, State

_WANTS = ((IN, True), (ON, True), (BEYOND, False), (BEYOND, True), (NEAR, True))
_FAMILIES = ((LOOSE,), (BOX, CYLINDER), (COLOUR,), (KIND,), (NAME,))  # The most general first.


@dataclass(frozen=True)
class Clause:
    """Everything of a class stands in a relation to a landmark, or does not."""

    of: str
    predicate: str
    landmark: str  # A taught thing's id.
    true: bool = True


@dataclass(frozen=True)
class Episode:
    """A demonstration: the states from its start on, and what was moved between them."""

    states: tuple[State, ...]
    moved: tuple[str, ...]


def members(state: State, name: str) -> list[str]:
    return sorted(atom[1] for atom in state if atom[0] == name and len(atom) == 2)


def _of_clause(clause: Clause, state: State, landmarks: set[str]) -> list[Literal]:
    spared = {id for landmark in landmarks for id in members(state, NAME + landmark)}
    return [
        Literal(clause.predicate, (id, base), clause.true)
        for base in members(state, NAME + clause.landmark)
        for id in members(state, clause.of)
        if (LOOSE, id) in state and id != base
        if clause.of.startswith(NAME) or id not in spared
    ]


def ground(clauses: Sequence[Clause], state: State) -> dict[Literal, Clause]:
    """A thing that two clauses would put in different places follows the first."""
    landmarks, goal = {clause.landmark for clause in clauses}, dict[Literal, Clause]()
    for clause in clauses:
        taken = {literal.terms[0] for literal in goal}
        wanted = _of_clause(clause, state, landmarks)
        goal |= {literal: clause for literal in wanted if literal.terms[0] not in taken}
    return goal


def _reached(literal: Literal, episode: Episode) -> bool:
    """By a move of its own thing, for good."""
    moved = literal.terms[0] in episode.moved
    return moved and literal.holds(episode.states[-1]) and not literal.holds(episode.states[0])


def _candidates(episodes: Sequence[Episode]) -> Iterator[Clause]:
    names = sorted({atom[0] for e in episodes for atom in e.states[0] if len(atom) == 2})
    # A landmark is there every time.
    landmarks = [
        name.removeprefix(NAME)
        for name in names
        if name.startswith(NAME) and all(members(e.states[0], name) for e in episodes)
    ]
    for family in _FAMILIES:
        for predicate, true in _WANTS:
            for name in (name for name in names if name.startswith(family)):
                yield from (Clause(name, predicate, landmark, true) for landmark in landmarks)


def learn_goal(episodes: Sequence[Episode]) -> list[Clause]:
    """Takes the clause that no end refutes and that explains most moves, while any explains one."""
    landmarks: set[str] = set()
    for _ in range(2):  # What one clause takes for a landmark, the others spare.
        explains: dict[Clause, set[tuple[int, object]]] = {}
        for clause in _candidates(episodes):
            own = [_of_clause(clause, e.states[0], landmarks) for e in episodes]
            pairs = [(i, literal) for i, literals in enumerate(own) for literal in literals]
            if all(literal.holds(episodes[i].states[-1]) for i, literal in pairs):
                reached = {(i, lit.terms[0]) for i, lit in pairs if _reached(lit, episodes[i])}
                explains[clause] = set(reached)
        clauses: list[Clause] = []
        while best := max(explains, key=lambda c: len(explains[c]), default=None):
            if not (done := explains[best]):
                break
            clauses.append(best)
            # One thing is not placed by another that is placed by it.
            circle = NAME + best.landmark, best.of.removeprefix(NAME)
            explains = {c: s - done for c, s in explains.items() if (c.of, c.landmark) != circle}
        landmarks = {clause.landmark for clause in clauses}
    return clauses


def narrowed(clause: Clause, episodes: Sequence[Episode]) -> Clause:
    """What only one thing was ever shown to do is asked of that thing alone."""
    names = {
        next((a[0] for a in e.states[0] if a[1:] == (id,) and a[0].startswith(NAME)), "")
        for e in episodes
        for id in served([clause], e)
    }
    return replace(clause, of=names.pop() or clause.of) if len(names) == 1 else clause


def served(clauses: Sequence[Clause], episode: Episode) -> list[str]:
    """The things that the episode brought to their goal, in the order of their last moves."""
    goal = ground(clauses, episode.states[0])
    reached = {literal.terms[0] for literal in goal if _reached(literal, episode)}
    return [id for id in reversed(dict.fromkeys(reversed(episode.moved))) if id in reached]


def _agreed(
    family: tuple[str, ...], clauses: Sequence[Clause], episodes: Sequence[Episode]
) -> dict[tuple[str, str], int]:
    """Pairs of classes that always came in one order, with the count of episodes that show it."""
    shown: dict[tuple[str, str], set[int]] = defaultdict(set)
    for i, episode in enumerate(episodes):
        of = {a[1]: a[0] for a in episode.states[0] if len(a) == 2 and a[0].startswith(family)}
        for first, second in combinations(
            (of[id] for id in served(clauses, episode) if id in of), 2
        ):
            shown[first, second].add(i)
    least = min(len(episodes), 2)
    return {p: len(own) for p, own in shown.items() if p[::-1] not in shown and len(own) >= least}


def learn_order(clauses: Sequence[Clause], episodes: Sequence[Episode]) -> list[tuple[str, str]]:
    """By colour, by shape or by name: whichever tells most of it, and all of them if they tie."""
    found = [_agreed(family, clauses, episodes) for family in ((COLOUR,), (NAME,), (KIND,))]
    most = max(sum(pairs.values()) for pairs in found)
    return [pair for pairs in found if sum(pairs.values()) == most for pair in pairs]


def ground_order(
    order: Sequence[tuple[str, str]], goal: Sequence[Literal], state: State
) -> list[tuple[Literal, Literal]]:
    """Among what is still to do. A pair that would close a circle gives way to those before it."""
    left = [literal for literal in goal if not literal.holds(state)]
    after: dict[Literal, set[Literal]] = {literal: set() for literal in left}
    pairs = []
    for first, second in order:
        for a, b in permutations(left, 2):
            fits = (first, a.terms[0]) in state and (second, b.terms[0]) in state
            if fits and a not in after[b] and b not in after[a]:
                pairs.append((a, b))
                for earlier in (x for x in left if x == a or a in after[x]):
                    after[earlier] |= {b, *after[b]}
    return pairs
