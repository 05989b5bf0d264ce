"""The manual's examples are files that pyctrl reads."""

import json
import re
from pathlib import Path

from pyctrl.app.settings import Settings, read_settings
from pyctrl.sim.task import load_task
from pyctrl.world.forms import scene_from_json

DOCS = Path(__file__).parents[2] / "docs"


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[1]


def test_the_settings_shown_are_the_defaults(tmp_path):
    (tmp_path / "settings.toml").write_text(example("commands.md", "toml"))
    assert read_settings(tmp_path).model_dump() == Settings().model_dump()


def test_the_task_loads(tmp_path):
    (tmp_path / "task.toml").write_text(example("twin.md", "toml"))
    assert list(load_task(str(tmp_path / "task.toml")).objects) == ["tray", "can", "block"]


def test_the_scene_stands_on_its_table():
    scene = scene_from_json(json.loads(example("files.md", "json")), "files.md")
    assert [thing.is_on(scene["table"]) for thing in scene.things] == [True, True]
