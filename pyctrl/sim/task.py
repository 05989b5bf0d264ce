"""Tasks as data: what lies on the table, and the ways in which a person arranges it."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pyctrl.world.errors import BadInput
from pyctrl.world.files import ClosedForm, Name, Position, parse, read_toml

SHIPPED = Path(__file__).parent / "tasks"

# One size, or the least and the most from which the seed draws one.
_Size = Annotated[
    list[Annotated[float, Field(ge=0.015, le=0.3)]],
    Field(min_length=2, max_length=2),
    BeforeValidator(lambda size: size if isinstance(size, list) else [size, size]),
]
_Length = Annotated[
    list[Annotated[float, Field(ge=0.015, le=0.7)]],
    Field(min_length=2, max_length=2),
    BeforeValidator(lambda size: size if isinstance(size, list) else [size, size]),
]
_Share = Annotated[float, Field(ge=0, le=1)]
_Offset = Annotated[float, Field(ge=-0.5, le=0.5)]
_Sides = Annotated[list[_Size], Field(min_length=2, max_length=2)]


class Kind(ClosedForm):
    box: Annotated[list[_Size], Field(min_length=3, max_length=3)] | None = None
    cylinder: _Sides | None = None
    card: Annotated[list[_Length], Field(min_length=2, max_length=2)] | None = None
    like: Name | None = None
    open: bool = False
    pan: bool = False  # An open box that has no wall at its +x, and a thin floor with a lip.
    hung: bool = False  # An open box that hangs at the table's edge, where its `y` in start says.
    notch: bool = False  # A corner is cut away, which leaves an L.
    rgb: Annotated[list[_Share], Field(min_length=3, max_length=3)] | None = None
    letter: str = Field("", pattern="^[A-Za-z0-9]?$")
    picture: int | None = Field(None, ge=0, le=10**6)
    balls: int = Field(0, ge=0, le=24)
    lid_of: Name | None = None
    door_of: Name | None = None
    drawer_of: Name | None = None
    hinge: Literal["left", "right"] = "left"  # As seen from in front.
    spare: bool = False  # It is in no demonstration.

    @property
    def body(self) -> str | None:
        return self.lid_of or self.door_of or self.drawer_of

    @model_validator(mode="after")
    def _one(self) -> Self:
        forms = (
            self.box,
            self.cylinder,
            self.card,
            self.like,
            self.lid_of,
            self.door_of,
            self.drawer_of,
        )
        if (self.pan or self.hung) and not (self.open and self.box and self.pan != self.hung):
            raise ValueError("only an open box is a pan, or else is hung")
        if self.balls and not self.open:
            raise ValueError("only an open object holds balls")
        if len(forms) - forms.count(None) != 1:
            raise ValueError(
                "give either box = [x, y, z] or cylinder = [diameter, height], or card = [x, y], "
                "or like, lid_of, door_of or drawer_of with another object's name"
            )
        if self.open and (self.card or self.letter or self.picture is not None):
            raise ValueError("an open object is no card, and has no letter or picture")
        if self.notch and (self.open or self.letter or self.picture is not None or not self.box):
            raise ValueError("only a plain, closed box has a notch")
        return self


class Step(ClosedForm):
    """With neither `on` nor `beside`, the object goes anywhere."""

    move: Name
    on: Name | None = None  # Or into, if that one is open.
    beside: Name | None = None
    offset: list[_Offset] = Field(default_factory=lambda: [0.0, 0.0], min_length=2, max_length=2)
    axes: Literal["table", "own"] = "table"  # Of `offset` and `turn_deg`; always own with `on`.
    turn_deg: float | None = None
    x: Annotated[float, Field(ge=0.38, le=0.75)] | None = None  # With no reference: how far ahead.
    y: Annotated[float, Field(ge=-0.55, le=0.55)] | None = None
    side: Literal["near", "far"] | None = None  # Anywhere on it, of the strip that it is `beside`.
    gap: Annotated[float, Field(ge=0.01, le=0.2)] | None = None  # From `beside`, on any side.
    loosely: bool = False  # Anywhere on or in its reference will do.
    vary: float = Field(0.0, ge=0, le=0.2)  # By up to so much, its place is left to chance.
    vary_deg: float = Field(0.0, ge=0, le=180)
    swing_deg: float = Field(0.0, ge=0, le=130)  # For a door.
    slide: float = Field(0.0, ge=0, le=0.25)  # For a drawer.
    pour: Name | None = None
    sweep: Name | None = None  # The object is a tool, with which the dirt goes into this one.
    shoved: bool = False  # The robot may do it with open fingers.

    @property
    def reference(self) -> str | None:
        return self.on or self.beside

    @property
    def into(self) -> str | None:
        """For a step after which the object stands where it stood."""
        return self.pour or self.sweep

    @property
    def own_axes(self) -> bool:
        return self.on is not None or self.axes == "own"


class Way(ClosedForm):
    steps: list[Step] = Field(min_length=1, max_length=32)
    begun: int = Field(0, ge=0)  # Steps that the person does before a run. Such a way is not shown.
    unseen: bool = False  # For a rule or pairs: a way of runs, which is not shown.
    ordered: int = Field(0, ge=0)  # For a rule: so many of the first steps must keep their order.

    @property
    def last_steps(self) -> list[Step]:
        return list({step.move: step for step in self.steps}.values())


_Range = Annotated[
    list[Annotated[float, Field(ge=-180, le=180)]], Field(min_length=2, max_length=2)
]


class Stand(ClosedForm):
    """Where the camera stands. At a bearing of 0 it faces the arm, and at 90 it is on its left."""

    bearing_deg: _Range = Field([-50.0, 50.0])
    slope_deg: Annotated[
        list[Annotated[float, Field(ge=20, le=85)]], Field(min_length=2, max_length=2)
    ] = Field([42.0, 62.0])
    distance: Annotated[
        list[Annotated[float, Field(ge=0.5, le=2)]], Field(min_length=2, max_length=2)
    ] = Field([0.9, 1.05])
    aim: Position = Field([0.53, 0.0, 0.02])


class Service(ClosedForm):
    """People who bring every object that is no card, bar the sign, and take piles away."""

    bring_to: list[Name] = Field(min_length=1, max_length=4)
    take_from: Name
    sign: Name  # It stands beside `take_from` for the beat before a pile is taken.
    beats: int = Field(30, ge=4, le=200)
    things: int = Field(18, ge=0)  # In so many beats.
    pickups: int = Field(6, ge=1)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.things > self.beats or 3 * self.pickups > self.beats:
            raise ValueError("a beat brings one thing at most, and pickups are three beats apart")
        return self


class Dirt(ClosedForm):
    """Beads, strewn between the limits `x` and `y`: evenly, or in so many heaps."""

    beads: int = Field(40, ge=1, le=120)
    size: float = Field(0.008, ge=0.005, le=0.012)
    heaps: int = Field(0, ge=0, le=12)
    x: Annotated[list[Annotated[float, Field(ge=0.3, le=0.8)]], Field(min_length=2, max_length=2)]
    y: Annotated[list[_Offset], Field(min_length=2, max_length=2)]
    rgb: Annotated[list[_Share], Field(min_length=3, max_length=3)] | None = None


class Task(ClosedForm):
    version: Literal[1]
    about: Name
    objects: dict[Name, Kind] = Field(min_length=1, max_length=32)
    ways: list[Way] = Field(min_length=1, max_length=8)
    play: Literal["arrange", "procedure", "sort", "turns", "rule", "pairs"] = "arrange"
    start: list[Step] = Field(default_factory=list, max_length=14)
    hitch: list[Step] = Field(default_factory=list, max_length=4)  # In a run's start, for a rule.
    habits: list[Literal["lingers", "leans", "nudges", "relights"]] = Field([], max_length=4)
    apart: float = Field(0.0, ge=0, le=0.2)
    camera: Stand = Field(default_factory=lambda: Stand.model_validate({}))
    room: bool = False
    dirt: Dirt | None = None
    diners: Service | None = None

    def shown_way(self, index: int) -> Way:
        """The teacher takes the ways in turn."""
        ways = [way for way in self.ways if not (way.begun or way.unseen)]
        return ways[index % len(ways)]

    @property
    def has_casts(self) -> bool:
        """Whether each way has objects of its own."""
        return self.play in ("rule", "pairs")

    def _check(self, steps: list[Step], once: bool) -> None:
        for i, step in enumerate(steps):
            for name in (step.move, step.reference, step.into):
                if name is not None and name not in self.objects:
                    raise ValueError(f"a step names {name!r}, which is not in objects")
            if (step.x, step.y) != (None, None) and step.reference:
                raise ValueError(f"{step.move!r} has both x or y and a reference, but can have one")
            if step.sweep and not self.dirt:
                raise ValueError(f"{step.move!r} sweeps, but there is no [dirt]")
            if (step.side or step.gap) and not step.beside:
                raise ValueError(f"{step.move!r} has a side or a gap, but is beside nothing")
            if step.on and step.beside:
                raise ValueError(f"{step.move!r} has both on and beside, but can have one")
            later = [s.move for s in steps[i + 1 :] if once]
            if step.move in later or step.reference in (step.move, *later):
                raise ValueError(f"move {step.move!r} once, and after what it refers to")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = list(self.objects)
        for i, (name, kind) in enumerate(self.objects.items()):
            if kind.like and (kind.like not in names[:i] or self.objects[kind.like].like):
                raise ValueError(f"{name!r} must be like an earlier object that has its own shape")
            body = self.objects.get(kind.body or "")
            if kind.body and not (
                kind.body in names[:i] and body and body.open and (body.box or kind.lid_of)
            ):
                raise ValueError(f"{name!r} must belong to an earlier box that is open")
        placed = {step.move for step in self.start if abs(step.y or 0) >= 0.25}
        hung = [name for name, kind in self.objects.items() if kind.hung]
        if len(hung) > 1 or not placed.issuperset(hung):
            raise ValueError("one object can be hung, and needs a y of 0.25 or more under start")
        self._check(self.start, once=True)
        if service := self.diners:
            cards = {step.move for step in self.start}
            if not cards > {*service.bring_to} or service.take_from not in cards:
                raise ValueError("the diners' places must be laid out under start")
            if service.sign not in self.objects.keys() - cards:
                raise ValueError("the diners' sign must be in objects, and not under start")
            if any(len(way.steps) >= len(cards) for way in self.ways):
                raise ValueError("with diners, a way must have fewer steps than there are places")
        self._check(self.hitch, once=True)
        if self.hitch and self.play != "rule":
            raise ValueError('a hitch needs play = "rule"')
        for way in self.ways:
            self._check(way.steps, once=self.play != "procedure")
            if any(self.objects[self.objects[s.move].like or s.move].card for s in way.steps):
                raise ValueError("a card cannot be moved; lay it out under start")
            cabinets = {kind.door_of or kind.drawer_of for kind in self.objects.values()}
            if any(step.move in cabinets for step in way.steps):
                raise ValueError("a cabinet cannot be moved; lay it out under start")
        if all(way.begun or way.unseen for way in self.ways):
            raise ValueError("one way must be shown, and so be neither begun nor unseen")
        return self


def shipped_tasks() -> dict[str, Path]:
    return {path.stem: path for path in SHIPPED.glob("*.toml")}


def load_task(name: str) -> Task:
    """A shipped task by its name, or any other from its file."""
    shipped = shipped_tasks()
    if name.lower() not in shipped and not name.lower().endswith(".toml"):
        raise BadInput(
            f"There is no task called {name!r}. Choose {', '.join(sorted(shipped))}, "
            "or give a .toml file that describes the task."
        )
    path = shipped.get(name.lower(), Path(name))
    if not os.path.isfile(path):  # A skill from another robot brings only its task's name.
        raise BadInput(f"There is no file {path} with the twin's task. Check the path, or --task.")
    return parse(Task, read_toml(path), path)
