"""The simulated world. Its time passes only while a device is waited for."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from pyctrl.sim import dust, furniture, room, stage
from pyctrl.sim.arm_model import stroke
from pyctrl.sim.described import placed, wxyz
from pyctrl.sim.engine import mujoco, renderer
from pyctrl.sim.layout import Layout, new_start
from pyctrl.sim.props import draw_props
from pyctrl.sim.sensor import miscalibrated
from pyctrl.sim.task import Task
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import Array, apply, inverse, pose

PERIOD_S = 0.008


class Twin:
    """`seed` fixes the cell: colours, sizes, light and the camera's pose."""

    def __init__(
        self, task: Task, seed: int, rig: stage.Rig, sideboards: Sequence[Sequence[float]] = ()
    ) -> None:
        rng = np.random.default_rng([seed, 0])
        self.task, self.rig = task, rig
        self.joints = len(rig.robot.home)  # The gripper's actuator comes after theirs.
        self.stroke = stroke(rig.robot)
        if task.room and not rig.robot.is_mobile:
            raise BadInput('This task needs a mobile base. Set driver = "twin" under [base].')
        self.props = draw_props(task, rng)
        self.built = self.props | (room.props() if task.room else {})
        self._sideboards = room.sideboards(sideboards)
        self.built |= {name: prop for name, (prop, _) in self._sideboards.items()}
        self.limp = False  # The arm is in free drive.
        T = (
            stage.draw_hand_camera(rig.robot, rng)
            if rig.on_hand
            else stage.draw_camera(task.camera, rig.stand, rng)
        )
        self.T_mount_camera = T if rig.on_hand else inverse(rig.T_world_base) @ T
        self.calibration = miscalibrated(self.T_mount_camera, rng)  # All the controller is told.
        self.model = stage.build(task, self.built, rig, T, rng)
        self.data = mujoco.MjData(self.model)
        self.bodies = {n: self.model.body(stage.prop_body(i)).id for i, n in enumerate(self.built)}
        self.balls = {
            name: [
                self.model.body(furniture.ball_body(stage.prop_body(i), n)).id
                for n in range(prop.balls)
            ]
            for i, (name, prop) in enumerate(self.props.items())
        }
        count = task.dirt.beads if task.dirt else 0
        self.beads = [self.model.body(dust.bead_body(i)).id for i in range(count)]
        self.watchers: list[Callable[[], None]] = []  # Called after every period.
        self._renderers: dict[int, Any] = {1: renderer(self.model, stage.WIDTH, stage.HEIGHT)}
        self._lamps = self.model.light_diffuse.copy(), self.model.vis.headlight.diffuse.copy()
        if rig.light:
            self.relight(np.random.default_rng([rig.light, 8]))
        self.played: list[str] | None = None  # In a game: the pieces that the person has moved.
        self.reset(self.new_start(rng))

    @property
    def time_s(self) -> float:
        return self.data.time

    def new_start(self, rng: np.random.Generator, begun: bool = False) -> Layout:
        return new_start(self.task, self.props, rng, begun)

    def mislaying(self, layout: Layout, spots: Mapping[str, Sequence[float]]) -> Layout:
        """Someone has left these objects elsewhere, at the table's height."""
        if unknown := spots.keys() - self.props.keys():
            raise BadInput(
                f"twin.mislaid names {min(unknown)!r}, which the twin's task does not have. "
                f"Choose from {', '.join(self.props)}."
            )
        return layout | {
            name: pose((*xy, self.props[name].shape.size_m[2] / 2), layout[name][:3, :3])
            for name, xy in spots.items()
            if name in layout
        }

    def lay_out(self, layout: Layout) -> None:
        """What is not in it lies on the floor, out of sight."""
        self._present = [
            n for n, p in self.props.items() if (p.part_of if p.joint else n) in layout
        ]
        layout = layout | (room.layout() if self.task.room else {})
        layout |= {name: T for name, (_, T) in self._sideboards.items()}
        for i, (name, prop) in enumerate(self.built.items()):
            away = pose((-3 - self.task.room, 0.5 * i, prop.shape.size_m[2] / 2 - 0.75))
            if prop.joint:
                self._joint(self.bodies[name]).qpos = 0
            else:
                self.put(name, T := layout.get(name, away))
                self.fill(name, T)
        if self.task.dirt:
            self.strew(dust.scattered(self.task.dirt, self.built, layout))

    def strew(self, places: Array) -> None:
        for bead, place in zip(self.beads, places, strict=True):
            self._joint(bead).qpos, self._joint(bead).qvel = np.r_[place, 1, 0, 0, 0], 0

    def reset(self, layout: Layout) -> None:
        """Lays out the objects, with the arm at home and the gripper open."""
        time_s = self.data.time
        mujoco.mj_resetData(self.model, self.data)
        self.data.time = time_s
        self.jog(self.rig.robot.home)
        self.lay_out(layout)
        self.played, self.limp = None, False
        mujoco.mj_step(self.model, self.data, 50)

    def jog(self, q: Array) -> None:
        """Puts the arm somewhere, as a person would with its pendant."""
        self.data.qpos[: self.joints] = self.data.ctrl[: self.joints] = q
        self.data.qvel[: self.joints] = 0

    def bump_camera(self, T_camera_bumped: Array) -> None:
        camera, flip = self.model.camera("sensor"), np.diag([1, -1, -1, 1])
        R = Rotation.from_quat(camera.quat, scalar_first=True).as_matrix()
        camera.pos, camera.quat = placed(
            pose(camera.pos, R) @ flip @ T_camera_bumped @ flip
        ).values()
        self.T_mount_camera = self.T_mount_camera @ T_camera_bumped

    def relight(self, rng: np.random.Generator) -> None:
        """Other lamps: dimmer or brighter, warmer or colder, and from another side."""
        gain = rng.uniform(0.5, 1.3) * (1 + rng.uniform(-0.08, 0.08) * np.array([1, 0, -1]))
        self.model.light_diffuse[:], self.model.vis.headlight.diffuse = (
            a * gain for a in self._lamps
        )
        way = np.r_[rng.uniform(-0.6, 0.6, 2), -1]
        self.model.light_dir[:] = way / np.linalg.norm(way)

    def pose(self, name: str) -> Array:
        body = self.data.body(self.bodies[name])
        return pose(body.xpos, body.xmat.reshape(3, 3))

    def layout(self) -> Layout:
        return {name: self.pose(name) for name in self.props if name in self._present}

    def _joint(self, body: int) -> Any:
        return self.data.joint(self.model.body_jntadr[body])

    def opened(self, name: str) -> float:
        """How far along its joint a door or a drawer is."""
        return float(self._joint(self.bodies[name]).qpos[0])

    def fill(self, name: str, T: Array) -> None:
        """Puts its balls, if it has any, where they lie when it is at `T`."""
        for ball, place in zip(
            self.balls.get(name, ()), furniture.heap(self.built[name]), strict=True
        ):
            self._joint(ball).qpos, self._joint(ball).qvel = np.r_[apply(T, place), 1, 0, 0, 0], 0

    def put(self, name: str, T: Array) -> None:
        prop = self.built[name]
        if prop.joint and prop.part_of:
            joint, own = (
                self._joint(self.bodies[name]),
                inverse(prop.seated(self.pose(prop.part_of))) @ T,
            )
            joint.qpos, joint.qvel = prop.joint.values(own[None]), 0
            return
        if prop.hung:
            T = dust.hung(prop, T, dust.edge_m(self.task, self.props) or 0.0)
        if (card := self.model.body_mocapid[self.bodies[name]]) >= 0:
            self.data.mocap_pos[card], self.data.mocap_quat[card] = T[:3, 3], wxyz(T[:3, :3])
            return
        joint = self._joint(self.bodies[name])
        joint.qpos, joint.qvel = np.r_[T[:3, 3], wxyz(T[:3, :3])], 0

    def advance(self, duration_s: float) -> None:
        for _ in range(round(duration_s / PERIOD_S)):
            mujoco.mj_step(self.model, self.data, round(PERIOD_S / self.model.opt.timestep))
            for watcher in self.watchers:
                watcher()

    def _scene(self, camera: str, step: int, data: Any) -> Any:
        if step not in self._renderers:
            self._renderers[step] = renderer(self.model, stage.WIDTH // step, stage.HEIGHT // step)
        data = data or self.data
        mujoco.mj_kinematics(self.model, data)
        mujoco.mj_comPos(self.model, data)
        mujoco.mj_camlight(self.model, data)
        self._renderers[step].update_scene(data, camera)
        return self._renderers[step]

    def color(self, camera: str, data: Any = None) -> Array:
        """`data` is a copy of the state, for a thread that renders while physics goes on."""
        return self._scene(camera, 1, data).render()

    def depth_m(self, camera: str, step: int = 1, data: Any = None) -> Array:
        scene = self._scene(camera, step, data)
        scene.enable_depth_rendering()
        try:
            return scene.render()
        finally:
            scene.disable_depth_rendering()

    def close(self) -> None:
        for made in self._renderers.values():
            made.close()
