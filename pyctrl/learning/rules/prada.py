"""Noisy deictic rules in the text form of Lang and Toussaint's libPRADA, with binary symbols."""

import re
from collections.abc import Iterator

from pyctrl.learning.rules.forms import MAX_OPERATORS, MAX_OUTCOMES, blame, deictic_rule
from pyctrl.learning.rules.model import DeicticRule, Model
from pyctrl.world.errors import BadInput
from pyctrl.world.symbols import Literal

_HEADINGS = ("ACTION", "CONTEXT", "OUTCOMES")
_HEADING = re.compile(rf"({'|'.join(_HEADINGS)})\s*:\s*", re.IGNORECASE)
_LITERAL = re.compile(r"(-?)(\w[\w-]*+)\s*+\(([\w\s,-]*+)\)[\s,]*+")
_Lines = list[tuple[int, str]]


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.partition("#")[0].strip():
            yield number, line


def is_prada(text: str) -> bool:
    return bool(_HEADING.match(next(_lines(text), (0, ""))[1]))


def _literals(line: str) -> list[str]:
    """In our own spelling. A capital letter, with or without digits, is a variable."""
    texts, at = [], 0
    while at < len(line) and line not in ("--", "<noise>", "<no-change>"):
        if not (found := _LITERAL.match(line, at)):
            raise ValueError(
                f"cannot read {line[at:]!r:.40}. Write literals like -on(X Y); numbers, "
                "comparisons and rewards are not read"
            )
        words = found[3].replace(",", " ").split()
        terms = tuple(f"?{word}" if re.fullmatch(r"[A-Z]\d*", word) else word for word in words)
        texts.append(f"{found[1]}{found[2]}({','.join(terms)})")
        at = found.end()
    return texts


def _outcome(line: str) -> tuple[float, list[str]]:
    share, *rest = line.split(maxsplit=1)
    if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE]-\d+)?", share) or float(share) > 1:
        raise ValueError(f"an outcome begins with a probability from 0 to 1, not {share!r:.40}")
    return float(share), _literals("".join(rest))


def _rule(start: int, parts: list[_Lines], source: object) -> DeicticRule:
    texts: list[list[str]] = [[], []]
    outcomes = []
    for part, lines in enumerate(parts):
        for number, line in lines:
            with blame(f"{source}, line {number}"):
                if part < 2:
                    texts[part] += _literals(line)
                else:
                    outcomes.append(_outcome(line))
    with blame(f"{source}, the rule at line {start}"):
        if len(texts[0]) != 1 or not 0 < len(outcomes) <= MAX_OUTCOMES:
            raise ValueError(f"it must have one action, and 1 to {MAX_OUTCOMES} outcomes")
        rule = deictic_rule(texts[0][0], texts[1], outcomes)
    return DeicticRule(rule.action, rule.body, tuple(o for o in rule.outcomes if o[1]))


def model_from_prada(text: str, source: object) -> Model:
    """Noise is taken for no change, so the default rule, which holds nothing else, is left out."""
    blocks: list[tuple[int, list[_Lines]]] = []
    seen = 0
    for number, line in _lines(text):
        if heading := _HEADING.match(line):
            if heading[1].upper() != _HEADINGS[seen % 3]:
                raise BadInput(
                    f"{source}, line {number}: {_HEADINGS[seen % 3]}: is missing before it. "
                    "Each rule has ACTION:, CONTEXT: and OUTCOMES:, in this order."
                )
            blocks += [(number, [])] if seen % 3 == 0 else []
            blocks[-1][1].append([])
            seen, line = seen + 1, line[heading.end() :]
        blocks[-1][1][-1] += [(number, line)] if line else []
    if len(blocks) > MAX_OPERATORS:
        raise BadInput(f"{source} has over {MAX_OPERATORS} rules. Give fewer.")
    rules = (_rule(start, parts, source) for start, parts in blocks)
    return Model(rules=tuple(r for r in rules if r.outcomes or r.action != Literal("default")))
