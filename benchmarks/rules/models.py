"""How near learned models come to the IPPC 2014 domains (Martínez 5.3.2)."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean, median

from benchmarks.rules.ippc import CROSSING, ELEVATORS, TIREWORLD, World
from pyctrl.learning.rules.learner import Learner, learn_model
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.predict import probabilities
from pyctrl.world.forms import Json
from pyctrl.world.symbols import Atom, State, Transition

TARGETS = {TIREWORLD: 0.045, CROSSING: 0.075, ELEVATORS: 0.05}
SIZES = (5, 10, 25, 50, 100, 200)  # Transitions an action.
LARGER = {TIREWORLD: (3, 6), CROSSING: (3, 10), ELEVATORS: (5, 10)}
PUBLISHED = {  # The settings of the thesis's figures 5.3 to 5.5.
    TIREWORLD: Learner("published", variables=2, alpha=0.02),
    CROSSING: Learner("published", variables=3, alpha=0.025),
    ELEVATORS: Learner("published", variables=3, alpha=0.015),
}
# In a valid state, just one of these atoms holds for each choice of so many first arguments.
PLACES = {"vehicle-at": 0, "robot-at": 0, "elevator-at-floor": 1}


@dataclass(frozen=True)
class Example:
    transition: Transition
    chances: dict[Atom, float]  # The true ones.


class Draws:
    """Random valid states. In every second one the action can make a difference."""

    def __init__(self, world: World, seed: str, never: State = frozenset()) -> None:
        self.free = [a for a in world.fluents if a[0] not in PLACES and a not in never]
        self.world, self.rng = world, random.Random(seed)
        self.actions: dict[str, list[Atom]] = defaultdict(list)
        for action in world.actions:
            self.actions[action[0]].append(action)
        self.places: dict[Atom, list[Atom]] = defaultdict(list)
        for atom in world.fluents:
            if atom[0] in PLACES:
                self.places[atom[: 1 + PLACES[atom[0]]]].append(atom)

    def transitions(self, each: int) -> list[Transition]:
        """The actions take turns, so that any beginning is such a log too."""
        found = []
        for i in range(each):
            for name in self.actions:
                state, action = self._telling(name) if i % 2 == 0 else self._any(name)
                self.world.set(state)
                found.append(
                    Transition(self.world.objects, state, action, self.world.step(action)[0])
                )
        return found

    def examples(self, count: int) -> list[Example]:
        return [
            Example(t, self.world.chances(t.state, t.action) | dict.fromkeys(self.world.fixed, 1.0))
            for t in self.transitions(count // len(self.actions))
        ]

    def _any(self, name: str) -> tuple[State, Atom]:
        rng, world = self.rng, self.world
        atoms = [atom for atom in self.free if rng.random() < 0.5]
        atoms += [rng.choice(group) for group in self.places.values()]
        return world.fixed | frozenset(atoms), rng.choice(self.actions[name])

    def _telling(self, name: str) -> tuple[State, Atom]:
        while True:
            state, action = self._any(name)
            if self.world.domain == TIREWORLD and len(action) > 1:  # Spares hopeless draws.
                state = frozenset(a for a in state if a[0] not in PLACES) | {
                    ("vehicle-at", action[1])
                }
                if len(action) > 2 and ("road", *action[1:]) not in state:
                    continue
            if self.world.chances(state, action) != self.world.chances(state, None):
                return state, action


def likelihoods(chances: dict[Atom, float], t: Transition) -> tuple[float, float]:
    """Of the changes alone (eq. 2.5), and of the whole next state."""
    each = {
        atom: chances.get(atom, 0.0) if atom in t.next else 1 - chances.get(atom, 0.0)
        for atom in sorted(chances.keys() | t.state | t.next)
    }
    return math.prod(each[atom] for atom in sorted(t.state ^ t.next)), math.prod(each.values())


def distances(model: Model, examples: list[Example]) -> Json:
    """Eq. 5.4 on the changes, as the thesis has it, and on whole states.

    The first overlooks changes that are predicted and never happen. Both shrink as next states
    grow many, which the total variation between the two distributions does not.
    """
    rows = []
    for example in examples:
        t = example.transition
        true = likelihoods(example.chances, t)
        ours = likelihoods(probabilities(model, t.objects, t.state, t.action), t)
        rows.append((abs(true[0] - ours[0]), abs(true[1] - ours[1]), max(0, 1 - ours[1] / true[1])))
    means = map(fmean, zip(*rows, strict=True))
    return dict(zip(("changes", "whole", "total"), means, strict=True))


def _timed(log: list[Transition], settings: Learner) -> tuple[Model, float]:
    began_s = time.process_time()
    return learn_model(log, settings), time.process_time() - began_s


def _row(runs: list[tuple[Model, float]], examples: list[Example]) -> Json:
    each = [distances(model, examples) for model, _ in runs]
    return {key: round(fmean(d[key] for d in each), 4) for key in each[0]} | {
        "worst": round(max(d["whole"] for d in each), 4),
        "operators": round(fmean(len(model.operators) for model, _ in runs), 1),
        "seconds": round(median(seconds for _, seconds in runs), 3),
        "runs": len(runs),
    }


def _larger(small: World, instance: int, seed: int) -> World:
    """With the chances of the instance that was learned on: no state tells of an instance's own."""
    if small.domain != ELEVATORS:
        return World(small.domain, instance, seed, small.numbers)
    arrivals = World(ELEVATORS, instance).numbers["ARRIVE-PARAM"] > 0
    chance = small.numbers["ARRIVE-PARAM"].max()
    return World(ELEVATORS, instance, seed, {"ARRIVE-PARAM": chance * arrivals})


