"""Many teachers, some of them careless (Toris 5 and 6)."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.household import crowd_teachers as teachers
from benchmarks.household.crowd_teachers import ANCHORS, ROWS, SHAPES, Seat
from benchmarks.improvise.judge import impossible
from pyctrl.app.controller import Controller
from pyctrl.learning.crowd.order import cheapest
from pyctrl.learning.learn import learn
from pyctrl.learning.skill import Skill
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.store.store import Store
from pyctrl.world.forms import Json
from pyctrl.world.scene import Demonstration, Scene

_STARTS = 3
_PUBLISHED = Options(search=Search(crowd="published"))
_MOST_GROWTH = 11.0


def _end(skill: Skill, start: Scene, options: Options | None = None) -> Scene | None:
    """If the plan is whole, and each of its moves is physically possible."""
    found = plan(skill, start, None, options or Options())
    is_sound = found.status == "complete" and not impossible(found.scene, found.moves)
    return found.scene.after(found.moves) if is_sound else None


def _lays(skill: Skill, rng: Generator, anchor: str, options: Options | None = None) -> bool:
    seat = Seat.drawn(rng, anchor)
    end = _end(skill, teachers.strewn(rng, SHAPES, *seat.fixed), options)
    return bool(end and teachers.is_laid(end, None if anchor == "anywhere" else seat))


def _settings(rng: Generator, count: int, careless: int, crowds: int, published: int = 0) -> Json:
    row = dict.fromkeys(("right", "found", "wronged", "published_right", "honest_right"), 0)
    for i in range(crowds):
        anchor = ANCHORS[i % len(ANCHORS)]
        shown, faults = teachers.crowd(rng, count, careless, anchor)
        skill = learn(shown)
        honest = [one for one, fault in zip(shown, faults, strict=True) if not fault]
        starts = rng.integers(2**31, size=_STARTS)
        for key, own in ("right", skill), ("honest_right", learn(honest) if careless else skill):
            row[key] += sum(_lays(own, np.random.default_rng(start), anchor) for start in starts)
        for outlier in skill.crowd.outliers if skill.crowd else ():
            row["found" if faults[outlier.index] else "wronged"] += 1
        for _ in range(_STARTS * (i < published)):
            row["published_right"] += _lays(skill, rng, anchor, _PUBLISHED)
    return row | {
        "demonstrations": count,
        "careless": careless,
        "crowds": crowds,
        "plans": crowds * _STARTS,
        "published_plans": published * _STARTS,
    }


def _styles(rng: Generator, crowds: int) -> Json:
    """45 right-handed, 25 left-handed and 30 careless. Then a stranger takes the cup's place."""
    usual = fallen_back = 0
    for _ in range(crowds):
        skill, seat = learn(teachers.crowd(rng, 100, 30, "table", 25)[0]), Seat(0.5 + 0j)
        usual += _lays(skill, rng, "table")
        vase = replace(teachers.put("vase", SHAPES["cup"], seat.place("cup", False)), fixed=True)
        end = _end(skill, teachers.strewn(rng, SHAPES, vase))
        fallen_back += bool(end and teachers.is_laid(end, seat, left_handed=True))
    return {"crowds": crowds, "usual": usual, "fallen_back": fallen_back}


def _blocks(rng: Generator, crowds: int) -> Json:
    def built(shown: list[Demonstration], rows: list[tuple[str, ...]]) -> int:
        skill, shapes = learn(shown), {o.id: o.shape for o in shown[0].start.things}
        ends = (_end(skill, teachers.strewn(rng, shapes)) for _ in range(_STARTS))
        levels = {id: i * shapes[id].size_m[2] for i, row in enumerate(rows) for id in row}
        return sum(
            all(abs(end[id].stance.bottom_m - levels[id]) < 0.002 for id in levels)
            for end in ends
            if end
        )

    rows: list[tuple[str, ...]] = [(id,) for id in teachers.TOWER]
    right = {
        "tower": sum(built([teachers.tower(rng) for _ in range(25)], rows) for _ in range(crowds))
    }
    for any_order, any_place in product((False, True), repeat=2):
        name = (
            f"{'random' if any_order else 'same'} order, {'random' if any_place else 'same'} places"
        )
        right[name] = sum(
            built([teachers.pyramid(rng, any_order, any_place) for _ in range(25)], list(ROWS))
            for _ in range(crowds)
        )
    return {"plans": crowds * _STARTS, "right": right}


