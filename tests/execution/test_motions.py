"""Moves whose way matters, through the commands, the twin's camera and its physics."""

import json
import runpy
import sys

import pytest

from pyctrl.app.sites import twin as site
from pyctrl.sim.judge import Judge


@pytest.fixture
def ended(monkeypatch):
    """The judge's faults and touches at the end of each run."""
    found, start, close = [], site.TwinCell.new_start, site.TwinCell.close

    def new_start(cell, seed):
        devices = start(cell, seed)
        cell.judge = Judge(cell.twin)
        return devices

    def closed(cell):
        if hasattr(cell, "judge"):
            cell.twin.advance(1.0)
            found.append((cell.judge.faults(), cell.twin))
        close(cell)

    monkeypatch.setattr(site.TwinCell, "new_start", new_start)
    monkeypatch.setattr(site.TwinCell, "close", closed)
    return found


@pytest.mark.parametrize(
    ("task", "flags", "words", "actions"),
    [
        ("cabinet", [], "about its hinge", ["turn", None]),
        ("lid", [], "-part", [None, None]),
        ("pour", [], "and put it back", ["trip"]),
        ("pull", ["--guide"], "-mark", ["push"]),
    ],
)
def test_it_is_shown_once_and_done(pyctrl, ended, task, flags, words, actions):
    assert words in pyctrl("teach", task, *flags, "--json", "--seed", 1).json["summary"]
    outcome = pyctrl("run", task, "--full-speed", "--json", "--seed", 1).json
    assert (outcome["success"], outcome["reasons"]) == (True, [])
    assert [move.get("action") for move in outcome["moves"]] == actions
    assert ended[-1][0] == []


def test_a_base_opens_a_door_that_only_a_file_tells_of(pyctrl, ended, home, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["room", str(tmp_path)])
    monkeypatch.delitem(sys.modules, "pyctrl.sim.room")
    runpy.run_module("pyctrl.sim.room", run_name="__main__")
    assert pyctrl("teach", "enter", *tmp_path.glob("door-*.json")).status == 0
    run = "run", "enter", "--task", "room", "--full-speed", "--json", "--seed", 0
    assert "needs a mobile base" in pyctrl(*run).json["error"]
    (home / "settings.toml").write_text('[base]\ndriver = "twin"\n')
    assert "without its base" in pyctrl("calibrate").err
    assert pyctrl(*run).json["reasons"] == ["room door is not in the scene."]
    (tmp_path / "bad.json").write_text(json.dumps({"objects": 3}))
    assert pyctrl(*run, "--scene", tmp_path / "bad.json").status == 2
    assert pyctrl(*run, "--scene", tmp_path / "room.json").json["success"]
    faults, twin = ended[-1]
    assert twin.opened("room door") > 1.2
    assert not any("touched" in fault for fault in faults)
