"""Transition logs, models and problems from users' files, checked against slips of the pen."""

import difflib
import json
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from pyctrl.learning.rules.atoms import atom_to_text
from pyctrl.learning.rules.forms import (
    MODEL,
    PROBLEM,
    model_from_json,
    problem_from_json,
    transition_from_json,
)
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.prada import is_prada, model_from_prada
from pyctrl.learning.rules.problem import Problem
from pyctrl.world.errors import BadInput
from pyctrl.world.files import read_json, read_text, without_repeats
from pyctrl.world.symbols import Atom, Literal, Transition

MAX_LOG_BYTES = 128 * 2**20
MAX_TRANSITIONS = 200_000
_GAP = re.compile(r"[\s,\ufeff]*+")  # Files that are joined keep their byte-order marks.


def _hint(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, sorted(known)[:2000], 1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _check_objects(atoms: Iterable[Atom], objects: Iterable[str], place: object) -> None:
    known = set(objects)
    if strays := [atom for atom in atoms if not known.issuperset(atom[1:])]:
        name = next(name for name in min(strays)[1:] if name not in known)
        raise BadInput(
            f"{place}: {atom_to_text(min(strays)):.80} names {name!r:.60}, which is not in "
            f"`objects`.{_hint(name, known)} Correct the name, or list it."
        )


class _Arities:
    """A name takes the same number of objects wherever it is used."""

    def __init__(self, in_model: Iterable[Literal]) -> None:
        self._seen: dict[str, tuple[set[int], str]] = {}
        for name, terms, _ in in_model:
            self._seen.setdefault(name, (set(), "the model"))[0].add(len(terms))

    def check(self, atoms: Iterable[Atom], place: object, short: str) -> None:
        for atom in sorted(atoms):
            counts, first = self._seen.setdefault(atom[0], ({len(atom) - 1}, short))
            if len(atom) - 1 not in counts:
                raise BadInput(
                    f"{place}: {atom_to_text(atom):.80} names {len(atom) - 1} objects, but "
                    f"{atom[0]} takes {min(counts)} in {first}. Correct one of the two."
                )


def _arities(model: Model) -> tuple[_Arities, _Arities]:
    """Of its predicates and of its actions."""
    literals = [literal for o in model.operators for literal in (o.head, *o.body)]
    for rule in model.rules:
        literals += [*rule.body, *(effect for _, then in rule.outcomes for effect in then)]
    actions = [o.action for o in model.operators if o.action] + [r.action for r in model.rules]
    return _Arities(literals), _Arities(actions)


def _records(text: str, path: Path) -> Iterator[tuple[int, Any]]:
    """With the lines that they begin on. They may be spread over lines, or be one JSON array."""
    decoder = json.JSONDecoder(object_pairs_hook=without_repeats)
    text, at, counted, line = text.rstrip(), 0, 0, 1
    if opening := text.endswith("]") and re.match(r"\s*+\[", text):
        text, at = text[:-1], opening.end()
    while (gap := _GAP.match(text, at)) and gap.end() < len(text):
        line, counted = line + text.count("\n", counted, gap.end()), gap.end()
        try:
            record, at = decoder.raw_decode(text, counted)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", str(error)).removesuffix(" at").removesuffix(" starting")
            raise BadInput(
                f"{path}, line {line}: not valid JSON ({cause[0].lower()}{cause[1:]}). "
                "Give one JSON object a line, with objects, state, action and next."
            ) from error
        yield line, record


def read_log(path: Path, model: Model | None = None) -> list[Transition]:
    """With a model, it is read to be predicted, and needs no `next`."""
    predicates, actions = _arities(model or Model())
    transitions: list[Transition] = []
    checked: set[Atom] = set()
    for line, record in _records(read_text(path, MAX_LOG_BYTES), path):
        if len(transitions) == MAX_TRANSITIONS:
            raise BadInput(f"{path} has over {MAX_TRANSITIONS:,} transitions. Give a part of it.")
        place = f"{path}, line {line}"
        if isinstance(record, dict) and record.get("format") in (MODEL, PROBLEM):
            raise BadInput(f"{path} is a model or a problem. Give a transition log in its place.")
        if model and isinstance(record, dict):
            record["next"] = None
        t = transition_from_json(record, place, needs_next=model is None)
        atoms, acted = t.state | t.next, [t.action] if t.action else []
        _check_objects([*atoms, *acted], t.objects, place)
        predicates.check(atoms - checked, place, f"line {line}")
        actions.check(acted, place, f"line {line}")
        checked |= atoms
        transitions.append(t)
    if not transitions:
        raise BadInput(f"{path} holds no transitions. Give one JSON object a line.")
    return transitions


def read_model(path: Path) -> Model:
    """Ours, or libPRADA's rules."""
    if is_prada(text := read_text(path)):
        return model_from_prada(text, path)
    if re.match(r'\s*\{\s*"(objects|state|action)"', text):
        raise BadInput(f"{path} looks like a log or a problem. Give a model, from `rules learn`.")
    return model_from_json(read_json(path), path)


def read_problem(path: Path, model: Model) -> Problem:
    problem = problem_from_json(read_json(path), model, path)
    if not (problem.goal or problem.rewards):
        raise BadInput(f"{path} asks for nothing. Give it a `goal` or `rewards`.")
    predicates, actions = _arities(model)
    for field, atoms in (
        ("state", problem.state),
        ("goal", [literal.atom() for literal in problem.goal]),
        ("order", [literal.atom() for pair in problem.order for literal in pair]),
        ("rewards", [literal.atom() for reward in problem.rewards for literal in reward.when]),
        ("actions", problem.actions),
    ):
        _check_objects(atoms, problem.objects, f"{path}, {field}")
        arities = actions if field == "actions" else predicates
        arities.check(atoms, f"{path}, {field}", f"the {field}")
    return problem
