"""How far a door's planned path strays from the arc of its true hinge."""

import numpy as np

from pyctrl.app.sites.twin import TwinCell
from pyctrl.learning.learn import learn
from pyctrl.learning.skill import Skill
from pyctrl.perception.see import see
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.sim.props import door
from pyctrl.world import paths
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, inverse, pose, yaw
from pyctrl.world.joints import Joint
from pyctrl.world.scene import Demonstration, Move, Plan, Scene, SceneObject, Shape

NOISE_M, NOISE_RAD = 0.002, np.radians(0.5)  # For each axis of each pose.
_SHAPE, _HINGE = door((0.016, 0.35, 0.3), 1.0)


def strays_mm(found: Plan, T_base_door: Array, hinge: Joint, handle: Array) -> float:
    """The worst, for the point of the door that is truly at its handle."""
    if not (found.moves and found.moves[0].path):
        return float("inf")
    path = np.array([T for _, T in found.moves[0].path])
    own = inverse(T_base_door) @ path @ inverse(path[0]) @ T_base_door
    arc = hinge.poses(np.linspace(-0.1, 2.4, 4000)) @ np.r_[handle, 1]
    return 1000 * float(
        np.linalg.norm((own @ np.r_[handle, 1])[:, None] - arc, axis=2).min(axis=1).max()
    )


def through_the_camera(cell: TwinCell, skill: Skill, frame: Frame) -> dict[str, float]:
    """As the camera has the door, and as the arm does, which adds the calibration's error."""
    scene, leaf = see(frame, cell.robot, skill.assemblies).scene, cell.twin.props["door"]
    assert leaf.joint and scene.T_base_camera is not None
    found, handle = plan(skill, scene, None, Options()), np.array(leaf.shape.handle[:3])
    frames = {"filmed": scene.T_base_camera @ inverse(cell.twin.T_mount_camera), "arm": np.eye(4)}
    return {
        name: strays_mm(found, T @ cell.twin.pose("door"), leaf.joint, handle)
        for name, T in frames.items()
    }


def _cabinet(rng: np.random.Generator) -> Scene:
    T = pose((*rng.uniform(-1, 1, 2), 0.16), yaw(rng.uniform(-np.pi, np.pi)))
    body = SceneObject("cabinet", Shape(False, (0.25, 0.35, 0.32)), T, fixed=True)
    table = SceneObject("table", Shape(False, (4, 4, 0.04)), pose((0, 0, -0.02)), fixed=True)
    return Scene((table, body, SceneObject("door", _SHAPE, T @ pose((0.133, 0, 0.005)))))


def _shown(rng: np.random.Generator) -> Demonstration:
    start, share = _cabinet(rng), np.linspace(0, 1, 25)
    true = start["door"].T_base_object @ _HINGE.poses(
        rng.uniform(1.5, 1.8) * share**2 * (3 - 2 * share)
    )
    turns = paths.rotations(rng.normal(0, NOISE_RAD, (len(true), 3)))
    path = paths.stack(
        true[:, :3, 3] + rng.normal(0, NOISE_M, (len(true), 3)), turns @ true[:, :3, :3]
    )
    move = Move("door", path[-1], path=tuple(zip(2.5 * share, path, strict=True)))
    return Demonstration(start.after([Move("door", path[0])]), (move,))


def tracked(count: int, seed: int) -> dict[str, float]:
    """The worst over so many sets of three demonstrations, with the cabinet anywhere."""
    rng, worst = np.random.default_rng(seed), {"dmp": 0.0, "gmm": 0.0}
    for _ in range(count):
        skill, scene = learn([_shown(rng) for _ in range(3)]), _cabinet(rng)
        for method in worst:
            found = plan(skill, scene, None, Options(search=Search(motion=method)))
            stray_mm = strays_mm(
                found, scene["door"].T_base_object, _HINGE, np.array(_SHAPE.handle[:3])
            )
            worst[method] = round(max(worst[method], stray_mm), 1)
    return worst
