"""States a skill and a scene as the core's search problem, and its answer as a plan."""

import time
from dataclasses import replace

from pyctrl import _core
from pyctrl.learning.skill import Skill
from pyctrl.planning import published, reasons
from pyctrl.planning.casting import Cast, cast
from pyctrl.planning.model import model_of
from pyctrl.planning.options import Options
from pyctrl.planning.reasons import absent
from pyctrl.planning.templates.steering import steer
from pyctrl.world.arms import GROUND
from pyctrl.world.motions import Carry
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Move, Plan, Scene, Stop

_V = _core.Verdict
_FOR_THE_ARM = {_V.too_wide: 0, _V.pick_out_of_reach: 0, _V.pick_blocked: 0}  # At which end.
_FOR_THE_ARM |= {_V.place_out_of_reach: 1, _V.place_blocked: 1, _V.no_path: 1}
_EVERY = 12  # Of a path's targets.
_UNDER_M = 0.02  # The ground reaches into the table, but not to its top.


class Planning:
    """One search. Without a robot, only the objects are checked: support, and room."""

    def __init__(self, skill: Skill, actors: Cast, robot: Robot | None, options: Options) -> None:
        self._began_s = time.perf_counter()
        self._skill, self._robot, self._options = skill, robot, options
        self._actors, self.scene, roles = actors, actors.scene, actors.roles
        self._gone = frozenset(o.id for o in skill.objects if o.id not in roles)
        self.model = model_of(skill, self._gone)
        first = [self.scene[roles[id]] for id in self.model.roles]
        known = {*roles.values(), *actors.kinds, *actors.loose, *actors.pinned}
        rest = [o for o in self.scene.things if o not in first]
        self.bodies = [self.scene.table, *first, *rest]
        self._strangers = {
            o.id for o in rest if not (o.fixed or o.id in known or options.move_unknown)
        }

    def _problem(self) -> _core.Problem:
        actors = self._actors
        staying = self._strangers | actors.pinned
        return _core.Problem(
            self.model.core,
            [o.body(not o.fixed and o.id not in staying) for o in self.bodies],
            [o.T_base_object for o in self.bodies],
            [actors.kinds.get(o.id, -1) for o in self.bodies],
            self.scene.T_base_table,
        )

    @property
    def lore(self) -> _core.Lore:
        search = self._options.search
        roles = tuple(self.model.roles)
        return published.lore_of(self._skill, roles, search.bandwidth, search.compactness)

    def _dips(self, solution: _core.Solution, floor_m: float) -> bool:
        robot, motions = self._robot, solution.motions
        legs = (leg for motion in motions for leg in (motion.reach, motion.carry, motion.leave))
        return robot is not None and any(
            min(robot.flange(q)[2, 3], robot.tool(q)[2, 3]) < floor_m
            for leg in legs
            for q in leg[::_EVERY]
        )

    def solve(self) -> _core.Solution:
        """Where a camera saw no table, a detour may go under it. Then that way is barred."""
        solution, table = self._solve(), self.scene.table
        floor_m = min(o.stance.bottom_m for o in self.bodies)
        if table.outline is None or not self._dips(solution, floor_m):
            return solution
        ground = GROUND.standing_at(floor_m + _UNDER_M - GROUND.shape.size_m[2])
        self.bodies.append(replace(ground, id=table.id))
        return self._solve()

    def _solve(self) -> _core.Solution:
        options, search = self._options, self._options.search
        arm, cloud = (self._robot.core, self.scene.cloud) if self._robot else (None, None)
        executor = _core.Executor(arm, cloud, options.motion(), search.thread_count)
        if search.method == "default":
            return _core.improvise(self._problem(), executor, search.deadline_s)
        settings = published.settings_of(search, options.seed)
        return _core.teach_and_improvise(self._problem(), self.lore, settings, executor)

    @property
    def _has_an_aim(self) -> bool:
        return any(r.places or "heading" in r.bandwidth for r in self._skill.relations)

    def _causes(self, solution: _core.Solution) -> list[str]:
        relations = self._skill.relations if self._gone else ()
        needed = dict.fromkeys(id for r in relations for id in (r.object, r.reference))
        causes = [absent(id) for id in needed if id in self._gone]
        ids = [o.id for o in self.bodies]
        for body, check in solution.undone.items():
            causes.append(reasons.blocked(ids[body], check, ids, self._strangers))
        if not self._skill.relations:
            causes.append("The skill has no finished move yet. Teach it again.")
        elif not (causes or solution.moves or self._skill.actions or self._has_an_aim):
            causes.append("The demonstrations agree on no place. Show it again, with more care.")
        return causes

    def plan(self, solution: _core.Solution) -> Plan:
        found, motions, bodies = solution.moves, solution.motions, self.bodies
        goals = [m.T_base_goal for m in motions] or [
            self.scene.T_base_table @ m.goal.pose() for m in found
        ]
        moves = tuple(
            Move(bodies[m.object].id, T, bodies[m.reference].id if m.reference >= 0 else None)
            for m, T in zip(found, goals, strict=True)
        )
        causes = self._causes(solution)
        arm, took_s = self._robot.name if self._robot else None, time.perf_counter() - self._began_s
        return Plan(
            Plan.status_of(moves, causes),
            self.scene,
            moves,
            tuple(causes),
            took_s,
            arm,
            tuple(map(Carry.of, motions)),
            solution.iterations,
        )

    def stops(self, solution: _core.Solution, scene: Scene) -> tuple[Stop, ...]:
        """The moves that fail only for the arm. `scene` is what the plan leaves."""
        failed = {
            self.bodies[i].id: c for i, c in solution.undone.items() if c.verdict in _FOR_THE_ARM
        }
        if not failed:
            return ()
        free = Planning(self._skill, replace(self._actors, scene=scene), None, self._options)
        stops = []
        for move in free.plan(free.solve()).moves:
            if check := failed.pop(move.object, None):
                path = (0.0, scene[move.object].T_base_object), (1.0, move.T_base_object)
                names = tuple(self.bodies[i].id for i in check.blockers)
                stops.append(Stop(replace(move, path=path), names, _FOR_THE_ARM[check.verdict]))
        return tuple(stops)


def arrange(skill: Skill, scene: Scene, robot: Robot | None, options: Options) -> Plan:
    began_s = time.perf_counter()
    steered = steer(skill, cast(skill, scene), options)
    planning = Planning(steered.skill, steered.actors, robot, options)
    plan = planning.plan(solution := planning.solve())
    if steered.causes:
        causes = (*steered.causes, *(plan.reasons if steered.skill.relations else ()))
        plan = replace(plan, status=Plan.status_of(plan.moves, causes), reasons=causes)
    plan = replace(plan, expert_templates=steered.chosen)
    stops = planning.stops(solution, plan.scene.after(plan.moves)) if plan.reasons else ()
    return replace(plan, stops=stops, planning_s=time.perf_counter() - began_s)
