"""One move whose way matters, watched as a pick and place is."""

from pyctrl.execution.eyes import Eyes
from pyctrl.execution.mover import Mover, Stuck
from pyctrl.execution.pick_and_place import PickAndPlace, Result
from pyctrl.world.geometry import inverse
from pyctrl.world.motions import Gesture
from pyctrl.world.scene import Move, Scene


def perform(
    eyes: Eyes, mover: Mover, hands: PickAndPlace, scene: Scene, move: Move, gesture: Gesture
) -> Result:
    thing = scene[move.object]
    if not hands.come_near(thing, move, gesture):
        return Result.SCENE_CHANGED
    mover.follow(gesture.approach, tied=True)
    eyes.handle(thing.at(move.T_base_object), inverse(gesture.T_object_tool))
    if gesture.holds and not mover.is_holding():
        hands.withdraw(gesture)
        return Result.MISSED
    eyes.lose(thing.id)
    mover.follow(gesture.work, tied=gesture.tied)
    slipped = gesture.holds and not mover.is_holding()
    if slipped and not gesture.tied:  # It may have spilled, so this is not tried again.
        raise Stuck(f"{thing.id} slipped from the gripper. Tidy up, then run again.")
    mover.grip(gesture.opening_m)
    if not slipped:
        eyes.expect(thing.at(move.T_base_object))
    mover.follow(gesture.retreat, gesture.leave)
    return Result.SLIPPED if slipped else Result.MOVED
