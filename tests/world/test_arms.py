"""Descriptions from a URDF and from a factory calibration, and twins made from them."""

from contextlib import closing

import numpy as np
import pytest

from firmware_io.ur_factory import dh_frames
from pyctrl.app.emulation.wiring import ur_dh
from pyctrl.app.settings import Settings
from pyctrl.app.sites.twin import TwinCell
from pyctrl.execution.supervisor import Outcome, run
from pyctrl.learning.learn import learn
from pyctrl.perception.demonstrations import cut
from pyctrl.planning.options import Options
from pyctrl.sim.engine import mujoco
from pyctrl.sim.judge import Judge
from pyctrl.world import covers, makes, meshes
from pyctrl.world.arms import calibrated, load_robot, shipped_arms, with_a_home
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import apply, inverse, pose

LINKS = [
    (0.2, "0 0 1"),
    (0.4, "0 1 0"),
    (0.35, "0 1 0"),
    (0.08, "0 0 1"),
    (0.08, "0 1 0"),
    (0.04, "0 0 1"),
]


def urdf():
    text, below_m = '<robot name="stick"><link name="l0"/>', 0.05
    for i, (length_m, axis) in enumerate(LINKS, 1):
        text += f"""
        <link name="l{i}"><inertial><mass value="1"/>
          <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>
          <collision><origin xyz="0 0 {length_m / 2}"/>
          <geometry><cylinder radius="0.03" length="{length_m}"/></geometry></collision></link>
        <joint name="j{i}" type="revolute"><parent link="l{i - 1}"/><child link="l{i}"/>
          <origin xyz="0 0 {below_m}" rpy="0.01 -0.02 {0.1 * (i == 1)}"/><axis xyz="{axis}"/>
          <limit lower="-3.1" upper="3.1" velocity="2.5" effort="1"/></joint>"""
        below_m = length_m
    return f"""{text}<link name="tool0"/><joint name="end" type="fixed"><parent link="l6"/>
        <child link="tool0"/><origin xyz="0 0 0.04"/></joint></robot>"""


@pytest.fixture
def stick(tmp_path):
    (tmp_path / "stick.urdf").write_text(urdf())
    return tmp_path / "stick.urdf"


def test_a_urdf_moves_as_mujoco_reads_it(stick):
    robot, model = load_robot(str(stick)), mujoco.MjModel.from_xml_path(str(stick))
    data = mujoco.MjData(model)
    for q in np.random.default_rng(0).uniform(-3, 3, (5, 6)):
        data.qpos = q
        mujoco.mj_kinematics(model, data)
        last = pose(data.body("l6").xpos, data.body("l6").xmat.reshape(3, 3))
        assert robot.flange(q) == pytest.approx(last @ pose((0, 0, 0.04)), abs=1e-6)
    assert robot.tool(robot.home)[2, 2] == pytest.approx(-1, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_spheres_cover_every_point_of_a_mesh(seed):
    rng = np.random.default_rng(seed)
    triangles = meshes.hull(rng.normal(0, (0.03, 0.03, 0.12), (30, 3)))
    points = np.einsum("nk,tkd->ntd", rng.dirichlet([0.3] * 3, 100), triangles).reshape(-1, 3)
    points = np.vstack([points, rng.dirichlet([1] * 4, 500) @ triangles[::7, 0][:4]])  # Within it.
    cover = covers.spheres(triangles)
    across = rng.normal(size=(3, 200))
    across /= np.linalg.norm(across, axis=0)
    assert ((cover[:, :3] @ across + cover[:, 3:]).max(0) - (points @ across).max(0)).mean() < 0.015
    assert (np.linalg.norm(points[:, None] - cover[:, :3], axis=2) <= cover[:, 3]).any(axis=1).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</robot>", "", "no element found"),
        ('type="revolute"', 'type="floating"', "turn or slide"),
        ('velocity="2.5"', "", "velocity"),
        ('radius="0.03"', 'radius="30"', "metres"),
        ("collision>", "visual>", "<collision>"),
        ('<cylinder radius="0.03"', '<mesh filename="package://a/b.stl"', "b.stl"),
        ('<parent link="l0"/>', '<parent link="l5"/>', "loop"),
    ],
)
def test_a_urdf_that_cannot_serve_is_refused(stick, old, new, words):
    stick.write_text(urdf().replace(old, new))
    with pytest.raises(BadInput, match=words):
        load_robot(str(stick))


