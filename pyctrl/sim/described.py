"""Physics for an arm or a gripper of which only the description is known."""

from typing import Any

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from pyctrl.sim.engine import mujoco
from pyctrl.world.geometry import Array
from pyctrl.world.robot import Robot

CLOSED_COMMAND = 255.0
PAD_HALF_THICKNESS_M = 0.004
_INSIDE = 0.82  # A link is slimmer than the spheres that cover it.
_GRIP_N, _GRIP_N_M = 40.0, 4000.0
_G, _J = mujoco.mjtGeom, mujoco.mjtJoint
_ROBOT = {"contype": 2, "conaffinity": 1}  # It meets everything but itself.
_GHOST = {"contype": 0, "conaffinity": 0}


def wxyz(R: Array) -> Array:
    return np.roll(Rotation.from_matrix(R).as_quat(), 1)


def placed(T: Array) -> dict[str, Array]:
    return {"pos": T[:3, 3], "quat": wxyz(T[:3, :3])}


def _ball() -> tuple[Array, Array]:
    """Few triangles, all facing out. MuJoCo's own spheres have too many for a CPU to draw."""
    z = np.linspace(-1, 1, 40)
    bearing = np.arange(40) * np.pi * (3 - np.sqrt(5))
    points = np.c_[np.sqrt(1 - z**2) * np.cos(bearing), np.sqrt(1 - z**2) * np.sin(bearing), z]
    faces = ConvexHull(points).simplices
    return points, np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])


def _clothe(spec: Any, body: Any, spheres: Array, solid: bool) -> None:
    body.mass, body.inertia, body.ipos, body.explicitinertial = 1.5, (0.01,) * 3, (0, 0, 0), True
    if not len(spheres):
        return
    points, faces = _ball()
    mesh = spec.add_mesh(name=body.name, inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL)
    mesh.uservert = np.vstack([s[:3] + _INSIDE * s[3] * points for s in spheres]).ravel()
    mesh.userface = np.vstack([faces + i * len(points) for i in range(len(spheres))]).ravel()
    body.add_geom(type=_G.mjGEOM_MESH, meshname=body.name, rgba=(0.85, 0.85, 0.87, 1), **_GHOST)
    for s in spheres if solid else ():
        body.add_geom(
            type=_G.mjGEOM_SPHERE, size=(_INSIDE * s[3], 0, 0), pos=s[:3], group=3, **_ROBOT
        )