def _taught(rng: Generator, count: int, anchor: str = "table") -> tuple[Skill, float]:
    """Through `teach`, from a file, into a new store."""
    with tempfile.TemporaryDirectory() as folder:
        path, home = Path(folder) / "placements.csv", Path(folder) / "home"
        path.write_text(teachers.as_csv(teachers.crowd(rng, count, count * 3 // 10, anchor)[0]))
        controller, began_s = Controller(home), time.process_time()
        controller.teach("setting", path)
        took_s = time.process_time() - began_s
        return Store(home).equipped("setting"), took_s


def _in_the_twin(rng: Generator, runs: int) -> Json:
    from benchmarks.trials import trial
    from pyctrl.app.sites.twin import TwinCell  # Starts OpenGL.

    rows = []
    for _ in range(runs):
        cell = TwinCell("setting", int(rng.integers(1000)))
        try:
            rows.append(trial(cell, _taught(rng, 100, "anywhere")[0], 0))
        finally:
            cell.close()
    why = [reason for row in rows for reason in row["why"]]
    return {"runs": runs, "passed": sum(row["passed"] for row in rows), "why": why}


def _order_s(rng: Generator, count: int = 20) -> float:
    began_s = time.process_time()
    cheapest(rng.random(count), rng.random((count, count)), rng.random((count, count)))
    return round(time.process_time() - began_s, 3)


def measure(quick: bool, seed: int) -> Json:
    rng, crowds = np.random.default_rng([seed, 8]), 3 if quick else 30
    many = _settings(rng, 100, 30, crowds, 1 if quick else 6)
    few = [_settings(rng, count, careless, crowds) for count, careless in ((10, 1), (6, 1), (6, 0))]
    styles, blocks = _styles(rng, crowds // 3), _blocks(rng, max(1, crowds // 6))
    counts = (50, 500) if quick else (50, 500, 5000)
    times_s = [round(_taught(rng, count)[1], 2) for count in counts]
    growth = round(max(np.divide(times_s[1:], times_s[:-1]).tolist()), 1)
    twin = _in_the_twin(rng, 1 if quick else 4)
    return {
        "settings": [many, *few],
        "styles": styles,
        "blocks": blocks,
        "teaching": {"demonstrations": counts, "cpu_s": times_s, "growth": growth},
        "order_of_20_s": _order_s(rng),
        "twin": twin,
        "met": many["right"] == many["plans"]
        and all(right == blocks["plans"] for right in blocks["right"].values())
        and growth <= _MOST_GROWTH,
    }


def describe(result: Json) -> Iterator[str]:
    for row in result["settings"]:
        careless, crowds = row["careless"], row["crowds"]
        honest = (row["demonstrations"] - careless) * crowds
        yield (
            f"{careless} careless among {row['demonstrations']}: {row['right']}/{row['plans']} "
            f"tables right ({row['honest_right']} from the honest ones alone); "
            f"named {row['found']}/{careless * crowds} careless and "
            f"{row['wronged']}/{honest} honest ones"
        )
        if row["published_plans"]:
            yield f"  as published: {row['published_right']}/{row['published_plans']} tables right"
    styles, blocks, teaching = result["styles"], result["blocks"], result["teaching"]
    yield (
        f"two styles: the commoner in {styles['usual']}/{styles['crowds']}; with a place taken, "
        f"the other in {styles['fallen_back']}/{styles['crowds']}"
    )
    for name, right in blocks["right"].items():
        yield f"{name}: {right}/{blocks['plans']} possible and right"
    times = zip(teaching["demonstrations"], teaching["cpu_s"], strict=True)
    listed = ", ".join(f"{count} in {time_s} s" for count, time_s in times)
    yield f"teach: {listed}; ten times as many take up to {teaching['growth']} times as long"
    yield f"the order of 20 items: {result['order_of_20_s']} s"
    yield f"in the twin: {result['twin']['passed']}/{result['twin']['runs']} runs passed"
    yield from (f"  {why}" for why in result["twin"]["why"])
