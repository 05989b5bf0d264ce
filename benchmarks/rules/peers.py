"""Other people's programs, run on exported files: Fast Downward, pyRDDLGym and plado."""

import contextlib
import io
import subprocess
import sys
import warnings
from collections import defaultdict
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pyctrl.planning.rules.exchange.export import Export
from pyctrl.world.symbols import Atom, State


def save(made: Export, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in made.files.items():
        (folder / name).write_text(text, "ascii")
    return folder


def fast_downward(made: Export, folder: Path, limit_s: int = 60) -> list[Atom | None] | None:
    """Its own driver, on the files as they are. None if it proves that there is no plan."""
    spec = find_spec("up_fast_downward")
    assert spec and spec.origin
    driver = Path(spec.origin).parent / "downward" / "fast-downward.py"
    (save(made, folder) / "sas_plan").unlink(missing_ok=True)
    options = [
        "--overall-time-limit",
        str(limit_s),
        "--alias",
        "lama-first",
        "domain.pddl",
        "problem.pddl",
    ]
    ended = subprocess.run([sys.executable, driver, *options], cwd=folder, capture_output=True)
    if ended.returncode in (10, 11, 12):
        return None
    if ended.returncode:
        raise RuntimeError(f"Fast Downward: {(ended.stdout + ended.stderr).decode()[-500:]}")
    lines = (folder / "sas_plan").read_text().splitlines()
    return made.names.plan(tuple(line[1:-1].split()) for line in lines if line[0] == "(")


def pddl3_accepts(made: Export, folder: Path, plan: list[Atom | None]) -> bool:
    """Whether the plan is valid in the PDDL 3 files, as unified-planning reads and runs them."""
    paths = (str(save(made, folder) / f"{part}-pddl3.pddl") for part in ("domain", "problem"))
    problem = import_module("unified_planning.io").PDDLReader().parse_problem(*paths)
    constraints = problem.trajectory_constraints
    problem.clear_trajectory_constraints()
    engines = import_module("unified_planning.engines.sequential_simulator")
    simulator = engines.UPSequentialSimulator(problem)
    holds = import_module("unified_planning.model.walkers").StateEvaluator(problem).evaluate
    states = [simulator.get_initial_state()]
    for action in plan:
        name, *objects = made.names.atom(action, "actions") if action else (made.names.wait,)
        state = simulator.apply(states[-1], problem.action(name), [*map(problem.object, objects)])
        if state is None:
            return False
        states.append(state)
    pairs = [pair for c in constraints for pair in (c.args if c.is_and() else [c])]
    for later, earlier in (pair.args for pair in pairs if pair.is_sometime_before()):
        for index, state in enumerate(states):
            if holds(later, state).is_true() and not any(
                holds(earlier, before).is_true() for before in states[:index]
            ):
                return False
    return bool(simulator.is_goal(states[-1]))


@cache
def _rddl_parser() -> Any:
    parser = import_module("pyRDDLGym.core.parser.parser").RDDLParser(lexer=None, verbose=False)
    with contextlib.redirect_stderr(io.StringIO()):
        parser.build(debug=False, write_tables=False)
    return parser


class Gym:
    """Exported RDDL in pyRDDLGym's environment, in the user's names."""

    def __init__(self, made: Export, folder: Path, seed: int = 0) -> None:
        paths = (str(save(made, folder) / f"{part}.rddl") for part in ("domain", "instance"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            gym = import_module("pyRDDLGym")
            text = import_module("pyRDDLGym.core.parser.reader").RDDLReader(*paths).rddltxt
            lifted = import_module("pyRDDLGym.core.compiler.model").RDDLLiftedModel
            self._env = gym.RDDLEnv(
                lifted(_rddl_parser().parse(text)),
                None,
                vectorized=False,
                enforce_action_constraints=True,
            )
        self._env.reset(seed=seed)
        self._names, rddl = made.names, self._env.model
        things = rddl.type_to_objects.get("thing", ())
        self._atoms = {
            name: [
                made.names.given((name, *objects))
                for objects in product(things, repeat=len(rddl.variable_params[name]))
            ]
            for name in (*rddl.state_fluents, *rddl.non_fluents)
        }

    def _state(self) -> State:
        values = self._env.sampler.subs
        found = (atoms[i] for n, atoms in self._atoms.items() for i in np.flatnonzero(values[n]))
        return frozenset(filter(None, found))

    def reset(self, state: State | None = None) -> State:
        self._env.reset()
        values = self._env.sampler.subs
        for name in self._env.model.state_fluents if state is not None else ():
            truths = [atom in (state or ()) for atom in self._atoms[name]]
            values[name] = np.reshape(truths, np.shape(values[name]))
        self._env.done = False
        return self._state()

    def step(self, action: Atom | None) -> tuple[State, float, bool]:
        """The next state, the reward, and whether the goal is reached."""
        taken = {}
        if action:
            name, *objects = self._names.atom(action, "actions")
            taken[self._env.model.ground_var(name, objects)] = True
        _, reward, ended, _, _ = self._env.step(taken)
        return self._state(), float(reward), bool(ended)


class Plado:
    """Exported PDDL or PPDDL, as plado parses it and finds the successors of a state."""

    def __init__(self, made: Export, folder: Path) -> None:
        paths = [str(save(made, folder) / name) for name in made.files][:2]
        parsed = import_module("plado.parser").parse_and_normalize(*paths)
        self._made = made
        self._task = task = import_module("plado.semantics.task").Task(*parsed)
        self._successors = import_module("plado.semantics.successor_generator").SuccessorGenerator(
            task
        )
        generator = import_module("plado.semantics.applicable_actions_generator")
        self._applicable = generator.ApplicableActionsGenerator(task)

    def _atom(self, name: str, objects: tuple[int, ...]) -> Atom | None:
        return self._made.names.given((name, *(self._task.objects[o] for o in objects)))

    def chances(self) -> dict[Atom | None, dict[Atom, float]]:
        """For each action that applies at the start, each atom's chance of changing."""
        task, found = self._task, {}
        start = task.initial_state
        for action in self._applicable(start):
            changes: dict[Atom, float] = defaultdict(float)
            for after, chance in self._successors(start, action):
                for predicate, old, new in zip(
                    task.predicates, start.atoms, after.atoms, strict=False
                ):
                    for atom in filter(None, (self._atom(predicate.name, o) for o in old ^ new)):
                        changes[atom] += float(chance)
            found[self._atom(task.actions[action[0]].name, action[1])] = changes
        return found
