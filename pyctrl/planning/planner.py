"""States a skill and a scene as the core's search problem, and its answer as a plan."""

import time
from dataclasses import dataclass, replace

from pyctrl import _core
from pyctrl.learning.skill import AXES, Relation, Skill
from pyctrl.planning import reasons
from pyctrl.planning.casting import Cast, cast
from pyctrl.world.geometry import inverse
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, Plan, Scene

_TRIALS = 600


@dataclass(frozen=True)
class Options:
    seed: int = 0
    speed: float = 0.5  # Share of the joints' limits.
    period_s: float = 0.008
    move_unknown: bool = False  # Whether objects that the skill never saw may be set aside.
    max_tool_speed_m_s: float = 0.9

    def motion(self) -> _core.MotionSettings:
        return _core.MotionSettings(
            period_s=self.period_s,
            speed=self.speed,
            max_tool_speed_m_s=self.max_tool_speed_m_s,
            seed=self.seed,
        )


def _in_core(relation: Relation, index: dict[str | None, int]) -> _core.Relation:
    return _core.Relation(
        object=index[relation.object],
        reference=index[relation.reference],
        bandwidth=[relation.bandwidth.get(axis, 0.0) for axis in AXES],
        stacking=int(relation.contact == "on" or relation.reference is None),
        sided=relation.sided,
        weight=relation.relevance,
    )


def _templates(skill: Skill, relations: list[Relation]) -> list[Relation]:
    """Of two objects that both get moved and stand side by side, either may go to the other."""
    templates = sorted((r for r in relations if r.votes), key=lambda r: r.reference is None)
    for r in list(templates):
        if r.reference in skill.moved and not r.contact:
            templates.append(replace(r, object=r.reference, reference=r.object))
    return templates


def _problem(
    skill: Skill, actors: Cast, relations: list[Relation], movable: set[str]
) -> _core.Problem:
    scene = actors.scene
    bodies = [o.transformed(inverse(scene.T_base_table)) for o in (scene.table, *scene.things)]
    ids = [body.id for body in bodies]
    index: dict[str | None, int] = {None: 0}
    index |= {role: ids.index(id) for role, id in actors.roles.items()}
    return _core.Problem(
        bodies=[body.body(body.id in movable) for body in bodies],
        start=[body.stance for body in bodies],
        examples=[
            [bodies[0].stance, *(example[id].stance if id in example else None for id in ids[1:])]
            for example in actors.examples
        ],
        relations=[_in_core(relation, index) for relation in relations],
        templates=[
            _core.Template(_in_core(t, index), t.votes) for t in _templates(skill, relations)
        ],
        T_base_table=scene.T_base_table,
    )


def plan(skill: Skill, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    """Without a robot, only the objects are checked: support, penetration, what lies on what."""
    began = time.perf_counter()
    arm = robot.name if robot else None
    actors = cast(skill, scene)
    scene, roles = actors.scene, actors.roles
    needed = dict.fromkeys(id for r in skill.relations for id in (r.object, r.reference) if id)
    causes = [f"{id} is not in the scene." for id in needed if id not in roles]
    relations = [r for r in skill.relations if {r.object, r.reference or r.object} <= roles.keys()]
    if not relations:
        causes = causes or ["The skill has no finished move yet. Teach it again."]
        return Plan("blocked", scene, (), tuple(causes), time.perf_counter() - began, arm)

    loose = {o.id for o in scene.things if not o.fixed}
    strangers = set() if options.move_unknown else loose - set(roles.values())
    problem = _problem(skill, actors, relations, loose - strangers)
    solution = _core.solve(problem, robot.core if robot else None, options.motion(), trials=_TRIALS)
    found, motions = solution.search, solution.motions

    ids = [o.id for o in (scene.table, *scene.things)]
    goals = [m.T_base_goal for m in motions] or [
        scene.T_base_table @ m.goal.pose() for m in found.moves
    ]
    moves = tuple(
        Move(ids[move.object], T, ids[move.reference] if move.reference >= 0 else None)
        for move, T in zip(found.moves, goals, strict=True)
    )
    stopped = {ids[i]: check for i, check in found.obstacles.items()} if found.unmet else {}
    causes += [reasons.blocked(id, check, ids, strangers) for id, check in stopped.items()]
    named = set(stopped)
    for relation in (relations[i] for i in found.unmet):
        id, base = roles[relation.object], roles.get(relation.reference or "", "the table")
        if not named & {id, base}:
            named.add(id)
            why = (
                "it is marked fixed"
                if id not in loose
                else "no move that was found would mend that"
            )
            causes.append(f"{id} does not stand as shown against {base}, and {why}.")
    if causes:
        status = "partial" if moves else "blocked"
    else:
        status = "complete" if moves else "already_done"
    planning_s = time.perf_counter() - began
    return Plan(status, scene, moves, tuple(causes), planning_s, arm, tuple(motions))
