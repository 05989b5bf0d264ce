"""The settings for whereabouts: the method, the named places, and what the twin mislays."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pyctrl.world.files import ClosedForm, Name
from pyctrl.world.sheets import name_key
from pyctrl.world.viewpoints import WORKPLACE, Viewpoint

MAX_PLACES = 20

_Number = Annotated[float, Field(ge=-20, le=20)]
_Triple = Annotated[list[_Number], Field(min_length=3, max_length=3)]
Spot = Annotated[list[Annotated[float, Field(ge=-3, le=3)]], Field(min_length=2, max_length=2)]


class WhereSettings(ClosedForm):
    method: Literal["default", "published", "last-seen"] = "default"
    workplace: Name = WORKPLACE


class PlaceSettings(ClosedForm):
    at: _Triple | None = None
    joints: Annotated[list[_Number], Field(min_length=1, max_length=12)] | None = None
    base: _Triple | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.at and self.joints) or not (self.at or self.joints or self.base):
            raise ValueError("give at = [x, y, z] or else joints, or base = [x, y, heading]")
        return self


def check_places(
    places: Mapping[str, PlaceSettings], workplace: str, on_hand: bool, mobile: bool
) -> None:
    if len(places) > MAX_PLACES:
        raise ValueError(f"there are {len(places)} places; name up to {MAX_PLACES}")
    if places and not on_hand:
        raise ValueError('a camera on a stand cannot go to [places]; they need camera.on = "hand"')
    taken = {name_key(workplace)}
    for name, place in places.items():
        if name_key(name) in taken:
            raise ValueError(f"{name!r} also names another place, or the workplace; rename it")
        if place.base and not mobile:
            raise ValueError(f"the place {name!r} has a base, but base.driver is none")
        taken.add(name_key(name))


def viewpoints(places: Mapping[str, PlaceSettings]) -> tuple[Viewpoint, ...]:
    return tuple(
        Viewpoint(name, p.at or (), p.joints or (), p.base or ()) for name, p in places.items()
    )
