"""The `rules` commands, on the manual's files."""

import json
import re
from pathlib import Path

import pytest

from pyctrl.world.forms import demonstration_json, scene_json
from pyctrl.world.scene import Demonstration, Move
from tests.support import box, example, scene

PAGE = (Path(__file__).parents[2] / "docs" / "exchange.md").read_text("utf-8")
MODEL, PROBLEM = re.findall("```json\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.jsonl").write_text(example("exchange.md", "jsonl") * 20)
    Path("model.json").write_text(MODEL)
    Path("problem.json").write_text(PROBLEM)


def test_what_is_learned_predicts_for_other_objects_with_no_next(pyctrl):
    assert pyctrl("rules", "learn", "log.jsonl", "--out", "new/m.json", "--json").json["operators"]
    cast = ["x, y", "Küche"]
    line = {
        "objects": cast,
        "state": ['at("x, y")', 'road("x, y",Küche)'],
        "action": "drive(Küche)",
    }
    Path("ask.jsonl").write_text(f"{json.dumps(line)}\n" * 2)
    printed = pyctrl("rules", "predict", "new/m.json", "ask.jsonl", "--json")
    expected = pytest.approx({"at(Küche)": 1, 'road("x, y",Küche)': 1}, abs=0.1)
    assert [json.loads(line)["probabilities"] for line in printed.out.splitlines()] == [
        expected
    ] * 2


def test_a_model_is_told_in_words_and_printed_as_a_file(pyctrl):
    words = pyctrl("rules", "show", "model.json").out
    assert "If at(?X): wet(?X) becomes false 70% of the time." in words
    assert "Taken as fixed: road and roofed." in words
    Path("again.json").write_text(pyctrl("rules", "show", "model.json", "--json").out)
    assert pyctrl("rules", "show", "again.json").out == words


def test_a_plan_keeps_the_order_and_a_hopeless_goal_is_named(pyctrl):
    plan = pyctrl("rules", "plan", "model.json", "problem.json", "--json").json
    assert plan["actions"] == ["drive(b)", "wipe(b)", "drive(c)"]
    Path("problem.json").write_text(PROBLEM.replace("road(b,c)", "road(c,b)"))
    printed = pyctrl("rules", "plan", "model.json", "problem.json")
    assert (printed.status, printed.out) == (1, "Nothing can bring about at(c).\n")


@pytest.mark.parametrize("language", ["pddl", "ppddl", "rddl"])
def test_an_export_replaces_its_own_files_and_no_others(pyctrl, language):
    command = "rules", "export", "model.json", "--problem", "problem.json", "--as", language
    for _ in range(2):
        files = pyctrl(*command, "--out", "out", "--json").json["files"]
        assert sorted(map(Path, files)) == sorted(Path("out").iterdir())
    Path(files[1]).write_text("mine")
    assert pyctrl(*command, "--out", "out").status == 2
    assert Path(files[1]).read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("learn log.jsonl --out log.jsonl", "the log itself"),
        ("learn problem.json --out model.json", "Give a transition log"),
        ("learn log.jsonl --out model.json --variables 0", "Give 1 to 8"),
        ("learn log.jsonl --out model.json/m.json", "Cannot write"),
        ("predict log.jsonl model.json", "Give a model"),
        ("show nothing", "no file and no skill"),
        ("plan model.json", "Give a problem"),
        ("plan model.json --scene problem.json", "--scene goes with a skill"),
        ("export model.json --as rddl --out out", "--problem"),
        ("log nothing", "no skill"),
        ("threshold nothing -2.5", "no skill"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(pyctrl, arguments, message):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before, printed = contents(), pyctrl("rules", *arguments.split())
    assert (printed.status, printed.out, contents()) == (2, "", before)
    assert message in printed.err


def test_a_skill_is_told_planned_exported_and_logged(pyctrl):
    def far(*ids):
        things = (box(id, 0.65, 0.15 * i - 0.2, (0.03 + 0.01 * i,) * 3) for i, id in enumerate(ids))
        return scene(box("line", 0.53, 0, (0.01, 0.8, 0.002), fixed=True), *things)

    for number, start in enumerate([far("a", "b"), far("c"), far("d", "e", "f")]):
        ends = (
            box(o.id, 0.38 + 0.03 * number, o.position[1], o.shape.size_m) for o in start.things
        )
        moves = tuple(Move(o.id, o.T_base_object) for o in ends if o.id != "line")
        Path(f"{number}.json").write_text(
            json.dumps(demonstration_json(Demonstration(start, moves)))
        )
    assert pyctrl("teach", "near", "0.json", "1.json", "2.json", "--kind", "rule").status == 0
    assert "?X is no longer beyond ?Y" in pyctrl("rules", "show", "near").out

    Path("scene.json").write_text(json.dumps(scene_json(far("mug, (old)"))))
    plan = pyctrl("rules", "plan", "near", "--scene", "scene.json", "--json").json
    assert plan["actions"] == ['pull("mug, (old)",line)']
    assert pyctrl("rules", "export", "near", "--scene", "scene.json", "--out", "out").status == 0
    assert json.loads(Path("out/names.json").read_text())["objects"]["mug-old"] == "mug, (old)"

    Path("near.jsonl").write_text(pyctrl("rules", "log", "near").out)
    assert pyctrl("rules", "learn", "near.jsonl", "--out", "m", "--json").json["transitions"] == 6

    def threshold(*value):
        return pyctrl("rules", "threshold", "near", *value, "--json").json

    assert threshold("-2.5") == threshold() == {"skill": "near", "threshold": -2.5}
    assert "error" in threshold("nan")
    assert [threshold()["threshold"], threshold("none")["threshold"]] == [-2.5, None]
