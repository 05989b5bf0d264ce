from collections.abc import Sequence
from enum import Enum

from numpy.typing import ArrayLike

from pyctrl.world.geometry import Array

class Body:
    def __init__(
        self,
        *,
        cylinder: bool,
        size_m: ArrayLike,
        symmetry: int,
        floor_m: float,
        movable: bool,
        tracked: bool,
        outline: Sequence[ArrayLike],
    ) -> None: ...

class Solid:
    half_m: Array
    pose: Array
    def __init__(self, cylinder: bool, half_m: ArrayLike, pose: Array) -> None: ...

class Stance:
    xy: Array
    bottom_m: float
    top_m: float
    height_m: float
    heading_rad: float
    half_m: Array
    turns: int
    def __init__(self, body: Body, pose: Array) -> None: ...
    def pose(self) -> Array: ...
    def footprint(self, inset_m: float = 0.0) -> list[Array]: ...

def gap(a: Sequence[Array], b: Sequence[Array]) -> float: ...

class Joint:
    def __init__(
        self,
        *,
        T_parent_joint: ArrayLike,
        axis: ArrayLike,
        sliding: bool,
        lower: float,
        upper: float,
        max_speed: float,
        max_acceleration: float,
    ) -> None: ...

class Chain:
    def __init__(self, joints: Sequence[Joint], T_last_flange: ArrayLike) -> None: ...
    def links(self, q: Array) -> list[Array]: ...
    def inverse(self, T_base_flange: Array, near: Array, restarts: int) -> Array | None: ...

class Sphere:
    def __init__(self, centre: ArrayLike, radius_m: float) -> None: ...

class Gripper:
    def __init__(
        self,
        *,
        T_flange_tool: ArrayLike,
        max_opening_m: float,
        pad_length_m: float,
        boxes: Sequence[Sequence[Solid]],
    ) -> None: ...
    def boxes(self, opening_m: float) -> list[Solid]: ...

class Robot:
    chain: Chain
    gripper: Gripper
    def __init__(
        self, chain: Chain, spheres: Sequence[Sequence[Sphere]], gripper: Gripper, home: ArrayLike
    ) -> None: ...
    def is_free(
        self, q: Array, opening_m: float, bodies: Sequence[Body], poses: Sequence[Array]
    ) -> bool: ...

class MotionSettings:
    def __init__(
        self, *, period_s: float, speed: float, max_tool_speed_m_s: float, seed: int
    ) -> None: ...

class Motion:
    T_base_goal: Array
    T_object_tool: Array
    width_m: float
    opening_m: float
    reach: Array
    approach: Array
    lift: Array
    carry: Array
    lower: Array
    retreat: Array
    leave: Array

def plan_homing(
    robot: Robot,
    bodies: Sequence[Body],
    poses: Sequence[Array],
    q: Array,
    opening_m: float,
    settings: MotionSettings,
) -> Array: ...

class Relation:
    def __init__(
        self,
        *,
        object: int,
        reference: int,
        bandwidth: Sequence[float],
        stacking: int,
        sided: bool,
        weight: float,
    ) -> None: ...

class Template:
    def __init__(self, relation: Relation, votes: Sequence[Sequence[int]]) -> None: ...

class Problem:
    def __init__(
        self,
        *,
        bodies: Sequence[Body],
        start: Sequence[Stance],
        examples: Sequence[Sequence[Stance | None]],
        relations: Sequence[Relation],
        templates: Sequence[Template],
        T_base_table: Array,
    ) -> None: ...

class Verdict(Enum):
    unchecked = ...
    feasible = ...
    covered = ...
    penetration = ...
    unsupported = ...
    too_wide = ...
    pick_out_of_reach = ...
    pick_blocked = ...
    place_out_of_reach = ...
    place_blocked = ...
    no_path = ...

class Check:
    verdict: Verdict
    blockers: list[int]

class Move:
    object: int
    reference: int
    goal: Stance

class SearchResult:
    moves: list[Move]
    unmet: list[int]
    obstacles: dict[int, Check]
    intention: float

class Solution:
    search: SearchResult
    motions: list[Motion]

def solve(
    problem: Problem, robot: Robot | None, motion: MotionSettings, *, trials: int
) -> Solution: ...
