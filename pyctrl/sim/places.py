"""Whether objects truly stand as a task's steps put them."""

from collections.abc import Sequence
from itertools import islice, permutations, product

import numpy as np

from pyctrl.sim.layout import Layout, gap_m, heading_rad
from pyctrl.sim.props import Prop
from pyctrl.sim.task import Step
from pyctrl.world.geometry import rotate, wrap
from pyctrl.world.scene import SceneObject

PLACE_M = 0.025
TURN_RAD = np.radians(15)
_RESTING_M = 0.004
_MOST_SWAPS = 5000


def fault(props: dict[str, Prop], layout: Layout, step: Step) -> str | None:
    T = layout[step.move]
    base = layout[step.reference] if step.reference else T
    rests_m = base[2, 3] + props[step.on].top_m if step.on else 0.0
    if abs(T[2, 3] - props[step.move].shape.size_m[2] / 2 - rests_m) > _RESTING_M:
        return f"{step.move} is not on {step.on or 'the table'}"
    if step.side:
        over_m = (T[0, 3] - base[0, 3]) * (1 if step.side == "far" else -1)
        is_over = over_m > max(props[step.move].shape.size_m[:2]) / 2
        return None if is_over else f"{step.move} is not on the {step.side} side of {step.beside}"
    if step.gap and step.beside:
        off_m = abs(gap_m(props[step.move], T, props[step.beside], base) - step.gap)
        return None if off_m <= PLACE_M else f"{step.move} is {off_m * 1000:.0f} mm off its gap"
    if step.loosely and step.on:
        under = SceneObject(step.on, props[step.on].shape, base)
        is_over = under.distance(np.r_[T[:2, 3], base[2, 3]][None])[0] < 0
        return None if is_over else f"{step.move} is not on {step.on}"
    for axis, along_m in enumerate((step.x, step.y)):
        if along_m is not None and abs(T[axis, 3] - along_m) > PLACE_M:
            return f"{step.move} is {abs(T[axis, 3] - along_m) * 1000:.0f} mm from its line"
    frames = [0.0]
    if step.reference and step.own_axes:
        turns = props[step.reference].turns or 72
        frames = [heading_rad(base) + 2 * np.pi * i / turns for i in range(turns)]
    offset = np.array(step.offset if step.reference else (0, 0))
    misses = [float(np.linalg.norm(T[:2, 3] - base[:2, 3] - rotate(offset, f))) for f in frames]
    if min(misses) > PLACE_M:
        return f"{step.move} is {min(misses) * 1000:.0f} mm from its place"
    if step.turn_deg is None:
        return None
    turned_rad = heading_rad(T) - np.radians(step.turn_deg)
    fitting = (f for f, miss_m in zip(frames, misses, strict=True) if miss_m <= PLACE_M)
    off_rad = min(abs(wrap(turned_rad - f, props[step.move].turns)) for f in fitting)
    if off_rad > TURN_RAD:
        return f"{step.move} is turned {np.degrees(off_rad):.0f} degrees off"
    return None


def best_faults(props: dict[str, Prop], layout: Layout, steps: Sequence[Step]) -> list[str | None]:
    """One for each step. Objects that are the same in every way may take each other's places."""
    groups = [[n for n in layout if props[n] == prop] for prop in dict.fromkeys(props.values())]
    names, best = [name for group in groups for name in group], list[str | None]()
    for swap in islice(product(*map(permutations, groups)), _MOST_SWAPS):
        poses = (layout[name] for group in swap for name in group)
        swapped = dict(zip(names, poses, strict=True))
        faults = [fault(props, swapped, step) for step in steps]
        if not best or sum(map(bool, faults)) < sum(map(bool, best)):
            best = faults
        if not any(best):
            break
    return best
