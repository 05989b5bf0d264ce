"""A plan for a skill of any kind."""

from dataclasses import replace

from pyctrl.learning.skill import PROCEDURE, SORTING, SWEEPING, TURNS, Skill
from pyctrl.planning import acting, procedure, sorting, turns
from pyctrl.planning.analogy.planner import relate
from pyctrl.planning.crowd import hypotheses
from pyctrl.planning.doubts import doubts, unprinted
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.performing import Part
from pyctrl.planning.rules import ruling
from pyctrl.planning.sweeping import planner as sweeping
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene


def plan(
    skill: Skill, scene: Scene, robot: Robot | None, options: Options, memory: Memory | None = None
) -> Plan:
    if reason := unprinted(skill):
        return Plan("blocked", scene, (), (reason,), 0.0, robot.name if robot else None)
    if skill.rule:
        return ruling.plan(skill, scene, robot, options)
    if skill.kind == SWEEPING:
        return sweeping.plan(skill, scene, robot, options)
    kept, searched = memory or Memory(), list[Plan]()

    def by_kind(scene: Scene, robot: Robot | None) -> Plan:
        if skill.kind == SORTING:
            return sorting.sort(skill, scene, robot, options)
        if skill.analogy:
            return relate(skill, scene, robot, options, kept)
        if skill.kind == PROCEDURE:
            return procedure.follow(skill, scene, robot, options, kept)
        if skill.kind == TURNS:
            return turns.answer(skill, scene, robot, options, kept)
        searched.append(hypotheses.arrange(skill, scene, robot, options))
        return searched[-1]

    plain = not kept.aims and not any(
        a.wanted or (a.joint and Part.of(a, scene)) for a in skill.actions
    )
    found = by_kind(scene, robot) if plain and not (robot and robot.is_mobile) else None
    if found is None or (found.stops and skill.actions):
        found = acting.plan(skill, scene, robot, options, kept, by_kind)
    if searched:
        found = replace(found, expert_templates=searched[0].expert_templates)
    # Sorting leaves what is uncertain, and gives that as a reason.
    unsure = () if skill.kind == SORTING or skill.analogy else doubts(skill, scene)
    return replace(found, uncertain=(*found.uncertain, *unsure))
