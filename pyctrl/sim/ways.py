"""The ways that the twin's teacher takes where the way matters."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator

from pyctrl.sim.props import Prop
from pyctrl.world import paths
from pyctrl.world.errors import PyctrlError
from pyctrl.world.geometry import Array, inverse, pose, wrap, yaw
from pyctrl.world.robot import Robot

TICK_S = 0.032


def eased(duration_s: float, tick_s: float = TICK_S) -> Array:
    t = np.linspace(0, 1, round(duration_s / tick_s))[1:]
    return 10 * t**3 - 15 * t**4 + 6 * t**5


def pour(cup: Prop, start: Array, bowl: Prop, T_bowl: Array, rng: Generator) -> Array:
    """A pose for each tick. The lip comes to hang over the bowl, a little short of its middle."""
    way = (T_bowl - start)[:3, 3] * (1, 1, 0)
    way = yaw(rng.normal(0, 0.1)) @ way / np.linalg.norm(way)
    radius_m, half_m = cup.shape.size_m[0] / 2, cup.shape.size_m[2] / 2
    lip, axis = radius_m * way + (0, 0, half_m), np.cross((0, 0, 1), way)
    rim = T_bowl[:3, 3] + (0, 0, bowl.shape.size_m[2] / 2) - 0.025 * way + rng.normal(0, 0.004, 3)
    share = eased(rng.uniform(1.6, 2.0))[:, None]
    turns = paths.rotations(share * np.radians(rng.uniform(108, 118)) * axis)
    lips = rim + (0, 0, 0.035) + (1 - share) * (0, 0, 2 * half_m)
    tipping = paths.stack(lips - turns @ lip, turns @ start[:3, :3])
    share = eased(rng.uniform(1.0, 1.3))[:, None]
    there = start[:3, 3] + share ** (1.6, 1.6, 0.7) * (tipping[0, :3, 3] - start[:3, 3])
    there = np.r_[paths.stack(there, start[:3, :3]), tipping]
    return np.r_[there, [there[-1]] * round(0.8 / TICK_S), there[::-1], [start]]


def sweep(
    tool: Prop, start: Array, into: Prop, T_into: Array, beads: Array, tick_s: float
) -> Array:
    """A pose for each tick: behind the beads, straight through the most of them, and back."""
    end, (x, y, z) = T_into[:2, 3], into.shape.size_m
    end = end + T_into[:2, 0] * (x / 2 - 0.02) * into.pan
    end = end - (0, np.sign(end[1]) * (y / 2 - 0.025) * into.hung)
    ahead = -T_into[:2, 0] if into.pan else end - beads[:, :2].mean(axis=0)
    choices = []
    for heading_rad in np.arctan2(ahead[1], ahead[0]) + np.linspace(-0.25, 0.25, 7):
        along_m, across_m = ((beads[:, :2] - end) @ yaw(heading_rad)[:2, :2]).T
        near = np.abs(across_m) < tool.shape.size_m[0] / 2 + 0.01
        choices.append((near.sum(), heading_rad, along_m[near].min(initial=-0.1)))
    _, heading_rad, back_m = max(choices)
    begin = end + (back_m - tool.shape.size_m[1] / 2 - 0.012) * yaw(heading_rad)[:2, 0]
    R = yaw(wrap(heading_rad + np.pi / 2 - np.arctan2(start[1, 0], start[0, 0]), 2)) @ start[:3, :3]
    low, high = (pose((0, 0, up_m)) for up_m in (0.002, 0.04 + z * into.pan))
    first, last = (pose((*xy, start[2, 3]), R) for xy in (begin, end))
    there = np.array([start, high @ start, high @ first, low @ first])
    back = np.array([low @ last, high @ last, high @ start, start])
    parts = []
    for marks, pace_m_s in ((there, 0.5), (low @ np.array([first, last]), 0.13), (back, 0.5)):
        line = paths.smoothed(paths.resampled(marks, 2000), 40)
        share = eased(0.5 + paths.distances_m(line)[-1] / pace_m_s, tick_s)
        parts.append(line[np.rint(1999 * share).astype(int)])
    return np.concatenate(parts)


def stroke(
    robot: Robot, T_world_base: Array, thing: Prop, start: Array, goal: Array, rng: Generator
) -> Array:
    """Joints for each tick, as a hand leads the arm behind a thing, through it, and home."""
    start, goal = (inverse(T_world_base) @ T for T in (start, goal))
    shift, home = (goal - start)[:3, 3] * (1, 1, 0), robot.tool(robot.home)
    way, up = shift / np.linalg.norm(shift), np.array([0, 0, 1.0])
    across = np.cross(way, up) * np.sign(np.cross(way, up) @ home[:3, 1])
    R = np.c_[np.cross(across, -up), across, -up]
    radius_m, half_m = thing.shape.size_m[0] / 2, robot.max_opening_m / 2
    behind_m = np.sqrt(max(radius_m**2 - half_m**2, 0)) + 0.011
    touch = start[:3, 3] * (1, 1, 0) - behind_m * way + rng.uniform(0.02, 0.028) * up
    marks = [touch - 0.07 * way + 0.14 * up, touch - 0.045 * way, touch + shift]
    marks += [touch + shift - 0.03 * way, touch + shift - 0.05 * way + 0.15 * up]
    tools = [home, *(pose(mark + rng.normal(0, 0.002, 3), R) for mark in marks), home]
    rows = [robot.home]
    for a, b in pairwise(tools):
        line = paths.resampled(np.array([a, b]), 400)
        for share in eased(0.5 + 4 * float(np.linalg.norm((b - a)[:3, 3]))):
            q = robot.core.chain.inverse(
                line[round(399 * share)] @ inverse(robot.T_flange_tool), rows[-1], 0
            )
            if q is None:
                raise PyctrlError(f"The twin's teacher cannot lead the {robot.name} that far.")
            rows.append(q)
    return np.array(rows)
