"""What is true of the things on a table, and what a move was."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from pyctrl.learning.rules.vocabulary import is_line, is_zone
from pyctrl.world.carriers import carrier
from pyctrl.world.geometry import Array, rotate
from pyctrl.world.scene import SceneObject
from pyctrl.world.symbols import Atom, Literal, State

ON, IN, NEAR, BEYOND = "on", "in", "near", "beyond"
CLEAR, OPEN, DOWN, STABLE = "clear", "open", "down", "stable"
PUT_ON, PUT_IN, PUT_NEAR, PULL, PUSH = "put_on", "put_in", "put_near", "pull", "push"
TAKE_OFF, TAKE_OUT, SHIFT = "take_off", "take_out", "shift"

# What each action is for, of its two objects. A move is named for the first that it brought about.
PURPOSES = {
    PUT_IN: (IN, True),
    PUT_ON: (ON, True),
    TAKE_OFF: (ON, False),
    TAKE_OUT: (IN, False),
    PULL: (BEYOND, False),
    PUSH: (BEYOND, True),
    PUT_NEAR: (NEAR, True),
}
NEAR_M = 0.08
_STEADY_M, _THROUGH_THE_ARM_M = 0.004, 0.1


def purpose(action: Atom) -> Literal:
    predicate, true = PURPOSES[action[0]]
    return Literal(predicate, action[1:], true)


def far_side(line: SceneObject) -> Array:
    """The direction across it, away from the arm; to the left, if it runs towards the arm."""
    stance = line.stance
    across = rotate(np.eye(2)[int(np.argmin(stance.half_m))], stance.heading_rad)
    ahead_m = float(across @ stance.xy)
    lead = ahead_m if abs(ahead_m) > _THROUGH_THE_ARM_M else across[np.argmax(np.abs(across))]
    return across * np.sign(lead)


def beyond_m(thing: SceneObject, line: SceneObject) -> float:
    return float((thing.stance.xy - line.stance.xy) @ far_side(line))


def _is_balanced(load: Sequence[SceneObject], base: SceneObject) -> bool:
    """Whether the load's centre is over the base, taking all things to be equally dense."""
    volumes = [float(np.prod(o.shape.size_m)) for o in load]
    centre = np.average([o.position[:2] for o in load], axis=0, weights=volumes)
    return bool(base.distance(np.r_[centre, base.position[2]][None])[0] < -_STEADY_M)


def _piles(things: Sequence[SceneObject]) -> Iterator[Atom]:
    bases = {o.id: o for o in things if not is_line(o)}
    under: dict[str, SceneObject] = {}
    covered, perched = set[str](), set[str]()
    for thing in (o for o in things if not o.fixed):
        base, contact = carrier(thing, bases.values())
        if base and contact:
            yield contact, thing.id, base
            covered |= {base} if contact == ON else set()
        if not base or is_zone(bases[base]):
            yield DOWN, thing.id
        else:
            under[thing.id] = bases[base]
            perched |= {thing.id} if contact == ON else set()

    def below(id: str) -> list[str]:
        """It, and all that carries it."""
        chain = [id]
        while chain[-1] in under and len(chain) <= len(under):
            chain.append(under[chain[-1]].id)
        return chain

    def tips(id: str) -> bool:
        load = [bases[other] for other in under if id in below(other)]
        bridges = sum(bases[id].is_on(other) for other in bases.values()) > 1
        return not bridges and not _is_balanced(load, under[id])

    tipping = set(filter(tips, perched))
    yield from ((STABLE, id) for id in bases if not tipping.intersection(below(id)))
    yield from ((CLEAR, id) for id in bases if id not in covered or is_zone(bases[id]))


def facts(things: Sequence[SceneObject]) -> Iterator[Atom]:
    """For things in the base frame."""
    yield from _piles(things)
    yield from ((OPEN, o.id) for o in things if o.shape.floor_m)
    lines, others = [o for o in things if is_line(o)], [o for o in things if not is_line(o)]
    for line in lines:
        yield from (
            (BEYOND, o.id, line.id) for o in others if not o.fixed and beyond_m(o, line) > 0
        )
    for a, b in combinations(others, 2):
        if not (a.fixed and b.fixed) and a.gap_m(b) < NEAR_M:
            yield from ((NEAR, a.id, b.id), (NEAR, b.id, a.id))


def _freed(atom: Atom) -> list[Literal]:
    """What waits for a thing to be taken from where it rests."""
    relation, thing, base = atom
    lifted = [Literal.of(atom, False), Literal(DOWN, (thing,))]
    return lifted + [Literal(name, (base,)) for name in (CLEAR, OPEN) if relation == ON]


def same_trouble(literal: Literal, state: State) -> list[Literal]:
    """Other ways to say what it lacks. The first names the thing that is in the way."""
    groups = (_freed(atom) for atom in sorted(state) if atom[0] in (ON, IN) and len(atom) == 3)
    group = next((group for group in groups if literal in group), [literal])
    return [other for other in group if not other.holds(state)] or [literal]


def deeds(id: str, before: State, after: State) -> list[Atom]:
    """The actions that a move of this thing may have been, likeliest first."""
    changed = sorted(atom for atom in before ^ after if len(atom) == 3 and atom[1] == id)
    found = [
        (action, *atom[1:])
        for action, (predicate, true) in PURPOSES.items()
        for atom in changed
        if atom[0] == predicate and (atom in after) == true
    ]
    return [*found, (SHIFT, id)]
