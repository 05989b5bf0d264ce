"""The IPPC 2014 domains in our symbols. pyRDDLGym runs them, from rddlrepository's files."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np

from pyctrl.world.symbols import Atom, State

TIREWORLD, CROSSING, ELEVATORS = "TriangleTireworld", "CrossingTraffic", "Elevators"


@cache
def _parsed(domain: str, instance: int) -> Any:
    from pyRDDLGym.core.compiler.model import RDDLLiftedModel
    from pyRDDLGym.core.parser.parser import RDDLParser
    from pyRDDLGym.core.parser.reader import RDDLReader

    folder = files("rddlrepository") / "archive" / "competitions" / "IPPC2014" / domain / "MDP"
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("ignore")
        text = RDDLReader(str(folder / "domain.rddl"), str(folder / f"instance{instance}.rddl"))
        parser = RDDLParser(lexer=None, verbose=False)
        parser.build(debug=False, write_tables=False)
        return RDDLLiftedModel(parser.parse(text.rddltxt))


class World:
    """One instance. A state holds the true fluents and the true boolean non-fluents.

    `numbers` replaces real non-fluents, such as {"FLAT-PROB": 0.4}.
    """

    def __init__(
        self, domain: str, instance: int = 1, seed: int = 0, numbers: dict[str, Any] | None = None
    ) -> None:
        from pyRDDLGym.core.simulator import RDDLSimulator

        self.domain = domain
        self._rddl = rddl = _parsed(domain, instance)
        self._simulator = RDDLSimulator(rddl, rng=np.random.default_rng(seed), keep_tensors=True)
        values = self._simulator.init_values
        for name, value in (numbers or {}).items():
            values[name] = np.broadcast_to(value, np.shape(values[name])).astype(float)
        self.numbers = {n: values[n] for n in rddl.non_fluents if rddl.variable_ranges[n] == "real"}
        self.horizon: int = rddl.horizon
        self.types = {kind: tuple(names) for kind, names in rddl.type_to_objects.items()}
        self.objects: tuple[str, ...] = sum(self.types.values(), ())
        self.actions = tuple(atom for name in rddl.action_fluents for atom in self._atoms(name))
        self._fluents = {name: self._atoms(name) for name in rddl.state_fluents}
        self.fluents = tuple(atom for atoms in self._fluents.values() for atom in atoms)
        self.fixed: State = frozenset(
            atom
            for name in rddl.non_fluents
            if rddl.variable_ranges[name] == "bool"
            for atom, true in zip(self._atoms(name), np.ravel(values[name]), strict=True)
            if true
        )
        self.reset()

    @property
    def state(self) -> State:
        values = self._simulator.subs
        return self.fixed | {
            atoms[index]
            for name, atoms in self._fluents.items()
            for index in np.flatnonzero(values[name])
        }

    def reset(self) -> State:
        self._simulator.reset()
        return self.state

    def set(self, state: State) -> None:
        """Only the fluents are set."""
        values = self._simulator.subs
        for name, atoms in self._fluents.items():
            values[name] = np.reshape([atom in state for atom in atoms], np.shape(values[name]))

    def step(self, action: Atom | None) -> tuple[State, float]:
        """The next state and the reward, which these domains give for the state before."""
        _, reward, _ = self._simulator.step(self._tensors(action))
        return self.state, float(reward)

    def chances(self, state: State, action: Atom | None) -> dict[Atom, float]:
        """Each fluent's exact chance of being true next, from pyRDDLGym's own expressions.

        In these domains a fluent depends on one coin at most, and no two share a coin. So each
        expression is evaluated with its coin falling either way.
        """
        self.set(state)
        simulator = self._simulator
        found: dict[Atom, float] = {}
        values = simulator.subs | self._tensors(action)
        for name, atoms in self._fluents.items():
            _, expression = self._rddl.cpfs[self._rddl.next_state[name]]
            with self._coins(True) as biases:
                chance = simulator._sample(expression, values)
            if biases:
                (bias,) = biases
                with self._coins(False):
                    chance = bias * chance + (1 - bias) * simulator._sample(expression, values)
            found |= {a: float(p) for a, p in zip(atoms, np.ravel(chance), strict=True) if p > 0}
        return found

    @contextlib.contextmanager
    def _coins(self, side: bool) -> Iterator[list[Any]]:
        simulator, biases = self._simulator, []

        def fall(expression: Any, values: Any) -> Any:
            biases.append(simulator._sample(expression.args[0], values))
            return np.full(np.shape(biases[-1]), side)

        simulator._sample_bernoulli = fall
        try:
            yield biases
        finally:
            del simulator._sample_bernoulli

    def _atoms(self, name: str) -> list[Atom]:
        kinds = (self.types[kind] for kind in self._rddl.variable_params[name])
        return [(name, *names) for names in product(*kinds)]

    def _tensors(self, action: Atom | None) -> Any:
        taken = {} if action is None else {self._rddl.ground_var(action[0], action[1:]): True}
        return self._simulator.prepare_actions_for_sim(taken)
