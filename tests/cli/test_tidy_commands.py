"""`pyctrl tidy`, as a user types it."""

import io
import json
import subprocess

import pytest

from pyctrl.app import tidy_experts
from pyctrl.world.forms import demonstration_json, scene_json
from tests.support import BRICK, box, can, example, scene, shown

RATINGS = "user,item_a,item_b,rating\nAnn,tea,coffee,1\nAnn,rice,coffee,0\nBo,Coffee,rice,1\n"
SHELVES = {"containers": {"top": ["Tea"], "bottom": ["rice"]}, "loose": ["coffee"]}


@pytest.fixture(autouse=True)
def files(home, tmp_path, monkeypatch):
    home.mkdir()
    (home / "settings.toml").write_text('[taste]\nmodel = "none"\nwordnet = "none"\n')
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.csv").write_text(RATINGS)
    write("a.json", SHELVES)


def write(name, data):
    with open(name, "w") as file:
        json.dump(data, file)


def placed(pyctrl, *more):
    return pyctrl("tidy", "suggest", "a.json", "--json", *more).json["placements"]


def test_each_file_gets_a_line_and_each_person_their_own_taste(pyctrl):
    out = pyctrl("tidy", "suggest", "a.json", "a.json", "--ratings", "r.csv", "--json").out
    assert [json.loads(line)["placements"] for line in out.splitlines()] == [{"coffee": "top"}] * 2
    assert placed(pyctrl, "--ratings", "r.csv", "--person", "bo") == {"coffee": "bottom"}
    assert pyctrl("tidy", "show", "--json").json["people"] == {}


def test_ratings_are_stored_replaced_and_forgotten(pyctrl):
    assert [pyctrl("tidy", "import", "r.csv", "--json").json["new"] for _ in "12"] == [3, 0]
    assert placed(pyctrl, "--person", "Bo") == {"coffee": "bottom"}
    pyctrl("tidy", "--person", "BO", "rate", "RICE", "coffee", "apart")
    assert placed(pyctrl, "--person", "Bo") == {"coffee": "top"}
    assert pyctrl("tidy", "forget", "bo", "--json").json["forgotten"] == 1
    assert pyctrl("tidy", "show", "--json").json["people"] == {"Ann": 2}


def test_a_bad_file_stores_nothing(pyctrl, tmp_path):
    (tmp_path / "bad.csv").write_text(RATINGS + "Cy,tea,rice,5\n")
    refused = pyctrl("tidy", "import", "r.csv", "bad.csv")
    assert refused.status == 2 and "line 5" in refused.err
    assert pyctrl("tidy", "show", "--json").json["people"] == {}


def test_answers_are_kept_when_the_input_ends_and_are_not_asked_again(pyctrl, monkeypatch):
    for typed in ("what?\nyes\nskip\n", "no\nmaybe\nyes\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        assert pyctrl("tidy", "ask", "a.json", "--person", "Cy").status == 0
    stored = pyctrl("tidy", "show", "--person", "cy", "--json").json["ratings"]
    assert sorted(rating["rating"] for rating in stored) == [0, 0.5, 1]


def test_the_manuals_files_are_read_and_room_is_kept(pyctrl, home, tmp_path):
    (home / "kinds.csv").write_text(example("taste.md", "csv"))
    with (home / "settings.toml").open("a") as settings:
        settings.write('taxonomies = ["kinds.csv"]')
    shelves = json.loads(example("taste.md", "json"))
    write("a.json", shelves)
    assert placed(pyctrl) == {"coffee": "top", "pasta": "bottom"}
    write("a.json", shelves | {"room": {"Top": 1, "bottom": 2}})
    full = pyctrl("tidy", "suggest", "a.json", "--json")
    assert (full.status, full.json["no_room"]) == (1, ["coffee"])


def test_with_nothing_optional_it_answers_and_says_what_would_help(pyctrl, home, monkeypatch):
    (home / "settings.toml").write_text('[taste]\nwordnet = "absent"')
    monkeypatch.setattr(tidy_experts, "find_spec", lambda name: None)
    write("a.json", SHELVES | {"loose": ["green tea", "wild rice"]})
    done = pyctrl("tidy", "suggest", "a.json", "--json")
    assert done.json["placements"] == {"green tea": "top", "wild rice": "bottom"}
    assert all(hint in done.err for hint in ("wordnet-base", "`words`", "tidy ask"))


def test_a_silent_network_is_given_up_and_not_tried_again(pyctrl, home, monkeypatch):
    tries = []

    def silent(command, timeout, **_):
        tries.append(timeout)
        raise subprocess.TimeoutExpired(command, timeout)

    (home / "settings.toml").write_text('[taste]\nwordnet = "none"')
    monkeypatch.setattr(tidy_experts, "find_spec", lambda name: True)
    monkeypatch.setattr(tidy_experts, "_model_files", lambda *_: None)
    monkeypatch.setattr(subprocess, "run", silent)
    assert all(placed(pyctrl) for _ in "12") and len(tries) == 1 and tries[0] < 10


def test_a_skill_called_tidy_is_taught_and_takes_what_is_rated(pyctrl):
    bins = box("left", 0.45, 0.2, (0.2, 0.14, 0.04)), box("right", 0.45, -0.2, (0.2, 0.14, 0.04))
    ends = box("tea", 0.4, 0.2, bottom=0.005), box("rice", 0.4, -0.2, BRICK, bottom=0.005)
    write("shown.json", demonstration_json(shown(*ends, still=bins)))
    write("now.json", scene_json(scene(*bins, can("coffee", 0.65, 0))))
    assert pyctrl("teach", "tidy", "shown.json", "--kind", "sorting").status == 0
    plan = "plan", "tidy", "now.json", "--arm", "none", "--json"
    assert pyctrl(*plan).json["moves"] == []
    pyctrl("tidy", "rate", "coffee", "rice", "together")
    assert [move["position"][1] < 0 for move in pyctrl(*plan).json["moves"]] == [True]
    into = pyctrl("tidy", "plan", "now.json", "--into", "left", "--leave", "right", "--json").json
    assert [move["position"][1] > 0 for move in into["moves"]] == [True]


def test_tidying_is_slow_at_first_asks_if_told_to_and_heeds_a_stop(pyctrl, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("no\n"))
    outcome = pyctrl("tidy", "--person", "Ann", "--step", "--json").json
    assert (outcome["speed"], outcome["moves"]) == (0.2, [])
    assert "declined" in outcome["reasons"][0]
    pyctrl("bundle", "b.zip")
    assert pyctrl("replay", "b.zip", "--json").json["same"]
    pyctrl("stop")
    assert "Stopped" in pyctrl("tidy", "--json").json["error"]
    assert pyctrl("tidy", "show", "--person", "ann", "--json").json["runs"] == 1
