"""Exploding Blocksworld: the teacher's rules, and problems of seven blocks, five in the goal."""

import random
from pathlib import Path

from benchmarks.rules.episodes import Teacher, rule
from benchmarks.rules.ippc import World
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.symbols import Atom, Literal

BLOCKS = str(Path(__file__).resolve().parent / "ExplodingBlocksworld")  # For `World`.
IN_GOAL = 5
LEAST_CHANCE = 0.9  # Of the teacher. A problem with less is drawn again.

_FREE = "emptyhand; clear(?X); no-destroyed(?X)"
_TAKEN, _LET_GO = "holding(?X); not emptyhand", "not holding(?X); emptyhand"
_DOWN, _MAY_DOWN = f"{_LET_GO}; on-table(?X)", "holding(?X); no-destroyed-table"
_ON, _MAY_ON = f"{_LET_GO}; on(?X,?Y); not clear(?Y)", "holding(?X); clear(?Y); no-destroyed(?Y)"
TRUTH = Model(
    rules=(
        rule("pick-up(?X,?Y)", f"{_FREE}; on(?X,?Y)", (1, f"{_TAKEN}; not on(?X,?Y); clear(?Y)")),
        rule(
            "pick-up-from-table(?X)", f"{_FREE}; on-table(?X)", (1, f"{_TAKEN}; not on-table(?X)")
        ),
        rule(
            "put-down(?X)",
            f"{_MAY_DOWN}; no-detonated(?X)",
            (0.6, _DOWN),
            (0.4, f"{_DOWN}; not no-detonated(?X); not no-destroyed-table"),
        ),
        rule("put-down(?X)", _MAY_DOWN, (1, _DOWN)),
        rule(
            "put-on-block(?X,?Y)",
            f"{_MAY_ON}; no-detonated(?X)",
            (0.9, _ON),
            (0.1, f"{_ON}; not no-detonated(?X); not no-destroyed(?Y)"),
        ),
        rule("put-on-block(?X,?Y)", _MAY_ON, (1, _ON)),
    )
)


def _towers(blocks: list[str], rng: random.Random) -> list[Atom]:
    """Each block goes onto the table or onto one of the towers so far, all equally likely."""
    atoms: list[Atom] = []
    tops: list[str] = []
    for block in blocks:
        place = rng.randrange(len(tops) + 1)
        atoms.append(("on", block, tops.pop(place)) if place < len(tops) else ("on-table", block))
        tops.append(block)
    return atoms + [("clear", top) for top in tops]


def draw(world: World, rng: random.Random) -> Teacher:
    whole = world.reset()
    while True:
        start = _towers(rng.sample(world.objects, len(world.objects)), rng)
        goal = _towers(rng.sample(world.objects, IN_GOAL), rng)[:IN_GOAL]
        problem = Problem(
            world.objects,
            whole | set(start),
            world.actions,
            tuple(map(Literal.of, goal)),
            horizon=world.horizon,
        )
        teacher = Teacher(TRUTH, problem)
        plan = teacher.plan(problem.state)
        if plan.chance >= LEAST_CHANCE and len({a[0] for a in plan.sequence if a}) == 4:
            return teacher
