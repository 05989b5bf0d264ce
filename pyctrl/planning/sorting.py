"""Puts whatever is on the table into its bin, in any order and number."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from pyctrl.learning.skill import Skill, Step
from pyctrl.learning.steps import shown_after
from pyctrl.learning.taste.taste import Taste
from pyctrl.planning.bins import CLEAR_M, ROOMY_M, SNUG_M, clearance_m, floor_m, free_spots, holds
from pyctrl.planning.casting import as_known
from pyctrl.planning.options import Options
from pyctrl.planning.placing import Placing, as_shown
from pyctrl.planning.reasons import absent
from pyctrl.planning.taste.adopting import companion
from pyctrl.planning.taste.naming import name_of
from pyctrl.planning.taste.tidying import tidy
from pyctrl.world.identity import look_alike, recognise, unlikeness
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene, SceneObject

_SURE, _MAYBE, _LEAD = 0.5, 0.7, 0.1  # Unlikeness, and by how much the best must beat a rival.


class _Classes:
    """Which of the taught objects each thing in a scene is one more of."""

    def __init__(self, skill: Skill, scene: Scene) -> None:
        self.rules = {step.object: step for step in skill.steps}
        self._taught = {o.id: o for o in skill.objects}
        bins = [self._taught[id or ""] for id in dict.fromkeys(s.reference for s in skill.steps)]
        roles = recognise(scene.as_here(bins), scene.things)
        self.bins = {
            bin.id: [o.id for o in scene.things if self._is_a(bin, o, roles)] for bin in bins
        }
        self.items: dict[str, Step] = {}
        self.doubts: dict[str, str] = {}
        self.known: dict[str, SceneObject] = {
            id: self._taught[bin] for bin, ids in self.bins.items() for id in ids
        }
        for thing in scene.things:
            if not (thing.fixed or thing.id in self.known):
                self._classify(thing)
        self.adopted: dict[str, str] = {}  # Each with the sorted object that it goes with.
        if skill.taste:
            self._adopt(skill.taste, scene)

    def _adopt(self, taste: Taste, scene: Scene) -> None:
        names = {id: name_of(taste, self._taught[id]) for id in self.rules}
        shown = {name: id for id, name in names.items() if name}
        bins = [
            [name for name, id in shown.items() if self.rules[id].reference == bin]
            for bin in self.bins
        ]
        taken = {id for ids in self.bins.values() for id in ids}
        for thing in (o for o in scene.things if not (o.fixed or o.part_of or o.id in taken)):
            name = name_of(taste, thing)
            stood_by = name in {name_of(taste, o) for o in self._taught.values()}
            if name and name not in shown and (mate := companion(taste, name, bins, stood_by)):
                self.items[thing.id], self.adopted[thing.id] = self.rules[shown[mate]], shown[mate]
                self.doubts.pop(thing.id, None)
                self.known[thing.id] = thing

    def _is_a(self, bin: SceneObject, thing: SceneObject, roles: dict[str, str]) -> bool:
        if thing.appearance and bin.appearance:
            is_found = roles.get(bin.id) == thing.id and unlikeness(bin, thing) < _MAYBE
            return is_found or look_alike(bin, thing)
        twins = [o for o in self._taught.values() if self._is_twin(o, bin)]
        unnamed = thing.id not in self._taught and self._is_twin(thing, bin)
        # One more bin of the shape that all such bins had, and that took the same things.
        takes = [{s.object for s in self.rules.values() if s.reference == o.id} for o in twins]
        items = [self._taught[id] for ids in takes for id in ids]
        same = all(takes) and all(self._is_twin(items[0], item) for item in items)
        return roles.get(bin.id) == thing.id or (unnamed and same and len(twins) > 1)

    @staticmethod
    def _is_twin(a: SceneObject, b: SceneObject) -> bool:
        return look_alike(replace(a, fixed=False), replace(b, fixed=False))

    def _fate(self, id: str) -> frozenset[str] | None:
        return frozenset(self.bins[self.rules[id].reference or ""]) if id in self.rules else None

    def _classify(self, thing: SceneObject) -> None:
        """A name from a file settles it. Otherwise looks do, or nothing is guessed."""
        others = [o for o in self._taught.values() if not o.fixed]
        costs = {o.id: unlikeness(o, thing) for o in others}
        if thing.id in costs and not (thing.appearance and self._taught[thing.id].appearance):
            costs = {thing.id: 0.0}
        elif not thing.appearance:
            costs = {o.id: 0.0 for o in others if self._is_twin(o, thing)}
        best = min(costs, key=costs.__getitem__, default=None)
        if best is None or costs[best] > _MAYBE:
            return
        close = [id for id, cost in costs.items() if cost < costs[best] + _LEAD]
        if not any(id in self.rules for id in close):
            self.known[thing.id] = self._taught[best]
        elif costs[best] > _SURE or len({self._fate(id) for id in close}) > 1:
            like = " or ".join(close[:3])
            self.doubts[thing.id] = (
                f"{thing.id} is uncertain: it may be a {like}. It is left; show where it goes."
            )
        else:
            self.items[thing.id], self.known[thing.id] = self.rules[best], self._taught[best]


def _shown_spots(
    skill: Skill, rule: Step, thing: SceneObject, bin: SceneObject, contents: list[SceneObject]
) -> Iterator[SceneObject]:
    spots = []
    for step in sorted(skill.steps, key=lambda step: step is not rule):
        if step.reference == rule.reference:
            shown = shown_after(skill, step)
            places = as_shown(thing, shown[step.object], bin, shown[step.reference or ""])
            spots += [place.standing_at(floor_m(bin)) for place in places]
    return islice((s for s in spots if clearance_m(s, bin, contents) > 3 * CLEAR_M), 4)


def sort(skill: Skill, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    if skill.taste and not skill.steps:
        return tidy(skill.taste, scene, robot, options)
    classes = _Classes(skill, scene)
    known = classes.known
    objects = (as_known(o, known[o.id]) if o.id in known else o for o in scene.objects)
    placing = Placing(replace(scene, objects=tuple(objects)), robot, options)
    every_bin = {id for ids in classes.bins.values() for id in ids}
    for step in (step for step in skill.steps if step.contact == "in"):
        for id in classes.bins[step.reference or ""]:
            placing.hollow(id)
    one_each = max(Counter(step.reference for step in skill.steps).values()) == 1

    def contents(bin: str) -> list[SceneObject]:
        return [o for o in placing.things.values() if holds(placing.things[bin], o)]

    def is_sorted(id: str) -> bool:
        bins = classes.bins[classes.items[id].reference or ""]
        return any(holds(placing.things[bin], placing.things[id]) for bin in bins)

    def spots_in(bin: str, id: str) -> list[SceneObject]:
        """Where things were shown in it, unless more must fit than then; and any free spot."""
        rule, where = classes.items[id], (placing.things[id], placing.things[bin], contents(bin))
        now, then = (
            sum(step.reference == rule.reference for step in steps)
            for steps in (classes.items.values(), skill.steps)
        )
        if now > then * len(classes.bins[rule.reference or ""]):
            return free_spots(*where, SNUG_M)
        shown = () if id in classes.adopted else _shown_spots(skill, rule, *where)
        return [*shown, *free_spots(*where, ROOMY_M)]

    def put(id: str) -> tuple[str, ...]:
        rule, thing = classes.items[id], placing.things[id]
        causes: tuple[str, ...] = (f"{id} has no bin: {absent(str(rule.reference))}",)
        bins = sorted(
            classes.bins[rule.reference or ""],
            key=lambda bin: (len(contents(bin)) * one_each, thing.gap_m(placing.things[bin])),
        )
        pinned = every_bin | set(filter(is_sorted, classes.items))
        for number, bin in enumerate(bins):
            if not (spots := spots_in(bin, id)):
                failed: tuple[str, ...] = (f"{id} finds no room in {bin}. Empty it.",)
            else:
                failed = placing.put(spots, bin, rule.contact, pinned=pinned, loose=set(known))
            if not failed:
                return ()
            causes = causes if number else failed
        return causes

    # What fails may succeed once its neighbours are gone.
    left = sorted(classes.items, key=lambda id: -round(placing.things[id].stance.bottom_m, 2))
    causes: dict[str, tuple[str, ...]] = {}
    while left := [id for id in left if not is_sorted(id)]:
        causes = {id: failed for id in left if not is_sorted(id) and (failed := put(id))}
        if len(causes) in (0, len(left)):
            break
        left = list(causes)
    doubts = [
        why
        for id, why in classes.doubts.items()
        if not any(holds(placing.things[bin], placing.things[id]) for bin in every_bin)
    ]
    plan = placing.plan([*(cause for own in causes.values() for cause in own), *doubts])
    by_taste = (
        f"{id} was never shown. By taste, it goes with {mate}."
        for id, mate in classes.adopted.items()
        if any(move.object == id for move in plan.moves)
    )
    return replace(plan, uncertain=tuple(by_taste))
