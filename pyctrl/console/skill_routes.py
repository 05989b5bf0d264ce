"""The skills. A name goes in the query or the body, since no path can carry `..` or `a/b`."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import Annotated

import cv2
from fastapi import APIRouter, Query
from pydantic import Field

from pyctrl.app import dragging, listings, pictures, relations
from pyctrl.app.settings import read_settings
from pyctrl.app.station import wire
from pyctrl.console.forms import PAGE, SkillName, inline
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput
from pyctrl.world.files import ClosedForm
from pyctrl.world.forms import Json

_RUNS = 30
_TOLD = "name", "kind", "summary", "meaning", "details", "notes", "teachers", "question"
_Numbers = Annotated[list[Annotated[int, Field(ge=1, le=10**6)]], Field(max_length=100)]


class Ask(ClosedForm):
    skill: SkillName
    yes: _Numbers = Field(default_factory=list)
    no: _Numbers = Field(default_factory=list)


def _shown(lesson: Lesson, outlier: Json | None) -> Json:
    shown = lesson.demonstration
    return {
        "id": lesson.id,
        "taught": lesson.taught,
        "source": lesson.source.rpartition("/")[2] if lesson.source[:1] == "/" else lesson.source,
        "words": dragging.in_words(shown),
        "notes": list(shown.notes),
        "outlier": outlier and {key: outlier[key] for key in ("reason", "places_used")},
        "picture": inline(pictures.of_demonstration(shown)),
    }


def _runs(runs: list[Json]) -> Json:
    failures = Counter(r for run in runs if not run["success"] for r in set(run["reasons"]))
    latest = [
        {key: run[key] for key in ("ended", "success", "status", "reasons")}
        | {"moves": len(run["moves"])}
        for run in runs[: -_RUNS - 1 : -1]
    ]
    return {
        "runs": len(runs),
        "successes": sum(run["success"] for run in runs),
        "failures": [{"reason": r, "times": times} for r, times in failures.most_common(5)],
        "latest_runs": latest,
    }


def router(home: Path) -> APIRouter:
    routes, store = APIRouter(prefix="/api", tags=["skills"]), Store(home)

    @routes.get("/skills")
    def skills() -> Json:
        """As `pyctrl skills`."""
        return {"skills": [listings.skill_row(name, store) for name in store.names()]}

    @routes.get("/skill")
    def skill(name: SkillName, skip: Annotated[int, Query(ge=0, le=10**6)] = 0) -> Json:
        """What was understood, the runs, and 12 demonstrations: outliers first, then the latest."""
        page, lessons = listings.skill_page(name, store), store.lessons(name)[::-1]
        outliers = {outlier["id"]: outlier for outlier in page["outliers"]}
        lessons.sort(key=lambda lesson: lesson.id not in outliers)
        return (
            {key: page.get(key) for key in _TOLD}
            | _runs(page["runs"])
            | {
                "picture": inline(pictures.of_skill(store.skill(name))),
                "demonstrations": len(lessons),
                "shown": [_shown(d, outliers.get(d.id)) for d in lessons[skip : skip + PAGE]],
            }
        )

    @routes.delete("/demonstration")
    def drop(skill: SkillName, id: int) -> Json:
        """As `pyctrl forget SKILL ID`. The skill goes with its last demonstration."""
        return wire.call(home, {"do": "drop", "skill": skill, "demonstration": id})

    @routes.post("/ask")
    def ask(given: Ask) -> Json:
        """As `pyctrl ask`: takes answers by number, and gives a relation's questions."""
        if both := {*given.yes} & {*given.no}:
            raise BadInput(f"Question {min(both)} is under both yes and no. Give it once.")
        if answers := dict.fromkeys(given.yes, True) | dict.fromkeys(given.no, False):
            relations.answer(store, given.skill, answers)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "questions.png")
            asked = relations.questions(store, read_settings(home), given.skill, path)
            return asked | {"picture": inline(cv2.imread(str(path), cv2.IMREAD_COLOR_RGB))}

    return routes
