"""What is learned from demonstrations, and its stored form."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeAlias

from pyctrl.learning.actions import (
    TRIP,
    Action,
    action_from_json,
    action_json,
    assembly_from_json,
    assembly_json,
)
from pyctrl.learning.analogy.pairing import Analogy, analogy_from_json, analogy_json
from pyctrl.learning.crowd.record import Crowd, crowd_from_json, crowd_json
from pyctrl.learning.rules.domain import Domain
from pyctrl.learning.rules.experience import Experience, experience_from_json, experience_json
from pyctrl.learning.rules.piles import piles_from_json
from pyctrl.learning.rules.tabletop import tabletop_from_json
from pyctrl.learning.taste.taste import Taste, taste_from_json, taste_json
from pyctrl.world.forms import Json, check_format, object_from_json, object_json
from pyctrl.world.joints import Assembly
from pyctrl.world.scene import SceneObject

SKILL = "pyctrl.skill/1"
END_STATE, PROCEDURE, SORTING, TURNS = "end-state", "procedure", "sorting", "turn-taking"
RULE = "rule"
SWEEPING = "sweeping"
CLEARING = "clearing"
RELATION = "relation"
KINDS = END_STATE, PROCEDURE, SORTING, TURNS, RULE, SWEEPING, CLEARING, RELATION

# The ways in which a relative pose is measured, in the core's order.
AXES = ("own_x", "own_y", "table_x", "table_y", "distance", "rise", "heading", "height")
PLACING = {"own_x", "table_x", "table_y", "distance"}

# One demonstration's end, in the table's frame, under the skill's ids.
Example: TypeAlias = dict[str, SceneObject]


@dataclass(frozen=True)
class Relation:
    """A kernel density over where `object` ends relative to `reference`, or to the table."""

    object: str
    reference: str | None
    bandwidth: dict[str, float]  # For the axes that matter.
    relevance: float
    contact: str | None = None  # "on" or "in".
    sided: bool = False  # Sides of the reference that look alike are not interchangeable.
    votes: tuple[tuple[int, ...], ...] = ()  # Clusters of examples; with any, it is a template.

    @property
    def places(self) -> bool:
        """Whether it is a template that says where its object goes."""
        return bool(self.votes and PLACING & self.bandwidth.keys())


@dataclass(frozen=True)
class Showing:
    """One demonstration step by step, as positions and quaternions in the table's frame."""

    start: dict[str, list[float]]
    moves: list[tuple[str, list[float]]]


@dataclass(frozen=True)
class Step:
    """A move of a showing, which holds what stood where before and after it."""

    object: str
    reference: str | None  # The landmark that its place belongs to; None is the table.
    contact: str | None
    showing: int
    move: int


@dataclass(frozen=True)
class Practised:
    """How often rehearsals by a method used a template, and ended at each of its votes."""

    method: str
    object: str
    reference: str | None
    uses: int
    votes: list[int]


@dataclass(frozen=True, eq=False)
class Skill:
    objects: tuple[SceneObject, ...]
    moved: tuple[str, ...]  # In the usual order.
    examples: tuple[Example, ...]
    relations: tuple[Relation, ...]
    notes: tuple[str, ...] = ()
    alike: tuple[tuple[str, ...], ...] = ()  # Objects that may take each other's places.
    showings: tuple[Showing, ...] = ()
    practice: tuple[Practised, ...] = ()
    kind: str = END_STATE
    kind_given: bool = False  # By the user.
    steps: tuple[Step, ...] = ()  # In order for a procedure; for a response, its rules.
    actions: tuple[Action, ...] = ()  # In the order shown.
    assemblies: tuple[Assembly, ...] = ()
    rule: Domain | None = None
    experience: Experience = field(default_factory=Experience)  # For a rule.
    analogy: Analogy | None = None  # For a relation.
    crowd: Crowd | None = None  # What was made of many teachers, or of a careless one.
    others: tuple["Skill", ...] = ()  # A crowd's further styles, the commonest first.
    taste: Taste | None = None  # For sorting. It is given for one run, and not stored.


def _parts_json(skill: Skill) -> Json:
    """What only some skills have."""
    parts: Json = {}
    if skill.rule:
        parts["rule"] = skill.rule.json()
    if skill.rule or skill.kind == SWEEPING:
        parts["experience"] = experience_json(skill.experience)
    if skill.analogy:
        parts["analogy"] = analogy_json(skill.analogy)
    if skill.taste:
        parts["taste"] = taste_json(skill.taste)
    if skill.crowd:
        parts |= {"crowd": crowd_json(skill.crowd), "others": [*map(skill_json, skill.others)]}
    return parts


def skill_json(skill: Skill) -> Json:
    return _parts_json(skill) | {
        "format": SKILL,
        "objects": [object_json(o) for o in skill.objects],
        "moved": list(skill.moved),
        "examples": [[object_json(o) for o in example.values()] for example in skill.examples],
        "relations": [asdict(r) | {"votes": [list(v) for v in r.votes]} for r in skill.relations],
        "notes": list(skill.notes),
        "alike": [list(ids) for ids in skill.alike],
        "showings": [
            {"start": s.start, "moves": [list(move) for move in s.moves]} for s in skill.showings
        ],
        "practice": [asdict(practised) for practised in skill.practice],
        "kind": skill.kind,
        "kind_given": skill.kind_given,
        "steps": [asdict(step) for step in skill.steps],
        "actions": [action_json(action) for action in skill.actions],
        "assemblies": [assembly_json(assembly) for assembly in skill.assemblies],
    }


def skill_from_json(data: Any, source: object) -> Skill:
    check_format(data, SKILL, source)
    rule_from_json = piles_from_json if data.get("kind") == CLEARING else tabletop_from_json
    examples = ([object_from_json(o, source) for o in example] for example in data["examples"])
    return Skill(
        tuple(object_from_json(o, source) for o in data["objects"]),
        tuple(data["moved"]),
        tuple({o.id: o for o in example} for example in examples),
        tuple(Relation(**r | {"votes": tuple(map(tuple, r["votes"]))}) for r in data["relations"]),
        tuple(data["notes"]),
        tuple(map(tuple, data.get("alike", ()))),
        tuple(Showing(**showing) for showing in data.get("showings", ())),
        tuple(Practised(**practised) for practised in data.get("practice", ())),
        data.get("kind", END_STATE),
        data.get("kind_given", False),
        tuple(Step(**step) for step in data.get("steps", ())),
        tuple(action_from_json(action, source) for action in data.get("actions", ())),
        tuple(assembly_from_json(assembly, source) for assembly in data.get("assemblies", ())),
        rule_from_json(data["rule"], source) if "rule" in data else None,
        experience_from_json(data["experience"], source) if "experience" in data else Experience(),
        analogy=analogy_from_json(data["analogy"], source) if "analogy" in data else None,
        crowd=crowd_from_json(data["crowd"], source) if "crowd" in data else None,
        others=tuple(skill_from_json(other, source) for other in data.get("others", ())),
        taste=taste_from_json(data["taste"], source) if "taste" in data else None,
    )


def with_lent(skill: Skill, others: Mapping[str, Skill]) -> Skill:
    """With the doors and pushes of other skills as means. A trip is only ever done for its sake."""
    actions = [
        replace(action, wanted=False, skill=name)
        for name, other in others.items()
        for action in other.actions
        if action.kind != TRIP
    ]
    assemblies = [assembly for other in others.values() for assembly in other.assemblies]
    return replace(
        skill, actions=(*skill.actions, *actions), assemblies=(*skill.assemblies, *assemblies)
    )
