"""Each folder here is a home folder that a release wrote, with its database as SQL."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from pyctrl import Controller
from pyctrl.world.forms import scene_json
from tests.support import box, scene


def opened(home, version):
    shutil.copytree(Path(__file__).parent / version, home)
    with closing(sqlite3.connect(home / "store.sqlite3")) as db:
        db.executescript((home / "store.sql").read_text("utf-8"))
    return Controller(home)


@pytest.fixture
def robot(home):
    return opened(home, "1")


def test_its_skills_and_runs_are_listed(robot):
    rows = {row["name"]: row for row in robot.skills()["skills"]}
    assert (rows["tower"]["demonstrations"], rows["stack"]["runs"]) == (3, 1)
    assert robot.show("tower")["summary"].startswith("b on a, c on b")


def test_its_skill_plans_without_being_learned_again(robot):
    start = scene(box("a", 0.5, 0.1), box("b", 0.6, -0.1), box("c", 0.45, -0.2))
    plan = robot.plan("tower", scene_json(start))
    assert (plan["status"], [move["object"] for move in plan["moves"]]) == ("complete", ["b", "c"])


def test_its_recording_is_read(robot):
    assert [row["frames"] for row in robot.recordings()["recordings"]] == [2]
    assert robot.relearn("stack")["summary"].startswith("red on blue")


def test_its_objects_are_known(robot):
    assert sorted(row["name"] for row in robot.objects()["objects"]) == ["blue", "red"]


def test_a_rule_keeps_its_experience_its_question_and_its_threshold(home, pyctrl):
    robot = opened(home, "3")
    assert robot.show("near")["question"] == "May I try it?"
    assert len(pyctrl("rules", "log", "near").out.splitlines()) == 5 + 2
    assert "0.5" in pyctrl("rules", "threshold", "near").out
    start = scene(box("line", 0.53, 0, (0.01, 0.8, 0.002), fixed=True), box("new", 0.64, 0.1))
    (move,) = robot.plan("near", scene_json(start))["moves"]
    assert move["position"][0] < 0.5
