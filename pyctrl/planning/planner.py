"""A plan for a skill of any kind."""

from dataclasses import replace

from pyctrl.learning.skill import PROCEDURE, SORTING, TURNS, Skill
from pyctrl.planning import procedure, searching, sorting, turns
from pyctrl.planning.doubts import doubts
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene


def plan(
    skill: Skill, scene: Scene, robot: Robot | None, options: Options, memory: Memory | None = None
) -> Plan:
    if skill.kind == SORTING:  # It leaves what is uncertain, and gives that as a reason.
        return sorting.sort(skill, scene, robot, options)
    if skill.kind == PROCEDURE:
        found = procedure.follow(skill, scene, robot, options, memory or Memory())
    elif skill.kind == TURNS:
        found = turns.answer(skill, scene, robot, options, memory or Memory())
    else:
        found = searching.arrange(skill, scene, robot, options)
    return replace(found, uncertain=doubts(skill, scene))
