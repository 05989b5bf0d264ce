"""The Panda among MotionBenchMaker's obstacles, for our core and for the two peers."""

import tarfile
import tempfile
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from itertools import combinations
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from benchmarks.core.peers import peer
from benchmarks.data import dataset
from pyctrl import _core
from pyctrl.sim.engine import mujoco
from pyctrl.world import meshes, urdf
from pyctrl.world.geometry import Array, apply, from_quaternion, inverse, pose, quaternion_xyzw
from pyctrl.world.robot import Robot, robot_from_json
from pyctrl.world.scene import SceneObject, Shape

HOME = [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
_FINGER_M = 0.065  # From the middle, as every problem has them.
_JOINTS = [f"panda_joint{i}" for i in range(1, 8)]
_folder = tempfile.TemporaryDirectory()


@dataclass(frozen=True, eq=False)
class Problem:
    kind: str
    obstacles: list[SceneObject]
    start: Array
    goal: Array
    allowed: set[frozenset[str]]  # Links that may touch.


def robots_folder() -> Path:
    peer("pinocchio", load=False)  # It comes with the same extra.
    return Path(str(distribution("example-robot-data").locate_file("cmeel.prefix/share")))


@cache
def urdf_path() -> Path:
    """With the fingers fixed, and without what only draws it."""
    share = robots_folder()
    tree = ElementTree.parse(share / "example-robot-data/robots/panda_description/urdf/panda.urdf")
    for link in tree.findall("link"):
        for visual in link.findall("visual"):
            link.remove(visual)
    for mesh in tree.iter("mesh"):
        mesh.set("filename", mesh.get("filename", "").replace("package:/", str(share)))
    for joint in tree.findall("joint[@type='prismatic']"):
        side = float(joint.findall("axis")[0].get("xyz", "").split()[1])
        joint.set("type", "fixed")
        joint.findall("origin")[0].set("xyz", f"0 {side * _FINGER_M} 0.0584")
        for mimic in joint.findall("mimic"):
            joint.remove(mimic)
    tree.write(path := Path(_folder.name) / "panda.urdf")
    return path


@cache
def _links() -> Any:
    return urdf.Tree(ElementTree.parse(urdf_path()).getroot(), urdf_path())


def _box(points: Array) -> list[float]:
    low, high = points.min(axis=0), points.max(axis=0)
    return [*(low + high) / 2, *(high - low) / 2]


@cache
def robot() -> Robot:
    """The arm as pyctrl reads any URDF. The hand, like every gripper, is boxes."""
    hand, *fingers = _links().triangles("panda_hand", "")
    fine = meshes.split(hand, 0.004)
    slab = np.digitize(fine.mean(axis=1)[:, 2], [-0.01, 0.012, 0.04])
    boxes = [_box(fine[slab == i].reshape(-1, 3)) for i in np.unique(slab)]
    boxes += [_box(part.reshape(-1, 3)) for part in fingers]
    T_flange_hand = from_quaternion((0, 0, 0), (0, 0, -np.sin(np.pi / 8), np.cos(np.pi / 8)))
    gripper = {"T_flange_tool": T_flange_hand.tolist(), "max_opening_m": 0.13, "pad_length_m": 0.02}
    description = urdf.read(urdf_path(), "panda_link8") | {"home": HOME}
    return robot_from_json(
        description | {"gripper": gripper | {"boxes": [boxes, boxes]}}, "The Panda"
    )


def _problem(kind: str, scene: Any, request: Any) -> Problem:
    obstacles = []
    for thing in scene["world"]["collision_objects"]:
        whole = thing.get("pose", {"position": (0, 0, 0), "orientation": (0, 0, 0, 1)})
        for part, at in zip(thing["primitives"], thing["primitive_poses"], strict=True):
            size, is_round = part["dimensions"], part["type"] == "cylinder"
            shape = Shape(
                is_round, (2 * size[1], 2 * size[1], size[0]) if is_round else tuple(size)
            )
            T = [from_quaternion(p["position"], p["orientation"]) for p in (whole, at)]
            obstacles.append(SceneObject(thing["id"], shape, T[0] @ T[1], fixed=True))
    state, matrix = request["start_state"]["joint_state"], scene["allowed_collision_matrix"]
    start = dict(zip(state["name"], state["position"], strict=True))
    goal = {
        c["joint_name"]: c["position"] for c in request["goal_constraints"][0]["joint_constraints"]
    }
    names = matrix["entry_names"]
    allowed = {frozenset((names[i], names[j])) for i, j in np.argwhere(matrix["entry_values"])}
    first, last = (np.array([q[j] for j in _JOINTS], float) for q in (start, goal))
    return Problem(kind, obstacles, first, last, allowed)


@cache
def problems(every: int) -> list[Problem]:
    yaml = peer("yaml")
    with tarfile.open(dataset("motionbenchmaker") / "panda_problems.tar.bz2") as archive:
        texts = {m.name: file.read() for m in archive if (file := archive.extractfile(m))}
    return [
        _problem(
            Path(name).parent.name.removesuffix("_panda"),
            *(
                yaml.load(texts[n], yaml.CSafeLoader)
                for n in (name, name.replace("/scene", "/request"))
            ),
        )
        for name in sorted(name for name in texts if "/scene" in name)[::every]
    ]


def collider(problem: Problem, margin_m: float = 0.0) -> _core.Collider:
    bodies, poses = (
        [o.body() for o in problem.obstacles],
        [o.T_base_object for o in problem.obstacles],
    )
    return _core.Collider(robot().core, 0.13, bodies, poses, None, margin_m)


def _solids() -> list[tuple[str, int, Array]]:
    """For each convex piece: its link, the joint that carries it, and its corners in that frame."""
    links, solids = _links(), []
    zero = robot().core.chain.links(np.zeros(7))
    T_last_hand = inverse(zero[7]) @ robot().tool(np.zeros(7))
    for i in range(8):
        solids += [
            (f"panda_link{i}", i, t.reshape(-1, 3))
            for t in links.triangles(f"panda_link{i}", f"panda_link{i}")
        ]
    for i, part in enumerate(links.triangles("panda_hand", "")):
        name = "panda_hand" if i == 0 else "panda_leftfinger" if i < 5 else "panda_rightfinger"
        solids.append((name, 7, apply(T_last_hand, part.reshape(-1, 3))))
    return [(name, joint, np.unique(points, axis=0)) for name, joint, points in solids]


class MuJoCo:
    """It reads the same URDF, with contacts only between links that the problem does not excuse."""

    def __init__(self, problem: Problem) -> None:
        spec = mujoco.MjSpec.from_file(str(urdf_path()))
        spec.compiler.fusestatic, spec.compiler.discardvisual = False, True
        for a, b in map(sorted, problem.allowed):
            spec.add_exclude(bodyname1=a, bodyname2=b)
        for o in problem.obstacles:
            x, y, z = np.array(o.shape.size_m) / 2
            kind = mujoco.mjtGeom.mjGEOM_CYLINDER if o.shape.cylinder else mujoco.mjtGeom.mjGEOM_BOX
            turn = np.roll(quaternion_xyzw(o.T_base_object), 1)
            size = (x, z, 0) if o.shape.cylinder else (x, y, z)
            spec.worldbody.add_geom(type=kind, size=size, pos=o.position, quat=turn)
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_MULTICCD
        self._model = spec.compile()
        self._data = mujoco.MjData(self._model)
        self._q = self._data.qpos

    def is_free(self, q: Any) -> bool:
        self._q[:] = q
        mujoco.mj_kinematics(self._model, self._data)
        mujoco.mj_collision(self._model, self._data)
        return not self._data.ncon


class Coal:
    """Pinocchio's kinematics with Coal's convex shapes, stopping at the first contact."""

    def __init__(self, problem: Problem) -> None:
        pin, coal = peer("pinocchio"), peer("coal")
        self._pin, self._model = pin, pin.buildModelFromUrdf(str(urdf_path()))
        shapes, solids = pin.GeometryModel(), _solids()
        for i, (_, joint, corners) in enumerate(solids):
            points = coal.StdVec_Vec3s()
            points.extend(corners)
            hull = coal.Convex.convexHull(points, False, None)
            shapes.addGeometryObject(pin.GeometryObject(f"link{i}", joint, pin.SE3(pose()), hull))
        for i, o in enumerate(problem.obstacles):
            x, y, z = o.shape.size_m
            shape = coal.Cylinder(x / 2, z) if o.shape.cylinder else coal.Box(x, y, z)
            new = shapes.addGeometryObject(
                pin.GeometryObject(f"thing{i}", 0, pin.SE3(o.T_base_object), shape)
            )
            for link in range(1, len(solids)):
                shapes.addCollisionPair(pin.CollisionPair(link, new))
        for (i, a), (j, b) in combinations(enumerate(solids), 2):
            if a[1] != b[1] and frozenset((a[0], b[0])) not in problem.allowed:
                shapes.addCollisionPair(pin.CollisionPair(i, j))
        self._rest = self._model.createData(), shapes, pin.GeometryData(shapes)

    def is_free(self, q: Any) -> bool:
        return not self._pin.computeCollisions(self._model, *self._rest, np.asarray(q), True)
