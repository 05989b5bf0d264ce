"""The classes that things belong to. Each is named for the first taught thing that is in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyctrl.world.identity import recognise, unlikeness
from pyctrl.world.scene import SceneObject

# A class is a predicate of one object. All but the forms are a prefix and a taught thing's id.
BOX, CYLINDER, LOOSE, LINE, ZONE = "box", "cylinder", "loose", "line", "zone"
COLOUR, KIND, NAME = "coloured_like_", "shaped_like_", "is_"

_SAME_COLOUR, _SAME_KIND, _SURE = 0.6, 0.12, 0.7
_FLAT_M, _LINE_M, _SLENDER = 0.011, 0.025, 5.0


def is_line(thing: SceneObject) -> bool:
    short_m, long_m = sorted(thing.stance.half_m)
    is_low = thing.fixed and not thing.is_obstacle and thing.stance.height_m < _LINE_M
    return bool(is_low and long_m > _SLENDER * short_m)


def is_zone(thing: SceneObject) -> bool:
    is_flat = thing.fixed and not thing.is_obstacle and thing.stance.height_m < _FLAT_M
    return is_flat and not is_line(thing)


def is_class(predicate: str) -> bool:
    return predicate in (BOX, CYLINDER) or predicate.startswith((COLOUR, KIND, NAME))


def _colour_gap(a: SceneObject, b: SceneObject) -> float:
    return (
        a.appearance.distance(b.appearance) / _SAME_COLOUR if a.appearance and b.appearance else 1
    )


def _shape_gap(a: SceneObject, b: SceneObject) -> float:
    if a.shape.cylinder != b.shape.cylinder:
        return 1
    mine, theirs = (np.r_[np.sort(o.shape.size_m[:2]), o.shape.size_m[2]] + 0.01 for o in (a, b))
    return float(np.abs(np.log(mine / theirs)).max()) / _SAME_KIND


_GAPS: dict[str, Callable[[SceneObject, SceneObject], float]] = {
    COLOUR: _colour_gap,
    KIND: _shape_gap,
}


@dataclass(frozen=True, eq=False)
class Vocabulary:
    taught: tuple[SceneObject, ...]

    @cached_property
    def by_id(self) -> dict[str, SceneObject]:
        return {o.id: o for o in self.taught}

    @cached_property
    def _first(self) -> dict[str, list[SceneObject]]:
        first: dict[str, list[SceneObject]] = {prefix: [] for prefix in _GAPS}
        for thing in (o for o in self.taught if not o.fixed):
            for prefix, gap in _GAPS.items():
                if gap(thing, thing) < 1 and all(gap(o, thing) >= 1 for o in first[prefix]):
                    first[prefix].append(thing)
        return first

    def roles(self, things: Sequence[SceneObject]) -> dict[str, str]:
        """From the scene's ids to the taught ones. A rule meets strangers, so a doubt is a no."""
        seen = {o.id: o for o in things}
        roles = {
            theirs: ours
            for ours, theirs in recognise(self.taught, things).items()
            if not (seen[theirs].appearance and self.by_id[ours].appearance)
            or unlikeness(self.by_id[ours], seen[theirs]) < _SURE
        }
        taught, found = ([o.id for o in group if is_line(o)] for group in (self.taught, things))
        if len(taught) == len(found) == 1:  # What stands on a line changes how long it looks.
            roles = {k: v for k, v in roles.items() if v != taught[0]} | {found[0]: taught[0]}
        return roles

    def known(self, thing: SceneObject, role: str | None) -> SceneObject:
        """A file gives solid shapes, but this one was shown to hold things."""
        floor_m = self.by_id[role].shape.floor_m if role else 0.0
        if thing.appearance or thing.shape.floor_m or not floor_m:
            return thing
        return replace(
            thing, shape=replace(thing.shape, floor_m=min(floor_m, thing.shape.size_m[2]))
        )

    def classes(self, thing: SceneObject, role: str | None) -> list[str]:
        named = [NAME + role] if role else []
        if thing.fixed:
            return named + [LINE] * is_line(thing) + [ZONE] * is_zone(thing)
        found = [LOOSE, CYLINDER if thing.shape.cylinder else BOX]
        for prefix, gap in _GAPS.items():
            gaps = {o.id: gap(o, thing) for o in self._first[prefix]}
            if gaps and min(gaps.values()) < 1:
                found.append(prefix + min(gaps, key=gaps.__getitem__))
        return found + named


def class_in_words(name: str) -> str:
    for prefix, words in (
        (COLOUR, "whatever is coloured like "),
        (KIND, "whatever is shaped like "),
    ):
        if name.startswith(prefix):
            return words + name.removeprefix(prefix)
    return {LOOSE: "everything", BOX: "every box", CYLINDER: "every cylinder"}.get(
        name, name.removeprefix(NAME)
    )
