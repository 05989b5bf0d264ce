"""Sweeping through the commands, the twin's camera and its physics."""

from contextlib import closing

import numpy as np

from pyctrl.app.sites import twin as site
from pyctrl.perception.see import see
from pyctrl.sim.judge import Judge
from pyctrl.sim.task import shipped_tasks
from pyctrl.world.dirt import apart_m, bits_of
from pyctrl.world.outlets import sort_of


def test_it_is_shown_once_done_and_remembered(pyctrl, tmp_path, monkeypatch):
    task, judges, start = tmp_path / "few.toml", [], site.TwinCell.new_start
    many, few = "40, x = [0.38, 0.68], y = [-0.19,", "10, x = [0.46, 0.6], y = [0.02,"
    task.write_text(shipped_tasks()["sweep"].read_text().replace(many, few))

    def new_start(cell, seed):
        devices = start(cell, seed)
        judges.append(Judge(cell.twin))
        return devices

    monkeypatch.setattr(site.TwinCell, "new_start", new_start)
    assert "into the dustpan" in pyctrl("teach", "few", "--task", task, "--json").json["summary"]
    outcome = pyctrl("run", "few", "--full-speed", "--json").json
    assert (outcome["success"], outcome["moves"][-1]["action"]) == (True, "put back")
    assert judges[-1].faults() == []
    assert "leaves some behind" in pyctrl("show", "few").out


def test_beads_are_dirt_singly_and_in_a_heap_and_a_bin_is_found():
    with closing(site.TwinCell("sweep-bin", 1)) as cell:
        devices, twin = cell.new_start(0), cell.twin
        beads = twin.data.xpos[twin.beads]
        beads[:25] = 0.0082 * np.mgrid[:5, :5, :1].reshape(3, -1).T + (0.72, -0.1, 0.004)
        twin.strew(beads)
        scene = see(devices.frame(), cell.robot, sweeping=True).scene
        bits, (tool, bin) = bits_of(scene.dirt), scene.things
        assert max(apart_m(bits, beads[:, :2]).max(), apart_m(beads[:, :2], bits).max()) < 0.01
        assert (tool.fixed, sort_of(bin, 0.0), scene.points) == (False, "bin", None)
        assert np.linalg.norm((bin.position - twin.pose("bin")[:3, 3])[:2]) < 0.01
