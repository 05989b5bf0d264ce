"""The way to a named place and back: the base with the arm at home, then the arm alone."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from pyctrl import _core
from pyctrl.planning.driving import Floor, straight_drive
from pyctrl.planning.options import Options
from pyctrl.world import mobile
from pyctrl.world.geometry import Array, apply, inverse, pose, wrap, yaw
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Scene
from pyctrl.world.viewpoints import Viewpoint

_CLEAR_M = 0.02
_THERE = 0.05  # In metres, and in radians.
_DIP_M = 0.1  # Below both of its ends, a path would lead where the camera has not looked.
_PULLS_M, _HEIGHTS = (0.0, 0.1, 0.2), (1.0, 0.85, 0.7)  # Towards the arm; of the height at home.


class NoWay(Exception):
    """Its text ends a sentence that names the place."""


def swing(
    robot: Robot, scene: Scene, options: Options, q: Array, goal: Array, wide_m: float
) -> Array:
    """Timed targets for the arm, with the base at rest and the fingers `wide_m` open."""
    place = q[: len(mobile.place_of(robot))]
    arm = mobile.parked(robot, place)
    bodies, poses = [o.body() for o in scene.objects], [o.T_base_object for o in scene.objects]
    collider = _core.Collider(arm.core, wide_m, bodies, poses, scene.cloud, _CLEAR_M)
    if len(way := collider.connect(q[len(place) :], goal[len(place) :], options.seed)) == 0:
        raise NoWay("the arm has no free way")
    tool_m_s = min(1.4 * options.speed, options.max_tool_speed_m_s)
    path = collider.timed(way, options.period_s, options.speed, tool_m_s)
    heights_m = np.array([arm.tool(row)[2, 3] for row in (*path[::10], path[-1])])
    if heights_m.min() < heights_m[[0, -1]].min() - _DIP_M:
        raise NoWay("the hand would dip where the camera has not looked")
    return np.c_[np.tile(place, (len(path), 1)), path]


def drive(robot: Robot, scene: Scene, options: Options, stand: Array, mapped: bool) -> list[Array]:
    """No leg if it stands there. A detour is a guess, unless the room is `mapped` by a file."""
    here = mobile.place_of(robot)
    if (
        not robot.is_mobile
        or np.abs([*(here - stand)[:2], wrap(here[2] - stand[2])]).max() < _THERE
    ):
        return []
    low, high = (robot.of_joints(end)[:2] for end in ("lower", "upper"))
    if (stand[:2] <= low).any() or (stand[:2] >= high).any():
        raise NoWay("its stand is outside base.area_min and area_max")
    path = straight_drive(robot, scene, options, stand)
    if path is None and mapped:
        path = Floor(robot, scene, options, stand).drive_to(stand)
    if path is None:
        hint = "" if mapped else " in a straight line; for a detour, give the room with --scene"
        raise NoWay(f"the base has no free way{hint}")
    return [path]


def _looking_down(arm: Robot, T_flange_camera: Array, at: Array, table_m: float) -> Iterator[Array]:
    """As the camera looks at home, turned about the arm's foot, and leaning out if it must."""
    home = arm.flange(arm.home) @ T_flange_camera
    turn_rad = wrap(np.arctan2(at[1], at[0]) - np.arctan2(home[1, 3], home[0, 3]))
    R, outward = yaw(turn_rad) @ home[:3, :3], np.r_[at[:2], 0] / max(np.hypot(*at[:2]), 1e-6)
    upright = np.sign(arm.core.chain.links(arm.home)[1][2, :3] @ arm.of_joints("axis")[0])
    near = arm.home + np.eye(len(arm.home))[0] * turn_rad * upright
    for share, pull_m in product(_HEIGHTS, _PULLS_M):
        back = np.array([0, 0, share * (home[2, 3] - table_m)]) - pull_m * outward
        lean = Rotation.align_vectors([-back], [R[:, 2]])[0].as_matrix()
        q = arm.core.chain.inverse(pose(at + back, lean @ R) @ inverse(T_flange_camera), near, 0)
        if q is not None and np.abs(q - near).max() < np.pi / 2:
            yield q


def way_to(
    view: Viewpoint,
    robot: Robot,
    T_flange_camera: Array,
    scene: Scene,
    options: Options,
    opening_m: float,
    mapped: bool,
) -> list[Array]:
    """From `robot`'s home. No leg if the place is seen from there."""
    legs = drive(robot, scene, options, np.array(view.base), mapped) if view.base else []
    q = legs[-1][-1] if legs else robot.home
    place = q[: len(mobile.place_of(robot))]
    arm = mobile.parked(robot, np.zeros(len(place)))
    if view.at:
        at = apply(inverse(mobile.T_world_foot(place)), np.array(view.at))
        postures = list(_looking_down(arm, T_flange_camera, at, scene.table.stance.top_m))
    elif view.joints:
        postures = [np.array(view.joints)]
        if len(view.joints) != len(arm.home):
            raise NoWay(f"it has {len(view.joints)} joints, and the arm has {len(arm.home)}")
    else:
        return legs
    failure = NoWay("the arm cannot bring the camera over it")
    for posture in postures:
        if ((posture < arm.of_joints("lower")) | (posture > arm.of_joints("upper"))).any():
            raise NoWay("its joints are past the arm's limits; give them in radians")
        try:
            return [*legs, swing(robot, scene, options, q, np.r_[place, posture], opening_m)]
        except NoWay as no_way:
            failure = no_way
    raise failure
