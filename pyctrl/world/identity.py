"""Tells which object is which, from one frame or demonstration to another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyctrl.world.geometry import Array
from pyctrl.world.scene import Demonstration, SceneObject

UNLIKE = 1.0  # From this cost on, two objects are not the same.
MAX_VIEWS = 8
_ALIKE, _MISTAKABLE = 0.3, 0.7
_OTHER_VIEW = 0.05
_OTHER_COLOURS = 0.72
_OTHER_SIZE = 0.55  # As a mean log ratio of sides.
_TURNED_OVER = 0.08
_OTHER_PRINT = 0.6  # No more, since it may be the same thing with another side up.
_SHADED = _ALIKE  # One print makes up for another light, but never makes two things look alike.


def open_turns(a: SceneObject, b: SceneObject) -> int:
    """The headings that two measurements of one shape leave open; 0 is all."""
    if a.shape.cylinder or b.shape.cylinder:
        return 0
    return 4 if min(o.shape.size_m[0] / o.shape.size_m[1] for o in (a, b)) < 1.12 else 2


def turn_by_looks(seen: SceneObject, known: SceneObject) -> float | None:
    """How to turn the axes of `seen` so that its print or its form lies as in `known`'s."""
    turns, turn_rad = open_turns(seen, known), None
    if seen.face and known.face:
        turn_rad = seen.face.turn_to(known.face, turns)
    if turn_rad is None and seen.relief and known.relief:
        turn_rad = seen.relief.turn_to(known.relief, turns)
    return turn_rad


def shows_a_front(thing: SceneObject) -> bool:
    return any(part and part.has_a_front(thing.stance.turns) for part in (thing.face, thing.relief))


def unlikeness(known: SceneObject, seen: SceneObject) -> float:
    """To the likest of the known thing's views."""
    others = (_unlikeness(view, seen) + _OTHER_VIEW for view in known.views)
    return min([_unlikeness(known, seen), *others])


def is_new_view(views: Sequence[SceneObject], seen: SceneObject) -> bool:
    return all(_unlikeness(view, seen) > 0.8 * _ALIKE for view in views)


def _unlikeness(known: SceneObject, seen: SceneObject) -> float:
    """By looks and size. What is seen may be partly hidden, or lie on another side."""

    def misfit(a: Array, b: Array) -> float:
        growth = np.log((np.sort(b) + 0.01) / (np.sort(a) + 0.01))
        return float(np.where(growth > 0, growth, -0.6 * growth).mean())

    mine, theirs = np.array(known.shape.size_m), np.array(seen.shape.size_m)
    upright = (2 * misfit(mine[:2], theirs[:2]) + misfit(mine[2:], theirs[2:])) / 3
    size = min(upright, misfit(mine, theirs) + _TURNED_OVER) / _OTHER_SIZE
    other_form = known.shape.cylinder != seen.shape.cylinder
    if known.appearance is None or seen.appearance is None:
        return 3 * size + 0.6 * other_form  # Shape is all there is, so it must fit well.
    colours = known.appearance.distance(seen.appearance) / _OTHER_COLOURS
    printed = 0.0
    if known.face and seen.face and np.hypot(colours, size) < UNLIKE:
        printed = _OTHER_PRINT * seen.face.distance(known.face, turns := open_turns(known, seen))
        if colours > _SHADED and seen.face.is_surely(known.face, turns):
            lit = known.appearance.distance_in_any_light(seen.appearance) / _OTHER_COLOURS
            colours = max(_SHADED, (colours + lit) / 2)
    return float(np.linalg.norm([colours, size, printed])) + 0.05 * other_form


def look_alike(a: SceneObject, b: SceneObject) -> bool:
    """Whether nothing but their names tells two things apart."""
    if a.is_mark != b.is_mark or ((a.fixed or b.fixed) and not a.is_mark):
        return False
    if (a.appearance is None) != (b.appearance is None) or a.part_of == b.id or b.part_of == a.id:
        return False
    if a.appearance:
        other_form = a.shape.cylinder != b.shape.cylinder
        return max(unlikeness(a, b), unlikeness(b, a)) + 0.1 * other_form < _ALIKE
    sizes = zip(a.shape.size_m, b.shape.size_m, strict=True)
    return a.shape.cylinder == b.shape.cylinder and all(abs(x - y) < 0.002 for x, y in sizes)


def told_by_print(things: Sequence[SceneObject]) -> set[str]:
    """Those that could be taken for another, but for what is printed on them."""

    def bare(thing: SceneObject) -> SceneObject:
        assert thing.appearance
        return replace(thing, appearance=replace(thing.appearance, face=None))

    printed = [(o, o.face) for o in things if o.face]
    return {
        o.id
        for (a, mine), (b, theirs) in combinations(printed, 2)
        if a.is_mark == b.is_mark and _unlikeness(bare(a), bare(b)) < _MISTAKABLE
        if _OTHER_PRINT * mine.distance(theirs, open_turns(a, b)) > _ALIKE
        for o in (a, b)
    }


def needing_prints(shown: Demonstration) -> set[str]:
    """Those that are told by their prints, and printed boards on which things are laid out."""
    things, end = shown.start.things, shown.start.after(shown.moves)
    boards = (o for o in things if o.is_mark and o.face and shows_a_front(o))
    laid = [end[id] for id in {move.object for move in shown.moves}]
    return told_by_print(things) | {b.id for b in boards if sum(o.is_on(b) for o in laid) > 1}


def pair_up(costs: Array) -> dict[int, int]:
    """Rows to columns at the least cost, leaving out what is unlike."""
    rows, columns = linear_sum_assignment(np.minimum(costs, UNLIKE))
    return {int(r): int(c) for r, c in zip(rows, columns, strict=True) if costs[r, c] < UNLIKE}


def recognise(known: Sequence[SceneObject], seen: Sequence[SceneObject]) -> dict[str, str]:
    """For each known object that is among `seen`, the id that it has there.

    An id from a file is a name. An id from a camera is only a label, so looks decide.
    """
    given = {o.id: o for o in seen}
    named = [o for o in known if o.id in given and not (o.appearance and given[o.id].appearance)]
    roles = {o.id: o.id for o in named}
    if len(roles) == len(known):
        return roles
    known, seen = ([o for o in group if o.id not in roles] for group in (known, seen))
    costs = np.full((len(known), len(seen)), UNLIKE)
    for i, a in enumerate(known):
        for j, b in enumerate(seen):
            if (a.appearance or b.appearance) and not b.is_obstacle and a.is_mark == b.is_mark:
                costs[i, j] = unlikeness(a, b) + 0.01 * (a.id != b.id)
                costs[i, j] += 0.05 * (bool(a.part_of) != bool(b.part_of))  # A drawer, its case.
                if a.is_mark:  # Of two that look alike, it is the one in its place.
                    costs[i, j] += 0.5 * min(float(np.linalg.norm(a.position - b.position)), 0.3)
    return roles | {known[i].id: seen[j].id for i, j in pair_up(costs).items()}
