from dataclasses import replace

import numpy as np
import pytest

from benchmarks.core import reference
from benchmarks.core.searching import plain_search, poses_near
from benchmarks.improvise import judge, starts, trials
from benchmarks.improvise.teacher import TASKS
from pyctrl import _core
from pyctrl.learning.learn import learn
from pyctrl.planning.casting import cast
from pyctrl.planning.options import Options, Search
from pyctrl.planning.planner import plan
from pyctrl.planning.practice import practise
from pyctrl.planning.searching import Planning
from pyctrl.world.arms import load_robot
from tests.support import box, can, roughly, scene, shown

PUBLISHED = Search("published", iterations=2000)
SETTING, SKILL = trials.taught(TASKS["breakfast"], 4, np.random.default_rng(0))
START = starts.plain(SETTING).scene


def planning(skill=SKILL, start=START, robot=None, **changes):
    return Planning(skill, cast(skill, start), robot, Options(search=replace(PUBLISHED, **changes)))


@pytest.mark.parametrize("bandwidth", [0.02, 0.05, 0.5])
def test_the_density_is_numpys(bandwidth):
    rng = np.random.default_rng(0)
    samples, poses = poses_near(rng, 7, bandwidth), poses_near(rng, 301, bandwidth)
    expected = reference.pose_density(samples, poses, bandwidth)
    assert _core.pose_density(samples, poses, bandwidth) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("backup", ["max", "bellman"])
@pytest.mark.parametrize("selection", ["boltzmann", "epsilon-greedy"])
def test_the_search_is_that_of_the_plain_reference(backup, selection):
    search = replace(
        PUBLISHED, backup=backup, selection=selection, iterations=60, compactness=0.002
    )
    ours = Planning(SKILL, cast(SKILL, START), None, Options(5, search=search))
    plain = plain_search(ours, search, 5)
    before = plain.root.value
    for _ in range(search.iterations):
        plain.iterate()
    assert plain.root.value > before
    assert ours.solve().value == pytest.approx(plain.root.value, abs=2e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"lazy": False},
        {"no_op": False},
        {"affordability": False},
        {"template_ratio": 0.5},
        {"selection": "epsilon-greedy"},
    ],
)
def test_each_variant_sets_the_table_by_possible_moves(changes):
    search = planning(**changes)
    result = search.plan(search.solve())
    assert not judge.impossible(START, result.moves)
    assert judge.relations_met(SETTING.task, START.after(result.moves), SETTING.shown) > 0.8


@pytest.mark.parametrize(
    "changes", [{"no_op": False}, {"affordability": False}, {"template_ratio": 0.3}]
)
def test_a_setting_changes_the_search(changes):
    def values(**changes):
        return [planning(iterations=n, **changes).solve().value for n in (5, 20, 80, 2000)]

    assert values(**changes) != values()


def test_it_ends_by_its_iterations_or_its_deadline():
    assert planning(iterations=37).solve().iterations == 37
    assert planning(iterations=10**7, deadline_s=1e-9).solve().iterations < 100


def test_a_pair_that_is_shown_alike_weighs_more():
    setting, skill = trials.taught(TASKS["tower"], 6, np.random.default_rng(0))
    lore = planning(skill, starts.plain(setting).scene).lore
    assert lore.pair(2, 1)[0] > 1.2 * lore.pair(2, 0)[0]


def test_its_best_plan_gives_way_to_one_that_the_arm_can_do():
    skill = learn([shown(can("can", 0.5, y)) for y in (0.3, 0.3, -0.3)])
    start = scene(
        can("can", 0.5, 0), box("shelf", 0.5, 0.35, (0.5, 0.3, 0.02), bottom=0.11, fixed=True)
    )
    for robot, y in ((None, 0.3), (load_robot("ur5e"), -0.3)):
        result = plan(skill, start, robot, Options(search=replace(PUBLISHED, vote_samples=50)))
        assert result.moves[-1].T_base_object[1, 3] == pytest.approx(y, abs=1e-3)


def test_practice_updates_relevance_and_votes_by_the_thesiss_equations():
    practised = practise(SKILL, SETTING.shown, None, Options(search=PUBLISHED), 10).skill
    roles = [None, *planning().model.roles]
    counts = {p.reference: p for p in practised.practice if p.object == roles[1]}
    total = sum(p.uses for p in counts.values())
    assert total > 0
    before, after = (planning(skill).lore.templates(1) for skill in (SKILL, practised))
    for (base, _, old), (_, relevance, new) in zip(before, after, strict=True):
        own = counts[roles[base]]
        assert relevance == pytest.approx((own.uses + 1) / (total + len(counts)))
        expected = [
            (n + 4 * w) / (sum(own.votes) + 4) for n, (_, w) in zip(own.votes, old, strict=True)
        ]
        assert [weight for _, weight in new] == pytest.approx(expected)


def test_practice_teaches_the_default_which_way_the_arm_can_finish():
    rng = np.random.default_rng(0)
    shelf = box("shelf", 0.5, 0.35, (0.5, 0.2, 0.02), bottom=0.11, fixed=True)
    ends = [can("can", *roughly(rng, (0.5, y))) for y in (0.35, 0.35, 0.35, -0.3, -0.3)]
    shows = [
        replace(shown(end), start=scene(shelf, can("can", 0.4 + 0.04 * i, 0)))
        for i, end in enumerate(ends)
    ]
    skill, robot, start = learn(shows), load_robot("ur5e"), scene(shelf, can("can", 0.5, 0))
    practised = practise(skill, shows, robot, Options(), 10).skill
    before, after = (plan(s, start, robot, Options()) for s in (skill, practised))
    assert before.status == after.status == "complete"
    assert after.iterations == 1 < before.iterations
