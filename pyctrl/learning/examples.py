"""Brings demonstrations into one frame and one set of ids."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from statistics import fmean

import numpy as np

from pyctrl.learning import lookalikes
from pyctrl.learning.skill import Example, Showing, Skill
from pyctrl.world.geometry import Array, inverse, pose, quaternion_xyzw, rounded, wrap, yaw
from pyctrl.world.identity import recognise, shows_a_front, turn_by_looks
from pyctrl.world.scene import Demonstration, SceneObject, hollowed, neighbours, unused_name

_ENOUGH_SIGHTINGS = 15
_ALL_PAIRS, _LIKELIEST = 12, 5  # Of more objects, each is paired with the likeliest only.
_SAME_HEADING_RAD = math.radians(9)
_UNSEEN_RAD = math.radians(20)  # A camera takes no smaller turn for a move.


def _carriers(example: Example) -> dict[str, dict[str, str]]:
    """For each object, what it lies directly "on" or "in"."""
    things, carriers = list(example.values()), dict[str, dict[str, str]]()
    for a, near in zip(things, neighbours(things), strict=True):
        under = [b for b in near if a.is_on(b)]
        carriers[a.id] = {
            b.id: "on" if b in under else "in"
            for b in near
            if (b in under or a.is_in(b))
            and not any(c is not b and (c.is_on(b) or c.is_in(b)) for c in under)
        }
    return carriers


@dataclass(frozen=True, eq=False)
class Ends:
    """The demonstrations' end states."""

    moved: tuple[str, ...]  # In the usual order.
    examples: Sequence[Example]

    @cached_property
    def ids(self) -> list[str]:
        """Those that were never moved come first."""
        every = dict.fromkeys(id for example in self.examples for id in example)
        return [*(id for id in every if id not in self.moved), *self.moved]

    @cached_property
    def carriers(self) -> list[dict[str, dict[str, str]]]:
        return [_carriers(example) for example in self.examples]

    @cached_property
    def positions(self) -> Array:
        """By example and id; not a number where it was not shown."""
        gone = np.full(3, np.nan)
        return np.array(
            [[e[id].position if id in e else gone for id in self.ids] for e in self.examples]
        )

    @cached_property
    def distances_m(self) -> np.ma.MaskedArray:
        p = self.positions[:: len(self.examples) // 24 + 1]
        apart_m = np.linalg.norm(p[:, :, None] - p[:, None], axis=3)
        return np.ma.masked_array(apart_m, np.isnan(apart_m) | np.eye(len(self.ids), dtype=bool))

    def worth_pairing(self) -> Iterator[tuple[str, str]]:
        """A moved object, and one that comes before it."""
        count = len(self.ids)
        likely = np.ones((count, count), bool)
        if count > _ALL_PAIRS:
            likely[:] = False
            for measure in (self.distances_m.mean(axis=0), self.distances_m.std(axis=0)):
                best = np.argsort(measure.filled(np.inf), axis=1)[:, :_LIKELIEST]
                np.put_along_axis(likely, best, True, axis=1)
        carried = {(a, b) for carriers in self.carriers for a in carriers for b in carriers[a]}
        for (i, earlier), (j, later) in combinations(enumerate(self.ids), 2):
            touch = (earlier, later) in carried or (later, earlier) in carried
            if later in self.moved and (likely[i, j] or likely[j, i] or touch):
                yield later, earlier


def _typical(sightings: list[SceneObject]) -> SceneObject:
    """The middle one in size among those of the commonest form."""

    def form(o: SceneObject) -> tuple[bool, bool, int | None]:
        return o.shape.cylinder, o.shape.floor_m > 0, o.symmetry

    forms = [form(o) for o in sightings]
    commonest = max(dict.fromkeys(forms), key=forms.count)
    usual = [o for o in sightings if form(o) == commonest]
    hollow = [o for o in sightings if o.shape.floor_m and not o.appearance]
    middle = sorted(hollow or usual, key=lambda o: sum(o.shape.size_m))[len(hollow or usual) // 2]
    return replace(middle, views=max((o.views for o in sightings), key=len))


@dataclass
class _Take:
    """One demonstration in the table's frame."""

    start: dict[str, Array]
    moves: list[tuple[str, Array]]
    end: Example

    def renamed(self, names: dict[str, str]) -> "_Take":
        end = {names.get(id, id): o for id, o in self.end.items()}
        return _Take(
            {names.get(id, id): T for id, T in self.start.items()},
            [(names.get(id, id), T) for id, T in self.moves],
            {id: o if o.id == id else replace(o, id=id) for id, o in end.items()},
        )

    def turn_axes(self, id: str, turn_rad: float) -> None:
        turn = pose(rotation=yaw(turn_rad))
        self.start[id] = self.start[id] @ turn
        self.moves = [(moved, T @ turn if moved == id else T) for moved, T in self.moves]
        self.end[id] = self.end[id].with_axes_turned(turn_rad)

    def showing(self) -> Showing:
        def numbers(T: Array) -> list[float]:
            return rounded([*T[:3, 3], *quaternion_xyzw(T)])

        start = {id: numbers(T) for id, T in self.start.items()}
        return Showing(start, [(id, numbers(T)) for id, T in self.moves])


def _agree(poses: list[Array]) -> bool:
    facing = np.array([complex(T[0, 0], T[1, 0]) for T in poses])
    return bool(np.abs(np.angle(facing * facing.sum().conjugate())).max() < _SAME_HEADING_RAD)


def _front_matters(thing: SceneObject, own: list[_Take]) -> bool:
    """Whether it always ended facing one way, on the table or against its neighbour."""
    if not (own and shows_a_front(thing)):
        return False
    turns = [turn_by_looks(take.end[thing.id], thing) for take in own]
    if None in turns:
        return False
    for take, turn_rad in zip(own, turns, strict=True):
        take.turn_axes(thing.id, turn_rad or 0.0)
    ends, towards = [take.end[thing.id].T_base_object for take in own], []
    for take, T in zip(own, ends, strict=True):
        others = [o for o in take.end.values() if o.id != thing.id]
        nearest = min(others, key=take.end[thing.id].gap_m, default=take.end[thing.id])
        x, y = (inverse(T) @ nearest.T_base_object)[:2, 3]
        towards.append(pose(rotation=yaw(math.atan2(y, x))))
    return _agree(ends) or _agree(towards)


def _has_a_front(thing: SceneObject, takes: list[_Take]) -> bool:
    """By its looks; or a tracked round thing, such as a mug, was turned from any heading to one."""
    own = [take for take in takes if thing.id in take.end]
    if thing.appearance:
        return _front_matters(thing, own)
    if thing.symmetry is not None or thing.stance.turns or len(own) < 2:
        return False
    ends = [take.end[thing.id].T_base_object for take in own]
    return (
        _agree(ends)
        and not _agree([*ends, *(take.start[thing.id] for take in own)])
        and not _agree([take.start[thing.id] for take in own])
    )


def _square_up(id: str, takes: list[_Take]) -> None:
    """Where a camera saw no move, a small turn to the heading of all other showings was missed."""
    own = [take for take in takes if id in take.end]
    placed = [take.end[id].stance for take in own if id in dict(take.moves)]
    if len(placed) < 2 or not placed[0].turns:
        return
    heading_rad, turns = placed[0].heading_rad, placed[0].turns
    if any(abs(wrap(s.heading_rad - heading_rad, turns)) > _SAME_HEADING_RAD for s in placed):
        return
    for take in own:
        thing = take.end[id]
        turn_rad = wrap(heading_rad - thing.stance.heading_rad, turns)
        if thing.appearance and id not in dict(take.moves) and abs(turn_rad) < _UNSEEN_RAD:
            take.end[id] = thing.at(
                pose(thing.position, yaw(turn_rad) @ thing.T_base_object[:3, :3])
            )


def _takes(demonstrations: Sequence[Demonstration]) -> tuple[list[_Take], dict[str, SceneObject]]:
    sightings: dict[str, list[SceneObject]] = {}
    takes = []
    for shown in demonstrations:
        moves = [m for m in shown.moves if not m.unfinished and m.object not in shown.ignored]
        end = shown.start.after(moves)
        T_table_base = inverse(shown.start.T_base_table)
        left_out = {*shown.ignored, *(m.object for m in shown.moves if m.unfinished)}
        things = hollowed([end[o.id].transformed(T_table_base) for o in shown.start.things])
        known = [_typical(group[:_ENOUGH_SIGHTINGS]) for group in sightings.values()]
        ids = {theirs: ours for ours, theirs in recognise(known, things).items()}
        for thing in things:
            id = ids.setdefault(thing.id, unused_name(thing.id, sightings))
            sightings.setdefault(id, []).append(thing if id == thing.id else replace(thing, id=id))
        take = _Take(
            {o.id: T_table_base @ o.T_base_object for o in shown.start.things},
            [(m.object, T_table_base @ m.T_base_object) for m in moves],
            {o.id: replace(o, views=()) if o.views else o for o in things if o.id not in left_out},
        )
        takes.append(take.renamed(ids))
    return takes, {id: _typical(group) for id, group in sightings.items()}


def align(demonstrations: Sequence[Demonstration]) -> Skill:
    """A skill that still lacks its relations."""
    takes, objects = _takes(demonstrations)
    ends = [(take.end, [id for id, _ in take.moves if id in take.end]) for take in takes]
    alike, namings = lookalikes.sort_out(list(objects.values()), ends)
    takes = [take.renamed(names) for take, names in zip(takes, namings, strict=True)]
    turns: dict[str, list[float]] = defaultdict(list)
    for take in takes:
        for id, turn in {id: i for i, (id, _) in enumerate(take.moves)}.items():
            turns[id].append(turn / len(take.moves))
    for id, thing in objects.items():
        if front := _has_a_front(thing, takes):
            objects[id] = replace(thing, symmetry=1)
        for take in takes:  # One view may make a square look oblong.
            if id in take.end and (front or take.end[id].appearance):
                take.end[id] = replace(take.end[id], symmetry=objects[id].symmetry)
        _square_up(id, takes)
    return Skill(
        tuple(objects.values()),
        tuple(sorted(turns, key=lambda id: fmean(turns[id]))),
        tuple(take.end for take in takes),
        relations=(),
        alike=alike,
        showings=tuple(take.showing() for take in takes),
    )
