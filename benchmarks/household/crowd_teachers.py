"""Generated teachers of a table setting and of Toris's blocks, and what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pyctrl.world.geometry import pose, wrap, yaw
from pyctrl.world.placements import set_down
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject, Shape

TABLE = SceneObject("table", Shape(False, (1.0, 1.4, 0.04)), pose((0.6, 0, -0.02)), fixed=True)
SHAPES = {  # Those of the twin's task `setting`.
    "plate": Shape(True, (0.13, 0.13, 0.035)),
    "napkin": Shape(False, (0.11, 0.07, 0.02)),
    "fork": Shape(False, (0.085, 0.026, 0.026)),
    "knife": Shape(False, (0.14, 0.024, 0.024)),
    "cup": Shape(True, (0.058, 0.058, 0.075)),
}
OFFSETS = {"plate": 0j, "napkin": 0.14j, "fork": 0.14j, "knife": -0.12j, "cup": 0.13 - 0.07j}
FAULTS = "random", "order", "missing", "partly"
CHAIR = Shape(False, (0.05, 0.3, 0.1))
ANCHORS = "anywhere", "table", "chair"
_WITHIN_M, _WITHIN_RAD = 0.02, np.radians(10)


def put(id: str, shape: Shape, xy: complex, turn_rad: float = 0.0) -> SceneObject:
    return SceneObject(id, shape, pose((xy.real, xy.imag, shape.size_m[2] / 2), yaw(turn_rad)))


def _error(rng: Generator, spread_m: float) -> complex:
    return complex(*rng.normal(0, spread_m, 2))


def _anywhere(rng: Generator) -> complex:
    return complex(rng.uniform(0.25, 0.8), rng.uniform(-0.5, 0.5))


def strewn(rng: Generator, shapes: dict[str, Shape], *fixed: SceneObject) -> Scene:
    things = list(fixed)
    for id, shape in shapes.items():
        while True:
            new = put(id, shape, _anywhere(rng), rng.uniform(0, 7))
            if all(new.gap_m(other) > 0.04 for other in things):
                break
        things.append(new)
    return Scene((TABLE, *things))


def shown(start: Scene, ends: Sequence[SceneObject]) -> Demonstration:
    """Each thing comes to rest on what was put down before it."""
    placed: list[SceneObject] = []
    for thing in ends:
        placed.append(set_down(thing, placed))
    return Demonstration(start, tuple(Move(o.id, o.T_base_object) for o in placed))


@dataclass(frozen=True)
class Seat:
    """Where a place is to be laid, and how it is turned."""

    xy: complex
    turn_rad: float = 0.0
    fixed: tuple[SceneObject, ...] = ()

    @staticmethod
    def drawn(rng: Generator, anchor: str) -> "Seat":
        xy = complex(rng.uniform(0.42, 0.6), rng.uniform(-0.25, 0.25))
        if anchor != "chair":
            return Seat(0.5 + 0j if anchor == "table" else xy)
        turn_rad = rng.uniform(-0.7, 0.7)
        chair = put("chair", CHAIR, xy - 0.2 * np.exp(1j * turn_rad), turn_rad)
        return Seat(xy, turn_rad, (SceneObject("chair", CHAIR, chair.T_base_object, True),))

    def place(self, id: str, left_handed: bool) -> complex:
        offset = OFFSETS[id].conjugate() if left_handed else OFFSETS[id]
        return complex(self.xy + offset * np.exp(1j * self.turn_rad))


def setting(
    rng: Generator, seat: Seat, fault: str = "", left_handed: bool = False
) -> Demonstration:
    """Honest teachers err by 3 to 10 mm, each to a measure of their own, and vary their order."""
    error_m, order = rng.uniform(0.003, 0.01), ["plate", "napkin", "fork", "knife"]
    order.insert(int(rng.choice([1, 3, 4, 4])), "cup")
    places = {id: seat.place(id, left_handed) + _error(rng, error_m) for id in order}
    places["fork"] = places["napkin"] + _error(rng, error_m / 2)
    turns = {id: seat.turn_rad + rng.normal(0, 5 * error_m) for id in order}
    some = rng.choice(order[1:], rng.integers(1, 3), replace=False).tolist()
    for id in order if fault == "random" else some if fault == "partly" else ():
        meant = places[id]
        while abs(places[id] - meant) < 0.08:
            places[id], turns[id] = _anywhere(rng), rng.uniform(0, 7)
    while fault == "order" and order.index("napkin") < order.index("fork"):
        rng.shuffle(order)
    order = [id for id in order if fault != "missing" or id not in some]
    ends = [put(id, SHAPES[id], places[id], turns[id]) for id in order]
    return shown(strewn(rng, SHAPES, *seat.fixed), ends)


def crowd(
    rng: Generator, count: int, careless: int, anchor: str = "anywhere", left_handed: int = 0
) -> tuple[list[Demonstration], list[str]]:
    """The demonstrations, and the fault of each, if it has one."""
    first = int(rng.integers(len(FAULTS)))
    faults = [FAULTS[(first + i) % len(FAULTS)] for i in range(careless)]
    faults += [""] * (count - careless)
    made = [
        (setting(rng, Seat.drawn(rng, anchor), fault, i >= count - left_handed), fault)
        for i, fault in enumerate(faults)
    ]
    order = rng.permutation(count)
    return [made[i][0] for i in order], [made[i][1] for i in order]


def is_laid(end: Scene, seat: Seat | None, left_handed: bool = False) -> bool:
    """With no seat given, it may be anywhere."""
    seat = seat or Seat(complex(*end["plate"].position[:2]))
    return end["fork"].is_on(end["napkin"]) and all(
        abs(complex(*end[id].position[:2]) - seat.place(id, left_handed)) < _WITHIN_M
        and abs(wrap(end[id].stance.heading_rad - seat.turn_rad, end[id].stance.turns))
        < _WITHIN_RAD
        for id in SHAPES
    )


def as_csv(demonstrations: Sequence[Demonstration]) -> str:
    """In the base frame, and without the table."""
    lines = ["demonstration,item,role,x,y,turn_deg,length,width,diameter,height"]
    for number, one in enumerate(demonstrations, 1):
        end = one.start.after(one.moves)
        for o in (*(o for o in end.things if o.fixed), *(end[m.object] for m in one.moves)):
            (x, y), (a, b, c) = o.position[:2], o.shape.size_m
            sizes = f",,{a},{c}" if o.shape.cylinder else f"{a},{b},,{c}"
            turn_deg = np.degrees(np.arctan2(o.T_base_object[1, 0], o.T_base_object[0, 0]))
            role = "landmark" * o.fixed
            lines.append(f"teacher {number},{o.id},{role},{x:.4f},{y:.4f},{turn_deg:.1f},{sizes}")
    return "\n".join(lines) + "\n"


TOWER = {f"block-{i}": Shape(False, (0.08 - 0.01 * i, 0.08 - 0.01 * i, 0.03)) for i in range(5)}
ROWS = ("light-blue", "blue", "dark-blue"), ("light-green", "dark-green"), ("red",)
PYRAMID = {id: Shape(False, (0.05, 0.05, 0.04)) for row in ROWS for id in row}


def tower(rng: Generator) -> Demonstration:
    xy = 0.5 + _error(rng, 0.005)
    ends = [
        put(id, shape, xy + _error(rng, 0.002), rng.normal(0, 0.04)) for id, shape in TOWER.items()
    ]
    return shown(strewn(rng, TOWER), ends)


def pyramid(rng: Generator, any_order: bool, any_place: bool) -> Demonstration:
    """Row by row, as in Toris 6.3.2."""
    ends: list[SceneObject] = []
    for row in ROWS:
        slots = rng.permutation(len(row)) if any_place else range(len(row))
        own = [
            put(id, PYRAMID[id], xy + _error(rng, 0.0015), rng.normal(0, 0.02))
            for id, slot in zip(row, slots, strict=True)
            for xy in [0.5 + 0.06j * (slot - (len(row) - 1) / 2)]
        ]
        ends += [own[i] for i in rng.permutation(len(own))] if any_order else own
    return shown(strewn(rng, PYRAMID), ends)
