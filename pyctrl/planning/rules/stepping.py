"""Turns one symbolic action into moves, with the checks of every other plan."""

from dataclasses import replace
from itertools import islice

from pyctrl.learning.rules.domain import Domain, Reading
from pyctrl.learning.skill import Skill
from pyctrl.planning import acting
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.placing import Placing
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, Plan, Scene, Stop
from pyctrl.world.symbols import Atom

_MOST_PLACES = 12


def step(
    skill: Skill,
    domain: Domain,
    reading: Reading,
    action: Atom,
    robot: Robot | None,
    options: Options,
) -> Plan:
    """Nothing is set aside. What cannot be grasped is pushed, if a skill lends the stroke."""
    places = domain.places(reading, action)
    goals = list(islice(places.goals, _MOST_PLACES))
    if not goals:
        return Placing(reading.scene, robot, options).plan(
            [f"There is no room to {domain.act(action)}."]
        )
    id = goals[0].id

    def place(scene: Scene, robot: Robot | None) -> Plan:
        placing = Placing(scene, robot, options)
        thing = placing.things[id]
        if any(abs(goal.position - thing.position).max() < 0.005 for goal in goals):
            return placing.plan([])
        causes = placing.put(
            goals, places.base, places.contact, pinned=set(placing.things), loose=set()
        )
        plan = placing.plan(causes)
        if not (causes and robot):
            return plan
        wished = place(scene, None).moves
        ways = (((0.0, scene[id].T_base_object), (1.0, m.T_base_object)) for m in wished)
        stops = (Stop(Move(id, way[1][1], places.base, way), (), 0) for way in ways)
        return replace(plan, stops=tuple(stops))

    found = None if robot and robot.is_mobile else place(reading.scene, robot)
    if found is None or (found.stops and skill.actions):
        found = acting.plan(
            replace(skill, moved=(id,)), reading.scene, robot, options, Memory(), place
        )
    return found
