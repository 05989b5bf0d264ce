"""The pose density in NumPy, and the published search in plain Python. The tests use them too."""

import math
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from pyctrl import _core
from pyctrl.planning.options import Search
from pyctrl.world.geometry import Array, from_quaternion, quaternion_xyzw

Placement: TypeAlias = tuple[float, ...]  # x, y, z, and a quaternion with w last.
_NO_OP, _REACH = -1, -2


def pose_density(samples: Array, poses: Array, bandwidth: float) -> Array:
    """Abdo 4.10 to 4.13, with both distances from matrix products."""
    at, of = poses[:, :3], samples[:, :3]
    squared = (at**2).sum(axis=1)[:, None] + (of**2).sum(axis=1) - 2 * at @ of.T
    angles = 2 * np.arccos(np.minimum(np.abs(poses[:, 3:] @ samples[:, 3:].T), 1))
    apart = 0.5 * np.sqrt(np.maximum(squared, 0)) + 0.5 * angles / np.pi
    return np.exp(apart**2 * (-0.5 / bandwidth**2)).mean(axis=1) / (bandwidth * math.sqrt(math.tau))


def _times(a: Placement, b: Placement) -> Placement:
    (px, py, pz, x, y, z, w), (u, v, t, i, j, k, r) = a, b
    cx, cy, cz = 2 * (y * t - z * v), 2 * (z * u - x * t), 2 * (x * v - y * u)
    return (
        px + u + w * cx + y * cz - z * cy,
        py + v + w * cy + z * cx - x * cz,
        pz + t + w * cz + x * cy - y * cx,
        w * i + x * r + y * k - z * j,
        w * j + y * r + z * i - x * k,
        w * k + z * r + x * j - y * i,
        w * r - x * i - y * j - z * k,
    )


def _relative(reference: Placement, thing: Placement) -> Placement:
    back = (0, 0, 0, -reference[3], -reference[4], -reference[5], reference[6])
    return _times(back, (*(a - b for a, b in zip(thing, reference[:3], strict=False)), *thing[3:]))


def _apart(a: Placement, b: Placement) -> float:
    cosine = abs(a[3] * b[3] + a[4] * b[4] + a[5] * b[5] + a[6] * b[6])
    return math.dist(a[:3], b[:3]) / 2 + math.acos(min(cosine, 1)) / math.pi


