import json
import shutil
import subprocess
import sys

import cv2
import numpy as np
import pytest

import pyctrl as package
from pyctrl.sim.task import shipped_tasks
from pyctrl.world.forms import demonstration_json, scene_json
from tests.support import box, scene, tower


@pytest.fixture
def lesson(tmp_path):
    path = tmp_path / "tower.json"
    path.write_text(json.dumps(demonstration_json(tower(np.random.default_rng(0)))))
    return path


def test_see_gives_a_scene_with_labels_and_a_picture(pyctrl, stills, tmp_path):
    labels, picture = tmp_path / "labels.png", tmp_path / "picture.png"
    seen = pyctrl("see", stills[0], "--labels", labels, "--picture", picture, "--json").json
    loose = {i: o["id"] for i, o in enumerate(seen["objects"]) if not o.get("fixed")}
    assert sorted(loose.values()) == ["blue", "red"]
    assert set(np.unique(cv2.imread(str(labels), cv2.IMREAD_UNCHANGED))) == {0, *loose}
    assert cv2.imread(str(picture)).shape == (480, 640, 3)


def test_stills_teach_a_skill_that_is_told_in_words_and_planned(pyctrl, stills, tmp_path):
    taught = pyctrl("teach", "stack", "--snapshots", *stills, "--json").json
    assert [m["object"] for m in taught["demonstrations"][0]["moves"]] == ["red"]
    assert "red on blue, anywhere on the table" in pyctrl("show", "stack").out
    assert cv2.imread(pyctrl("--json", "show", "stack").json["picture"]).std() > 10
    printed = pyctrl("plan", "stack", *stills, "--json", "--picture", tmp_path / "plan.png")
    plans = [json.loads(line) for line in printed.out.splitlines()]
    assert [(p["status"], p["arm"]) for p in plans] == [
        ("complete", "ur5e"),
        ("already_done", "ur5e"),
    ]
    assert plans[0]["moves"][0]["position"] == pytest.approx([0.5, 0.1, 0.06], abs=0.008)
    assert (tmp_path / "plan-2.png").exists()


def test_a_skill_is_learned_again_from_its_recording(pyctrl, stills, tmp_path):
    (first,) = pyctrl("teach", "stack", "--snapshots", *stills, "--json").json["demonstrations"]
    shutil.rmtree(stills[0])
    assert pyctrl("teach", "stack", "--relearn", "--json").json["demonstrations"] == [first]
    (row,) = pyctrl("recordings", "--json").json["recordings"]
    elsewhere = pyctrl("teach", "copy", row["recording"], "--home", tmp_path / "other", "--json")
    assert elsewhere.json["demonstrations"][0]["moves"] == first["moves"]


def test_a_sequence_folder_is_a_demonstration(pyctrl, stills, tmp_path):
    film = shutil.copytree(stills[0], tmp_path / "film")
    for kind in ("color", "depth"):
        (film / kind).mkdir()
        for index in range(12):
            shutil.copy(stills[index > 5] / f"{kind}.png", film / kind / f"{index}.png")
    assert "red on blue" in pyctrl("teach", "stack", film).out


def test_plan_exits_1_if_any_scene_is_blocked(pyctrl, lesson, tmp_path):
    pyctrl("teach", "tower", lesson)
    scenes = scene(*(box(id, 0.5, 0.15 * i) for i, id in enumerate("abc"))), scene()
    paths = tmp_path / "full.json", tmp_path / "empty.json"
    for path, content in zip(paths, scenes, strict=True):
        path.write_text(json.dumps(scene_json(content)))
    assert pyctrl("plan", "tower", paths[0], "--arm", "none").status == 0
    printed = pyctrl("plan", "tower", *paths)
    assert printed.status == 1
    assert "is not in the scene" in printed.out


@pytest.mark.parametrize("name", ["../up", "a'; DROP TABLE skills; --", "[red]<b>", "täsk 塔"])
def test_any_name_stays_text(pyctrl, lesson, home, name):
    pyctrl("teach", name, lesson)
    assert [s["name"] for s in pyctrl("skills", "--json").json["skills"]] == [name]
    assert name in pyctrl("show", name).out
    assert len(list((home / "pictures").iterdir())) == 1


def test_forget_drops_a_demonstration_and_then_the_skill(pyctrl, stills, home):
    for _ in range(2):
        pyctrl("teach", "stack", "--snapshots", *stills)
    assert pyctrl("forget", "stack").status == 2
    assert pyctrl("forget", "stack", 1, "--json").json["left"] == 1
    assert len(pyctrl("show", "stack", "--json").json["examples"]) == 1
    pyctrl("forget", "stack", "--all")
    assert pyctrl("skills", "--json").json == {"skills": []}
    assert not list((home / "recordings").iterdir())


def test_a_skill_that_is_taught_live_runs_and_the_run_is_kept(pyctrl):
    assert len(pyctrl("teach", "mine", "--task", "pack", "--json").json["demonstrations"]) == 1
    printed = pyctrl("run", "mine", "--seed", 4, "--json")
    assert (printed.status, printed.json["status"]) == (0, "complete")
    assert pyctrl("run", "mine", "--task", "stack").status == 1
    assert [run["success"] for run in pyctrl("show", "mine", "--json").json["runs"]] == [
        True,
        False,
    ]


def test_the_demo_leaves_a_film_and_a_report(tmp_path):
    text = shipped_tasks()["stack"].read_text().replace("One block", "<script>One block")
    (tmp_path / "mine.toml").write_text(text)
    command = [sys.executable, "-m", "pyctrl", "demo", "mine.toml", "--json"]
    result = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert result["success"]
    page = (tmp_path / result["report"]).read_text()
    assert result["summary"].split(",")[0] in page
    assert "<script>" not in page
    assert cv2.VideoCapture(str(tmp_path / result["film"])).get(cv2.CAP_PROP_FRAME_COUNT) > 60


def test_the_python_api_does_the_same(stills, tmp_path):
    assert package.__all__ == ["BadInput", "Controller", "DeviceFault", "PyctrlError"]
    steps = []
    robot = package.Controller(tmp_path / "api", progress=lambda *step: steps.append(step))
    robot.teach("stack", *stills, snapshots=True)
    assert steps[-1] == ("Finding the moves", 2, 2)
    assert robot.plan("stack", robot.see(stills[1]))["status"] == "already_done"
    with pytest.raises(package.BadInput, match="Did you mean 'stack'"):
        robot.show("stak")
