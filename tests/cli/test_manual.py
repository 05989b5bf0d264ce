"""The manual's examples are files that pyctrl reads."""

import json

from pyctrl.app.settings import read_settings
from pyctrl.sim.task import load_task
from pyctrl.world.forms import scene_from_json
from tests.support import example


def test_the_wiring_shown_is_accepted(tmp_path):
    (tmp_path / "settings.toml").write_text(example("setup.md", "toml"))
    assert read_settings(tmp_path).buttons.driver == "gpio"


def test_the_task_loads(tmp_path):
    (tmp_path / "task.toml").write_text(example("twin.md", "toml"))
    assert list(load_task(str(tmp_path / "task.toml")).objects) == ["tray", "can", "block"]


def test_the_scene_stands_on_its_table():
    scene = scene_from_json(json.loads(example("files.md", "json")), "files.md")
    assert [thing.is_on(scene["table"]) for thing in scene.things] == [True, True]
