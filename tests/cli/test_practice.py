"""`pyctrl practice`, and the settings that choose the planner."""

import json

import numpy as np
import pytest

from pyctrl.world.forms import demonstration_json, scene_json
from tests.support import box, scene, tower


@pytest.fixture
def start(pyctrl, tmp_path):
    """A scene file, for the skill `tower` that this teaches."""
    rng = np.random.default_rng(0)
    for i in range(3):
        (tmp_path / f"{i}.json").write_text(json.dumps(demonstration_json(tower(rng))))
    assert pyctrl("teach", "tower", *sorted(tmp_path.glob("?.json"))).status == 0
    things = box("a", 0.5, 0.1), box("b", 0.6, -0.1), box("c", 0.45, -0.2)
    (tmp_path / "start.json").write_text(json.dumps(scene_json(scene(*things))))
    return tmp_path / "start.json"


def uses(practised):
    return sum(template["uses"] for template in practised["templates"])


@pytest.mark.parametrize("method", ["default", "published"])
def test_practice_adds_up_and_the_skill_still_plans(pyctrl, home, start, method):
    (home / "settings.toml").write_text(
        f'version = 1\n[planner]\nmethod = "{method}"\niterations = 1000'
    )
    first, second = (pyctrl("practice", "tower", "-n", 5, "--json").json for _ in range(2))
    assert (first["method"], first["rehearsals"], first["arm"]) == (method, 5, "ur5e")
    assert 0 < uses(first) < uses(second)
    plan = pyctrl("plan", "tower", start, "--json").json
    assert [(m["object"], m["reference"]) for m in plan["moves"][-2:]] == [("b", "a"), ("c", "b")]


def test_a_new_demonstration_ends_what_was_practised(pyctrl, start):
    before = uses(pyctrl("practice", "tower", "-n", 20, "--json").json)
    pyctrl("teach", "tower", start.with_name("0.json"))
    assert uses(pyctrl("practice", "tower", "-n", 1, "--json").json) < before


@pytest.mark.parametrize("line", ['backup = "mean"', "template_ratio = 0", "iterations = -1"])
def test_a_bad_planner_setting_is_named(pyctrl, home, start, line):
    (home / "settings.toml").write_text(f"version = 1\n[planner]\n{line}")
    printed = pyctrl("plan", "tower", start)
    assert printed.status == 2
    assert line.split()[0] in printed.err


@pytest.mark.parametrize("count", [0, 10**9])
def test_a_count_that_cannot_be_is_refused(pyctrl, start, count):
    assert "Ask for 1 to" in pyctrl("practice", "tower", "-n", count).err
