"""The Cranfield assembly on symbols, after Martínez 2.2.2, and three changes to it."""

import random
from dataclasses import replace

from benchmarks.rules.episodes import Step, Teacher, rule
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.symbols import Atom, Literal, State

KINDS = {
    "square1": "square-peg",
    "square2": "square-peg",
    "round1": "round-peg",
    "round2": "round-peg",
    "shaft": "shaft",
    "pendulum": "pendulum",
    "separator": "separator",
    "front": "front",
    "special": "special-front",
}
_PEGS = "placed(square1); placed(square2); placed(round1); placed(round2); placed(separator)"
_NEEDS = {
    "square-peg": "not lying(?X); not placed(separator)",
    "round-peg": "not lying(?X)",
    "shaft": "not lying(?X)",
    "pendulum": "placed(shaft)",
    "separator": "placed(square1); placed(square2)",
    "front": f"{_PEGS}; placed(pendulum); not placed(special)",
    "special-front": f"{_PEGS}; not placed(pendulum)",
}
_OPEN = "not placed(front); not placed(special)"
TRUTH = Model(
    rules=(
        *(
            rule(f"place-{kind}(?X)", f"{kind}(?X); {_OPEN}; {needs}", (1, "placed(?X)"))
            for kind, needs in _NEEDS.items()
        ),
        rule("stand-up(?X)", "lying(?X)", (1, "not lying(?X)")),
        rule("remove-separator(?X)", f"separator(?X); {_OPEN}", (1, "not placed(?X)")),
    )
)


def _goal(*omitted: str) -> tuple[Literal, ...]:
    return tuple(Literal("placed", (part,)) for part in KINDS if part not in omitted)


STANDARD = Problem(
    tuple(KINDS),
    frozenset((kind, part) for part, kind in KINDS.items()),
    tuple((r.action.predicate, part) for r in TRUTH.rules for part in KINDS),
    _goal("special"),
    horizon=100,
)
NEW_PLATE = "a new front plate"
CHANGES = {
    NEW_PLATE: replace(STANDARD, goal=_goal("front", "shaft", "pendulum")),
    "a lying peg": replace(STANDARD, state=STANDARD.state | {("lying", "round1")}),
    "the separator put in early": replace(
        STANDARD, state=STANDARD.state | {("placed", "separator")}
    ),
}


def stepper(teacher: Teacher, rng: random.Random) -> Step:
    def step(state: State, action: Atom | None) -> State:
        chances, states = zip(*teacher.after(state, action), strict=True)
        return rng.choices(states, chances)[0]

    return step
