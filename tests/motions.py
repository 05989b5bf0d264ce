"""Demonstrations with paths, as a pose tracker would give them."""

import numpy as np

from pyctrl.world import paths
from pyctrl.world.geometry import pose, yaw
from pyctrl.world.scene import Demonstration, Move, SceneObject, Shape
from tests.support import box, can, scene

HINGE = np.array([0.11, -0.15, 0])  # In the cabinet's frame, whose x points out of its front.


def noisy(path, rng, noise_m=0.002):
    jitter = rng.normal(0, 1, (len(path), 6)) * np.repeat([noise_m, 5 * noise_m], 3)
    return paths.stack(
        path[:, :3, 3] + jitter[:, :3], paths.rotations(jitter[:, 3:]) @ path[:, :3, :3]
    )


def along(id, path, rng, noise_m=0.002):
    path = noisy(path, rng, noise_m)
    return Move(id, path[-1], path=tuple((0.1 * i, T) for i, T in enumerate(path)))


def cabinet(rng):
    """A solid body, its door, and a carton inside."""
    x, y = rng.uniform((0.55, -0.36), (0.62, -0.3))
    body = box("cabinet", x, y, (0.2, 0.3, 0.3), rng.uniform(1.7, 2.2), fixed=True)
    shape = Shape(False, (0.016, 0.3, 0.28), handle=(0.028, 0.11, 0, 0.04, 0.016, 0.1))
    door = SceneObject("door", shape, body.T_base_object @ pose((0.11, 0, 0.005)))
    carton = box("carton", 0.04, 0, (0.06, 0.04, 0.13), bottom=-0.144)
    return body, door, carton.transformed(body.T_base_object)


def swing(body, door, angles):
    hinge = body.T_base_object @ pose(HINGE)
    return (
        np.array([hinge @ pose(rotation=yaw(-a)) @ np.linalg.inv(hinge) for a in angles])
        @ door.T_base_object
    )


def opening(rng, with_body=True):
    body, door, carton = cabinet(rng)
    move = along("door", swing(body, door, np.linspace(0, rng.uniform(1.6, 1.75), 30)), rng)
    door = door.at(noisy(door.T_base_object[None], rng)[0])
    return Demonstration(scene(door, *(body, carton) * with_body), (move,))


def serving(rng):
    """The goal alone: the carton ends beside the bowl."""
    xy = rng.uniform((0.45, 0.05), (0.6, 0.15))
    start = scene(can("bowl", *xy, 0.12, 0.05), box("carton", 0.7, -0.2, (0.06, 0.04, 0.13)))
    end = box("carton", xy[0], xy[1] + 0.14, (0.06, 0.04, 0.13), rng.uniform(0, 7))
    return Demonstration(start, (Move("carton", end.T_base_object),))


def crockery(rng):
    cup, bowl = rng.permutation(
        [rng.uniform((0.4, -0.25), (0.6, -0.1)), rng.uniform((0.4, 0.1), (0.6, 0.25))]
    )
    return can("cup", *cup, 0.06, 0.1, rng.uniform(0, 7)), can("bowl", *bowl, 0.16, 0.05)


def pouring(rng):
    cup, bowl = crockery(rng)
    way = (bowl.position - cup.position) * (1, 1, 0)
    way /= np.linalg.norm(way)
    over, s = bowl.position - 0.06 * way + (0, 0, 0.12), np.linspace(0, 1, 30)[:, None]
    positions = cup.position + np.minimum(2 * s, 1) ** (1.5, 1.5, 0.6) * (over - cup.position)
    turns = paths.rotations(np.clip(2 * s - 1, 0, 1) * 1.9 * np.cross((0, 0, 1), way))
    there = paths.stack(positions, turns @ cup.T_base_object[:3, :3])
    move = along("cup", np.r_[there, [there[-1]] * 8, there[::-1]], rng)
    return Demonstration(scene(cup, bowl), (move,))
