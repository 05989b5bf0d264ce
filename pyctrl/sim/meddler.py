"""Someone who pushes an object while the robot works."""

import numpy as np
from numpy.random import Generator

from pyctrl.sim.arm_model import PADS
from pyctrl.sim.layout import WORKSPACE_M, Layout, gap_m
from pyctrl.sim.twin import Twin
from pyctrl.world.geometry import Array, pose, rotate

PUSH_M = 0.1
_PUSH_S = 0.3


class Meddler:
    """At `after_s`, or as soon after as there is room, slides one object with what it carries."""

    def __init__(self, twin: Twin, after_s: float, rng: Generator) -> None:
        self._twin, self._rng = twin, rng
        self._from_s = twin.time_s + after_s
        self._starts: Layout = {}
        self._shift = np.zeros(3)
        self.pushed: str | None = None
        twin.watchers.append(self._tick)

    def _tick(self) -> None:
        twin = self._twin
        if self.pushed is None and twin.time_s >= self._from_s:
            self._choose()
            self._from_s = twin.time_s + (0.0 if self.pushed else 0.2)
        share = (twin.time_s - self._from_s) / _PUSH_S
        for name, T in self._starts.items():
            twin.put(name, pose(self._shift * min(share, 1.0)) @ T)
        if share >= 1:
            self._starts = {}

    def _is_clear(self, pile: Layout, others: Layout, shift: Array) -> bool:
        """A person shoves nothing into other things, into the gripper, or out of the workspace."""
        twin, props = self._twin, self._twin.props
        fingers = np.mean([twin.data.geom(pad).xpos for pad in PADS], axis=0)
        for name, T in pile.items():
            end = T[:2, 3] + shift[:2]
            if (end < WORKSPACE_M[0] - 0.03).any() or (end > WORKSPACE_M[1] + 0.03).any():
                return False
            for share in np.linspace(0, 1, 6):
                U = pose(shift * share) @ T
                if np.linalg.norm(U[:3, 3] - fingers) < 0.07 + max(props[name].shape.size_m) / 2:
                    return False
                if any(gap_m(props[name], U, props[n], V) < 0.004 for n, V in others.items()):
                    return False
        return True

    def _choose(self) -> None:
        layout, props = self._twin.layout(), self._twin.props
        for name in self._rng.permutation(list(layout)).tolist():
            if layout[name][2, 3] > props[name].shape.size_m[2] / 2 + 0.002 or props[name].is_card:
                continue
            over = {
                n for n, T in layout.items() if gap_m(props[name], layout[name], props[n], T) < 0
            }
            pile = {n: T for n, T in layout.items() if n in over}
            others = {n: T for n, T in layout.items() if n not in over}
            for bearing in self._rng.uniform(0, 2 * np.pi, 12):
                shift = np.r_[rotate(np.array([PUSH_M, 0]), bearing), 0]
                if self._is_clear(pile, others, shift):
                    self.pushed, self._starts, self._shift = name, pile, shift
                    return
