"""What a bin holds, and where it has room for more."""

from itertools import product

import numpy as np

from pyctrl.world.geometry import pose, rotate, yaw
from pyctrl.world.scene import WALL_M, SceneObject

CLEAR_M, SNUG_M, ROOMY_M = 0.003, 0.008, 0.02
_TRIES = 8


def holds(bin: SceneObject, thing: SceneObject) -> bool:
    is_over = bin.distance(np.r_[thing.position[:2], bin.position[2]][None])[0] < 0
    return bool(is_over and thing.id != bin.id and thing.position[2] > bin.stance.bottom_m)


def clearance_m(goal: SceneObject, bin: SceneObject, contents: list[SceneObject]) -> float:
    corners = np.array(goal.stance.footprint()) - bin.stance.xy
    if bin.stance.turns or not bin.shape.cylinder:
        inside_m = (bin.stance.half_m - np.abs(rotate(corners, -bin.stance.heading_rad))).min()
    else:
        inside_m = bin.stance.half_m[0] - np.linalg.norm(corners, axis=1).max()
    return min([inside_m - WALL_M * bool(bin.shape.floor_m), *map(goal.gap_m, contents)])


def floor_m(bin: SceneObject) -> float:
    return bin.stance.bottom_m + (bin.shape.floor_m or bin.stance.height_m)


def free_spots(
    thing: SceneObject, bin: SceneObject, contents: list[SceneObject], roomy_m: float
) -> list[SceneObject]:
    grid: list[tuple[float, float, int, SceneObject]] = []
    for x, y, quarter in product(*[np.linspace(-0.8, 0.8, 13)] * 2, range(2)):
        xy = bin.stance.xy + rotate(bin.stance.half_m * (x, y), bin.stance.heading_rad)
        turn_rad = bin.stance.heading_rad + quarter * np.pi / 2 - thing.stance.heading_rad
        spot = thing.at(pose((*xy, 0), yaw(turn_rad) @ thing.T_base_object[:3, :3]))
        room_m = clearance_m(spot := spot.standing_at(floor_m(bin)), bin, contents)
        if room_m > CLEAR_M:  # Towards an end, which leaves room for more.
            grid.append((-min(room_m, roomy_m), -abs(x) - abs(y), len(grid), spot))
    return [spot for *_, spot in sorted(grid)[:: len(grid) // _TRIES + 1]]
