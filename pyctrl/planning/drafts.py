"""A plan in the making, and how a path of an object is added to it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from pyctrl.planning.driving import Floor
from pyctrl.planning.fitting import POINTS, Fitting, Job, Miss
from pyctrl.planning.grips import Grip
from pyctrl.planning.options import Options
from pyctrl.world import mobile, paths
from pyctrl.world.geometry import Array, apply, inverse
from pyctrl.world.motions import Carry, Gesture
from pyctrl.world.robot import Robot
from pyctrl.world.scene import POINT_M, Move, Scene, SceneObject, Stop

_CLEAR_M, _PRESSED_M = 0.003, 0.005
_GRIPS, _GRIPS_ON_WHEELS, _STATIONS = 60, 6, 24
_ROLLS_M = (0.0, 0.35, 0.7, -0.3, -0.55)  # How far the base goes along while the arm works.
_SHOWN_M_S = 0.2  # For the times of a path in a plan.


@dataclass(frozen=True, eq=False)
class Draft:
    scene: Scene  # As the moves so far leave it.
    robot: Robot | None
    options: Options
    moves: tuple[Move, ...] = ()
    motions: tuple[Carry | Gesture, ...] = ()
    reasons: tuple[str, ...] = ()
    stops: tuple[Stop, ...] = ()
    acted: frozenset[int] = frozenset()
    iterations: int = 0

    @cached_property
    def floor(self) -> Floor:
        assert self.robot
        return Floor(self.robot, self.scene, self.options)

    def failed(self, reasons: Iterable[str], stops: Iterable[Stop] = ()) -> "Draft":
        return replace(self, reasons=(*self.reasons, *reasons), stops=(*self.stops, *stops))

    def then(self, move: Move, motion: Carry | Gesture | None) -> "Draft":
        thing = self.scene[move.object]
        shift = move.T_base_object @ inverse(thing.T_base_object)
        along = [
            Move(o.id, shift @ o.T_base_object) for o in riders(self.scene, thing) if move.path
        ]
        draft = replace(self, scene=self.scene.after([move, *along]), moves=(*self.moves, move))
        if motion is None or self.robot is None:
            return draft
        robot = mobile.standing_at(self.robot, motion.leave[-1])
        return replace(draft, robot=robot, motions=(*self.motions, motion))


def riders(scene: Scene, thing: SceneObject) -> list[SceneObject]:
    things = (o for o in scene.things if o.id != thing.id and not o.fixed)
    inside = [o for o in things if thing.distance(o.position[None])[0] < 0]
    return [o for o in inside if np.prod(o.shape.size_m) < np.prod(thing.shape.size_m)]


def move_along(thing: SceneObject, path: Array, **more: str | None) -> Move:
    times = (paths.distances_m(path) / _SHOWN_M_S).round(3).tolist()
    return replace(Move(thing.id, path[-1], path=tuple(zip(times, path, strict=True))), **more)  # type: ignore[arg-type]


def obstruction(job: Job, body: str | None) -> Miss | None:
    """For the object alone. What it touches at the start, it may go on touching."""
    margins_m = {}
    for other in (
        o for o in job.scene.objects if o.id not in (job.thing.id, body) and not o.is_mark
    ):
        at_first = job.thing.touches(other, 2 * _CLEAR_M)
        overlaps = job.thing.touches(other, -_PRESSED_M / 2)
        part_of_it = (
            job.tied
            and body
            and other.fixed
            and (at_first or other.touches(job.scene[body], _CLEAR_M))
        )
        if not (job.tied and overlaps) and not (
            part_of_it and job.thing.at(job.path[-1]).touches(other, 0.02)
        ):
            margins_m[other] = -_PRESSED_M * (1 + overlaps) if at_first else _CLEAR_M
    points = job.scene.points
    for index, T in enumerate(job.path):
        there = job.thing.at(T)
        hits = tuple(o.id for o, margin_m in margins_m.items() if there.touches(o, margin_m))
        hits += (POINTS,) if points is not None and (there.distance(points) < POINT_M).any() else ()
        if hits:
            return Miss(index, hits, f"would run into {' and '.join(hits)}")
    return None


def _on_wheels(draft: Draft, fitting: Fitting, job: Job, clear: list[Grip]) -> Gesture | Miss:
    """First with the base at rest, and then with it rolling along."""
    floor, share = draft.floor, np.linspace(0, 1, len(job.path))[:, None]
    tips = (
        apply(job.path[0], clear[0].T_object_tool[:3, 3]),
        apply(job.path[-1], clear[0].T_object_tool[:3, 3]),
    )
    tried = False
    for roll_m in _ROLLS_M:
        for station in floor.stations(np.array(tips[: 1 if roll_m else 2]), _STATIONS):
            place, tried = floor.place(station), True
            places = place + share * roll_m * np.array([np.cos(place[2]), np.sin(place[2]), 0])
            for grip in clear:
                if gesture := fitting.gesture(grip, places):
                    return replace(gesture, drive=floor.drive(station))
    if tried:
        return fitting.miss
    names = floor.in_the_way(tips[0])
    return Miss(0, names, f"lies where the base cannot come{''.join(f' past {n}' for n in names)}")


def fitted(
    draft: Draft, job: Job, body: str | None, grips: Callable[[Robot], Iterable[Grip]]
) -> Gesture | Miss | None:
    """None if there is no arm to check, and nothing is in the object's way."""
    if (miss := obstruction(job, body)) or draft.robot is None:
        return miss
    fitting = Fitting(job, draft.robot, draft.options)
    clear: Iterator[Grip] = filter(fitting.is_clear, grips(draft.robot))
    if draft.robot.is_mobile:
        some = list(islice(clear, _GRIPS_ON_WHEELS))
        return _on_wheels(draft, fitting, job, some) if some else fitting.miss
    return next(filter(None, map(fitting.gesture, islice(clear, _GRIPS))), fitting.miss)
