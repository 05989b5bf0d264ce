"""What the `rules` commands do: the files and skills that they read, and what they write."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyctrl.app.home import make_home, write_whole
from pyctrl.learning.rules.atoms import atom_to_text, literal_to_text
from pyctrl.learning.rules.forms import model_json, transition_json
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.predict import probabilities
from pyctrl.learning.rules.problem import Problem
from pyctrl.learning.rules.reading import read_log, read_model, read_problem
from pyctrl.planning.rules.exchange import export as exporting
from pyctrl.planning.rules.exchange.engine import steps_by
from pyctrl.planning.rules.exchange.likeliest import reached
from pyctrl.world.errors import BadInput
from pyctrl.world.files import is_name
from pyctrl.world.forms import Json
from pyctrl.world.progress import Progress
from pyctrl.world.symbols import Literal

if TYPE_CHECKING:
    from pyctrl.learning.skill import Skill
    from pyctrl.store.store import Store

_NAMES = "names.json"


def _store(home: Path | None) -> "Store":
    from pyctrl.store.store import Store  # Slow to import.

    return Store(make_home(home))


@dataclass(frozen=True)
class Source:
    """A model file, or else a rule skill."""

    name: str
    model: Model
    store: "Store | None" = None

    @staticmethod
    def find(name: str, home: Path | None) -> "Source":
        if os.path.isfile(name):
            return Source(Path(name).stem, read_model(Path(name)))
        store = _store(home)
        if not is_name(name) or name not in store.names():
            raise BadInput(
                f"There is no file and no skill {name!r:.200}. Check the path, or `pyctrl skills`."
            )
        from pyctrl.app.rule_skills import model_of  # Slow to import.

        return Source(name, model_of(store, name), store)

    def problem(self, path: Path | None, scene: Path | None) -> Problem | None:
        if scene and (path or not self.store):
            raise BadInput(
                "--scene goes with a skill, in place of a problem. A model file needs a problem."
            )
        if path or not self.store:
            return read_problem(path, self.model) if path else None
        from pyctrl.app.rule_skills import problem_of  # Slow to import.

        return problem_of(self.store, self.name, scene)


def _by_lines(data: Json) -> str:
    """One operator or rule a line."""

    def text(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {text(item)}" for item in value) + "\n  ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f"  {text(k)}: {text(v)}" for k, v in data.items()) + "\n}\n"


def _write(folder: Path, files: dict[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            write_whole((folder / name).resolve(), text.encode())
    except OSError as error:
        raise BadInput(f"Cannot write in {folder}: {error.strerror}. Check --out.") from error


def learn(log: Path, out: Path, progress: Progress, **settings: Any) -> Json:
    from pyctrl.learning.rules.learner import Learner, learn_model  # Slow to import.

    learner = Learner(**settings)
    transitions = read_log(log)
    if os.path.exists(out) and (not out.is_file() or out.samefile(log)):
        what = "the log itself" if out.is_file() else "no ordinary file"
        raise BadInput(f"{out} is {what}. Give --out a name such as model.json.")
    progress("Learning", 0, None)
    model = learn_model(transitions, learner)
    _write(out.parent, {out.name: _by_lines(model_json(model))})
    return {
        "model": str(out),
        "transitions": len(transitions),
        "operators": len(model.operators),
        "outside_events": sum(operator.action is None for operator in model.operators),
    }


def predict(model: Model, log: Path) -> Iterator[Json]:
    """The whole log is checked before the first line is given."""
    for t in read_log(log, model):
        chances = probabilities(model, t.objects, t.state, t.action)
        yield {
            "probabilities": {atom_to_text(atom): chance for atom, chance in chances.items()},
            "action": t.action and atom_to_text(t.action),
            "changes": {
                literal_to_text(Literal.of(atom, atom not in t.state)): change
                for atom in sorted(t.state | chances.keys())
                if (change := abs((atom in t.state) - chances.get(atom, 0.0)))
            },
        }


def show(source: Source) -> tuple[Json, list[str]]:
    from pyctrl.learning.rules.words import model_in_words  # Slow to import.

    return model_json(source.model), list(model_in_words(source.model, source.store is not None))


def _stored(skill: str, home: Path | None) -> "tuple[Store, Skill]":
    if not is_name(skill):
        raise BadInput(f"There is no skill {skill!r:.200}. `pyctrl skills` lists them.")
    store = _store(home)
    return store, store.skill(skill)


def log(skill: str, home: Path | None) -> list[Json]:
    store, _ = _stored(skill, home)
    return [transition_json(transition) for transition in store.transitions(skill)]


def _number(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise BadInput(f"The threshold {text!r:.40} is no number. Give one such as -2.5, or none.")


def threshold(skill: str, value: str | None, home: Path | None) -> Json:
    """Sets it first, if a value is given."""
    store, learned = _stored(skill, home)
    if not learned.rule:
        raise BadInput(f"{skill!r} is no rule, and so has no threshold. Name a rule skill.")
    wanted = None if value is None or value.lower() == "none" else _number(value)
    with store.ledger(skill, write=value is not None) as ledger:
        if value is not None:
            ledger.set_threshold(wanted)
        return {"skill": skill, "threshold": ledger.threshold}


def _out_of_reach(model: Model, problem: Problem) -> list[str]:
    from pyctrl.planning.rules.decide import attainable

    within = attainable(model, problem)
    never = [g for g in problem.goal if not g.holds(problem.state) and g not in within]
    return [f"Nothing can bring about {literal_to_text(literal)}." for literal in never]


def plan(
    model: Model, problem: Problem, engine: str | None, effort: float, seed: int | None
) -> Json:
    from pyctrl.planning.rules.decide import decide  # Slow to import.

    if not (problem.goal or problem.rewards):  # As for a skill at an empty table.
        return {
            "status": "already_done",
            "engine": engine or "pyctrl",
            "actions": [],
            "reasons": [],
        }
    if engine is not None:
        steps, figures = steps_by(model, problem, engine), {}
        failure = f"{engine} finds no way to the goal in which every outcome is the likeliest."
    else:
        decision = decide(model, problem, seed=seed or 0, effort=effort)
        steps = decision.sequence if decision.chance or not problem.goal else None
        figures = {"chance": decision.chance} if problem.goal else {}
        figures |= {"reward": decision.value} if problem.rewards else {}
        figures["exact"] = decision.exact
        failure = f"There is no way to the goal within {problem.horizon} steps."
        if not decision.exact:
            failure = (
                f"No way was found within {problem.horizon} steps. More --effort may find one."
            )
    done = "already_done" if reached(problem, problem.state) else "complete"
    return {
        "status": "blocked" if steps is None else done,
        "engine": engine or "pyctrl",
        "actions": [action and atom_to_text(action) for action in steps or ()],
        "reasons": (_out_of_reach(model, problem) or [failure]) if steps is None else [],
    } | figures


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(100)
    return exporting.MARK.encode() in start or b"pyctrl.names/" in start


def export(source: Source, problem: Problem | None, language: str, out: Path) -> Json:
    """Replaces files of an earlier export, and no others."""
    made = exporting.export(source.model, problem, language, source.name)
    files = made.files | {
        _NAMES: json.dumps(made.names.json(), indent=2, ensure_ascii=False) + "\n"
    }
    for path in (out / name for name in files):
        if os.path.lexists(path) and not _is_ours(path):
            raise BadInput(f"{path} is not from an export, and would be lost. Give another --out.")
    _write(out, files)
    stale = (
        name for name in exporting.FILES[language] if name not in files and _is_ours(out / name)
    )
    notes = [
        f"{out / name} is from an earlier export, and does not go with these." for name in stale
    ]
    return {"files": [str(out / name) for name in files], "notes": [*made.notes, *notes]}
