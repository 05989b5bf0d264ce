"""The manual's examples are files that pyctrl reads."""

import json
import re
import shlex

import pytest

from benchmarks.manual import PAGES, ROOT, commands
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


@pytest.mark.parametrize("page", ["exchange", "operators", "teachers", "whereabouts"])
def test_the_commands_on_files_run_as_written(pyctrl, tmp_path, monkeypatch, page):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    monkeypatch.chdir(tmp_path)
    for line in commands(ROOT / "docs" / f"{page}.md"):
        assert pyctrl(*shlex.split(line)[1:]).status == 0, line


def test_every_link_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings}

    broken = []
    for page in (*PAGES, *(ROOT / "docs" / "figures").iterdir()):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
