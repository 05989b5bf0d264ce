"""Takes the teacher's yes, no or "cannot" to a skill's question."""

import logging

from pyctrl.app import relations
from pyctrl.app.station.job import Job, checked
from pyctrl.app.station.station import Station
from pyctrl.planning.rules.requests import CONFIRM, answered
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json

log = logging.getLogger("pyctrl.asking")


def _about_a_relation(station: Station, name: str, word: str) -> Json:
    """To the first question that is open."""
    asked = relations.questions(station.store, station.settings, name, more=False)["questions"]
    if not (question := next((q for q in asked if not q["answer"]), None)):
        raise BadInput(f"{name!r} has no open question. `pyctrl ask` tells a relation's questions.")
    text = f"{question['number']}. {question['text']}?"
    if word not in ("yes", "no"):
        raise BadInput(f"{word!r:.40} is no answer to this: {text} Answer yes or no.")
    relations.answer(station.store, name, {question["number"]: word == "yes"})
    return {"skill": name, "question": text, "answer": word, "answered": True}


def answer(station: Station, job: Job) -> Json:
    name, word = checked(job.options.get("skill") or station.skill), job.options["answer"]
    if station.store.skill(name).analogy:
        return _about_a_relation(station, name, word)
    with station.store.ledger(name, write=True) as ledger:
        if not (question := ledger.question):
            raise BadInput(f"{name!r} has asked nothing. `pyctrl show` tells a skill's question.")
        if word not in ("no", "cannot") and (word, question["kind"]) != ("yes", CONFIRM):
            raise BadInput(
                f"{word!r:.40} is no answer to this: {question['text']} "
                "Show it with `pyctrl teach`, or answer cannot."
            )
        ledger.keep_answers(answered(ledger.answers, question, word == "yes"))
        ledger.ask(None)
    log.info("%s was answered: %s.", name, word)
    station.choose(name)
    return {"skill": name, "question": question["text"], "answer": word, "answered": True}
