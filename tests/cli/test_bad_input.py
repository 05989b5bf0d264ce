"""Each gets a message with its cause, exit status 2, and a store that is as it was."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from pyctrl.world.forms import demonstration_json
from tests.support import tower

GOOD = demonstration_json(tower(np.random.default_rng(0)))


@pytest.fixture
def refused(pyctrl, home, tmp_path):
    (tmp_path / "good.json").write_text(json.dumps(GOOD))
    pyctrl("teach", "kept", tmp_path / "good.json")

    def contents():
        return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}

    def check(message, *arguments):
        before, printed = contents(), pyctrl(*arguments)
        assert (printed.status, printed.out) == (2, "")
        assert message in printed.err
        assert "Traceback" not in printed.err
        assert contents() == before

    return check


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda depth: depth * 0, "no depth readings"),
        (lambda depth: depth[::2, ::2], "colour is 640x480 but depth is 320x240"),
        (lambda depth: depth * 10, "depth units"),
        (lambda depth: depth // 1000 + 1, "depth units"),
        (lambda depth: (depth // 10).astype(np.uint8), "16-bit"),
    ],
)
def test_bad_depth(refused, stills, spoil, message):
    path = str(stills[1] / "depth.png")
    cv2.imwrite(path, spoil(cv2.imread(path, cv2.IMREAD_UNCHANGED)))
    refused(message, "see", stills[1])
    refused(message, "teach", "kept", "--snapshots", *stills)


def test_a_missing_or_cut_off_image(refused, stills):
    depth = stills[0] / "depth.png"
    depth.write_bytes(depth.read_bytes()[:5000])
    refused("cut off", "see", stills[0])
    depth.unlink()
    refused("no depth.png", "see", stills[0])


def test_a_cut_off_recording(refused, pyctrl, stills, tmp_path):
    pyctrl("teach", "stack", "--snapshots", *stills)
    whole = Path(pyctrl("recordings", "--json").json["recordings"][0]["recording"]).read_bytes()
    (tmp_path / "half.mcap").write_bytes(whole[: len(whole) // 2])
    refused("half.mcap is cut off", "teach", "kept", tmp_path / "good.json", tmp_path / "half.mcap")


def test_nothing_moves(refused, stills, tmp_path):
    refused("Nothing moves", "teach", "new", "--snapshots", stills[0], stills[0])
    (tmp_path / "idle.json").write_text(json.dumps(GOOD | {"moves": []}))
    refused("Nothing moves", "teach", "kept", tmp_path / "idle.json")


def test_a_camera_that_moved_between_stills(refused, stills):
    path = str(stills[1] / "depth.png")
    cv2.imwrite(path, (cv2.imread(path, cv2.IMREAD_UNCHANGED) * 1.05).astype(np.uint16))
    refused("Keep the camera fixed", "teach", "new", "--snapshots", *stills)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [float("nan"), 0, 0]}, "moves[0].position[0]"),
        ({"quaternion_xyzw": [1, 1, 0, 0]}, "normalised"),
        ({"object": "ghost"}, "'ghost'"),
    ],
)
def test_a_bad_move(refused, tmp_path, change, message):
    (tmp_path / "bad.json").write_text(json.dumps(GOOD | {"moves": [GOOD["moves"][0] | change]}))
    refused(message, "teach", "kept", tmp_path / "bad.json")


def test_unknown_names(refused, tmp_path):
    for command in (["show"], ["run"], ["teach", "--relearn"], ["forget", "--all"]):
        refused("no skill called 'kep'. Did you mean 'kept'?", *command, "kep")
    refused("no skill called", "plan", "kep", tmp_path / "good.json")
    refused("Choose alphabet", "demo", "nonsense")
    refused("cannot name a skill", "teach", "a\nb", tmp_path / "good.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [("sped = 0.3", "did you mean 'speed'"), ("speed = 7", "speed"), ("=", "TOML")],
)
def test_bad_settings(refused, home, text, message):
    (home / "settings.toml").write_text(text)
    refused(message, "run", "kept")


def test_debug_adds_the_traceback_and_json_stays_json(pyctrl):
    printed = pyctrl("show", "none", "--debug", "--json")
    assert "Traceback" in printed.err
    assert "no skill called" in printed.json["error"]
