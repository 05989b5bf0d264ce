from contextlib import closing

import numpy as np
import pytest

from pyctrl.app.sites.twin import TwinCell
from pyctrl.sim import layout
from pyctrl.sim.devices import TwinArm
from pyctrl.sim.judge import Judge
from pyctrl.sim.layout import cast, demonstration
from pyctrl.sim.meddler import PUSH_M, Meddler
from pyctrl.sim.sensor import Sensor
from pyctrl.sim.task import load_task, shipped_tasks
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import pose, yaw


@pytest.fixture(scope="module")
def row():
    with closing(TwinCell("row", 0)) as cell:
        yield cell


@pytest.mark.parametrize("task", sorted({*shipped_tasks()} - {"room"}))
def test_the_judge_passes_each_way_and_no_start(task):
    with closing(TwinCell(task, 1)) as cell:
        twin = cell.twin
        for way in twin.task.ways:
            script = demonstration(twin.task, twin.props, way, np.random.default_rng(0))
            if way.unseen:  # Its objects are in no demonstration.
                props = cast(twin.task, twin.props, way)
                script = layout.script(twin.task, props, way, np.random.default_rng(0))
            twin.reset(script.start)
            judge = Judge(twin)
            assert judge.faults()
            for move in script.moves:
                twin.put(*move)
                twin.advance(0.25)
            for step in (step for step in way.steps if step.pour):
                assert judge.faults() == [f"0 of 12 balls are in {step.pour}"]
                twin.fill(step.move, pose((0, 0, 0.025)) @ twin.pose(step.pour))
                twin.advance(0.25)
            for step in (step for step in way.steps if step.sweep):
                assert judge.faults() == [f"0 of 40 beads are in {step.sweep}"]
                grid = 0.009 * (np.mgrid[-3:4, -3:3, 0:1].reshape(3, -1).T[:40])
                twin.strew(grid + twin.pose(step.sweep)[:3, 3] + (0, 0, 0.005))
                twin.advance(0.25)
            assert judge.faults() == []


def test_the_judge_fails_a_procedure_that_skips_to_its_end():
    with closing(TwinCell("hanoi", 1)) as cell:
        twin = cell.twin
        script = demonstration(twin.task, twin.props, twin.task.ways[0], np.random.default_rng(0))
        twin.reset(script.end)
        judge = Judge(twin)
        twin.advance(2.0)
        assert judge.faults() == ["step 1 was not done"]


@pytest.mark.parametrize(
    ("error", "fault"),
    [(pose((0.035, 0, 0)), "from its place"), (pose(rotation=yaw(0.4)), "turned")],
)
def test_the_judge_fails_a_near_miss(row, error, fault):
    task = row.twin.task
    end = demonstration(task, row.twin.props, task.ways[0], np.random.default_rng(0)).end
    row.twin.reset(end | {"fourth": end["fourth"] @ error})
    assert fault in Judge(row.twin).faults()[0]


def test_the_judge_notices_a_stray_touch(row):
    devices = row.new_start(0)
    judge, chain, q = Judge(row.twin), devices.robot.core.chain, devices.robot.home
    row.twin.put("first", pose((0.5, 0, 0.02)))
    arm, flange = TwinArm(row.twin), chain.links(q)[-1]
    corners = [flange[:3, 3].copy(), (0.35, 0, 0.19), (0.6, 0, 0.19)]
    for position in np.vstack([np.linspace(*corners[i : i + 2], 200) for i in range(2)]):
        q = chain.inverse(pose(position, flange[:3, :3]), q, 0)
        arm.servo(q)
        row.twin.advance(arm.period_s)
    assert "first" in judge.touches


def test_the_meddler_pushes_one_object_ten_centimetres(row):
    row.new_start(1)
    before, meddler = row.twin.layout(), Meddler(row.twin, 0.1, np.random.default_rng(0))
    row.twin.advance(1.0)
    for name, T in row.twin.layout().items():
        expected = PUSH_M * (name == meddler.pushed)
        assert np.linalg.norm(T[:3, 3] - before[name][:3, 3]) == pytest.approx(expected, abs=0.002)
    assert meddler.pushed


def test_depth_noise_grows_with_the_square_of_range_and_edges_have_holes():
    depth_m = np.tile(np.repeat(np.float32([1, 2]), 160), (240, 1))
    depth = Sensor(np.random.default_rng(0)).depth(depth_m)
    near, far = depth[:, :150], depth[:, 170:]
    assert far[far > 0].std() / near[near > 0].std() == pytest.approx(4, rel=0.15)
    assert (depth[:, 159:161] == 0).mean() > 10 * (near == 0).mean() > 0


def test_the_seed_fixes_the_frames(row):
    first, second, other = (row.new_start(seed).frame().depth for seed in (4, 4, 5))
    assert np.array_equal(first, second)
    assert not np.array_equal(first, other)


def test_a_task_that_names_an_unknown_object_is_refused(tmp_path):
    text = shipped_tasks()["stack"].read_text().replace('on = "lower"', 'on = "lowr"')
    (tmp_path / "task.toml").write_text(text)
    with pytest.raises(BadInput, match="'lowr', which is not in objects"):
        load_task(str(tmp_path / "task.toml"))


def test_the_judge_fails_a_rule_that_is_done_out_of_order():
    with closing(TwinCell("in-order", 1)) as cell:
        twin = cell.twin
        script = demonstration(twin.task, twin.props, twin.task.ways[0], np.random.default_rng(0))
        twin.reset(script.start)
        judge = Judge(twin)
        for i in (0, 2, 1):
            twin.put(*script.moves[i])
            twin.advance(0.25)
        assert judge.faults() == ["third came before second"]