class _Random:
    """SplitMix64, as the core draws."""

    def __init__(self, seed: int) -> None:
        self._state = seed

    def draw(self, weights: list[float]) -> int:
        z = self._state = (self._state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        left = sum(weights) * ((z ^ z >> 31) >> 11) / 2**53
        possible = [i for i, weight in enumerate(weights) if weight > 0]
        return next((i for i in possible if (left := left - weights[i]) < 0), possible[-1])


@dataclass(eq=False)
class _Node:
    """States, actions and templates take turns from the root down."""

    label: int = 0
    weight: float = 1.0
    value: float = 0.0
    intention: float = 0.0
    pose: Placement = ()
    stance: _core.Stance | None = None
    solved: bool = False
    visits: int = 1
    children: list["_Node"] = field(default_factory=list)


class TreeSearch:
    """With all templates, the no-op, affordability and lazy checks, which are the core's own.

    Goals that are drawn close together are not merged.
    """

    def __init__(
        self,
        lore: _core.Lore,
        bodies: list[_core.Body],
        state: list[_core.Stance],
        search: Search,
        seed: int,
    ) -> None:
        roles = range(len(bodies))
        self._pairs = [[lore.pair(a, b) for b in roles] for a in roles]
        self._actions = [lore.templates(role) for role in roles]
        self._bodies, self._start, self._search, self._random = bodies, state, search, _Random(seed)
        self._start_poses = [(0, 0, 0, 0, 0, 0, 1.0)] + [
            (*T[:3, 3].tolist(), *quaternion_xyzw(T).tolist())
            for T in (s.pose() for s in state[1:])
        ]
        self._poses: list[Placement] = list(self._start_poses)
        intention = sum(self._around(role, self._poses[role]) for role in roles) / 2
        self.root = _Node(value=intention, intention=intention)

    def _around(self, role: int, at: Placement) -> float:
        width, total = self._search.bandwidth, 0.0
        for other, there in enumerate(self._poses):
            for (weight, samples), a, b in (
                (self._pairs[role][other], there, at),
                (self._pairs[other][role], at, there),
            ):
                if samples:
                    now = _relative(a, b)
                    kernels = sum(math.exp(-0.5 * (_apart(now, s) / width) ** 2) for s in samples)
                    total += weight * kernels / len(samples)
        return total / (width * math.sqrt(math.tau))

    def _choose(self, node: _Node, by_weight: bool) -> _Node:
        unsolved = [child for child in node.children if not child.solved]
        best, epsilon = max(unsolved, key=lambda child: child.value), self._search.epsilon
        if len(unsolved) == 1:
            return best
        if by_weight:
            chances = [child.weight for child in unsolved]
        elif self._search.selection == "epsilon-greedy":
            chances = [epsilon / len(unsolved) + (1 - epsilon) * (c is best) for c in unsolved]
        else:
            chances = [(node.visits + 2) ** (child.value - best.value) for child in unsolved]
        return unsolved[self._random.draw(chances)]

    def _update(self, node: _Node, depth: int) -> None:
        if not node.children:
            return
        node.solved = all(child.solved for child in node.children)
        feasible = [child for child in node.children if child.value > -math.inf]
        node.value = max((child.value for child in feasible), default=-math.inf)
        if feasible and depth % 3 and self._search.backup == "bellman":
            node.value = sum(c.weight * c.value for c in feasible) / sum(c.weight for c in feasible)
        node.value -= self._search.action_cost * (depth % 3 == 2)

    def _expand(self, state: _Node, held: int | None) -> None:
        action, own = _Node(_REACH if held is None else held), state.intention
        if held is None:
            for role in (role for role, templates in enumerate(self._actions) if templates):
                action.children.append(_Node(role, children=[_Node(value=own, intention=own)]))
        else:
            rest = own - self._around(held, self._poses[held])
            for reference, relevance, votes in self._actions[held]:
                count = self._search.vote_samples
                drawn = [self._random.draw([weight for _, weight in votes]) for _ in range(count)]
                action.children.append(template := _Node(reference, relevance))
                for i in sorted(set(drawn)):
                    goal = _times(self._poses[reference], votes[i][0])
                    value = rest + self._around(held, goal)
                    template.children.append(_Node(0, drawn.count(i) / count, value, value, goal))
        for template in action.children:
            self._update(template, 2)
        self._update(action, 1)
        state.children = [action, _Node(_NO_OP, value=own, solved=True)]

    def _enter(self, state: _Node, role: int, now: list[_core.Stance]) -> bool:
        if state.stance is None:
            goal = _core.Stance(self._bodies[role], from_quaternion(state.pose[:3], state.pose[3:]))
            if (settled := _core.settle(self._bodies, now, role, goal)) is None:
                return False
            height_m = settled.bottom_m + settled.height_m / 2
            state.stance, state.pose = settled, (*state.pose[:2], height_m, *state.pose[3:])
        self._poses[role], now[role] = state.pose, state.stance
        return True

    def iterate(self) -> None:
        path, now, held, feasible = [self.root], list(self._start), None, True
        self._poses = list(self._start_poses)
        while path[-1].children:
            for by_weight in (False, False, True):
                path.append(self._choose(path[-1], by_weight))
            action, template, state = path[-3:]
            held = template.label if action.label == _REACH else None
            if held is None:
                feasible = self._enter(state, action.label, now)
            elif not state.children:
                feasible = not _core.lying_on(now, held)
        if feasible:
            self._expand(path[-1], held)
        else:
            path[-1].value, path[-1].solved = -math.inf, True
        for depth, node in reversed(list(enumerate(path))):
            self._update(node, depth)
            node.visits += 1
