"""What the store holds, as the JSON of the commands."""

from collections import Counter
from contextlib import suppress
from dataclasses import asdict, replace
from statistics import fmean

from pyctrl.learning.explain import details, kind_in_words, summary, teachers
from pyctrl.learning.skill import SWEEPING, Skill, skill_json
from pyctrl.planning.practice import Practice
from pyctrl.store.recordings import Recording
from pyctrl.store.store import Lesson, Store
from pyctrl.store.unfinished import Unfinished
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import Json, demonstration_json


def _origin(lesson: Lesson) -> Json:
    recording = str(lesson.recording) if lesson.recording else None
    return {
        "id": lesson.id,
        "uid": lesson.uid,
        "taught": lesson.taught,
        "source": lesson.source,
        "recording": recording,
    }


def _outliers(skill: Skill, lessons: list[Lesson]) -> list[Json]:
    return [
        {"id": lessons[o.index].id, "source": lessons[o.index].source}
        | {"reason": o.reason, "places_used": o.places_used}
        for o in (skill.crowd.outliers if skill.crowd else ())
        if skill.crowd and skill.crowd.count == len(lessons)  # Else it is being taught just now.
    ]


def _crowd(skill: Skill, lessons: list[Lesson]) -> Json:
    crowd = skill.crowd if skill.crowd and skill.crowd.count == len(lessons) else None
    styles = [
        {"summary": summary(style), "order": list(style.moved)}
        | {"demonstrations": [lessons[row].id for row in rows]}
        for style, rows in zip((skill, *skill.others), crowd.styles if crowd else (), strict=False)
    ]
    return {
        "outliers": _outliers(skill, lessons),
        "styles": styles,
        "frames": [asdict(frame) for frame in (crowd.frames if crowd else ())],
        "teachers": teachers(skill),
    }


def taught(name: str, store: Store, added: list[Lesson]) -> Json:
    skill = store.skill(name)
    shown = [_origin(lesson) | demonstration_json(lesson.demonstration) for lesson in added]
    return {
        "skill": name,
        "demonstrations": shown,
        "summary": summary(skill),
        "kind": skill.kind,
        "notes": list(skill.notes),
        "outliers": _outliers(skill, store.lessons(name) if skill.crowd else []),
    }


def skill_row(name: str, store: Store) -> Json:
    skill, runs, elsewhere = store.skill(name), store.runs(name), store.runs(name, elsewhere=True)
    return {
        "name": name,
        "summary": summary(skill),
        "kind": skill.kind,
        "demonstrations": len(store.lessons(name)),
        "runs": len(runs),
        "successes": sum(run["success"] for run in runs),
        "runs_elsewhere": len(elsewhere),
        "successes_elsewhere": sum(run["success"] for run in elsewhere),
    }


def skill_page(name: str, store: Store) -> Json:
    skill = store.skill(name)
    if skill.kind == SWEEPING:
        skill = replace(skill, experience=store.equipped(name).experience)
    lessons = store.lessons(name)
    forms = ((d, demonstration_json(d.demonstration)) for d in lessons)
    shown = [_origin(d) | {key: form[key] for key in ("moves", "notes")} for d, form in forms]
    words: Json = {"name": name, "summary": summary(skill), "details": details(skill)}
    words["meaning"] = kind_in_words(skill)
    with store.ledger(name) as ledger:
        words["question"] = ledger.question and ledger.question["text"]
    stored = skill_json(replace(skill, crowd=None))
    learned = {k: v for k, v in stored.items() if k not in ("showings", "experience")}
    words |= _crowd(skill, lessons)
    return learned | words | {"demonstrations": shown, "runs": store.runs(name)}


def practised(name: str, method: str, practice: Practice) -> Json:
    plans, own = practice.plans, [p for p in practice.skill.practice if p.method == method]
    complete = sum(not plan.reasons for plan in plans)
    reasons = Counter(reason for plan in plans for reason in plan.reasons)
    templates = []
    for p in own:
        others = [other.uses + 1 for other in own if other.object == p.object]
        templates.append(asdict(p) | {"relevance": round((p.uses + 1) / sum(others), 4)})
    return {
        "skill": name,
        "method": method,
        "success": complete > 0,
        "rehearsals": len(plans),
        "complete": complete,
        "arm": plans[0].arm,
        "mean_moves": round(fmean(len(plan.moves) for plan in plans), 2),
        "planning_s": round(fmean(plan.planning_s for plan in plans), 4),
        "reasons": [f"{count} times: {reason}" for reason, count in reasons.most_common(5)],
        "templates": templates,
    }


def recordings(store: Store, unfinished: Unfinished) -> list[Json]:
    rows = []
    for name in store.names():
        for lesson in store.lessons(name):
            if lesson.recording is None:
                continue
            row = {"skill": name, "status": "learned"} | _origin(lesson)
            try:
                recording = Recording(lesson.recording, str(lesson.recording))
                row |= {"frames": len(recording), "duration_s": round(recording.duration_s, 2)}
                row["bytes"] = lesson.recording.stat().st_size
            except BadInput as error:
                row["problem"] = str(error)
            rows.append(row)
    for path in unfinished.paths():
        with suppress(FileNotFoundError):  # It was learned just now.
            rows.append(unfinished.describe(path))
    return rows
