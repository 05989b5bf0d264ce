"""A plan for a skill of any kind."""

from pyctrl.learning.skill import PROCEDURE, SORTING, TURNS, Skill
from pyctrl.planning import procedure, searching, sorting, turns
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene


def plan(
    skill: Skill, scene: Scene, robot: Robot | None, options: Options, memory: Memory | None = None
) -> Plan:
    if skill.kind == PROCEDURE:
        return procedure.follow(skill, scene, robot, options, memory or Memory())
    if skill.kind == SORTING:
        return sorting.sort(skill, scene, robot, options)
    if skill.kind == TURNS:
        return turns.answer(skill, scene, robot, options, memory or Memory())
    return searching.arrange(skill, scene, robot, options)
