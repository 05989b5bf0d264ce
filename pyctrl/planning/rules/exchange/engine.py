"""Planning by an engine that is installed beside pyctrl, through unified-planning."""

import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path

from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.exchange.export import export
from pyctrl.planning.rules.exchange.likeliest import likeliest, reached, solves, step
from pyctrl.world.errors import BadInput, PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.symbols import Atom

LIMIT_S = 60.0
_INSTALL = (
    "Install pyctrl with its extra `engines`, which brings unified-planning and Fast Downward."
)


def _ask(files: dict[str, str], engine: str, limit_s: float) -> Json:
    """In a process and a folder of its own, since engines print, and leave files where they run."""
    with tempfile.TemporaryDirectory(prefix="pyctrl-engine-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, "ascii")
        script = Path(__file__).with_name("outside.py")
        command = [sys.executable, "-P", str(script), engine, str(limit_s)]
        try:
            ended = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=limit_s + 60,
            )
        except subprocess.TimeoutExpired:
            return {"status": "TIMEOUT"}
        if (answer := Path(folder, "answer.json")).is_file():
            return json.loads(answer.read_text("ascii"))
        return {"status": ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]}


def steps_by(
    model: Model, problem: Problem, engine: str, limit_s: float = LIMIT_S
) -> tuple[Atom | None, ...] | None:
    """A plan by likeliest outcomes, checked in the model, or None. A step of None is a wait."""
    if find_spec("unified_planning") is None:
        raise BadInput(f"The engine {engine!r:.60} needs unified-planning. {_INSTALL}")
    if not (problem.goal or problem.rewards):  # As for a skill at an empty table.
        return ()
    made = export(model, problem, "pddl")
    answer = _ask(made.files, engine, limit_s)
    if (known := answer.get("engines")) is not None:
        remedy = f"Those here are {', '.join(known)}." if known else _INSTALL
        raise BadInput(f"No planning engine {engine!r:.60} is installed. {remedy}")
    if answer["status"].startswith("UNSOLVABLE"):
        return None
    if "plan" not in answer:
        late = answer["status"] == "TIMEOUT"
        cause = f"found no plan in {limit_s:g} s" if late else f"failed ({answer['status']:.200})"
        raise PyctrlError(f"The engine {engine} {cause}. Try another, or pyctrl's own planner.")
    certain, state, plan = likeliest(model), problem.state, []
    for action in made.names.plan(map(tuple, answer["plan"])):
        if reached(problem, state):
            break
        before, state = state, step(certain, problem, state, action)
        plan += [action] if state != before else []  # Else it only served the order's watchers.
    if not solves(model, problem, plan):
        raise PyctrlError(
            f"The plan from {engine} does not hold in the model. Use pyctrl's own planner."
        )
    return tuple(plan)


def solve(model: Model, problem: Problem, engine: str) -> tuple[Atom, ...] | None:
    """The actions up to the goal, or up to the first wait. None if the engine finds no way."""
    steps = steps_by(model, problem, engine)
    return None if steps is None else tuple(filter(None, takewhile(bool, steps)))
