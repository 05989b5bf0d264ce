"""One move, watched: before the grasp, in the air, and before letting go."""

from enum import Enum
from typing import Protocol

import numpy as np

from pyctrl import _core
from pyctrl.execution.cell import Cell
from pyctrl.execution.mover import Mover, Stuck
from pyctrl.world import mobile
from pyctrl.world.forms import move_json
from pyctrl.world.geometry import Array, inverse
from pyctrl.world.motions import Carry, Gesture
from pyctrl.world.scene import Move, Scene, SceneObject

_SAME_PLACE_M = 0.008


class Result(Enum):
    PLACED = "placed {}"
    MOVED = "moved {} as it was shown"
    SCENE_CHANGED = "something moved before {} was grasped"
    MISSED = "the grasp of {} failed"
    SLIPPED = "{} slipped from the gripper"
    PUT_BACK = "something moved at the place for {}, so it was put back"


class Sight(Protocol):
    """As `Eyes` has them."""

    def look(self) -> Scene: ...

    def glance(self, held: SceneObject | None = None) -> Scene | None: ...

    def handle(self, placed: SceneObject, T_tool_object: Array) -> None: ...

    def lose(self, id: str) -> None: ...

    def expect(self, placed: SceneObject) -> None: ...


class PickAndPlace:
    def __init__(
        self, cell: Cell, eyes: Sight, mover: Mover, settings: _core.MotionSettings, words: str = ""
    ) -> None:
        """`words` announce a move of which its end does not tell enough."""
        self._words = {"words": words} if words else {}
        self._cell, self._eyes, self._mover, self._settings = cell, eyes, mover, settings
        self._robot = cell.setup.robot

    def _is_free(self, scene: Scene, *legs: Array) -> bool:
        bodies, poses = [o.body() for o in scene.objects], [o.T_base_object for o in scene.objects]
        opening_m = self._cell.posture()[1].opening_m
        collider = _core.Collider(self._robot.core, opening_m, bodies, poses, scene.cloud)
        return bool(collider.are_free(np.vstack(legs)).all())

    def go_home(self, prepared: Array | None = None) -> None:
        """Looks first, and takes the prepared path only if that is still free."""
        scene = self._eyes.look()
        if prepared is None or not self._is_free(scene, prepared):
            q, hand = self._cell.posture()
            robot = mobile.standing_at(self._robot, q)
            place = mobile.place_of(robot)
            prepared = _core.plan_homing(
                mobile.parked(robot).core,
                [o.body() for o in scene.objects],
                [o.T_base_object for o in scene.objects],
                scene.cloud,
                q[len(place) :],
                hand.opening_m,
                self._settings,
            )
            prepared = np.c_[np.tile(place, (len(prepared), 1)), prepared]
        if len(prepared) == 0:
            raise Stuck("The arm has no free way home. Take away what is near it, then run again.")
        if refusal := self._mover.refusal(prepared):
            raise Stuck(f"{refusal}, on the way home. Move the arm by hand, or widen [guard].")
        self._mover.follow(prepared)

    def _glance(self, thing: SceneObject, motion: Carry) -> Scene | None:
        tool = self._robot.tool(self._cell.posture()[0])
        return self._eyes.glance(thing.at(tool @ inverse(motion.T_object_tool)))

    def _can_put(self, thing: SceneObject, planned: Scene, now: Scene | None, *legs: Array) -> bool:
        """Whether what should carry it is still there, and nothing has come into its way."""
        if now is None:
            return True
        for other in planned.things:
            carries = other.id != thing.id and (thing.is_on(other) or thing.is_in(other))
            if carries and not _stayed(other, now):
                return False
        moved = [other for other in now.things if not (other.is_mark or _stayed(other, planned))]
        return all(thing.gap_m(other) > 0.004 for other in moved) and self._is_free(now, *legs)

    def _release(self, thing: SceneObject, motion: Carry, way_out: Array) -> None:
        self._mover.grip(motion.opening_m)
        self._eyes.expect(thing)
        self._mover.follow(way_out)

    def come_near(self, thing: SceneObject, move: Move, motion: Carry | Gesture) -> bool:
        """False if the table has changed meanwhile, and the arm is at home again."""
        mover, drive = self._mover, [motion.drive] * bool(len(motion.drive))
        if refusal := mover.refusal(*drive, *motion.legs):
            raise Stuck(f"{refusal}, to move {thing.id}. Bring it further in, or widen [guard].")
        self._cell.decide(move_json(move) | self._words)
        mover.grip(motion.opening_m)
        mover.follow(*drive, motion.reach)
        if self._eyes.glance():
            self.go_home(motion.reach[::-1])
            return False
        return True

    def withdraw(self, motion: Carry | Gesture) -> None:
        self._mover.grip(motion.opening_m)
        self._mover.follow(motion.approach[::-1])
        self.go_home(motion.reach[::-1])

    def carry_out(self, scene: Scene, move: Move, motion: Carry) -> Result:
        """Starts and ends at home."""
        mover, thing = self._mover, scene[move.object]
        if not self.come_near(thing, move, motion):
            return Result.SCENE_CHANGED
        mover.follow(motion.approach)
        self._eyes.handle(thing.at(move.T_base_object), inverse(motion.T_object_tool))
        if not mover.is_holding():
            self.withdraw(motion)
            return Result.MISSED
        self._eyes.lose(thing.id)
        for leg in (motion.lift, motion.carry):
            mover.follow(leg)
            if not mover.is_holding():
                self.go_home()
                return Result.SLIPPED
        return self._put_down(scene, thing, thing.at(move.T_base_object), motion)

    def _put_down(
        self, scene: Scene, thing: SceneObject, placed: SceneObject, motion: Carry
    ) -> Result:
        mover = self._mover
        now = self._glance(thing, motion)
        if self._can_put(placed, scene, now, motion.lower, motion.retreat):
            mover.follow(motion.lower)
            now = self._glance(thing, motion)
            if self._can_put(placed, scene, now, motion.retreat):
                self._release(placed, motion, motion.retreat)
                if now is None:
                    mover.follow(motion.leave)
                else:
                    self.go_home(motion.leave)
                return Result.PLACED
            mover.follow(motion.lower[::-1])
        if not self._can_put(thing, scene, now, motion.carry, motion.lift, motion.approach):
            raise Stuck(
                f"The arm holds {thing.id}, and neither its place nor the one it came from is as "
                "planned. Hold it, run `pyctrl reset --release`, then run again."
            )
        mover.follow(motion.carry[::-1], motion.lift[::-1])
        self._release(thing, motion, motion.approach[::-1])
        self.go_home(motion.reach[::-1])
        return Result.PUT_BACK


def _stayed(thing: SceneObject, scene: Scene) -> bool:
    other = scene.by_id.get(thing.id)
    return bool(other and np.linalg.norm(other.position - thing.position) < _SAME_PLACE_M)
