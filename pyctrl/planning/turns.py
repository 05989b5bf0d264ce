"""Answers the person's move with the piece that belongs to it."""

from collections.abc import Iterator

import numpy as np

from pyctrl.learning.skill import Skill
from pyctrl.learning.steps import shown_after
from pyctrl.planning.casting import cast
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.placing import Placing, as_shown
from pyctrl.planning.reasons import absent
from pyctrl.world.robot import Robot
from pyctrl.world.scene import Plan, Scene, SceneObject

_ANSWERED_M = 0.025


def _goals(placing: Placing, pair: dict[str, SceneObject]) -> Iterator[SceneObject]:
    (cue, shown_cue), (piece, shown) = pair.items()
    return as_shown(placing.things[piece], shown, placing.things[cue], shown_cue)


def answer(
    skill: Skill, scene: Scene, robot: Robot | None, options: Options, memory: Memory
) -> Plan:
    """The person may play either piece of a pair."""
    actors, played = cast(skill, scene), memory.played
    placing, roles = Placing(actors.scene, robot, options), actors.roles
    causes, pinned, pairs = list[str](), set(played or ()), []
    for step in skill.steps:
        shown, cue, piece = shown_after(skill, step), step.reference or "", step.object
        if played is not None and roles.get(cue) not in played:
            cue, piece = piece, cue
        if cue not in roles or (played is not None and roles[cue] not in played):
            continue
        if piece not in roles:
            causes.append(f"{roles[cue]} has no answer: {absent(piece)}")
            continue
        pair = {roles[cue]: shown[cue], roles[piece]: shown[piece]}
        now = placing.things[roles[piece]].position
        if any(np.linalg.norm(g.position - now) < _ANSWERED_M for g in _goals(placing, pair)):
            pinned |= pair.keys()
        else:
            pairs.append((pair, step.contact if piece == step.object else None))
    for pair, contact in pairs:
        goals, loose = list(_goals(placing, pair)), set(roles.values())
        causes += placing.put(goals, next(iter(pair)), contact, pinned=pinned, loose=loose)
        pinned |= pair.keys()
    return placing.plan(causes)
