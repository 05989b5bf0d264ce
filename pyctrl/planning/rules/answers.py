"""What the teacher's answers have taught, and its stored form."""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from pyctrl.learning.rules.atoms import (
    atom_from_text,
    atom_to_text,
    literal_from_text,
    literal_to_text,
)
from pyctrl.learning.rules.forms import blame
from pyctrl.planning.rules.questions import Question
from pyctrl.world.files import ClosedForm, parse
from pyctrl.world.forms import Json, check_format
from pyctrl.world.symbols import Atom, Literal, State

FORMAT = "pyctrl.answers/1"
MAX_KEPT = 200  # Of each list. The oldest go.


class _Impossible(ClosedForm):
    literal: str | None
    where: list[str]


class _Danger(ClosedForm):
    predicate: str
    true: bool


class _Verdict(ClosedForm):
    action: str
    accepted_risk: Annotated[float, Field(ge=0, le=1)] | None


class _Answers(ClosedForm):
    format: str
    impossible: list[_Impossible] = Field(max_length=MAX_KEPT)
    dangers: list[_Danger] = Field(max_length=MAX_KEPT)
    verdicts: list[_Verdict] = Field(max_length=MAX_KEPT)


def _matters(atom: Atom, literal: Literal | None) -> bool:
    if literal is None or not literal.terms or not atom[1:]:
        return True
    return not set(literal.terms).isdisjoint(atom[1:])


@dataclass(frozen=True)
class Answers:
    # What cannot be brought about, and in which state. None: a value of v_min.
    impossible: tuple[tuple[Literal | None, State], ...] = ()
    dangers: tuple[tuple[str, bool], ...] = ()  # Predicates and truths that have ended a task.
    verdicts: tuple[tuple[Atom, float | None], ...] = ()  # The accepted risk. None: refused.

    def rules_out(
        self, literal: Literal | None, state: State, lasting: Container[tuple[str, bool]]
    ) -> bool:
        """Whether it was called impossible where its objects stood as now, and no more was lost.

        `lasting` has the predicates and truths that actions cause and cannot undo.
        """
        return any(
            not any(_matters(a, literal) or (a[0], a in then) in lasting for a in state ^ then)
            for refused, then in self.impossible
            if refused == literal
        )

    def fears(self, literal: Literal) -> bool:
        return (literal.predicate, literal.true) in self.dangers

    def with_impossible(self, question: Question) -> "Answers":
        new = [(x, question.state) for x in question.excuse or (None,)]
        dangers = [(literal.predicate, literal.true) for literal in question.dangers]
        return replace(
            self,
            impossible=tuple(dict.fromkeys([*self.impossible, *new]))[-MAX_KEPT:],
            dangers=tuple(dict.fromkeys([*self.dangers, *dangers]))[-MAX_KEPT:],
        )

    def with_verdict(self, action: Atom, accepted_risk: float | None) -> "Answers":
        others = [verdict for verdict in self.verdicts if verdict[0] != action]
        return replace(self, verdicts=(*others, (action, accepted_risk))[-MAX_KEPT:])

    def json(self) -> Json:
        return {
            "format": FORMAT,
            "impossible": [
                {"literal": x and literal_to_text(x), "where": sorted(map(atom_to_text, where))}
                for x, where in self.impossible
            ],
            "dangers": [{"predicate": name, "true": true} for name, true in self.dangers],
            "verdicts": [{"action": atom_to_text(a), "accepted_risk": r} for a, r in self.verdicts],
        }


def answers_from_json(data: Any, source: object = "the stored answers") -> Answers:
    check_format(data, FORMAT, source)
    form = parse(_Answers, data, source)
    with blame(source):
        return Answers(
            tuple(
                (
                    None if entry.literal is None else literal_from_text(entry.literal),
                    frozenset(map(atom_from_text, entry.where)),
                )
                for entry in form.impossible
            ),
            tuple((danger.predicate, danger.true) for danger in form.dangers),
            tuple((atom_from_text(v.action), v.accepted_risk) for v in form.verdicts),
        )
