"""What an expert template says, and the files that hold them."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pyctrl.world.files import ClosedForm, Name, parse, read_toml
from pyctrl.world.scene import SceneObject

SHIPPED = Path(__file__).with_name("shipped.toml")
MAX_TEMPLATES = 32
_FLAT_M = 0.015
_Kind = Literal["any", "round", "box", "open", "flat"]
_Coordinate = Annotated[float, Field(ge=-2, le=2)]


class ExpertTemplate(ClosedForm):
    about: Name = "as your file has it"
    # How the goal is measured, and which parts of the start it depends on.
    origin: Literal["a", "table"] = Field("a", alias="from")
    axes: Literal["table", "own", "side", "line", "span"] = "table"
    given: list[Literal["a on table", "b from a"]] = Field(default_factory=list, max_length=2)
    # When it is recommended.
    moved: _Kind = "any"
    a: _Kind = "any"
    b: _Kind = "any"
    contact: Literal["free", "none", "any", "on", "in"] = "free"
    within_m: float = Field(0.3, gt=0, le=2)
    at: list[_Coordinate] | None = Field(None, min_length=2, max_length=2)
    prior: float = Field(0.0, ge=-20, le=20)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.origin == "table" and self.axes != "table":
            raise ValueError(f'axes = "{self.axes}" belong to an object, so it needs from = "a"')
        if self.contact in ("any", "on", "in") and (self.origin != "a" or self.has_a_line):
            raise ValueError('what lies on or in a needs from = "a", and axes of table or own')
        for role in "ab"[self.roles :]:
            if getattr(self, role) != "any":
                raise ValueError(f"it says what {role} is, but from, axes and given use no {role}")
        return self

    @property
    def has_a_line(self) -> bool:
        """Whether its axes come from where b stands."""
        return self.axes not in ("table", "own")

    @property
    def roles(self) -> int:
        """How many objects that stay put it needs."""
        if self.has_a_line or "b from a" in self.given:
            return 2
        return int(self.origin == "a" or bool(self.given))

    @property
    def is_plain(self) -> bool:
        """Whether it reads the demonstrations in a way that learning has weighed already."""
        return not (self.has_a_line or self.given)


def is_of_kind(thing: SceneObject, kind: str) -> bool:
    shape = thing.shape
    kinds = {"round": shape.cylinder, "box": not shape.cylinder, "open": shape.floor_m > 0}
    return (kinds | {"any": True, "flat": thing.stance.height_m < _FLAT_M})[kind]


class _File(ClosedForm):
    version: Literal[1]
    off: list[Name] = Field(default_factory=list, max_length=2 * MAX_TEMPLATES)
    templates: dict[Name, ExpertTemplate] = Field(default_factory=dict, max_length=MAX_TEMPLATES)


class _OwnFile(_File):
    @model_validator(mode="after")
    def _known(self) -> Self:
        names = _shipped() | self.templates
        if unknown := [name for name in self.off if name not in names]:
            raise ValueError(f"off names {unknown[0]!r}; choose from {', '.join(names)}")
        return self


class Portfolio:
    """The shipped templates with the user's. Equal files give the same object, for caches."""

    def __init__(self, own: _File | None) -> None:
        self.own, self.off = (own.templates, own.off) if own else ({}, [])
        self.all = _shipped() | self.own
        self.templates = {name: t for name, t in self.all.items() if name not in self.off}


@lru_cache(maxsize=1)
def _shipped() -> dict[str, ExpertTemplate]:
    return parse(_File, read_toml(SHIPPED), SHIPPED).templates


@lru_cache(maxsize=4)
def _read(path: Path | None, _stamp: object) -> Portfolio:
    return Portfolio(parse(_OwnFile, read_toml(path), path) if path else None)


def portfolio(path: Path | None = None) -> Portfolio:
    """The user's file need not exist. It is read again once it has changed."""
    if path is None or not path.exists():
        return _read(None, None)
    stat = path.stat()
    return _read(path, (stat.st_ino, stat.st_size, stat.st_ctime_ns))