@pytest.mark.parametrize("model", ["ur3e", "ur5e", "ur10e", "ur16e"])
@pytest.mark.parametrize("factory", [False, True])
def test_all_solutions_of_a_ur_are_found(model, factory):
    rng, robot = np.random.default_rng(0), load_robot(model)
    robot = calibrated(robot, dh_frames(ur_dh(model, rng)))[0] if factory else robot
    found = 0
    for q in rng.uniform(-3, 3, (50, 6)):
        solutions = robot.core.chain.inverses(robot.flange(q), q)
        assert all(
            robot.flange(one) == pytest.approx(robot.flange(q), abs=1e-5) for one in solutions
        )
        found += any(np.allclose(one, q, atol=0.01) for one in solutions)
    assert found >= (47 if factory else 50)  # Near a singularity, polishing may lose one.


@pytest.mark.parametrize("model", ["ur3e", "ur5e", "ur10e", "ur16e"])
def test_a_factory_calibration_is_followed_exactly_and_the_shapes_stay_on_the_links(model):
    rng = np.random.default_rng(0)
    dh = ur_dh(model, rng)
    robot, shift_m = calibrated(load_robot(model), dh_frames(dh))
    assert shift_m < 0.005
    for q in rng.uniform(-3, 3, (5, 6)):
        turned = dh + np.outer([1, 0, 0, 0], q)
        assert robot.flange(q) == pytest.approx(dh_frames(turned)[-1], abs=1e-7)
        assert robot.cover(q, 0)[0] == pytest.approx(load_robot(model).cover(q, 0)[0], abs=0.006)


def test_the_rule_for_other_ur_sizes_covers_the_ur5es_meshes():
    from pyctrl.sim.arm_model import menagerie_spec
    from pyctrl.sim.describe import surface

    sizes = 0.1625, 0.425, 0.3922, 0.1333, 0.0997, 0.0996, 0.138, 0.007, 0.06, 0.05, 0.04
    hand = {"gripper": load_robot("ur5e").description["gripper"]}
    robot, model = (
        with_a_home(makes.universal_robot("like", sizes) | hand, ""),
        menagerie_spec().compile(),
    )
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    points = np.vstack([surface(model, data, body)[::20] for body in model.jnt_bodyid[:6]])
    cover = robot.cover(np.zeros(6), 0)[0]
    outside_m = (np.linalg.norm(points[:, None] - cover[:, :3], axis=2) - cover[:, 3]).min(axis=1)
    assert outside_m.max() < 0.005  # Plans keep the arm 10 mm clear at least.


@pytest.mark.parametrize("name", shipped_arms())
def test_each_shipped_arm_is_free_at_home(name):
    robot = load_robot(name)
    assert robot.core.is_free(robot.home, robot.max_opening_m, [], [])
    assert apply(inverse(robot.tool(robot.home)), np.zeros((1, 3)))[0, 2] > 0.15  # Points down.


@pytest.fixture(scope="module")
def skill():
    with closing(TwinCell("stack", 5)) as cell:
        return learn([cut(list(cell.demonstrate(0, 0)), cell.robot, stills=False)])


@pytest.mark.parametrize(("model", "gripper"), [("stick", "2f140"), ("xarm7", "")])
def test_a_twin_made_from_a_description_does_the_task(stick, skill, model, gripper):
    chosen = {
        "arm": {"model": str(stick) if model == "stick" else model},
        "gripper": {"model": gripper},
    }
    with closing(TwinCell("stack", 5, Settings.model_validate(chosen))) as cell:
        devices = cell.new_start(1)
        judge, outcome = Judge(cell.twin), run(skill, devices, Options(), Outcome())
        assert (outcome.reasons, outcome.done, judge.faults()) == ([], True, [])
