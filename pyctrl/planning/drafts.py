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

_PRESSED_M, _FRAME_M = 0.005, 0.02
_GRIPS, _GRIPS_ON_WHEELS, _STATIONS = 40, 14, 16
_ROLLS_M = (0.0, 0.7, 0.35, -0.3, -0.55)  # How far the base goes along while the arm works.
_ONE_STATION_M = 0.9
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


def _margin_m(job: Job, other: SceneObject, body: SceneObject | None) -> float | None:
    """What it touches at an end, it may graze. A joint's own frame is no obstacle at all."""
    ends = job.thing, job.thing.at(job.path[-1])
    if other.id == job.thing.id or other.is_mark or (body and other.id == body.id):
        return None
    if job.tied and ends[0].touches(other, -_PRESSED_M / 2):
        return None
    if job.tied and other.fixed and all(end.touches(other, _FRAME_M) for end in ends) and body:
        return None
    grazed = ends[0].touches(other, _PRESSED_M) or (
        not job.tied and ends[1].touches(other, _PRESSED_M)
    )
    near = not job.tied and any(end.touches(other, job.clear_m) for end in ends)
    return -_PRESSED_M if grazed else 0.0 if near else job.clear_m


def obstruction(job: Job, body: str | None) -> Miss | None:
    """For the object alone."""
    margins = ((o, _margin_m(job, o, job.scene.by_id.get(body or ""))) for o in job.scene.objects)
    margins_m = {other: margin_m for other, margin_m in margins if margin_m is not None}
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
    far = int(np.linalg.norm(tips[1] - tips[0]) > _ONE_STATION_M)
    for roll_m in _ROLLS_M[far:]:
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


def _unlike(grips: Iterable[Grip], fitting: Fitting) -> Iterator[Grip]:
    """For each way of pointing, the first that is clear: the arm would meet the rest alike."""
    taken = set()
    for grip in grips:
        key = *grip.T_object_tool[:3, :3].round(1).ravel(), grip.holds
        if key not in taken and fitting.is_clear(grip):
            taken.add(key)
            yield grip


def fitted(
    draft: Draft, job: Job, body: str | None, grips: Callable[[Robot], Iterable[Grip]]
) -> Gesture | Miss | None:
    """None if there is no arm to check, and nothing is in the object's way."""
    if (miss := obstruction(job, body)) or draft.robot is None:
        return miss
    fitting = Fitting(job, draft.robot, draft.options)
    clear = _unlike(grips(draft.robot), fitting)
    if draft.robot.is_mobile:
        some = list(islice(clear, _GRIPS_ON_WHEELS))
        return _on_wheels(draft, fitting, job, some) if some else fitting.miss
    return next(filter(None, map(fitting.gesture, islice(clear, _GRIPS))), None) or fitting.miss
