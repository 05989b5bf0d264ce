"""The core's kinematics and collision shapes, against MuJoCo's model of the same arm."""

import numpy as np
import pytest

from pyctrl.sim.arm_model import menagerie_spec, opening_m
from pyctrl.sim.describe import ARM_JOINTS, surface
from pyctrl.sim.engine import mujoco
from pyctrl.world.arms import load_robot
from pyctrl.world.geometry import apply, inverse
from tests.support import box

ROBOT = load_robot("ur5e")


@pytest.fixture(scope="module")
def model():
    return menagerie_spec().compile()


def posed(model, q):
    data = mujoco.MjData(model)
    data.qpos[:ARM_JOINTS] = data.ctrl[:ARM_JOINTS] = q
    mujoco.mj_forward(model, data)
    return data


@pytest.mark.parametrize("seed", range(10))
def test_forward_kinematics_agree_and_inverse_undoes_them(model, seed):
    q = np.random.default_rng(seed).uniform(-3, 3, ARM_JOINTS)
    site, flange = posed(model, q).site("attachment_site"), ROBOT.core.chain.links(q)[-1]
    assert flange[:3, 3] == pytest.approx(site.xpos, abs=1e-5)
    assert flange[:3, :3].ravel() == pytest.approx(site.xmat, abs=1e-5)
    solved = ROBOT.core.chain.inverse(flange, ROBOT.home, 30)
    assert ROBOT.core.chain.links(solved)[-1] == pytest.approx(flange, abs=1e-4)


@pytest.mark.parametrize("command", [0, 90, 200])
def test_the_collision_shapes_cover_the_meshes(model, command):
    data = posed(model, ROBOT.home)
    data.ctrl[ARM_JOINTS] = command
    mujoco.mj_step(model, data, 600)
    points = np.vstack([surface(model, data, body)[::7] for body in set(model.geom_bodyid)])
    spheres, boxes = ROBOT.cover(data.qpos[:ARM_JOINTS], opening_m(model, data))
    beyond = [np.linalg.norm(points - s[:3], axis=1) - s[3] for s in spheres]
    beyond += [(np.abs(apply(inverse(T), points)) - half).max(axis=1) for T, half in boxes]
    assert np.min(beyond, axis=0).max() < 0.0015


def test_what_holds_a_point_of_the_meshes_is_a_collision(model):
    rng = np.random.default_rng(0)
    for _ in range(15):
        q = ROBOT.home + rng.uniform(-0.5, 0.5, ARM_JOINTS)
        body = rng.choice([b for b in set(model.geom_bodyid) if b > model.body("shoulder_link").id])
        x, y, z = rng.choice(surface(model, posed(model, q), body))
        crumb = box("crumb", x, y, (0.005,) * 3, bottom=z - 0.0025)
        assert ROBOT.core.is_free(q, 0.085, [], [])
        assert not ROBOT.core.is_free(q, 0.085, [crumb.body()], [crumb.T_base_object])
