"""The simulated world. Its time passes only while a device is waited for."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyctrl.sim import stage
from pyctrl.sim.arm_model import ARM_JOINTS
from pyctrl.sim.engine import mujoco, renderer
from pyctrl.sim.layout import Layout, draw_props, scatter
from pyctrl.sim.sensor import miscalibrated
from pyctrl.sim.task import Task
from pyctrl.world.geometry import Array, pose
from pyctrl.world.robot import load_robot

ARM = "ur5e"
PERIOD_S = 0.008


class Twin:
    """`seed` fixes the cell: colours, sizes, light and the camera's pose."""

    def __init__(self, task: Task, seed: int) -> None:
        rng = np.random.default_rng([seed, 0])
        self.task = task
        self.props = draw_props(task, rng)
        T_base_camera = stage.draw_camera(rng)
        self.calibration = miscalibrated(T_base_camera, rng)  # All that the controller is told.
        self.model = stage.build(self.props, T_base_camera, rng)
        self.data = mujoco.MjData(self.model)
        self.bodies = {n: self.model.body(stage.prop_body(i)).id for i, n in enumerate(self.props)}
        self.watchers: list[Callable[[], None]] = []  # Called after every period.
        self._renderer = renderer(self.model, stage.WIDTH, stage.HEIGHT)
        self.reset(scatter(self.props, rng))

    @property
    def time_s(self) -> float:
        return self.data.time

    def reset(self, layout: Layout) -> None:
        """Lays out the objects, with the arm at home and the gripper open."""
        time_s = self.data.time
        mujoco.mj_resetData(self.model, self.data)
        self.data.time = time_s
        self.data.qpos[:ARM_JOINTS] = self.data.ctrl[:ARM_JOINTS] = load_robot(ARM).home
        for name, T in layout.items():
            self.put(name, T)
        mujoco.mj_step(self.model, self.data, 50)

    def pose(self, name: str) -> Array:
        body = self.data.body(self.bodies[name])
        return pose(body.xpos, body.xmat.reshape(3, 3))

    def layout(self) -> Layout:
        return {name: self.pose(name) for name in self.props}

    def put(self, name: str, T: Array) -> None:
        joint = self.data.joint(self.model.body_jntadr[self.bodies[name]])
        joint.qpos, joint.qvel = np.r_[T[:3, 3], stage.wxyz(T[:3, :3])], 0

    def advance(self, duration_s: float) -> None:
        for _ in range(round(duration_s / PERIOD_S)):
            mujoco.mj_step(self.model, self.data, round(PERIOD_S / self.model.opt.timestep))
            for watcher in self.watchers:
                watcher()

    def _scene(self, camera: str) -> Any:
        mujoco.mj_kinematics(self.model, self.data)
        self._renderer.update_scene(self.data, camera)
        return self._renderer

    def color(self, camera: str) -> Array:
        return self._scene(camera).render()

    def depth_m(self, camera: str) -> Array:
        self._renderer.enable_depth_rendering()
        try:
            return self._scene(camera).render()
        finally:
            self._renderer.disable_depth_rendering()

    def close(self) -> None:
        self._renderer.close()
