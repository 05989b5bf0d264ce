"""The agent's question as a sentence, in a form that can wait in the store for its answer."""

from pyctrl.learning.rules.atoms import (
    atom_from_text,
    atom_to_text,
    literal_from_text,
    literal_to_text,
)
from pyctrl.learning.rules.domain import Domain, Reading
from pyctrl.learning.rules.facts import same_trouble
from pyctrl.planning.rules.answers import Answers, answers_from_json
from pyctrl.planning.rules.questions import Question
from pyctrl.world.forms import Json

CONFIRM = "confirmation"


def _sentence(question: Question, domain: Domain, reading: Reading) -> str:
    if question.action:
        risk = f"The chance that I then cannot finish is {question.risk:.0%}."
        return f"May I {domain.act(question.action)}? {risk}"
    if not question.excuse:
        return f"The best that I know is worth only {question.value:.3g}. What should I do?"
    deeds = " and ".join(dict.fromkeys(domain.deed(x, reading) for x in question.excuse))
    guesses = [
        f" Perhaps I could {domain.act(guess.action)} as things stand."
        for guess in question.alternatives[:1]
        if guess.instead
    ]
    return f"I don't know how to {deeds}.{''.join(guesses)}"


def question_json(question: Question, domain: Domain, reading: Reading) -> Json:
    """One "cannot" answers every way to ask the same."""
    excuse = (x for literal in question.excuse for x in same_trouble(literal, question.state))
    return {
        "kind": question.kind,
        "text": _sentence(question, domain, reading),
        "state": sorted(map(atom_to_text, question.state)),
        "excuse": list(map(literal_to_text, excuse)),
        "dangers": list(map(literal_to_text, question.dangers)),
        "action": question.action and atom_to_text(question.action),
        "risk": question.risk,
    }


def answered(earlier: Json | None, asked: Json, yes: bool) -> Json:
    """All answers so far. To a request for a demonstration, a no says that it cannot be done."""
    answers = answers_from_json(earlier) if earlier else Answers()
    if asked["action"]:
        accepted = asked["risk"] if yes else None
        return answers.with_verdict(atom_from_text(asked["action"]), accepted).json()
    question = Question(
        asked["kind"],
        frozenset(map(atom_from_text, asked["state"])),
        tuple(map(literal_from_text, asked["excuse"])),
        dangers=tuple(map(literal_from_text, asked["dangers"])),
    )
    return answers.with_impossible(question).json()
