"""Where things are: the six schedules of Toris 7.4.2, and the looks that a fetch takes."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.household import whereabouts_schedules as plan
from benchmarks.household.whereabouts_twin import fetches
from pyctrl.learning.whereabouts.looks import Look
from pyctrl.learning.whereabouts.ranking import METHODS, rank
from pyctrl.world.forms import Json
from pyctrl.world.geometry import Array

PUBLISHED = {"plate": 96.4, "fork": 83.0, "candle": 57.4, "book": 92.7, "plant": 100, "cup": 24.1}
_AHEAD, _WATCHING = "two weeks ahead", "while watching"
_QUESTIONS = 412


def _right(looks: list[Look], item: str, schedule: plan.Schedule, at_s: Array) -> list[float]:
    truth, times_s = [plan.SURFACES[i] for i in schedule(at_s)], (at_s + plan.START_S).tolist()
    firsts = ([next(iter(r.places)) for r in rank(looks, item, times_s, m)] for m in METHODS)
    return [100 * float(np.mean(np.array(first) == truth)) for first in firsts]


def _home(rng: np.random.Generator) -> dict[tuple[str, str], list[float]]:
    """After two weeks: at any hour with no further look, and in working hours as it goes on."""
    items = plan.schedules(rng, 28)
    looks = plan.watched(items, plan.working_days(0, 28), rng)
    first = [look for look in looks if look.time_s < plan.START_S + 14 * plan.DAY_S]
    ahead_s = rng.uniform(14 * plan.DAY_S, 28 * plan.DAY_S, _QUESTIONS)
    working_s = rng.choice(plan.working_days(14, 28), _QUESTIONS) * plan.DAY_S
    working_s += rng.uniform(0, plan.WORK_S, _QUESTIONS)
    return {
        (how, item): _right(known, item, schedule, at_s)
        for how, known, at_s in ((_AHEAD, first, ahead_s), (_WATCHING, looks, working_s))
        for item, schedule in items.items()
    }


def _row(how: str, item: str, homes: Array) -> Json:
    """Days ahead, the random cup is one in seven for any method, so there luck is allowed for."""
    gains = homes[:, :1] - homes[:, 1:]
    errors = gains.std(axis=0, ddof=1) / np.sqrt(len(homes))
    luck = 2 * errors * ((how, item) == (_AHEAD, "cup"))
    met = (gains.mean(axis=0) >= -luck).all() and (item != "candle" or homes[:, 0].mean() >= 80)
    right = dict(zip(METHODS, homes.mean(axis=0).round(2).tolist(), strict=True))
    return {"asked": how, "item": item, "error": round(errors.max(), 2), "met": bool(met)} | right


def _speed(rng: np.random.Generator) -> Json:
    items = plan.schedules(rng, 180)
    looks = plan.watched(items, np.arange(180), rng, work_s=plan.DAY_S)
    times_s, took_s = (plan.START_S + rng.uniform(0, 180 * plan.DAY_S, 500)).tolist(), []
    for item in items:
        began_s = time.process_time()
        rank(looks, item, times_s, "default")
        took_s.append(round(time.process_time() - began_s, 2))
    return {"looks": len(looks), "times": len(times_s), "cpu_s": took_s}


def measure(quick: bool, seed: int) -> Json:
    homes = [_home(np.random.default_rng([seed, i])) for i in range(8 if quick else 60)]
    rows = [_row(*key, np.array([home[key] for home in homes])) for key in homes[0]]
    runs = [run for by in ("arm", "base") for run in fetches(by, seed, 3 if quick else 12)]
    looks = {method: sum(run[method]["looks"] for run in runs) for method in METHODS}
    passed = {method: sum(run[method]["passed"] for run in runs) for method in METHODS}
    fewer = looks["default"] < looks["last-seen"] and passed["default"] >= passed["last-seen"]
    result = {"homes": len(homes), "schedules": rows, "runs": runs, "looks": looks}
    result |= {"passed": passed, "speed": _speed(np.random.default_rng(seed))}
    return result | {"met": fewer and all(row["met"] for row in rows)}


def describe(result: Json) -> Iterator[str]:
    yield f"First place right, in %, over {result['homes']} homes: {', '.join(METHODS)}"
    for row in result["schedules"]:
        figures = " ".join(f"{row[method]:6.1f}" for method in METHODS)
        told = f"(error {row['error']:.1f}; thesis {PUBLISHED[row['item']]})"
        yield f"  {row['asked']:16} {row['item']:7}{figures} {told}{' MISSED' * (not row['met'])}"
    runs, speed = result["runs"], result["speed"]
    for method in METHODS:
        looks, passed = result["looks"][method], result["passed"][method]
        yield f"{method}: {looks} looks for {len(runs)} fetches in the twin; {passed} runs passed"
    yield from (f"  {run['by']}: {why}" for run in runs for why in run["default"]["why"])
    took = f"{min(speed['cpu_s'])} to {max(speed['cpu_s'])} s"
    yield f"{speed['times']} times from {speed['looks']:,} looks: {took} of CPU for an item"
