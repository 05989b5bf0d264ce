"""Where a mobile base can go with its arm at home. It only turns on the spot, or goes straight."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from pyctrl import _core
from pyctrl.planning.options import Options
from pyctrl.world import mobile
from pyctrl.world.geometry import Array, rotate, wrap
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Scene

_CELL_M, _MOST_CELLS = 0.05, 70  # To either side.
_MARGIN_M = 0.045  # With cells of that size and turns in four steps, 2 cm are left in between.
_FINE = 0.02  # Between the checks of a straight run or a turn, in metres or radians.
_TURN_M = 0.4  # What an eighth of a turn counts for.
_STEPS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
_ARMS_LENGTH_M, _NEAREST_M, _FURTHEST_M = 0.58, 0.35, 0.85


def _collider(robot: Robot, scene: Scene) -> _core.Collider:
    bodies, poses = [o.body() for o in scene.objects], [o.T_base_object for o in scene.objects]
    return _core.Collider(robot.core, robot.max_opening_m, bodies, poses, scene.cloud, _MARGIN_M)


def _rows(robot: Robot, places: Array) -> Array:
    return np.c_[places, np.tile(robot.home[mobile.BASE_JOINTS :], (len(places), 1))]


def _timed(collider: _core.Collider, robot: Robot, corners: list[Array], options: Options) -> Array:
    tool_m_s = min(1.4 * options.speed, options.max_tool_speed_m_s)
    legs = [
        collider.timed(_rows(robot, np.array(ends)), options.period_s, options.speed, tool_m_s)
        for ends in pairwise(corners)
        if not np.allclose(*ends)
    ]
    return np.vstack(legs) if legs else np.zeros((0, 0))


def _is_free(collider: _core.Collider, robot: Robot, corners: list[Array]) -> bool:
    steps = (np.linspace(a, b, int(np.abs(b - a).max() / _FINE) + 2) for a, b in pairwise(corners))
    return all(collider.are_free(_rows(robot, places)).all() for places in steps)


def _turned(place: Array, heading_rad: float) -> Array:
    return np.r_[place[:2], place[2] + wrap(heading_rad - place[2])]


def straight_drive(robot: Robot, scene: Scene, options: Options, stand: Array) -> Array | None:
    """A turn, one run and a turn; backwards if that saves turning, or is the only way."""
    here, collider = mobile.place_of(robot), _collider(robot, scene)
    way, routes = stand[:2] - here[:2], []
    for back_rad in (0.0, np.pi):
        corners = [here]
        if np.hypot(*way) > _FINE:
            corners.append(_turned(here, np.arctan2(way[1], way[0]) + back_rad))
            corners.append(np.r_[stand[:2], corners[-1][2]])
        routes.append([*corners, _turned(corners[-1], stand[2])])
    if np.abs(np.diff(routes[0], axis=0)[:, 2]).sum() > 1.5 * np.pi:
        routes.reverse()
    free = (corners for corners in routes if _is_free(collider, robot, corners))
    return next((_timed(collider, robot, corners, options) for corners in free), None)


class Floor:
    """A lattice of places and eight headings, laid from where the base stands."""

    def __init__(self, robot: Robot, scene: Scene, options: Options, *stands: Array) -> None:
        """It covers the scene, and the `stands`."""
        self._robot, self._options, self._start = robot, options, mobile.place_of(robot)
        self._scene = scene
        self._collider = _collider(robot, scene)
        self._here, self._start = self._start, self._squared(self._start)
        spots = [*stands, *(o.position for o in scene.objects)]
        apart_m = max(float(np.linalg.norm(spot[:2] - self._start[:2])) for spot in spots)
        half = min(int((apart_m + _FURTHEST_M) / _CELL_M), _MOST_CELLS)
        self._shape = (2 * half + 1, 2 * half + 1, 8)
        cells = np.indices(self._shape).reshape(3, -1).T
        xy = self._start[:2] + rotate((cells[:, :2] - half) * _CELL_M, self._start[2])
        self._places = np.c_[xy, self._start[2] + cells[:, 2] * np.pi / 4]
        self._origin = int(np.ravel_multi_index((half, half, 0), self._shape))
        self._costs_m, self._before = dijkstra(
            self._graph(cells), directed=False, indices=self._origin, return_predecessors=True
        )

    def _rows(self, places: Array) -> Array:
        return _rows(self._robot, places)

    def _squared(self, place: Array) -> Array:
        """Turned to the longest fixed thing, since doorways and gaps mostly run with the walls."""
        standing = [o.stance for o in self._scene.objects if o.fixed and o.stance.height_m > 0.3]
        wall = max(
            standing, key=lambda stance: stance.half_m.max(), default=self._scene.table.stance
        )
        turned = place + (0, 0, wrap(wall.heading_rad - place[2], 8))
        free = self._collider.are_free(self._rows(np.linspace(place, turned, 5))).all()
        return turned if free and abs(turned[2] - place[2]) > 0.03 else place

    def _graph(self, cells: Array) -> coo_array:
        low, high = (self._robot.of_joints(end)[:2] for end in ("lower", "upper"))
        xy = self._places[:, :2]
        free = ((xy > low + 0.02) & (xy < high - 0.02)).all(axis=1)
        free[free] = self._collider.are_free(self._rows(self._places[free]))
        turns = free.copy()
        for share in (0.25, 0.5, 0.75):
            turned = self._places[turns] + (0, 0, share * np.pi / 4)
            turns[turns] = self._collider.are_free(self._rows(turned))
        free[self._origin] = True  # It may have stopped nearer to something than it would drive.
        ahead = np.c_[cells[:, :2] + _STEPS[cells[:, 2]], cells[:, 2]]
        goes = free & ((ahead[:, :2] >= 0) & (ahead[:, :2] < self._shape[0])).all(axis=1)
        ends = np.vstack([ahead[goes], cells[turns] + (0, 0, 1)])
        sources = np.r_[np.flatnonzero(goes), np.flatnonzero(turns)]
        targets = np.ravel_multi_index(tuple(ends.T), self._shape, mode="wrap")
        lengths_m = _CELL_M * np.linalg.norm(_STEPS[cells[goes, 2]], axis=1)
        costs_m, kept = np.r_[lengths_m, np.full(turns.sum(), _TURN_M)], free[targets]
        return coo_array((costs_m[kept], (sources[kept], targets[kept])), shape=(len(cells),) * 2)

    def stations(self, foci: Array, count: int) -> Iterator[int]:
        """Those with all of `foci` at about arm's length, well apart. Its own comes first."""
        offsets = foci[None, :, :2] - self._places[:, None, :2]
        apart_m = np.linalg.norm(offsets, axis=2)
        towards = offsets.mean(axis=1)
        askew = 1 - np.cos(np.arctan2(towards[:, 1], towards[:, 0]) - self._places[:, 2])
        costs = 0.05 * self._costs_m + np.abs(apart_m - _ARMS_LENGTH_M).max(axis=1) + 0.3 * askew
        costs[self._origin] = -1
        costs[(apart_m.min(axis=1) < _NEAREST_M) | (apart_m.max(axis=1) > _FURTHEST_M)] = np.inf
        for _ in range(count):
            if not np.isfinite(costs[best := int(costs.argmin())]):
                return
            yield best
            off = self._places - self._places[best]
            costs[(np.hypot(off[:, 0], off[:, 1]) < 0.12) & (np.abs(off[:, 2]) < 0.1)] = np.inf

    def _route(self, station: int) -> Array:
        nodes = [station]
        while nodes[-1] != self._origin:
            nodes.append(int(self._before[nodes[-1]]))
        places = self._places[nodes[::-1]]
        return np.c_[places[:, :2], np.unwrap(places[:, 2])]

    def place(self, station: int) -> Array:
        return self._route(station)[-1]

    def _corners(self, station: int) -> list[Array]:
        route = self._route(station)
        corners, at = [self._here, route[0]], 0
        for _, run in groupby(tuple(step) for step in np.diff(route, axis=0).round(6)):
            corners.append(route[at := at + len(list(run))])
        return corners

    def drive(self, station: int) -> Array:
        """Timed joint targets, which come to rest at every corner."""
        return _timed(self._collider, self._robot, self._corners(station), self._options)

    def drive_to(self, stand: Array) -> Array | None:
        """To within a cell of it, and to its very heading."""
        near = np.linalg.norm(self._places[:, :2] - stand[:2], axis=1) < _CELL_M
        askew = 1 - np.cos(self._places[:, 2] - stand[2])
        costs = np.where(near, self._costs_m + 10 * askew, np.inf)
        if not np.isfinite(costs.min()):
            return None
        corners = self._corners(int(costs.argmin()))
        corners.append(_turned(corners[-1], stand[2]))
        if not _is_free(self._collider, self._robot, corners[-2:]):
            return None
        return _timed(self._collider, self._robot, corners, self._options)

    def in_the_way(self, point: Array) -> tuple[str, ...]:
        """The first thing on the straight line to a point."""
        way = point[:2] - self._start[:2]
        places = np.linspace(self._start, (*point[:2], 0), 100)
        places[:, 2] = np.arctan2(way[1], way[0])
        hits = (self._collider.hit(row) for row in self._rows(places))
        return tuple(self._scene.objects[hit].id for hit in hits if hit >= 0)[:1]