def _servo(
    spec: Any, joint: str, gain: float, stiffness: float, damping: float, most: float
) -> None:
    servo = spec.add_actuator(target=joint, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    servo.biastype, servo.forcerange = mujoco.mjtBias.mjBIAS_AFFINE, (-most, most)
    servo.gainprm[0], servo.biasprm[1:3] = gain, (-stiffness, -damping)


def arm(robot: Robot, T_world_base: Array) -> Any:
    spec = mujoco.MjSpec()
    spec.compiler.degree, spec.option.integrator = False, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    body = spec.worldbody.add_body(name="base", **placed(T_world_base))
    _clothe(spec, body, robot.spheres[0], solid=False)
    for i, joint in enumerate(robot.description["joints"], 1):
        body = body.add_body(name=f"link{i}", **placed(np.array(joint["T_parent_joint"])))
        kind = _J.mjJNT_SLIDE if joint["sliding"] else _J.mjJNT_HINGE
        body.add_joint(name=f"joint{i}", type=kind, axis=joint["axis"], armature=0.5)
        _clothe(spec, body, robot.spheres[i], solid=i > 1)
        stiffness = 40000 if joint["sliding"] else 4000
        _servo(spec, f"joint{i}", stiffness, stiffness, stiffness / 10, stiffness / 20)
    return spec


def put_on_wheels(spec: Any, drum: Array) -> None:
    """The arm's foot gets three joints, whose servos come before the arm's own."""
    servos = [
        (a.target, a.gainprm[0], -a.biasprm[1], -a.biasprm[2], a.forcerange[1])
        for a in spec.actuators
    ]
    for actuator in list(spec.actuators):
        spec.delete(actuator)
    foot, low = spec.body("base"), drum[drum[:, 2] < 0]
    axes = Rotation.from_quat(foot.quat, scalar_first=True).as_matrix()
    for i, axis in enumerate(axes):
        kind = _J.mjJNT_SLIDE if i < 2 else _J.mjJNT_HINGE
        foot.add_joint(
            name=f"wheels{i}", type=kind, axis=axis, armature=(60, 60, 5)[i], range=(-1e4, 1e4)
        )
        _servo(spec, f"wheels{i}", *(1e5, 1e5, 5e3, 2e3) if i < 2 else (2e4, 2e4, 1e3, 500))
    for servo in servos:
        _servo(spec, *servo)
    radius_m = (np.hypot(low[:, 0], low[:, 1]) + 0.8 * low[:, 3]).max()
    half_m = (low[:, 3] - low[:, 2]).max() / 2 - 0.005
    size, grey = (radius_m, half_m, 0), (0.35, 0.37, 0.4, 1)
    foot.add_geom(
        type=_G.mjGEOM_CYLINDER, size=size, pos=(0, 0, -half_m - 0.01), rgba=grey, **_ROBOT
    )


def gripper(robot: Robot) -> Any:
    """In the tool frame. Each box slides straight from where it is open to where it is closed."""
    spec = mujoco.MjSpec()
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 10
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    boxes = np.array(robot.description["gripper"]["boxes"])
    shut, wide, half = boxes[0, :, :3], boxes[-1, :, :3], boxes[..., 3:].min(axis=0)
    base, dark = spec.worldbody.add_body(name="base"), {"rgba": (0.2, 0.2, 0.22, 1), "density": 900}
    for i in np.flatnonzero(np.abs(wide - shut).max(axis=1) < 0.003):
        base.add_geom(type=_G.mjGEOM_BOX, size=0.9 * half[i], pos=wide[i], **dark, **_ROBOT)
    stroke_m = robot.max_opening_m / 2
    for name, side in (("left", 1), ("right", -1)):
        own = np.flatnonzero(side * (wide - shut)[:, 1] >= 0.003)
        tip = own[(wide + half)[own, 2].argmax()]
        way = np.array([0, -side * stroke_m, (shut - wide)[tip, 2]])
        finger = base.add_body(name=f"{name}_pad")
        finger.add_joint(name=name, type=_J.mjJNT_SLIDE, axis=way, armature=1.0)
        pad = {"friction": (0.9, 0.01, 0.001), "condim": 4, "priority": 1, "solref": (0.004, 1)}
        size = half[tip, 0], PAD_HALF_THICKNESS_M, half[tip, 2]
        place = wide[tip, 0], side * (stroke_m + PAD_HALF_THICKNESS_M), wide[tip, 2]
        finger.add_geom(
            name=f"{name}_pad1", type=_G.mjGEOM_BOX, size=size, pos=place, **pad, **dark, **_ROBOT
        )
        for i in own[own != tip]:
            rides = np.abs(shut[i] - wide[i] - way).max() < 0.004
            at = wide[i] if rides else (wide[i] + shut[i]) / 2
            part = {"type": _G.mjGEOM_BOX, "size": 0.85 * half[i], "pos": at}
            (finger if rides else base).add_geom(**part, **dark, **(_ROBOT if rides else _GHOST))
    tie = spec.add_equality(
        type=mujoco.mjtEq.mjEQ_JOINT, name1="left", name2="right", solref=(0.004, 1)
    )
    tie.objtype, tie.data[:5] = mujoco.mjtObj.mjOBJ_JOINT, (0, 1, 0, 0, 0)
    gain = _GRIP_N_M * float(np.linalg.norm(way)) / CLOSED_COMMAND
    _servo(spec, "left", gain, _GRIP_N_M, 150, _GRIP_N)
    return spec
