"""Where an item is likely to be, from looks."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.household import whereabouts_schedules as plan
from pyctrl.learning.whereabouts.baselines import mean_stays
from pyctrl.learning.whereabouts.looks import Look, Trail
from pyctrl.learning.whereabouts.ranking import METHODS, rank
from pyctrl.learning.whereabouts.rhythms import likeliest
from pyctrl.store import sightings
from pyctrl.store.store import Store

HOUR_S, DAY_S = plan.HOUR_S, plan.DAY_S
CSV = """time,place,item
2026-03-02T08:10:00Z,counter,cup
2026-03-02T08:10:00Z,counter,=plate
2026-03-02T09:40:00Z,counter,
2026-03-02T09:55:00Z,desk,cup
"""


@pytest.mark.parametrize("method", METHODS)
def test_an_answer_rests_on_the_looks_before_its_time_alone(method):
    rng = np.random.default_rng(0)
    looks = plan.watched(plan.schedules(rng, 9), plan.working_days(0, 9), rng)
    times_s = [looks[i].time_s for i in (0, 1, 30, 170)] + [looks[99].time_s + 0.4 * DAY_S]
    for time_s, answer in zip(times_s, rank(looks, "candle", times_s, method), strict=True):
        (alone,) = rank([k for k in looks if k.time_s < time_s], "candle", [time_s], method)
        assert answer.places == pytest.approx(alone.places, abs=1e-4)
        assert list(answer.places.values()) == sorted(answer.places.values(), reverse=True)


@pytest.mark.parametrize(
    "schedule",
    [
        lambda t: t // HOUR_S % 2,
        lambda t: t // 2838 % 3,
        lambda t: (t // DAY_S % 7 < 5) & (t % DAY_S < 8 * HOUR_S),
    ],
    ids=["hourly", "odd", "workdays"],
)
def test_a_rhythm_is_foretold_for_a_week(schedule):
    rng, places = np.random.default_rng(0), ("a", "b", "c")
    looks = plan.watched({"keys": schedule}, np.arange(21), rng, places, 12 * HOUR_S)
    at_s = rng.integers(21, 28, 200) * DAY_S + rng.uniform(0, 12 * HOUR_S, 200)
    answers = rank(looks, "keys", list(plan.START_S + at_s), "default")
    assert np.mean([places.index(next(iter(a.places))) for a in answers] == schedule(at_s)) > 0.9


def test_a_look_that_found_nothing_counts_for_the_default_alone():
    looks = [Look(0, "desk", ("cup",)), Look(600, "desk", ()), Look(1200, "sink", ("cup",))]
    looks.append(Look(1800, "sink", ()))
    firsts = [next(iter(rank(looks, "Cup", [1801], m)[0].places)) for m in METHODS]
    assert (firsts[0], firsts[2]) == ("desk", "sink")


def test_mean_stays_follow_algorithm_5():
    hits = [1, 1, 0, 0, 1, 0, 1, 1, 1, 0]
    trail, _ = Trail.of([Look(60.0 * i, "a", ("x",) * hit) for i, hit in enumerate(hits)], "x")
    rng, means_s = np.random.default_rng(0), []
    for seen_s in (60, 0, 120):
        weights = np.arange(1, len(means_s) + 1) / max(len(means_s), 1)
        means_s.append((weights @ means_s + seen_s + rng.normal(30, 10)) / (weights.sum() + 1))
    assert mean_stays(trail, 0, np.random.default_rng(0))[1][1:] == pytest.approx(means_s)


def test_the_likeliest_chances_are_those_that_a_general_optimiser_finds():
    rng, prior = np.random.default_rng(0), np.full(4, 0.25)
    for hits, misses in rng.poisson(rng.uniform(0, 20, (5, 2, 1)), (5, 2, 3)):

        def cost(x, hits=hits, misses=misses):
            p = np.exp(x) / np.exp(x).sum()
            return -(np.r_[hits, 0] + prior / 2) @ np.log(p) - misses @ np.log(1 - p[:3])

        best = np.exp(minimize(cost, np.zeros(4)).x)
        assert likeliest(hits, misses, prior) == pytest.approx(best / best.sum(), abs=0.01)


def test_the_store_drops_its_oldest_looks_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(sightings, "KEPT", 5)
    looks = [Look(float(i), "desk", ("cup", "pen")) for i in range(4)]
    with Store(tmp_path).transaction(write=True) as db:
        assert sightings.add(db, looks) == (8, 4)
        sightings.rename(db, "pen", "cup")
        assert sightings.looks(db) == [Look(float(i), "desk", ("cup",)) for i in (2, 3)]


def test_a_file_and_the_store_give_the_same_lines(pyctrl, tmp_path):
    (file := tmp_path / "seen.csv").write_text(CSV)
    asked = (
        "where",
        "CUP",
        "--json",
        *(f"--at=2026-03-02T{t}Z" for t in ("10:00", "08:10", "09:55")),
    )
    printed = pyctrl(*asked, "--sightings", file).out
    lines = [[p["place"] for p in json.loads(line)["places"]] for line in printed.splitlines()]
    assert lines == [["desk", "counter"], [], ["counter"]]
    assert pyctrl(*asked).status == 1
    assert pyctrl("sightings", "import", file, tmp_path / "none.csv").status == 2
    assert pyctrl("sightings", "import", file, "--json").json["rows_added"] == 4
    assert pyctrl(*asked).out == printed
    pyctrl("sightings", "export", file)
    assert pyctrl("sightings", "import", file, "--json").json["rows_added"] == 0
    assert "Did you mean 'cup'" in pyctrl("where", "cups").err
    assert pyctrl("sightings", "forget", "--place", "Counter", "--json").json["forgotten"] == 2
