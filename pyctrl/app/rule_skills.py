"""A stored skill as rules and as a problem, to be shown or exported."""

from pathlib import Path

from pyctrl.app.scenes import read_scene
from pyctrl.learning.rules.domain import Domain
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.learning.skill import Skill
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput


def _rule(store: Store, name: str) -> tuple[Skill, Domain]:
    skill = store.equipped(name)
    if not skill.rule:
        raise BadInput(
            f"{name!r} is no rule, but of the kind {skill.kind}. Make it one with "
            "`pyctrl teach --relearn --kind rule`, or learn from its `pyctrl rules log`."
        )
    return skill, skill.rule


def model_of(store: Store, name: str) -> Model:
    skill, rule = _rule(store, name)
    return rule.model(skill.experience.transitions)


def problem_of(store: Store, name: str, scene: Path | None) -> Problem:
    """With no scene, from the start of its last whole demonstration."""
    skill, rule = _rule(store, name)
    if scene:
        start = read_scene(scene, skill.assemblies)[0]
    else:
        start = min(store.lessons(name)[::-1], key=lambda d: d.is_answer).demonstration.start
    reading = rule.read(start)
    if missing := rule.missing(reading):
        raise BadInput(f"{missing[0]} is not in the scene. Give a scene that has it.")
    return rule.problem(reading, skill.experience.actions)
