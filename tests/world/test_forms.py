import json

import numpy as np
import pytest

from pyctrl.world.errors import BadInput
from pyctrl.world.files import is_name, parse, read_json
from pyctrl.world.forms import (
    demonstration_from_json,
    demonstration_json,
    scene_from_json,
    scene_json,
)
from pyctrl.world.frame import Intrinsics
from tests.support import box, can, scene, shown, tower


def test_a_demonstration_survives_its_file_form():
    written = demonstration_json(tower(np.random.default_rng(0)))
    read = demonstration_from_json(json.loads(json.dumps(written)), "test")
    assert [m.object for m in read.moves] == ["b", "c"]
    assert read.moves[1].T_base_object[:3, 3] == pytest.approx(written["moves"][1]["position"])
    assert read.start["a"].shape.size_m == (0.04, 0.04, 0.04)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_files_are_read_as_people_save_them(tmp_path, encoding):
    text = json.dumps(scene_json(scene(can("crème", 0.5, 0))), ensure_ascii=False, indent=1)
    (tmp_path / "s.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert scene_from_json(read_json(tmp_path / "s.json"), "s").things[0].id == "crème"


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "s.json").write_bytes('{\n"id": "чашка"}'.encode("cp1251"))
    with pytest.raises(BadInput, match=r"line 2.*UTF-8"):
        read_json(tmp_path / "s.json")


def test_names_may_hold_joiners_but_no_control_characters():
    assert all(map(is_name, ["tea\u00a0cup", "a\u200cb", "чашка"]))
    assert not any(map(is_name, ["", " ", "a\nb", "\x1b[2J", "a\u202eb"]))


def test_an_image_size_may_have_a_point_but_no_fraction():
    camera = {"height": 480, "fx": 500, "fy": 500, "cx": 320, "cy": 240}
    assert parse(Intrinsics, camera | {"width": 640.0}, "camera.json").width == 640
    with pytest.raises(BadInput, match="width"):
        parse(Intrinsics, camera | {"width": 640.5}, "camera.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [0, float("nan"), 0]}, r"objects\[1\].position\[1\].*finite"),
        ({"position": [500, 0, 20]}, r"position\[0\]"),
        ({"quaternion_xyzw": [0, 0, 0, 2]}, "normalised"),
        ({"shape": {"box": [0.1, -0.1, 0.1]}}, "greater than 0"),
        ({"shape": {}}, "either"),
        ({"id": "table"}, "2 objects have the id"),
        ({"fixd": True}, "did you mean 'fixed'"),
    ],
)
def test_a_wrong_field_is_named(change, message):
    data = scene_json(scene(box("a", 0.5, 0)))
    data["objects"][1] |= change
    with pytest.raises(BadInput, match=message):
        scene_from_json(data, "scene.json")


def test_a_newer_format_asks_for_an_update():
    with pytest.raises(BadInput, match="Update pyctrl"):
        scene_from_json({"format": "pyctrl.scene/2", "objects": []}, "scene.json")


def test_a_users_own_field_may_have_the_name_of_a_younger_one():
    data = demonstration_json(shown(box("a", 0.5, 0)))
    data["moves"][0] |= {"hand": "left", "hands": 2, "grip": "pinch"}
    data["objects"][1] |= {"handle": 17, "handled": True}
    read = demonstration_from_json(data, "a test")
    assert (read.moves[0].hand, read.moves[0].grip, read.start["a"].shape.handle) == ((), None, ())
    data["objects"][1]["handle"] = {"position": [0, 0, 0]}
    with pytest.raises(BadInput, match=r"handle\.box"):
        demonstration_from_json(data, "a test")
