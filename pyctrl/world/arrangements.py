"""An arrangement file: what is in which container, and what lies loose."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from pyctrl.world.files import Form, Name, parse, read_json
from pyctrl.world.sheets import name_key

MAX_ITEMS, MAX_CONTAINERS = 500, 100


def _under(values: dict[str, float], name: str, otherwise: float) -> float:
    """The exact spelling first."""
    key = name_key(name)
    return values.get(name, next((v for n, v in values.items() if name_key(n) == key), otherwise))


class Arrangement(Form):
    model_config = ConfigDict(extra="allow")

    containers: dict[Name, list[Name]] = Field(max_length=MAX_CONTAINERS)
    loose: list[Name]
    room: dict[Name, Annotated[float, Field(ge=0, le=1e9)]] = Field(
        default={}, max_length=MAX_CONTAINERS
    )
    sizes: dict[Name, Annotated[float, Field(ge=1e-6, le=1e9)]] = Field(
        default={}, max_length=MAX_ITEMS
    )

    @property
    def items(self) -> list[str]:
        return [*(item for items in self.containers.values() for item in items), *self.loose]

    def size(self, item: str) -> float:
        return _under(self.sizes, item, 1.0)

    def room_left(self, container: str) -> float:
        room = _under(self.room, container, float("inf"))
        return room - sum(map(self.size, self.containers[container]))

    def loose_sizes(self) -> dict[str, float]:
        """Items of one name stay together."""
        return {item: count * self.size(item) for item, count in Counter(self.loose).items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.items) > MAX_ITEMS:
            raise ValueError(f"it has {len(self.items):,} items, and the limit is {MAX_ITEMS}")
        if self.loose and not self.containers:
            raise ValueError('there is no container; add one, which may be empty: {"shelf": []}')
        for field, given, known in (
            ("room", self.room, self.containers),
            ("sizes", self.sizes, self.items),
        ):
            keys = set(map(name_key, known))
            if strays := [name for name in given if name_key(name) not in keys]:
                raise ValueError(f"{field} names {strays[0]!r}, which is not in the arrangement")
        return self


def read_arrangement(path: Path) -> Arrangement:
    return parse(Arrangement, read_json(path), path)