def _lanes_only(quick: bool, seed: int) -> Json:
    """Crossing Traffic with no cars drawn in the first and last rows, where none ever comes.

    Cars there vanish for several reasons at once, which the published operators cannot say.
    """
    world = World(CROSSING, 1, seed)
    edges = {atom[1] for atom in world.fixed if atom[0] in ("MIN-YPOS", "MAX-YPOS")}
    draws = Draws(world, f"lanes {seed}", frozenset(a for a in world.fluents if a[2] in edges))
    examples = draws.examples(200 if quick else 2000)
    logs = [draws.transitions(SIZES[-1]) for _ in range(1 if quick else 3)]
    both = {"ours": Learner(), "published": PUBLISHED[CROSSING]}
    return {name: _row([_timed(log, one) for log in logs], examples) for name, one in both.items()}


def _domain(domain: str, quick: bool, seed: int) -> Json:
    runs, baseline_runs, tests = (2, 1, 200) if quick else (10, 3, 2000)
    world = World(domain, 1, seed)
    draws = Draws(world, f"{domain} {seed}")
    examples, actions = draws.examples(tests), len(draws.actions)
    logs = [draws.transitions(SIZES[-1]) for _ in range(runs)]
    curve: list[Json] = []
    models = {}
    for size in (25, SIZES[-1]) if quick else SIZES:
        ours = models[size] = [_timed(log[: size * actions], Learner()) for log in logs]
        theirs = [_timed(log[: size * actions], PUBLISHED[domain]) for log in logs[:baseline_runs]]
        curve.append(
            {"size": size, "ours": _row(ours, examples), "published": _row(theirs, examples)}
        )
    larger = []
    for instance in LARGER[domain][: 1 if quick else None]:
        big = _larger(world, instance, seed)
        row = _row(
            models[SIZES[-1]], Draws(big, f"{domain} {instance} {seed}").examples(tests // 5)
        )
        larger.append(row | {"instance": instance, "objects": len(big.objects)})
    long = [t for log in logs for t in log]
    seconds = {
        size: round(min(_timed(long[: size * actions], Learner())[1] for _ in range(3)), 3)
        for size in ((20, 200) if quick else (20, 200, 2000))
    }
    growth = max(seconds[10 * n] / seconds[n] for n in seconds if 10 * n in seconds)
    judged = [curve[-1]["ours"], *larger]
    return {
        "domain": domain,
        "target": TARGETS[domain],
        "objects": len(world.objects),
        "curve": curve,
        "larger": larger,
        "seconds": seconds,
        "growth": round(growth, 1),
        "met": growth <= 10
        and all(max(r["changes"], r["whole"]) <= TARGETS[domain] for r in judged),
    }


def measure(quick: bool, seed: int) -> Json:
    domains = [_domain(domain, quick, seed) for domain in TARGETS]
    met = all(domain["met"] for domain in domains)
    return {"domains": domains, "lanes_only": _lanes_only(quick, seed), "met": met}


def describe(result: Json) -> Iterator[str]:
    def text(row: Json) -> str:
        return f"{row['changes']:.3f} / {row['whole']:.3f} / {row['total']:.3f}"

    yield "Distances: of the changes / of whole states / total variation"
    for d in result["domains"]:
        yield f"{d['domain']}, target {d['target']}: {'met' if d['met'] else 'MISSED'}"
        for point in d["curve"]:
            ours, theirs = point["ours"], point["published"]
            yield (
                f"  {point['size']:4} an action: {text(ours)} in {ours['seconds']:.3f} s;"
                f" as published {text(theirs)} in {theirs['seconds']:.3f} s"
            )
        for row in d["larger"]:
            yield f"  instance {row['instance']}, {row['objects']} objects: {text(row)}"
        times = ", ".join(f"{seconds} s for {size}" for size, seconds in d["seconds"].items())
        yield f"  {times} an action: at most {d['growth']} times as long for ten times as many"
    ours, theirs = (text(result["lanes_only"][name]) for name in ("ours", "published"))
    yield f"{CROSSING} with cars only in the lanes: {ours}; as published {theirs}"
