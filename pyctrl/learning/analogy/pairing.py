"""One thing as it stands to another, and a relation as a set of such pairings."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pyctrl.learning.analogy.descriptor import describe
from pyctrl.world.forms import Json, check_format, object_from_json, object_json
from pyctrl.world.geometry import Array, rotate
from pyctrl.world.scene import CONTACT_M, SceneObject

ANALOGY = "pyctrl.relation/1"
IN, ON, BESIDE = "in", "on", "beside"
_LEANS_RAD = math.radians(12)


@dataclass(frozen=True, eq=False)
class Pairing:
    """Along the table's axes."""

    thing: SceneObject
    base: SceneObject

    @cached_property
    def descriptor(self) -> Array:
        return describe(self.base, self.thing.shape, [self.thing.T_base_object])[0]

    @cached_property
    def key(self) -> str:
        """The same on every robot that knows this pairing."""
        text = json.dumps([object_json(o) for o in (self.bare.thing, self.bare.base)])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @cached_property
    def bare(self) -> "Pairing":
        """With shapes and poses only."""
        return Pairing(
            *(SceneObject("-", o.shape, o.T_base_object) for o in (self.thing, self.base))
        )

    @cached_property
    def offset(self) -> Array:
        return self.thing.stance.xy - self.base.stance.xy

    @cached_property
    def gap_m(self) -> float:
        return self.thing.gap_m(self.base)

    @cached_property
    def off_centre(self) -> float:
        """0 over the base's middle, and 1 over its corner or, if it is round, its rim."""
        base = self.base.stance
        shares = rotate(self.offset, -base.heading_rad) / base.half_m
        return float(np.linalg.norm(shares)) / (1 if is_round(self.base) else math.sqrt(2))

    @property
    def leans(self) -> bool:
        return bool(np.abs(self.thing.T_base_object[2, :3]).max() < math.cos(_LEANS_RAD))

    @cached_property
    def contact(self) -> str | None:
        """None if the two are on different levels, and the base does not carry the thing."""
        thing, base = self.thing.stance, self.base.stance
        is_over = self.base.distance(np.r_[thing.xy, self.base.position[2]][None])[0] < 0
        sunk = base.bottom_m - 0.002 < thing.bottom_m < base.top_m - CONTACT_M
        if is_over and sunk and np.prod(thing.half_m) < np.prod(base.half_m) * (1 + self.leans):
            return IN
        if self.thing.is_on(self.base) and (is_over or not self.base.is_mark):
            return ON
        return BESIDE if abs(thing.bottom_m - base.bottom_m) < CONTACT_M and not is_over else None


def is_round(thing: SceneObject) -> bool:
    return bool(thing.shape.cylinder and abs(thing.T_base_object[2, 2]) > 0.7)


@dataclass(frozen=True, eq=False)
class Analogy:
    shown: tuple[Pairing, ...]
    answers: Mapping[str, bool] = field(default_factory=dict)  # Whether a pairing, by key, is one.
    others: tuple["Analogy", ...] = ()  # The relations that were taught to other skills.


def analogy_json(analogy: Analogy) -> Json:
    return {
        "format": ANALOGY,
        "shown": [[object_json(p.thing), object_json(p.base)] for p in analogy.shown],
        "answers": dict(analogy.answers),
        "others": [analogy_json(other) for other in analogy.others],
    }


def analogy_from_json(data: Any, source: object) -> Analogy:
    check_format(data, ANALOGY, source)
    return Analogy(
        tuple(Pairing(*(object_from_json(o, source) for o in pair)) for pair in data["shown"]),
        data["answers"],
        tuple(analogy_from_json(other, source) for other in data["others"]),
    )
