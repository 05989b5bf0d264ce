"""Tasks as data: what lies on the table, and the ways in which a person arranges it."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pyctrl.world.errors import BadInput
from pyctrl.world.files import ClosedForm, Name, parse, read_toml

SHIPPED = Path(__file__).parent / "tasks"

# One size, or the least and the most from which the seed draws one.
_Size = Annotated[
    list[Annotated[float, Field(ge=0.015, le=0.3)]],
    Field(min_length=2, max_length=2),
    BeforeValidator(lambda size: size if isinstance(size, list) else [size, size]),
]
_Share = Annotated[float, Field(ge=0, le=1)]
_Offset = Annotated[float, Field(ge=-0.5, le=0.5)]
_Sides = Annotated[list[_Size], Field(min_length=2, max_length=2)]


class Kind(ClosedForm):
    box: Annotated[list[_Size], Field(min_length=3, max_length=3)] | None = None
    cylinder: _Sides | None = None
    card: _Sides | None = None
    like: Name | None = None
    open: bool = False
    notch: bool = False  # A corner is cut away, which leaves an L.
    rgb: Annotated[list[_Share], Field(min_length=3, max_length=3)] | None = None
    letter: str = Field("", pattern="^[A-Za-z0-9]?$")
    picture: int | None = Field(None, ge=0, le=10**6)
    spare: bool = False  # It is in no demonstration.

    @model_validator(mode="after")
    def _one(self) -> Self:
        if [self.box, self.cylinder, self.card, self.like].count(None) != 3:
            raise ValueError(
                "give either box = [x, y, z] or cylinder = [diameter, height], or card = [x, y], "
                "or like with another object's name"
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
    x: Annotated[float, Field(ge=0.38, le=0.68)] | None = None  # With no reference: how far ahead.
    y: Annotated[float, Field(ge=-0.28, le=0.28)] | None = None
    loosely: bool = False  # Anywhere on or in its reference will do.

    @property
    def reference(self) -> str | None:
        return self.on or self.beside

    @property
    def own_axes(self) -> bool:
        return self.on is not None or self.axes == "own"


class Way(ClosedForm):
    steps: list[Step] = Field(min_length=1, max_length=32)
    begun: int = Field(0, ge=0)  # Steps that the person does before a run. Such a way is not shown.

    @property
    def last_steps(self) -> list[Step]:
        return list({step.move: step for step in self.steps}.values())


class Task(ClosedForm):
    version: Literal[1]
    about: Name
    objects: dict[Name, Kind] = Field(min_length=1, max_length=14)
    ways: list[Way] = Field(min_length=1, max_length=8)
    play: Literal["arrange", "procedure", "sort", "turns"] = "arrange"
    start: list[Step] = Field(default_factory=list, max_length=14)
    habits: list[Literal["lingers", "leans", "nudges", "relights"]] = Field([], max_length=4)
    apart: float = Field(0.0, ge=0, le=0.2)

    def shown_way(self, index: int) -> Way:
        """The teacher takes the ways in turn."""
        ways = [way for way in self.ways if not way.begun]
        return ways[index % len(ways)]

    def _check(self, steps: list[Step], once: bool) -> None:
        for i, step in enumerate(steps):
            for name in (step.move, step.reference):
                if name is not None and name not in self.objects:
                    raise ValueError(f"a step names {name!r}, which is not in objects")
            if (step.x, step.y) != (None, None) and step.reference:
                raise ValueError(f"{step.move!r} has both x or y and a reference, but can have one")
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
        self._check(self.start, once=True)
        for way in self.ways:
            self._check(way.steps, once=self.play != "procedure")
            if any(self.objects[self.objects[s.move].like or s.move].card for s in way.steps):
                raise ValueError("a card cannot be moved; lay it out under start")
        if all(way.begun for way in self.ways):
            raise ValueError("one way must be shown, and so have no begun")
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
    return parse(Task, read_toml(path), path)
