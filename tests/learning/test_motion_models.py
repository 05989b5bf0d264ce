"""Laws of the motion models, and of the joints that are fitted to paths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from pyctrl.learning import dmp
from pyctrl.learning.courses import Course
from pyctrl.world import paths
from pyctrl.world.geometry import pose
from pyctrl.world.identity import look_alike
from pyctrl.world.joints import Joint, fit_joint
from pyctrl.world.scene import SceneObject, Shape
from tests.motions import noisy


def anywhere(rng):
    return pose(rng.normal(0, 1, 3), paths.rotations(rng.normal(0, 1, (1, 3)))[0])


def curve(rng, closed):
    waves = np.sin(np.outer(np.linspace(0, np.pi, 60), (1, 2, 1 if closed else 0.5)))
    return paths.stack(
        waves @ rng.normal(0, 0.08, (3, 3)), paths.rotations(waves @ rng.normal(0, 0.3, (3, 3)))
    )


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize(("method", "within_m"), [("dmp", 0.01), ("gmm", 0.04)])
def test_a_model_keeps_the_shape_meets_new_ends_and_moves_with_its_frame(method, within_m, closed):
    for rng in map(np.random.default_rng, range(5)):
        shown, T = curve(rng, closed), anywhere(rng)
        course = Course(shown[None])
        way = course.roll_out(method, shown[0], shown[-1], len(shown))
        assert np.abs(way - shown)[:, :3, 3].max() < within_m
        assert np.abs(way - shown)[:, :3, :3].max() < 5 * within_m
        ends = noisy(shown[[0, -1]], rng, 0.03)
        assert course.roll_out(method, *ends)[[0, -1]] == pytest.approx(ends, abs=1e-9)
        moved = Course(T @ shown[None]).roll_out(method, T @ shown[0], T @ shown[-1], len(shown))
        assert moved == pytest.approx(T @ way, abs=1e-6 if method == "dmp" else 0.1)


def test_the_primitive_is_the_spring_that_it_stands_for():
    weights, times = np.random.default_rng(0).normal(0, 1, dmp._BASES), np.linspace(0, 1, 50)

    def spring(t, state, goal):
        kernels = np.exp(-((dmp._BASES * (t - np.linspace(0, 1, dmp._BASES))) ** 2))
        drawn = goal * t**2 * (3 - 2 * t) + kernels @ weights / kernels.sum()
        return state[1], dmp._ALPHA**2 / 4 * (drawn - state[0]) - dmp._ALPHA * state[1]

    a, b = (
        solve_ivp(spring, (0, 1), (0, 0), t_eval=times, args=[goal], max_step=0.005).y[0]
        for goal in (0, 1)
    )
    plain = a + (2 - a[-1]) / (b[-1] - a[-1]) * (b - a)  # With the goal that makes it end at 2.
    way = dmp.MovementPrimitive(weights[:, None]).roll_out(np.zeros(1), np.full(1, 2.0), 50)
    assert way[:, 0] == pytest.approx(plain, abs=0.01)


@pytest.mark.parametrize("sliding", [False, True])
def test_a_joint_is_found_at_any_slant(sliding):
    for rng in map(np.random.default_rng, range(5)):
        axis, across, _ = anywhere(rng)[:3, :3]
        true = Joint(axis, None if sliding else 0.15 * across)
        values = np.linspace(0, 0.2 if sliding else 1.5, 25)
        found = fit_joint(
            [noisy(anywhere(rng) @ true.poses(values), rng) for _ in range(3)], sliding
        )
        assert np.abs(found.poses(values) - true.poses(values))[:, :3, 3].max() < 0.005


def test_a_drawer_is_not_taken_for_the_case_that_it_resembles():
    shape = Shape(False, (0.2, 0.2, 0.1))
    case, twin = (SceneObject(id, shape, pose((0.5, 0, 0.05))) for id in ("case", "twin"))
    assert look_alike(case, twin)
    assert not look_alike(case, replace(twin, part_of="case"))
