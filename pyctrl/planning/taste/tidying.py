"""Puts the loose things on a table into the containers on it, by a person's taste."""

from dataclasses import replace

import numpy as np

from pyctrl.learning.taste.taste import Taste
from pyctrl.planning.bins import CLEAR_M, ROOMY_M, SNUG_M, free_spots, holds
from pyctrl.planning.options import Options
from pyctrl.planning.placing import Placing
from pyctrl.planning.taste.grouping import NOWHERE
from pyctrl.planning.taste.naming import keys_of, looks, name_of
from pyctrl.planning.taste.shelving import Choice, Shelves, choose
from pyctrl.world.robot import Robot
from pyctrl.world.scene import WALL_M, Plan, Scene, SceneObject, hollowed
from pyctrl.world.sheets import name_key

_CONTAINER_M = 0.09  # An empty open thing that is narrower, such as a cup, is itself put away.
_CROWDED = 0.35  # From this share of a container's floor on, things are put close together.


def _area_m2(thing: SceneObject, grown_m: float) -> float:
    is_round = thing.shape.cylinder and not thing.stance.turns
    return float(np.prod(2 * (thing.stance.half_m + grown_m)) * (np.pi / 4 if is_round else 1))


class _Table:
    """Which things are containers, which are in them, and which are to be put away."""

    def __init__(self, taste: Taste, scene: Scene) -> None:
        things = scene.things
        self.names = {o.id: name_of(taste, o) for o in things}
        known = {view.id for view in taste.views}  # A camera's label may be another object's name.
        self._called = {o.id: {name_key(o.id)} - known | {self.names[o.id]} for o in things}
        self.unknown = [n for n in (*taste.into, *taste.leave) if not self._find((n,))]
        jointed = {id for o in things if o.part_of for id in (o.id, o.part_of)}
        vessels = [
            o
            for o in things
            if o.shape.floor_m
            and (min(o.shape.size_m[:2]) >= _CONTAINER_M or any(holds(o, p) for p in things))
        ]
        chosen, left = self._find(taste.into), self._find(taste.leave)
        usable = [
            o.id
            for o in vessels
            if o.id not in jointed and o.shape.open_side < 0 and o.T_base_object[2, 2] > 0.9
        ]
        self.bins = [id for id in (chosen if taste.into else usable) if id not in left]
        stay = {*chosen, *left, *jointed, *(o.id for o in vessels)}
        holders = [o for o in things if o.id in stay or (o.fixed and not o.is_mark)]
        self.items = [o.id for o in things if not o.fixed and o.id not in stay]
        self.loose = [id for id in self.items if not any(holds(h, scene[id]) for h in holders)]

    def _find(self, names: tuple[str, ...]) -> list[str]:
        return [id for id, called in self._called.items() if called.intersection(names)]

    def word(self, id: str) -> str:
        name = self.names[id]
        return id if name in ("", name_key(id)) else f"{id} ({name})"


class _Tidying:
    def __init__(self, taste: Taste, table: _Table, placing: Placing, seed: int) -> None:
        self._taste, self._table, self._placing, self._seed = taste, table, placing, seed
        self._barred: set[tuple[str, str]] = set()
        self.left = list(table.loose)
        self.guesses: list[str] = []

    def _contents(self, bin: str) -> list[SceneObject]:
        things = self._placing.things
        return [o for o in things.values() if holds(things[bin], o)]

    def choices(self) -> dict[str, Choice]:
        table, things = self._table, self._placing.things
        inside = {o.id: c for c, bin in enumerate(table.bins) for o in self._contents(bin)}
        ids = [id for id in table.items if id in inside or id in self.left]
        names = [table.names[id] for id in ids]
        keys = keys_of([*names, *(table.names[bin] for bin in table.bins)])
        shelves = Shelves(
            keys[len(ids) :],
            [self._room_m2(bin) for bin in table.bins],
            keys[: len(ids)],
            [_area_m2(things[id], CLEAR_M) for id in ids],
            [inside.get(id, NOWHERE) for id in ids],
            looks([things[id] for id in ids], names),
            {(ids.index(id), table.bins.index(bin)) for id, bin in self._barred if id in self.left},
        )
        return {ids[i]: choice for i, choice in choose(self._taste, shelves, self._seed).items()}

    def _room_m2(self, bin: str) -> float:
        taken_m2 = sum(_area_m2(o, 0) for o in self._contents(bin))
        return _area_m2(self._placing.things[bin], -WALL_M) - taken_m2

    def _spots(self, id: str, bin: str, coming: list[str]) -> list[SceneObject]:
        things, contents = self._placing.things, self._contents(bin)
        needed_m2 = sum(_area_m2(o, 0) for o in (*contents, *map(things.__getitem__, coming)))
        is_crowded = len(coming) > 1 and needed_m2 > _CROWDED * _area_m2(things[bin], -WALL_M)
        return free_spots(things[id], things[bin], contents, SNUG_M if is_crowded else ROOMY_M)

    def round(self) -> tuple[bool, list[str]]:
        """Whether another is worth trying, and why things are left."""
        table, placing, choices = self._table, self._placing, self.choices()
        causes, count = [], len(self.left)

        def urgency(id: str) -> tuple[float, float]:
            """From the top down. The surest go first, since later choices build on them."""
            return -round(placing.things[id].stance.bottom_m, 2), -choices[id].lead

        for id in sorted(choices, key=urgency):
            if (choice := choices[id]).container == NOWHERE:
                causes.append(f"{table.word(id)} fits into no container. Add one, or empty one.")
                continue
            bin = table.bins[choice.container]
            coming = [other for other in self.left if choices[other].container == choice.container]
            if not (spots := self._spots(id, bin, coming)):
                self._barred.add((id, bin))
                return True, causes
            contact = "in" if placing.things[bin].shape.floor_m else "on"
            pinned = placing.things.keys() - self.left
            if failed := placing.put(spots, bin, contact, pinned=pinned, loose=set(self.left)):
                causes += failed
                continue
            self.left.remove(id)
            overflows = choice.overflows or any(id == other for other, _ in self._barred)
            if overflows or choice.is_guess:
                why = "for lack of room it goes into" if overflows else "little speaks for"
                self.guesses.append(f"{table.word(id)} is uncertain: {why} {table.word(bin)}.")
        return 0 < len(self.left) < count, causes


def tidy(taste: Taste, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    """What is in a container stays there, and shows the taste."""
    opened = {o.id: o for o in hollowed(scene.things)}
    scene = replace(scene, objects=tuple(opened.get(o.id, o) for o in scene.objects))
    table, placing = _Table(taste, scene), Placing(scene, robot, options)
    if table.unknown:
        there = ", ".join(map(table.word, list(table.names)[:30])) or "nothing"
        return placing.plan([f"Nothing on the table is called {table.unknown[0]!r}: {there}."])
    if table.loose and not table.bins:
        return placing.plan(["There is no open container. Add one, or name one with --into."])
    for id in table.bins:
        if scene[id].appearance is None and scene[id].stance.height_m > 2 * WALL_M:
            placing.hollow(id)
    tidying, causes = _Tidying(taste, table, placing, options.seed), list[str]()
    goes_on = bool(table.loose)
    while goes_on:  # What fails may succeed once its neighbours are gone.
        goes_on, causes = tidying.round()
    return replace(placing.plan(causes), uncertain=tuple(tidying.guesses))
