"""Takes the teacher's yes, no or "cannot" to a skill's question."""

import logging

from pyctrl.app.station.job import Job, checked
from pyctrl.app.station.station import Station
from pyctrl.planning.rules.requests import CONFIRM, answered
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json

log = logging.getLogger("pyctrl.asking")


def answer(station: Station, job: Job) -> Json:
    name, word = checked(job.options.get("skill") or station.skill), job.options["answer"]
    station.store.skill(name)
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
