"""Writes the shipped description of the UR5e from its meshes: `python -m pyctrl.sim.describe`."""

import json
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans2

from pyctrl.sim.arm_model import HAND, PADS, menagerie_spec, opening_m
from pyctrl.sim.described import CLOSED_COMMAND
from pyctrl.sim.engine import mujoco
from pyctrl.world.arms import SHIPPED
from pyctrl.world.geometry import Array, apply, inverse, pose, rounded
from pyctrl.world.robot import ROBOT

ARM_JOINTS = 6
SPHERES = (6, 8, 26, 24, 8, 8, 4)  # For each link, the base first.
HOME = (2.6, -2.1, 1.75, -1.22, -1.5708, 1.03)
MAX_SPEED_RAD_S = 3.14  # The data sheet's 180 degrees a second.
MAX_ACCELERATION_RAD_S2 = 8.0
MAX_OPENING_M = 0.085
PAD_LENGTH_M = 0.0375
OPENINGS = 5
_KNUCKLE_M = 0.001


def _body_pose(data: Any, body: int) -> Array:
    return pose(data.xpos[body], data.xmat[body].reshape(3, 3))


def surface(model: Any, data: Any, body: int) -> Array:
    """Points on a body's meshes, at most a few millimetres apart, in the world."""
    rng = np.random.default_rng(0)
    points = []
    for geom in np.flatnonzero((model.geom_bodyid == body) & (model.geom_dataid >= 0)):
        mesh = model.mesh(model.geom_dataid[geom])
        vertices = model.mesh_vert[mesh.vertadr[0] :][: mesh.vertnum[0]]
        triangles = vertices[model.mesh_face[mesh.faceadr[0] :][: mesh.facenum[0]]]
        edges = triangles[:, 1:] - triangles[:, :1]
        area = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1).astype(float) / 2
        chosen = rng.choice(len(area), int(area.sum() / 0.003**2) + 1, p=area / area.sum())
        inside = np.einsum("nk,nkd->nd", rng.dirichlet([1] * 3, len(chosen)), triangles[chosen])
        T = pose(data.geom_xpos[geom], data.geom_xmat[geom].reshape(3, 3))
        points.append(apply(T, np.vstack([vertices, inside])))
    return np.vstack(points)


def _spheres(points: Array, count: int) -> Any:
    even = np.unique(np.round(points / 0.006), axis=0) * 0.006
    centres, _ = kmeans2(even, count, iter=30, minit="++", seed=0)
    apart = np.linalg.norm(points[:, None] - centres, axis=2)
    nearest = apart.argmin(axis=1)
    radii = [apart[nearest == i, i].max() + 0.001 for i in range(count)]
    return rounded(np.c_[centres, radii], 4)


def _box(points: Array) -> Array:
    low, high = points.min(axis=0), points.max(axis=0)
    return np.r_[(low + high) / 2, (high - low) / 2]


def _gripper(model: Any, data: Any, T_base_flange: Array) -> dict[str, Any]:
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    sides = [("driver", "coupler"), ("spring_link",), ("follower",), ("pad", "silicone_pad")]
    groups: list[tuple[str, ...]] = [("base_mount", "base")]
    groups += [tuple(f"{s}_{part}" for part in parts) for s in ("left", "right") for parts in sides]
    openings: list[float] = []
    boxes = []
    T_flange_tool, pad = np.eye(4), model.geom(PADS[0]).bodyid[0]
    for command in np.linspace(CLOSED_COMMAND - 3, 0, 18):
        data.ctrl[ARM_JOINTS] = command
        mujoco.mj_step(model, data, 500)
        if not openings:
            T_base_hand = _body_pose(data, model.body(f"{HAND}base").id)
            tips = np.vstack([surface(model, data, model.geom(p).bodyid[0]) for p in PADS])
            length_m = apply(inverse(T_base_hand), tips)[:, 2].max()
            T_flange_tool = inverse(T_base_flange) @ T_base_hand @ pose((0, 0, length_m))
        T_tool_base = inverse(T_base_flange @ T_flange_tool)
        pad_root_m = apply(T_tool_base, surface(model, data, pad))[:, 2].min()
        clouds = []
        for group in groups:
            parts = [surface(model, data, model.body(HAND + part).id) for part in group]
            cloud = apply(T_tool_base, np.vstack(parts))
            # A follower is slim behind its pad and broad above it, so it gets a box for each.
            slim = cloud[:, 2] > pad_root_m + _KNUCKLE_M
            clouds += [cloud[slim], cloud[~slim]] if "follower" in group[0] else [cloud]
        openings.append(opening_m(model, data))
        boxes.append([_box(cloud) for cloud in clouds])
    even = np.linspace(0, MAX_OPENING_M, OPENINGS)
    return {
        "T_flange_tool": rounded(T_flange_tool, 4),
        "max_opening_m": MAX_OPENING_M,
        "pad_length_m": PAD_LENGTH_M,
        "boxes": rounded(np.apply_along_axis(lambda v: np.interp(even, openings, v), 0, boxes), 4),
    }


def describe() -> dict[str, Any]:
    model = menagerie_spec().compile()
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    joints, T_base_parent = [], np.eye(4)
    for i in range(ARM_JOINTS):
        body = model.jnt_bodyid[i]
        T_base_link = _body_pose(data, body)
        points = apply(inverse(T_base_link), surface(model, data, body))
        joints.append(
            {
                "T_parent_joint": rounded(inverse(T_base_parent) @ T_base_link),
                "axis": rounded(model.jnt_axis[i]),
                "lower": rounded(model.jnt_range[i, 0], 3),
                "upper": rounded(model.jnt_range[i, 1], 3),
                "max_speed": MAX_SPEED_RAD_S,
                "max_acceleration": MAX_ACCELERATION_RAD_S2,
                "spheres": _spheres(points, SPHERES[i + 1]),
            }
        )
        T_base_parent = T_base_link
    site = data.site("attachment_site")
    T_base_flange = pose(site.xpos, site.xmat.reshape(3, 3))
    return {
        "format": ROBOT,
        "name": "ur5e",
        "home": HOME,
        "base_spheres": _spheres(surface(model, data, model.body("base").id), SPHERES[0]),
        "joints": joints,
        "T_last_flange": rounded(inverse(T_base_parent) @ T_base_flange),
        "gripper": _gripper(model, data, T_base_flange),
    }


if __name__ == "__main__":
    text = json.dumps(describe()).replace(', "', ',\n"').replace("]], [[", "]],\n[[")
    (SHIPPED / "ur5e.json").write_text(text + "\n")
