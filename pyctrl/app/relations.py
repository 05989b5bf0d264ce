"""The yes-or-no questions about a relation: which scenes that the robot knows are like it."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from pyctrl.app.relation_pictures import of_questions
from pyctrl.app.settings import Settings
from pyctrl.app.station.job import checked
from pyctrl.learning.analogy.distances import PLAIN
from pyctrl.learning.analogy.pairing import Pairing
from pyctrl.learning.analogy.prior import prior_of
from pyctrl.learning.analogy.words import how, sized
from pyctrl.store import likenesses
from pyctrl.store.store import Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, object_json
from pyctrl.world.frame import write_image


def _question(number: int, pairing: Pairing, same: bool | None) -> Json:
    thing, base = pairing.thing, pairing.base
    return {
        "number": number,
        "text": f"{sized(thing)} {how(pairing)} {sized(base)}".capitalize(),
        "answer": None if same is None else "yes" if same else "no",
        "thing": object_json(thing) | {"id": "thing"},
        "base": object_json(base) | {"id": "base"},
    }


def default_picture(home: Path, name: str) -> Path:
    return home / "pictures" / f"questions-{hashlib.sha256(name.encode()).hexdigest()[:8]}.png"


def questions(
    store: Store, settings: Settings, name: str, picture: Path | None = None, more: bool = True
) -> Json:
    """Those that are open, and those that were answered. Without `more`, none is new."""
    skill = store.equipped(checked(name))
    if not (analogy := skill.analogy):
        raise BadInput(
            f"{name!r} is no relation, but of the kind {skill.kind}. Show it with another pair, "
            "or teach it with --relearn --kind relation."
        )
    metric = settings.planner.metric
    prior = prior_of(analogy, metric, settings.planner.relation == "published")
    with store.transaction(write=True) as db:
        likenesses.ask(db, name, prior.questions if more else ())
        asked = [
            (number, prior.known[key], same)
            for number, (key, same) in likenesses.numbered(db, name).items()
            if key in prior.known and (same is not None or key in prior.questions)
        ]
    if picture:
        write_image(picture, of_questions(analogy, asked))
    return {
        "skill": name,
        "questions": [_question(*row) for row in asked],
        "confidence": prior.confidence,
        "metric": metric,
        "local": not (prior.is_trusted or metric in PLAIN),
        "known_scenes": len(prior.known),
        "known_skills": len(analogy.others),
        "picture": picture and str(picture),
    }


def answer(store: Store, name: str, answers: Mapping[int, bool]) -> None:
    store.skill(checked(name))
    with store.transaction(write=True) as db:
        if unknown := answers.keys() - likenesses.numbered(db, name).keys():
            raise BadInput(
                f"{name!r} has asked no question {min(unknown)}. `pyctrl ask` lists its questions."
            )
        likenesses.answer(db, name, answers)
