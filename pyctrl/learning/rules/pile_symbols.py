"""Piles as symbols, and what they cost (Martínez 5.4).

Atoms change independently, so counts and kinds are ladders: "at least two", "kind 2 or narrower".
Whichever of their rungs an event flips, the state still stands for a pile.
"""

from collections.abc import Container, Iterator, Mapping
from itertools import permutations

from pyctrl.learning.rules.problem import Problem, Reward
from pyctrl.world.symbols import Atom, Literal, State

NO_ROOM = 5  # What it costs. A thing on the table costs 1 a step.
TALLEST = 5
PUT = "put"
HOLDS = tuple(f"holds-{count}" for count in range(1, TALLEST + 1))
TOP, UNDER, PLACE = "top-", "under-", "is-"
UNSTABLE, SIGN, STRANGE, TURNED_AWAY = "unstable", "sign", "strange", "turned-away"


HORIZON = 9  # In steps of the robot.
_EFFORT = 0.05  # Of moves that gain nothing, none is made.
THEIRS = Literal("their-turn")  # Between the robot's move and the people's.
NEEDS = (
    Literal(HOLDS[0], (0,)),
    Literal(HOLDS[-1], (1,), False),
    Literal(UNSTABLE, (1,), False),
)


def _predicates(layers: tuple[int, ...] | None) -> Iterator[str]:
    if layers is None:
        yield from (HOLDS[0], STRANGE)
        return
    yield from HOLDS[: len(layers)]
    for word, kind in zip((TOP, UNDER), reversed(layers), strict=False):
        yield from (f"{word}{rung + 2}" for rung in range(kind))
    if list(layers) != sorted(layers):
        yield UNSTABLE


def state_of(piles: Mapping[str, tuple[int, ...] | None], signs: Container[str]) -> State:
    """A pile is its kinds from the bottom up, of which 0 is the widest; None if it is no pile."""
    return frozenset(
        (predicate, place)
        for place, layers in piles.items()
        for predicate in (PLACE + place, *_predicates(layers), *[SIGN] * (place in signs))
    )


def is_possible(state: State, action: Atom) -> bool:
    places = action[1:]
    plain = all((PLACE + p, p) in state and (STRANGE, p) not in state for p in places)
    return plain and all(need.holds(state, places) for need in NEEDS)


def problem_of(places: tuple[str, ...], state: State, may_put: bool, steps: int) -> Problem:
    plain = [place for place in places if may_put and (STRANGE, place) not in state]
    costs = (
        Reward(-1, (Literal(holds, (place,)), THEIRS.negated()))
        for place in places
        for holds in HOLDS
    )
    return Problem(
        places,
        state,
        tuple((PUT, a, b) for a, b in permutations(plain, 2)),
        rewards=(*costs, Reward(-NO_ROOM, (Literal(TURNED_AWAY),)), Reward(-_EFFORT, (), PUT)),
        horizon=2 * steps,
        may_wait=True,
    )


def deed(literal: Literal, pile: str) -> str:
    if literal.predicate in HOLDS:
        return f"{'add to' if literal.true else 'get rid of'} {pile}"
    if literal.predicate == UNSTABLE and not literal.true:
        return f"steady {pile}"
    return f"change {pile}"
