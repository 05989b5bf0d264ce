"""Rehearses a skill from imagined starts, and counts the templates and votes used (Abdo 5.6)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from pyctrl import _core
from pyctrl.learning.skill import END_STATE, Practised, Skill
from pyctrl.planning.casting import cast
from pyctrl.planning.options import Options
from pyctrl.planning.searching import Planning
from pyctrl.world.errors import PyctrlError
from pyctrl.world.geometry import inverse, pose, yaw
from pyctrl.world.mobile import parked
from pyctrl.world.progress import Progress, silent
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Demonstration, Plan, Scene

_GAP_M, _BEYOND_M, _TRIES = 0.025, 0.08, 300


def imagined(shown: Sequence[Demonstration], rng: np.random.Generator) -> Scene:
    """A demonstration's table, with what gets moved strewn over the part that the teacher used."""
    one = shown[int(rng.integers(len(shown)))]
    scene, moved = one.start, {move.object for move in one.moves}
    used = np.array([o.position[:2] for s in (scene, scene.after(one.moves)) for o in s.things])
    low, high = used.min(axis=0) - _BEYOND_M, used.max(axis=0) + _BEYOND_M
    table = np.array(
        scene.table.stance.footprint() if scene.table.outline is None else scene.table.outline
    )
    edges = np.roll(table, -1, axis=0) - table
    placed = {o.id: o for o in scene.things if o.id not in moved}
    for thing in (o for o in scene.things if o.id in moved):
        for _ in range(_TRIES):
            xy, turn = rng.uniform(low, high), yaw(rng.uniform(-np.pi, np.pi))
            new = thing.at(pose((*xy, 0), turn @ thing.T_base_object[:3, :3]))
            new = new.standing_at(scene.table.stance.top_m)
            inward = edges[:, 0] * (xy - table)[:, 1] - edges[:, 1] * (xy - table)[:, 0]
            on_table = (inward > np.linalg.norm(edges, axis=1) * new.stance.half_m.max()).all()
            if on_table and all(new.gap_m(other) > _GAP_M for other in placed.values()):
                placed[thing.id] = new
                break
        else:
            return scene  # It is too cramped to be laid out anew.
    return replace(scene, objects=tuple(placed.get(o.id, o) for o in scene.objects))


def _served(
    planning: Planning, solution: _core.Solution, plan: Plan, method: str
) -> Iterator[Practised]:
    model = planning.model
    if method == "published":
        T_table_base, roles = inverse(planning.scene.T_base_table), [None, *model.roles]
        start = [pose(), *(T_table_base @ o.T_base_object for o in planning.bodies[1 : len(roles)])]
        steps = _core.Showing(start, [(m.object, m.goal.pose()) for m in solution.moves])
        counts = planning.lore.count(steps, [m.reference for m in solution.moves])
        for (object, reference), (uses, votes) in counts.items():
            yield Practised(method, roles[object] or "", roles[reference], uses, votes)
    elif plan.status == "complete":
        for group, way in zip(model.groups, solution.ways, strict=True):
            for i, vote in group.ways[way].votes.items():
                r = model.skill.relations[i]
                votes = [int(vote == other) for other in range(len(r.votes))]
                yield Practised(method, r.object, r.reference, 1, votes)


@dataclass(frozen=True, eq=False)
class Practice:
    skill: Skill  # With the new experience added to the old.
    plans: list[Plan]


def practise(
    skill: Skill,
    shown: Sequence[Demonstration],
    robot: Robot | None,
    options: Options,
    count: int,
    progress: Progress = silent,
) -> Practice:
    """The published method rehearses with max-value backups, which trust its actions least."""
    if any(action.wanted for action in skill.actions):
        raise PyctrlError(
            "Practice strews loose objects, and this skill has a door, a drawer or a pour. "
            "Try it with `pyctrl plan` instead."
        )
    robot = robot and parked(robot)
    if not (skill.relations or skill.analogy):
        raise PyctrlError("The skill has no finished move to practise. Teach it again.")
    if skill.kind != END_STATE:
        raise PyctrlError(
            f"Practice chooses among the ways to an end state, and this skill is {skill.kind}. "
            "Try it with `pyctrl plan` instead."
        )
    search, shown = replace(options.search, backup="max"), [d for d in shown if d.moves]
    known = {(p.method, p.object, p.reference): p for p in skill.practice}
    rng, plans = np.random.default_rng([options.seed, sum(p.uses for p in skill.practice)]), []
    for done in range(count):
        start = imagined(shown, rng)
        own = replace(options, search=search, seed=options.seed + done)
        planning = Planning(skill, cast(skill, start), robot if start.calibrated else None, own)
        plan = planning.plan(solution := planning.solve())
        whole = len(planning.model.roles) == len(skill.objects) or search.method == "published"
        for new in _served(planning, solution, plan, search.method) if whole else ():
            key = new.method, new.object, new.reference
            old = known.get(key, replace(new, uses=0, votes=[]))
            kept = old.votes if len(old.votes) == len(new.votes) else []
            votes = [a + b for a, b in zip_longest(kept, new.votes, fillvalue=0)]
            known[key] = replace(new, uses=old.uses + new.uses, votes=votes)
        plans.append(replace(plan, motions=()))
        progress("Practising", done + 1, count)
    return Practice(replace(skill, practice=tuple(known.values())), plans)
