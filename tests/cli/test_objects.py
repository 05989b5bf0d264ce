import json

import cv2
import numpy as np
import pytest

from pyctrl.world.forms import demonstration_json
from tests.planning.test_procedures import SOLUTION, showing


@pytest.fixture
def taught(pyctrl, stills):
    assert pyctrl("teach", "stack", "--snapshots", *stills).status == 0
    return pyctrl


def names(pyctrl):
    return sorted(row["name"] for row in pyctrl("objects", "--json").json["objects"])


def test_what_was_shown_is_listed_once_and_pictured(taught, stills, tmp_path):
    taught("teach", "again", "--snapshots", *stills)
    rows = taught("objects", "--json", "--picture", tmp_path / "all.png").json["objects"]
    assert {row["name"]: row["skills"] for row in rows} == {
        "red": ["again", "stack"],
        "blue": ["again", "stack"],
    }
    tiles = np.split(cv2.imread(str(tmp_path / "all.png"))[70:90], 2, axis=1)
    strongest = [int(tile[:, 70:90].mean(axis=(0, 1)).argmax()) for tile in tiles]
    assert strongest == [{"blue": 0, "red": 2}[row["name"]] for row in rows]


def test_a_name_is_text_and_reaches_the_skills_until_it_is_forgotten(taught, stills):
    name = "lid'); DROP TABLE objects; --"
    assert taught("objects", "name", "red", name).status == 0
    assert taught("show", "stack", "--json").json["summary"].startswith(f"{name} on blue")
    assert taught("plan", "stack", stills[0], "--json").json["status"] == "complete"
    assert taught("objects", "forget", name).status == 0
    assert names(taught) == ["blue"]
    assert taught("show", "stack", "--json").json["summary"].startswith("red on blue")


def test_a_merged_object_is_known_from_either_side(taught, stills):
    for folder in stills:  # The red block shows a green side.
        image = cv2.imread(str(folder / "color.png"))
        red = image[..., 2] > 2.0 * image[..., 1]
        image[red] = image[red][:, [0, 2, 1]]
        cv2.imwrite(str(folder / "color.png"), image)
    assert taught("plan", "stack", stills[0], "--json").json["status"] == "blocked"
    taught("teach", "other", "--snapshots", *stills)
    assert taught("objects", "merge", "red", "green").status == 0
    assert names(taught) == ["blue", "red"]
    assert taught("plan", "stack", stills[0], "--json").json["status"] == "complete"


@pytest.mark.parametrize(
    ("action", "remedy"),
    [
        (("name", "pink", "x"), "`pyctrl objects` lists them"),
        (("name", "red", "blue"), "or merge the two"),
        (("name", "red", "a\nb"), "printable"),
        (("merge", "red", "red"), "two different"),
        (("paint", "red"), "name OBJECT NAME"),
    ],
)
def test_a_bad_action_changes_nothing(taught, action, remedy):
    printed = taught("objects", *action)
    assert (printed.status, remedy in " ".join(printed.err.split())) == (2, True)
    assert names(taught) == ["blue", "red"]


def test_a_given_kind_holds_until_it_is_auto(pyctrl, tmp_path):
    (path := tmp_path / "hanoi.json").write_text(json.dumps(demonstration_json(showing(SOLUTION))))
    assert pyctrl("teach", "hanoi", path, "--json").json["kind"] == "procedure"
    assert "step 3: 1 on 2" in pyctrl("show", "hanoi").out
    assert pyctrl("teach", "hanoi", "--relearn", "--kind", "puzzle").status == 2
    assert pyctrl("teach", "hanoi", "--relearn", "--kind", "end-state").status == 0
    assert pyctrl("teach", "hanoi", path, "--json").json["kind"] == "end-state"
    assert (
        pyctrl("teach", "hanoi", "--relearn", "--kind", "auto", "--json").json["kind"]
        == "procedure"
    )
