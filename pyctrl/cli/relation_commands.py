"""The command by which a relation asks its teacher."""

import re
import sys
from collections.abc import Iterator
from typing import Annotated

from typer import Context, Option

from pyctrl.cli.session import Picture, Skill, command
from pyctrl.cli.words import Json
from pyctrl.world.errors import BadInput

_WORDS = {"y": True, "yes": True, "n": False, "no": False}


def _numbers(given: list[str] | None) -> set[int]:
    words = " ".join(given or ()).replace(",", " ").split()
    for word in (word for word in words if not re.fullmatch(r"[0-9]{1,6}", word)):
        raise BadInput(f"{word!r:.40} is no question's number. Give numbers, as in --yes 1,3.")
    return set(map(int, words))


def _typed(result: Json) -> Iterator[tuple[int, bool]]:
    """Anything but a yes or a no leaves a question open."""
    for i, question in enumerate(q for q in result["questions"] if not q["answer"]):
        intro = f"Are these the relation that you showed? See {result['picture']}\n" * (not i)
        prompt = f"{intro}{question['number']}. {question['text']}? [y/n] "
        print(prompt, end="", file=sys.stderr, flush=True)
        if (word := sys.stdin.readline().strip().lower()) in _WORDS:
            yield question["number"], _WORDS[word]


def _in_words(result: Json) -> Iterator[str]:
    yield f"Which of these are the relation of {result['skill']}?"
    yield from (f"  {q['number']}. {q['text']}: {q['answer'] or '?'}" for q in result["questions"])
    if not all(q["answer"] for q in result["questions"]):
        yield "Answer with --yes and --no, as in --yes 1,3 --no 2."
    if result["confidence"] is not None:
        how = "a metric of its own" if result["local"] else "the metric that it had"
        yield f"{result['confidence']:.0%} of the answers are yes. It uses {how}."
    yield f"Picture: {result['picture']}"


@command
def ask(
    ctx: Context,
    skill: Skill,
    yes: Annotated[list[str] | None, Option(metavar="1,3", help="These are the relation.")] = None,
    no: Annotated[list[str] | None, Option(metavar="2,4", help="These are not.")] = None,
    picture: Picture = None,
) -> None:
    """Let a relation ask which scenes are like it."""
    from pyctrl.app import relations  # Slow to import.
    from pyctrl.app.settings import read_settings
    from pyctrl.store.store import Store

    if both := _numbers(yes) & _numbers(no):
        raise BadInput(f"Question {min(both)} is under both --yes and --no. Give it once.")
    store, settings = Store(ctx.obj.folder), read_settings(ctx.obj.folder)
    path = picture or relations.default_picture(ctx.obj.folder, skill)
    if answers := dict.fromkeys(_numbers(yes), True) | dict.fromkeys(_numbers(no), False):
        relations.answer(store, skill, answers)
    result = relations.questions(store, settings, skill, path)
    if not (answers or ctx.obj.as_json) and sys.stdin and sys.stdin.isatty():
        for number, same in _typed(result):
            relations.answer(store, skill, {number: same})
        result = relations.questions(store, settings, skill, path)
    ctx.obj.report(result, _in_words(result))
