"""Brings demonstrations into one frame and one set of ids."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from pyctrl.learning.skill import Example
from pyctrl.world.geometry import inverse
from pyctrl.world.identity import recognise
from pyctrl.world.scene import Demonstration, SceneObject, hollowed, unused_name


def _typical(sightings: list[SceneObject]) -> SceneObject:
    """The middle one in size among those of the commonest form."""

    def form(o: SceneObject) -> tuple[bool, bool, int | None]:
        return o.shape.cylinder, o.shape.floor_m > 0, o.symmetry

    forms = [form(o) for o in sightings]
    usual = [o for o in sightings if form(o) == max(forms, key=forms.count)]
    hollow = [o for o in sightings if o.shape.floor_m and not o.appearance]
    return sorted(hollow or usual, key=lambda o: sum(o.shape.size_m))[len(hollow or usual) // 2]


def align(
    demonstrations: Sequence[Demonstration],
) -> tuple[tuple[SceneObject, ...], tuple[str, ...], tuple[Example, ...]]:
    """The objects, the ids of those that get moved in their usual order, and the end states."""
    sightings: dict[str, list[SceneObject]] = {}
    turns: dict[str, list[float]] = defaultdict(list)
    examples = []
    for shown in demonstrations:
        moves = [m for m in shown.moves if not m.unfinished and m.object not in shown.ignored]
        end = shown.start.after(moves)
        T_table_base = inverse(shown.start.T_base_table)
        left_out = {*shown.ignored, *(m.object for m in shown.moves if m.unfinished)}
        things = [end[o.id].transformed(T_table_base) for o in shown.start.things]
        known = [_typical(group) for group in sightings.values()]
        ids = {theirs: ours for ours, theirs in recognise(known, things).items()}
        example = {}
        for thing in hollowed(things):
            id = ids.setdefault(thing.id, unused_name(thing.id, sightings))
            sightings.setdefault(id, []).append(replace(thing, id=id))
            if thing.id not in left_out:
                example[id] = sightings[id][-1]
        for name, turn in {m.object: i for i, m in enumerate(moves)}.items():
            turns[ids[name]].append(turn / len(moves))
        examples.append(example)
    objects = {id: _typical(group) for id, group in sightings.items()}
    for example in examples:
        for id, thing in example.items():
            if thing.appearance:  # One view may make a square look oblong.
                example[id] = replace(thing, symmetry=objects[id].symmetry)
    moved = sorted(turns, key=lambda id: fmean(turns[id]))
    return tuple(objects.values()), tuple(moved), tuple(examples)
