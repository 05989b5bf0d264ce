from collections.abc import Sequence
from enum import Enum
from typing import TypeAlias

from numpy.typing import ArrayLike

from pyctrl.world.geometry import Array

class Body:
    def __init__(
        self,
        cylinder: bool,
        size_m: ArrayLike,
        symmetry: int,
        floor_m: float,
        movable: bool,
        tracked: bool,
        outline: Sequence[ArrayLike],
        open_side: int,
        handle: Sequence[float],
    ) -> None: ...

class Solid:
    cylinder: bool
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

def instructions() -> str: ...
def pose_density(samples: Array, poses: Array, bandwidth: float) -> Array: ...
def pieces(body: Body, pose: Array) -> list[Solid]: ...
def near(some: Sequence[Solid], others: Sequence[Solid], margin_m: float, /) -> bool: ...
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
    def inverses(self, T_base_flange: Array, near: Array) -> Array: ...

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
    link_pairs: list[list[int]]
    def __init__(
        self, chain: Chain, spheres: Sequence[Sequence[Sphere]], gripper: Gripper, home: ArrayLike
    ) -> None: ...
    def is_free(
        self, q: Array, opening_m: float, bodies: Sequence[Body], poses: Sequence[Array]
    ) -> bool: ...

class Cloud:
    def __init__(self, points: Array, radius_m: float) -> None: ...

class Collider:
    def __init__(
        self,
        robot: Robot,
        opening_m: float,
        bodies: Sequence[Body],
        poses: Sequence[Array],
        cloud: Cloud | None = None,
        margin_m: float = 0.0,
        gripper_m: float | None = None,
    ) -> None: ...
    def allow_gripper_at(self, body: int, /) -> None: ...
    def tool_hit(self, T_base_tool: Array, /) -> int: ...
    def hit(self, q: Array, /) -> int: ...
    def connect(self, start: Array, goal: Array, seed: int, /) -> Array: ...
    def are_free(self, rows: Array, /) -> Array: ...
    def find_path(self, start: Array, goal: Array, samples: int, seed: int) -> Array: ...
    def rounded(self, path: Array, /) -> list[tuple[Array, float, bool]]: ...
    def timed(self, path: Array, period_s: float, speed: float, tool_m_s: float, /) -> Array: ...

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
    cloud: Cloud | None,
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
        on: bool,
        contact: bool,
        sided: bool,
        votes: Sequence[Sequence[int]],
    ) -> None: ...

class Link:
    def __init__(self, object: int, parent: int, relation: int, /) -> None: ...

class Tree:
    def __init__(self, links: Sequence[Link], still: bool, /) -> None: ...

class Way:
    def __init__(self, examples: Sequence[int], share: float, /) -> None: ...

class Group:
    def __init__(self, trees: Sequence[Tree], ways: Sequence[Way], /) -> None: ...

class Shown:
    def __init__(
        self, pose: Array, stance: Stance, tracked: bool, support: int, inside: bool, /
    ) -> None: ...

class Model:
    def __init__(
        self,
        examples: Sequence[Sequence[Shown | None]],
        relations: Sequence[Relation],
        groups: Sequence[Group],
        order: Sequence[int],
        /,
    ) -> None: ...

class Problem:
    def __init__(
        self,
        model: Model,
        bodies: Sequence[Body],
        poses: Sequence[Array],
        kinds: Sequence[int],
        T_base_table: Array,
        /,
    ) -> None: ...

class Verdict(Enum):
    unchecked = ...
    feasible = ...
    unmet = ...
    fixed = ...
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
    by_points: bool

class Move:
    object: int
    reference: int
    goal: Stance

class Executor:
    def __init__(
        self, robot: Robot | None, cloud: Cloud | None, settings: MotionSettings, threads: int, /
    ) -> None: ...

class Solution:
    moves: list[Move]
    undone: dict[int, Check]
    ways: list[int]
    motions: list[Motion]
    iterations: int
    value: float

def improvise(problem: Problem, executor: Executor, deadline_s: float, /) -> Solution: ...

_Counts: TypeAlias = dict[tuple[int, int], tuple[int, list[int]]]
_Placement: TypeAlias = tuple[float, ...]

class Showing:
    def __init__(
        self, start: Sequence[Array | None], moves: Sequence[tuple[int, Array]], /
    ) -> None: ...

class Lore:
    def __init__(
        self,
        showings: Sequence[Showing],
        bandwidth: float,
        compactness: float,
        experience: _Counts,
        /,
    ) -> None: ...
    def count(self, plan: Showing, references: Sequence[int], /) -> _Counts: ...
    def pair(self, object: int, reference: int, /) -> tuple[float, list[_Placement]]: ...
    def templates(
        self, object: int, /
    ) -> list[tuple[int, float, list[tuple[_Placement, float]]]]: ...

class SearchSettings:
    def __init__(
        self,
        *,
        bellman: bool,
        epsilon_greedy: bool,
        epsilon: float,
        template_ratio: float,
        vote_samples: int,
        action_cost: float,
        no_op: bool,
        affordability: bool,
        lazy: bool,
        iterations: int,
        deadline_s: float,
        seed: int,
    ) -> None: ...

def teach_and_improvise(
    problem: Problem, lore: Lore, settings: SearchSettings, executor: Executor, /
) -> Solution: ...
def settle(
    bodies: Sequence[Body], state: Sequence[Stance], object: int, goal: Stance, /
) -> Stance | None: ...
def lying_on(state: Sequence[Stance], object: int, /) -> list[int]: ...

class Patch:
    points: Array
    normals: Array
    def __init__(self, points: Array, normals: Array, voxel_m: float) -> None: ...
    @staticmethod
    def seen(points: Array, eye: ArrayLike, voxel_m: float) -> Patch: ...

class Alignment:
    T_target_source: Array
    overlap: float

def refine(source: Patch, target: Patch, guess: Array) -> Alignment: ...
def align(source: Patch, target: Patch) -> Alignment: ...

class RuleTask:
    """A literal is a truth, a predicate, then terms: an object's number, or -1 - a variable's."""

    def __init__(
        self,
        operators: Sequence[tuple[list[int], float, list[list[int]], list[int]]],
        rules: Sequence[tuple[list[int], list[list[int]], list[tuple[float, list[list[int]]]]]],
        objects: int,
        state: Sequence[list[int]],
        actions: Sequence[list[int]],
        goal: Sequence[list[int]],
        order: Sequence[tuple[list[int], list[int]]],
        rewards: Sequence[tuple[float, list[list[int]], int]],
        horizon: int,
        may_wait: bool,
    ) -> None: ...
    def attainable(self) -> list[list[int]]: ...
    def decide(
        self, hint: Sequence[int], work: float, deadline_s: float, seed: int
    ) -> tuple[list[int], float, float, bool]: ...

_Literal: TypeAlias = tuple[int, list[int], bool]

def learn_operators(
    predicates: list[tuple[int, int]],
    atoms: list[list[int]],
    lines: list[tuple[list[int], list[int], list[int], int, int]],
    *,
    published: bool,
    variables: int,
    outside_events: bool,
    penalty: float,
    effort: float,
    alpha: float,
    epsilon: float,
    delta: float,
    kappa: int,
    tree: bool,
) -> list[tuple[_Literal, list[_Literal], float, float]]: ...
def describe_relations(reference: Array, others: Array) -> Array: ...
