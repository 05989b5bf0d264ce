"""Atoms and literals as people type them: `on(a,b)`, `not clear(?X)`, `in("cup, red",box)`.

A name that could be misread is written as a JSON string. These functions raise ValueError, to which
the reader of a file adds the place.
"""

import json
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pyctrl.world.files import is_name
from pyctrl.world.symbols import Atom, Literal

MAX_TERMS = 6
MAX_VARIABLES = 8
MAX_NAME = 300
VARIABLES = ("?X", "?Y", "?Z", "?W", "?V", "?U", "?T", "?S")

_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_PREDICATE = r'[^\s(),"?!~¬-][^\s(),"]*+'
_NAME = r'[^\s(),"][^(),"]*+'
_TERM = rf"\s*+(?:{_QUOTED}|{_NAME})\s*+"
_LITERAL = re.compile(
    rf"(?P<not>(?i:not)\s++(?!\()|[!~¬-]\s*+)?(?P<predicate>{_QUOTED}|{_PREDICATE})\s*+"
    rf"(?:\((?P<terms>{_TERM}(?:,{_TERM})*+|\s*+)\))?"
)


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def _term_text(term: int | str) -> str:
    if isinstance(term, int):
        return VARIABLES[term] if term < len(VARIABLES) else f"?X{term}"
    plain = re.fullmatch(_NAME, term) and term == term.strip() and not term.startswith("?")
    return term if plain else _quoted(term)


def literal_to_text(literal: Literal) -> str:
    name = literal.predicate
    name = name if re.fullmatch(_PREDICATE, name) else _quoted(name)
    return f"{'' if literal.true else 'not '}{name}({','.join(map(_term_text, literal.terms))})"


@lru_cache(1 << 16)
def atom_to_text(atom: Atom) -> str:
    return literal_to_text(Literal.of(atom))


def _name(word: str) -> str:
    try:
        name = json.loads(word) if word.startswith('"') else word
    except ValueError:
        raise ValueError(f"the quoted name {word!r:.60} is no JSON string") from None
    if len(name) > MAX_NAME or not is_name(name):
        raise ValueError(f"the name {name!r:.60} must be 1 to {MAX_NAME} printable characters")
    return name


def _parts(text: str) -> tuple[bool, str, list[str]]:
    """Whether it is affirmed, its predicate, and its terms as they were typed."""
    found = _LITERAL.fullmatch(text.strip())
    if not found:
        raise ValueError(
            f"{text!r:.60} is no atom. Write it like on(a,b), and put a name that holds a comma, "
            "a bracket or a quote in double quotes"
        )
    terms = [term.strip() for term in re.findall(f"{_QUOTED}|{_NAME}", found["terms"] or "")]
    if len(terms) > MAX_TERMS:
        raise ValueError(f"{text!r:.60} names more than {MAX_TERMS} objects")
    return not found["not"], _name(found["predicate"]), terms


def literal_from_text(text: str) -> Literal:
    """One that names objects."""
    true, predicate, terms = _parts(text)
    if any(term.startswith("?") for term in terms):
        raise ValueError(f"{text!r:.60} holds a variable, but must name objects")
    return Literal(predicate, tuple(map(_name, terms)), true)


@lru_cache(1 << 16)
def atom_from_text(text: str) -> Atom:
    literal = literal_from_text(text)
    if not literal.true:
        raise ValueError(f"{text!r:.60} is negated. List only what is true")
    return literal.atom()


def literals_from_text(texts: Sequence[str]) -> list[Literal]:
    """Those of one operator or rule, which share their variables."""
    parts = [_parts(text) for text in texts]
    used = dict.fromkeys(t for _, _, terms in parts for t in terms if t.startswith("?"))
    if len(used) > MAX_VARIABLES:
        raise ValueError(f"it has {len(used)} variables, and the limit is {MAX_VARIABLES}")
    names = [v for v in VARIABLES if v in used] + [v for v in used if v not in VARIABLES]
    return [
        Literal(predicate, tuple(names.index(t) if t in used else _name(t) for t in terms), true)
        for true, predicate, terms in parts
    ]


def variables(literals: Iterable[Literal | None]) -> list[int]:
    """In the order in which they appear."""
    terms = (term for literal in literals if literal for term in literal.terms)
    return list(dict.fromkeys(term for term in terms if isinstance(term, int)))
