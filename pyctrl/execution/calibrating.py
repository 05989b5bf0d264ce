"""Shows a board to the camera from many sides, or the camera to a board, and solves."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from calib import fixtures, handeye
from calib.boards import Board
from calib.poses import Sighting, Unsolvable
from pyctrl.execution.cell import Cell
from pyctrl.execution.mover import Mover, Stuck
from pyctrl.execution.supervisor import stopping
from pyctrl.perception.cloud import Cloud
from pyctrl.perception.sentry import Sentry
from pyctrl.perception.table import NoTable, find_table
from pyctrl.perception.view import View
from pyctrl.world.arms import GROUND
from pyctrl.world.calibration import Calibration
from pyctrl.world.errors import BadInput
from pyctrl.world.frame import Frame
from pyctrl.world.geometry import Array, apply, inverse, pose
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.progress import Progress
from pyctrl.world.scene import SceneObject, Shape

VIEWS = 22
_NOD_RAD = np.radians(11)
_JOINT_RAD_S, _TOOL_M_S = 0.6, 0.2
_WANDER_M, _WANDER_RAD = 0.2, 1.3  # From where the arm was put.
_CLEAR_M = 0.05
_KNOWN_M, _KNOWN_RAD = 0.003, np.radians(3)  # The camera does not know the tool better than this.


@dataclass(frozen=True, eq=False)
class Shot:
    frame: Frame
    T_base_flange: Array
    board: Sighting | None


def _turned(vector: Array) -> Array:
    return pose(rotation=Rotation.from_rotvec(vector).as_matrix())


class Calibrating:
    """At first the camera's pose is unknown, so the arm only nods where it was put. From that rough
    answer on, the board is kept in view and clear of things, and the workspace is watched."""

    def __init__(self, cell: Cell, board: Board, on_hand: bool, seed: int) -> None:
        self._cell, self._board, self._on_hand = cell, board, on_hand
        self._robot, self._rng = cell.setup.robot, np.random.default_rng(seed)
        self._mover = Mover(cell, self._alarm)
        self._start, self._hand = cell.posture()
        self._rough: handeye.HandEye | None = None
        self._sentry: Sentry | None = None
        self._table_m = 0.0
        self.shots: dict[str, Shot] = {}

    def _alarm(self, glimpse: Glimpse) -> str:
        if not (self._sentry and self._rough):
            return ""
        T = self._placed(self._rough).T_base_camera(self._robot.flange(glimpse.joints[-2]))
        return self._sentry.alarm(replace(glimpse, T_base_camera=T, holding=True))

    def _placed(self, solution: handeye.HandEye) -> Calibration:
        return Calibration(solution.T_mount_camera, self._on_hand)

    def _seen_by(self, solution: handeye.HandEye, shot: Shot) -> Frame:
        T = self._placed(solution).T_base_camera(shot.T_base_flange)
        return replace(shot.frame, T_base_camera=T)

    def _shoot(self) -> Shot:
        frame = self._cell.frame()
        found = self._board.find(frame.color, frame.camera.matrix)
        assert frame.joints is not None
        shot = Shot(frame, self._robot.flange(frame.joints), found)
        self.shots[f"view-{len(self.shots) + 1:02}"] = shot
        return shot

    def _solve(self) -> handeye.HandEye:
        views = {name: (shot.T_base_flange, shot.board) for name, shot in self.shots.items()}
        return handeye.solve(views, self._on_hand)

    def _is_clear(self, q: Array) -> bool:
        robot, opening_m = self._robot, self._robot.max_opening_m
        ground = pose((0, 0, self._table_m)) @ GROUND.T_base_object
        if robot.tool(q)[2, 3] < self._table_m + _CLEAR_M:
            return False
        if not robot.core.is_free(q, opening_m, [GROUND.body()], [ground]):
            return False
        if self._rough is None or self._on_hand:
            return True
        sheet = np.c_[np.mgrid[-2:3, -2:3].reshape(2, -1).T / 4 * self._board.size_m, np.zeros(25)]
        points = apply(robot.flange(q) @ self._rough.T_other_board, sheet)
        arm = robot.cover(q, opening_m)[0][: sum(map(len, robot.spheres[:-2]))]
        gaps_m = np.linalg.norm(points[:, None] - arm[:, :3], axis=2) - arm[:, 3]
        return bool(points[:, 2].min() > self._table_m + _CLEAR_M and gaps_m.min() > 0)

    def _go(self, goal: Array) -> bool:
        """Straight through joint space, if that is clear."""
        at = self._cell.posture()[0]
        line = np.linspace(at, goal, 20)
        tips = np.array([self._robot.tool(q)[:3, 3] for q in line])
        setup = self._cell.setup
        joint_rad_s = min(
            _JOINT_RAD_S, setup.limits.joint_speed * self._robot.of_joints("max_speed").min()
        )
        tool_s = 19 * np.linalg.norm(np.diff(tips, axis=0), axis=1).max()
        tool_s /= min(_TOOL_M_S, setup.limits.tool_speed_m_s)
        duration_s = max(0.5, 2 * tool_s, 2 * np.abs(goal - at).max() / joint_rad_s)
        t = np.linspace(0, 1, round(duration_s / setup.period_s))[:, None]
        path = at + (10 * t**3 - 15 * t**4 + 6 * t**5) * (goal - at)
        if not all(map(self._is_clear, line[1:])) or self._mover.refusal(path):
            return False
        self._mover.follow(path)
        return True

    def _visit(self, T_base_flange: Array) -> None:
        q = self._robot.core.chain.inverse(T_base_flange, self._start, 0)
        away_m = np.linalg.norm((T_base_flange - self._robot.flange(self._start))[:3, 3])
        near = q is not None and away_m < _WANDER_M and np.abs(q - self._start).max() < _WANDER_RAD
        if q is not None and near and self._go(q):
            self._shoot()

    def _watch_from_here(self, rough: handeye.HandEye, shot: Shot) -> None:
        frame = self._seen_by(rough, shot)
        try:
            table = find_table(frame)
        except (NoTable, BadInput) as error:
            raise Stuck(
                "By the first views the camera sees no level table. Check camera.on, and that the "
                "board leaves much of the table in view."
            ) from error
        self._rough, self._table_m = rough, table.top_m
        self._sentry = Sentry(View(frame, table, self._robot), [], self._cell.setup.zone)
        if not self._on_hand:  # The board is on the hand, with whatever fixes it there.
            sheet = SceneObject(
                "board", Shape(False, (*self._board.size_m, 0.04)), pose((0, 0, -9))
            )
            self._sentry.handle(sheet, inverse(self._robot.T_flange_tool) @ rough.T_other_board)

    def _another_side(self, rough: handeye.HandEye, first: Shot) -> Array:
        """A flange pose with the board elsewhere in the picture, and tilted another way."""
        assert first.board
        rng, T = self._rng, first.board.poses[0]
        turn = _turned(rng.uniform(-1, 1, 3) * np.radians([28, 28, 35]))
        c, distance_m = first.frame.camera, T[2, 3] * rng.uniform(0.85, 1.15)
        room_m = distance_m * np.array([c.width / c.fx, c.height / c.fy]) / 2
        room_m = np.maximum(room_m - np.hypot(*self._board.size_m) / 2, 0.02)
        xy = np.clip(T[:2, 3] + rng.uniform(-0.12, 0.12, 2), -room_m, room_m)
        T = pose((*xy, distance_m), T[:3, :3]) @ turn
        X, Y = rough.T_mount_camera, rough.T_other_board
        return Y @ inverse(X @ T) if self._on_hand else X @ T @ inverse(Y)

    def collect(self, progress: Progress) -> handeye.HandEye:
        with stopping(self._cell):
            first = self._shoot()
            if not first.board:
                raise Stuck(
                    "The camera does not see the board, so the arm was not moved. Check --board "
                    "and the light, and bring the whole board nearer, facing the camera."
                )
            if not self._hand.holding:
                self._mover.grip(self._robot.max_opening_m)
            pivot = pose((0, 0, self._robot.T_flange_tool[2, 3] / 2))
            for axis in np.vstack([np.eye(3), -np.eye(3)]):
                self._visit(first.T_base_flange @ pivot @ _turned(_NOD_RAD * axis) @ inverse(pivot))
                progress("Calibrating", len(self.shots), VIEWS)
            self._go(self._start)
            self._watch_from_here(rough := self._solve(), self._shoot())
            for _ in range(40 * VIEWS):
                if len(self.shots) < VIEWS:
                    self._visit(self._another_side(rough, first))
                    progress("Calibrating", len(self.shots), VIEWS)
            self._go(self._start)
        return self._solve()

    def calibration(self, solution: handeye.HandEye) -> tuple[Calibration, bool]:
        """With the table, and with the tool if that could be seen."""
        planes, clouds = [], []
        for shot in (self.shots[name] for name in solution.used):
            frame = self._seen_by(solution, shot)
            assert frame.T_base_camera is not None
            with suppress(NoTable, BadInput):
                table = find_table(frame)
                normal = frame.T_base_camera[:3, :3] @ table.up_camera
                planes.append([np.r_[table.outline.mean(axis=0), table.top_m], normal])
            cloud, tool = Cloud.of(frame), shot.T_base_flange @ self._robot.T_flange_tool
            clouds.append(cloud.points(inverse(tool) @ frame.T_base_camera)[cloud.depth_m > 0])
        if not planes:
            raise Unsolvable("No view shows the table. Aim the camera at it.")
        boxes = self._robot.core.gripper.boxes(self._robot.max_opening_m)
        pad = max(boxes, key=lambda box: box.pose[2, 3] + box.half_m[2])
        found = (
            None
            if self._hand.holding
            else fixtures.tool(clouds, np.r_[pad.pose[:3, 3], pad.half_m])
        )
        longer_m, turn_rad = found or (0.0, 0.0)
        before = self._cell.setup.calibration  # The description holds its correction already.
        longer_m, turn_rad = before.tool_longer_m + longer_m, before.tool_turn_rad + turn_rad
        return replace(
            self._placed(solution),
            table=fixtures.table(np.array(planes)),
            tool_longer_m=round(longer_m, 4) if abs(longer_m) > _KNOWN_M else 0.0,
            tool_turn_rad=round(turn_rad, 4) if abs(turn_rad) > _KNOWN_RAD else 0.0,
            backdrop=None if self._on_hand else self._backdrop(),
        ), found is not None

    def _backdrop(self) -> Array:
        """The moving arm and board drop out of the median."""
        return np.median([s.frame.color for s in self.shots.values()], axis=0).astype(np.uint8)
