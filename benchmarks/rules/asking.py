"""Learning from no knowledge, by exploring and by asking an automated teacher."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import cache, partial
from statistics import fmean

from benchmarks.rules import blocks, cranfield
from benchmarks.rules.episodes import Episode, Step, Teacher, episode, event, rule
from benchmarks.rules.ippc import CROSSING, TIREWORLD, World
from pyctrl.learning.rules.learner import Learner, learn_model
from pyctrl.learning.rules.model import Model
from pyctrl.learning.rules.problem import Problem
from pyctrl.planning.rules.agent import Agent
from pyctrl.planning.rules.questions import Asking
from pyctrl.world.forms import Json
from pyctrl.world.symbols import Atom, Literal, State

REX_D = Asking("rex-d", explore=True, threshold=2)
V_MIN = Asking("v-min", v_min=0.95, explore=True, threshold=3)
Run = list[Episode]
_COUNTS = ("demonstrations", "confirmations", "dead_ends", "explored")


def _tire_rules(whole: float) -> Model:
    moved = "vehicle-at(?Y); not vehicle-at(?X)"
    return Model(
        rules=(
            rule(
                "move-car(?X,?Y)",
                "vehicle-at(?X); road(?X,?Y); not-flattire",
                (whole, moved),
                (1 - whole, f"{moved}; not not-flattire"),
            ),
            rule("loadtire(?X)", "vehicle-at(?X); spare-in(?X)", (1, "hasspare; not spare-in(?X)")),
            rule("changetire", "hasspare", (1, "not-flattire; not hasspare")),
        )
    )


def _traffic_rules(rate: float) -> Model:
    here = "robot-at(?X,?Y); not obstacle-at(?X,?Y)"
    moves = [
        rule(
            f"move-{way}",
            f"{here}; {way.upper()}({start},?Z)",
            (1, f"robot-at({to}); not robot-at(?X,?Y)"),
        )
        for ways, start, to in (
            (("north", "south"), "?Y", "?X,?Z"),
            (("east", "west"), "?X", "?Z,?Y"),
        )
        for way in ways
    ]
    lane = "MAX-XPOS(?X); NORTH(?Y,?Z); SOUTH(?Y,?W)"
    events = (
        event("not robot-at(?X,?Y)", "obstacle-at(?X,?Y)"),
        event("obstacle-at(?X,?Y)", lane, rate),
        event("not obstacle-at(?X,?Y)", lane, 1 - rate),
        event("obstacle-at(?X,?Y)", "EAST(?X,?Z); obstacle-at(?Z,?Y)"),
        event("not obstacle-at(?X,?Y)", "EAST(?X,?Z); not obstacle-at(?Z,?Y)"),
    )
    return Model(events, tuple(moves))


@cache
def _teacher(domain: str) -> Teacher:
    world, tires = World(domain), domain == TIREWORLD
    marker, at = ("goal-location", "vehicle-at") if tires else ("GOAL", "robot-at")
    goal = tuple(Literal(at, atom[1:]) for atom in world.fixed if atom[0] == marker)
    (number,) = map(float, world.numbers.values())
    problem = Problem(
        world.objects, world.state, world.actions, goal, (), (), world.horizon, not tires
    )
    return Teacher(_tire_rules(number) if tires else _traffic_rules(number), problem)


def _stepper(world: World) -> Step:
    def step(state: State, action: Atom | None) -> State:
        world.set(state)
        return world.step(action)[0]

    return step


def new_agent(settings: Asking, seed: int, outside_events: bool = False) -> Agent:
    learn = partial(learn_model, settings=Learner(outside_events=outside_events))
    return Agent(replace(settings, seed=seed), learn)


def ippc_run(domain: str, settings: Asking, seed: int, episodes: int) -> Run:
    agent, step = new_agent(settings, seed, domain == CROSSING), _stepper(World(domain, seed=seed))
    return [episode(agent, _teacher(domain), step) for _ in range(episodes)]


def blocks_run(settings: Asking, seed: int, episodes: int) -> Run:
    world, agent = World(blocks.BLOCKS, seed=seed), new_agent(settings, seed)
    teacher = blocks.draw(world, random.Random(seed))
    return [episode(agent, teacher, _stepper(world)) for _ in range(episodes)]


def cranfield_run(change: Problem, settings: Asking, seed: int) -> Run:
    """Four episodes of the standard assembly, then four of the changed one."""
    agent, rng = new_agent(settings, seed), random.Random(seed)
    teachers = [Teacher(cranfield.TRUTH, problem) for problem in (cranfield.STANDARD, change)]
    return [episode(agent, t, cranfield.stepper(t, rng)) for t in teachers for _ in range(4)]


def _summary(runs: Sequence[Run], began_s: float) -> Json:
    totals = [{key: sum(asdict(e)[key] for e in run) for key in _COUNTS} for run in runs]
    return {
        "runs": len(runs),
        "success": [fmean(e.success for e in episodes) for episodes in zip(*runs, strict=True)],
        **{key: fmean(total[key] for total in totals) for key in _COUNTS},
        "most_demonstrations": max(total["demonstrations"] for total in totals),
        "last_actions": fmean([run[-1].actions for run in runs if run[-1].success] or [0]),
        "cpu_s": (time.process_time() - began_s) / len(runs),
    }


def _many(run: Callable[[int], Run], count: int, seed: int) -> Json:
    began_s = time.process_time()
    return _summary([run(1000 * seed + i) for i in range(count)], began_s)


def _changed_part(change: Problem, settings: Asking, count: int, seed: int) -> Json:
    runs = [cranfield_run(change, settings, 1000 * seed + i) for i in range(count)]
    before, after = (
        [sum(e.demonstrations for e in run[i : i + 4]) for run in runs] for i in (0, 4)
    )
    return {
        "runs": count,
        "success": fmean(e.success for run in runs for e in run),
        "demonstrations_before": fmean(before),
        "demonstrations": fmean(after),
        "most_demonstrations": max(after),
    }


def measure(quick: bool, seed: int) -> Json:
    methods = {"REX-D": REX_D, "V-MIN": V_MIN}
    careless = {
        f"{name}, no avoidance": replace(s, avoid_dead_ends=False) for name, s in methods.items()
    }
    tires = {
        name: _many(partial(ippc_run, TIREWORLD, s, episodes=15), 5 if quick else 100, seed)
        for name, s in (methods | careless).items()
    }
    stacks = _many(partial(blocks_run, REX_D, episodes=3 if quick else 8), 1 if quick else 10, seed)
    curious = partial(blocks_run, replace(V_MIN, v_min=0.0), episodes=3 if quick else 8)
    explorer = _many(curious, 1 if quick else 10, seed)
    traffic = _many(partial(ippc_run, CROSSING, V_MIN, episodes=30), 1 if quick else 10, seed)
    changes = {name: (change, REX_D) for name, change in cranfield.CHANGES.items()}
    plate = cranfield.CHANGES[cranfield.NEW_PLATE], replace(REX_D, subgoals=False)
    assembly = {
        name: _changed_part(*case, 1 if quick else 10, seed)
        for name, case in (changes | {f"{cranfield.NEW_PLATE}, no subgoals": plate}).items()
    }
    checks = {
        **{
            f"Triangle Tireworld with {name}": tires[name]["success"][-1] >= 0.98
            and tires[name]["demonstrations"] <= 4
            for name in methods
        },
        "worse without dead-end avoidance": tires["REX-D, no avoidance"]["success"][-1]
        < tires["REX-D"]["success"][-1],
        "Exploding Blocksworld": stacks["demonstrations"] <= 7,
        "Crossing Traffic": fmean(traffic["success"][-5:]) >= 0.95,
        "Cranfield": all(
            assembly[name]["demonstrations"] <= 1 and assembly[name]["success"] == 1
            for name in changes
        ),
    }
    learning = {f"Triangle Tireworld, {name}": figures for name, figures in tires.items()}
    learning |= {
        "Exploding Blocksworld, REX-D": stacks,
        "Exploding Blocksworld, V-MIN with no threshold": explorer,
        "Crossing Traffic, V-MIN": traffic,
    }
    return {
        "learning": learning,
        "cranfield": assembly,
        "checks": checks,
        "met": all(checks.values()),
    }


def describe(result: Json) -> Iterator[str]:
    for name, f in result["learning"].items():
        yield (
            f"{name} ({f['runs']} runs, {f['cpu_s']:.1f} s each): {f['demonstrations']:.2f} "
            f"demonstrations (at most {f['most_demonstrations']}), {f['confirmations']:.2f} "
            f"confirmations, {f['dead_ends']:.2f} dead ends, {f['explored']:.0f} actions to "
            f"explore, {f['last_actions']:.1f} actions in a last success"
        )
        yield "  success by episode, %: " + " ".join(f"{100 * s:.0f}" for s in f["success"])
    for name, f in result["cranfield"].items():
        yield (
            f"Cranfield, {name} ({f['runs']} runs): {f['demonstrations']:.2f} demonstrations "
            f"(at most {f['most_demonstrations']}) after {f['demonstrations_before']:.2f} for the "
            f"standard assembly, {f['success']:.0%} success"
        )
    for name, met in result["checks"].items():
        yield f"{name}: {'met' if met else 'MISSED'}"
