"""Table clearing in the twin, against the best in hindsight (Martínez 5.4)."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from benchmarks.rules.hindsight import least_cost
from firmware_io.devices import DeviceFault
from pyctrl.app.lessons import NothingMoves, from_frames
from pyctrl.app.sites.twin import TwinCell
from pyctrl.execution.cell import LiveCell
from pyctrl.execution.supervisor import Outcome, run
from pyctrl.learning.rules.piles import Piles
from pyctrl.learning.skill import Skill
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options, Rules, Search
from pyctrl.sim.judge import Judge
from pyctrl.store.store import Store
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json
from pyctrl.world.progress import silent

TASK = "clearing"
EPISODES, RUNS, QUICK_RUNS = 5, 8, 1
GAP, TOPPLED = 0.15, 0.05
LEARNING = Rules(explore=True, v_min=-48.0)


def _answer(cell: TwinCell, devices: LiveCell, store: Store) -> None:
    """A teacher who would wait shows nothing."""
    cell.answer()
    if cell.teacher.is_busy:
        with store.scratch() as scratch, suppress(NothingMoves):
            frames = cell.filmed(devices)
            store.revise(TASK, [from_frames(frames, "the twin", scratch, silent, robot=cell.robot)])


def episode(cell: TwinCell, start: int, source: Store | Skill) -> Json:
    """With a store it explores, may ask, and keeps what it lived through."""
    devices, diners = cell.new_start(start), cell.diners
    assert diners
    judge, memory, steps = Judge(cell.twin), Memory(), len(diners.schedule)
    rules = replace(LEARNING if isinstance(source, Store) else Rules(), steps=steps)
    options = Options(seed=start, search=Search(threads=1), rules=rules)
    moves = tries = asked = 0
    while True:
        skill, outcome = source.equipped(TASK) if isinstance(source, Store) else source, Outcome()
        try:
            run(skill, devices, options, outcome, memory=memory)
        except (DeviceFault, PyctrlError) as error:
            outcome.reasons.append(str(error))
        moves, tries = moves + len(outcome.moves), tries + len(outcome.events)
        if isinstance(source, Store):
            source.keep_experience(TASK, outcome.transitions, outcome.question)
        if not (isinstance(source, Store) and outcome.question):
            break
        asked += 1
        _answer(cell, devices, source)
    cell.twin.advance(1.0)
    table, costs, beats = diners.table(), diners.costs[:steps], diners.schedule[:steps]
    for beat in beats[len(costs) :]:  # A run that broke off pays for the rest.
        table, cost = diners.game.serve(table, beat)
        costs.append(cost)
    return {
        "start": start,
        "reward": -sum(costs),
        "best": -least_cost(diners.game, beats),
        "turned_away": diners.turned_away,
        "toppled": bool(diners.fallen),
        "touched": sorted(judge.touches),
        "finished": outcome.done and len(diners.costs) == steps,
        "moves": moves,
        "mishaps": tries - moves,
        "asked": asked,
        "why": outcome.reasons + outcome.uncertain,
    }


def _mean(runs: list[Json], key: str) -> float:
    return round(sum(run[key] for run in runs) / len(runs), 2)


def runs(quick: bool, seed: int) -> Iterator[Json]:
    """Both models are learned from the same episodes, and meet the same people."""
    with closing(TwinCell(TASK, seed)) as cell, tempfile.TemporaryDirectory() as home:
        store = Store(Path(home))
        with store.scratch() as scratch:
            store.revise(TASK, [cell.lesson(i, 0, scratch, silent) for i in range(3)])
        for start in range(2 if quick else EPISODES):
            yield {"part": "learning"} | episode(cell, start, store)
        skill = store.equipped(TASK)
        assert isinstance(skill.rule, Piles)
        blind = replace(skill, rule=replace(skill.rule, outside_events=False))
        for start in range(EPISODES, EPISODES + (QUICK_RUNS if quick else RUNS)):
            yield {"part": "with"} | episode(cell, start, skill)
            yield {"part": "without"} | episode(cell, start, blind)


def summed(every: list[Json]) -> Json:
    own, blind = ([run for run in every if run["part"] == part] for part in ("with", "without"))
    reward, best, without = _mean(own, "reward"), _mean(own, "best"), _mean(blind, "reward")
    gap, toppled = reward / best - 1, sum(run["toppled"] for run in every)
    return {
        "reward": reward,
        "best": best,
        "without_outside_events": without,
        "gap": round(gap, 3),
        "toppled": toppled,
        "runs": every,
        "met": gap <= GAP and reward > without and toppled <= TOPPLED * len(every),
    }


def measure(quick: bool, seed: int) -> Json:
    began_s = time.process_time()
    return summed(list(runs(quick, seed))) | {"cpu_s": round(time.process_time() - began_s)}


def describe(result: Json) -> Iterator[str]:
    every = result["runs"]
    learning = [run for run in every if run["part"] == "learning"]
    yield "learning: " + ", ".join(
        f"{run['reward']} (best {run['best']}, {run['asked']} asked)" for run in learning
    )
    yield (
        f"then {result['reward']:.1f}, {result['gap']:.1%} from the best in hindsight, "
        f"{result['best']:.1f} (at most {GAP:.0%}); "
        f"without outside events {result['without_outside_events']:.1f}"
    )
    yield (
        f"{result['toppled']} of {len(every)} runs toppled a pile (at most {TOPPLED:.0%}); "
        f"{sum(not run['finished'] for run in every)} broke off; "
        f"{sum(run['moves'] for run in every)} moves, "
        f"{sum(run['mishaps'] for run in every)} mishaps"
    )
