"""Buttons, memory, the disk budget, and what the diagnostics say, with no process serving."""

import json
import logging
import os
import re
import shutil
import socket
import subprocess
import time
import tomllib
import zipfile
from contextlib import closing

import pytest

from pyctrl.app.diagnostics import logs
from pyctrl.app.first_steps import TEMPLATE
from pyctrl.app.settings import Settings
from pyctrl.app.station import controls
from pyctrl.app.station.door import Door
from pyctrl.app.station.memory import Memory, recall
from pyctrl.app.station.panel import PATTERNS, Gestures
from pyctrl.store.budget import MB, Budget
from pyctrl.store.recordings import Recording, write_recording
from pyctrl.store.unfinished import Unfinished


@pytest.mark.parametrize(
    ("contact", "meant"),
    [
        ("..####..", ["down", "press"]),
        ("..#.#.###.#.#..", ["down", "press"]),
        ("..#..", []),
        ("..##############..", ["down", "hold"]),
        ("##############..###..", ["down", "press"]),  # It was held when the program started.
    ],
)
def test_gestures(contact, meant):
    gestures = Gestures(hold_s=1.0)
    assert [g for i, c in enumerate(contact) for g in gestures.feed(c == "#", i / 10)] == meant


def test_the_lamp_tells_the_states_apart():
    assert len({PATTERNS[state] for state in PATTERNS if state != "planning"}) == 8


@pytest.mark.parametrize("text", ["", "{", "[]", '{"format": "pyctrl.state/1"}'])
def test_a_state_that_cannot_be_read_is_a_stop(tmp_path, text):
    Memory(skill="a").save(tmp_path)
    assert recall(tmp_path) == Memory(skill="a")
    (tmp_path / "state.json").write_text(text)
    assert recall(tmp_path).latch


def test_the_template_shows_every_default():
    shown = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", TEMPLATE.read_text()))
    assert shown == Settings().model_dump(exclude_none=True)


def test_init_keeps_what_is_there_and_refuses_what_cannot_work(pyctrl, home):
    assert "address" in pyctrl("init", "--arm", "ur").err
    assert not (home / "settings.toml").exists()
    assert pyctrl("init", "--arm", "xarm", "--address", "127.0.0.1").status == 0
    written = (home / "settings.toml").read_text()
    assert pyctrl("init", "--json").json["kept"]
    assert pyctrl("init", "--arm", "twin").status == 1
    assert pyctrl("init", "--force").status == 0
    assert (home / "settings.previous.toml").read_text() == written


def test_the_unit_is_not_roots(pyctrl, tmp_path):
    unit = pyctrl("--home", tmp_path / '100% "odd"', "init", "--json").json["unit"]
    text = open(unit).read()  # noqa: SIM115
    assert re.search("Type=notify.*100%% .*User=(?!root).*WatchdogSec", text, re.DOTALL)
    if shutil.which("systemd-analyze"):
        shutil.copy(unit, tmp_path)
        checked = subprocess.run(
            ["systemd-analyze", "verify", tmp_path / "pyctrl.service"], capture_output=True
        )
        assert checked.returncode == 0, checked.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[guard]\ntool_sped_m_s = 1.0", "did you mean 'tool_speed_m_s'"),
        ("[guard]\nworkspace_max = [1, 1, -1]", "less than"),
        ("[guard]\nworkspace_max = [0.1, 1, 1]", "even at home"),
        ('[arm]\ndriver = "kuka"', "choose from twin, ur, xarm"),
        ('[arm]\ndriver = "ur"\naddress = "127.0.0.1"', "gripper.address"),
        ("[arm]\nhome = [0.0]", "arm.home"),
        ('[arm]\naddress = "127.0.0.1"', "no driver"),
        ('[buttons]\ndriver = "arm"', "only with a UR or an xArm"),
        ('[camera]\nboard = "squares"', "not a board"),
    ],
)
def test_doctor_names_a_bad_setting(pyctrl, home, text, words):
    home.mkdir()
    (home / "settings.toml").write_text(text)
    printed = pyctrl("doctor", "--json")
    assert (printed.status, words in printed.out) == (1, True)
    assert pyctrl("stop").status == 0


def test_doctor_gives_a_remedy_for_each_missing_device(pyctrl, home, tmp_path):
    home.mkdir()
    (home / "settings.toml").write_text(
        '[arm]\ndriver = "xarm"\naddress = "127.0.0.1:1"\n[camera]\nemulator = "127.0.0.1:1"\n'
        f'[buttons]\ndriver = "gpio"\naddress = "{tmp_path}/chip"\n[disk]\nreserve_mb = 1000000000'
    )
    failed = [check for check in pyctrl("doctor", "--json").json["checks"] if not check["ok"]]
    assert [check["name"] for check in failed] == [
        "arm",
        "camera",
        "buttons",
        "calibration",
        "disk",
    ]
    assert all(check["remedy"] for check in failed)
    assert max(map(len, pyctrl("doctor").out.splitlines())) < 80


def test_a_bundle_holds_no_secret(pyctrl, home, tmp_path, monkeypatch):
    home.mkdir()
    monkeypatch.setenv("SOME_TOKEN", "from-the-environment")
    (home / "settings.toml").write_text(
        'speed = 0.3  # wifi: in-a-comment\napi_key = "stray-setting"\n'
        '[arm]\naddress = "https://me:in-a-url@arm"\noptions = { pin = "an-option\\"é" }'
    )
    with logs.logging_to(home, 10**6, echo=False):
        logging.getLogger("pyctrl.test").error(
            'Refused an-option"é and from-the-environment\x1b[2J'
        )
    assert "\x1b" not in pyctrl("logs").out
    assert pyctrl("bundle", tmp_path / "b.zip").status == 0
    with zipfile.ZipFile(tmp_path / "b.zip") as bundle:
        text = b"".join(map(bundle.read, bundle.namelist())).decode()
        assert json.loads(bundle.read("settings.json"))["speed"] == 0.3
    assert "Refused [hidden] and [hidden]" in text
    assert not re.search("in-a-comment|stray-setting|in-a-url|an-option", text)
    assert pyctrl("replay", tmp_path / "b.zip").status == 1
    (tmp_path / "b.zip").write_bytes((tmp_path / "b.zip").read_bytes()[:200])
    assert pyctrl("replay", tmp_path / "b.zip").status == 2


def test_the_log_keeps_to_its_size(tmp_path):
    with logs.logging_to(tmp_path, 20_000, echo=False):
        for number in range(2000):
            logging.getLogger("pyctrl.test").info("line %d", number)
    assert sum(path.stat().st_size for path in logs.files(tmp_path)) <= 20_000
    assert [entry["text"] for entry in logs.last(tmp_path, 100)] == [
        f"line {n}" for n in range(1900, 2000)
    ]


def test_the_budget_takes_old_tapes_and_never_a_demonstration(pyctrl, home):
    sizes = {"tapes/old": 4, "tapes/new": 4, "unfinished/empty/e": 1, "recordings/a": 30}
    for age, (name, size) in enumerate(sizes.items()):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(bytes(size * MB))
        os.utime(home / name, (age, age))
    assert Budget(home, 50, 0).room() == 15 * MB
    assert not (home / "tapes/old").exists()
    (home / "unfinished/cut_off").mkdir()
    (home / "unfinished/cut_off/b").write_bytes(bytes(30 * MB))
    (home / "settings.toml").write_text("[disk]\nbudget_mb = 50")
    assert "disk.budget_mb" in pyctrl("teach", "stack").err
    left = [path.name for path in home.rglob("*") if path.stat().st_size >= MB]
    assert sorted(left) == ["a", "b"]


@pytest.mark.parametrize(
    ("share", "count"), [(0.0, 0), (0.001, 0), (0.3, 1), (0.7, 3), (0.9999, 5)]
)
def test_a_recording_is_mended_wherever_it_was_cut(frames, tmp_path, share, count):
    path = Unfinished(tmp_path).new()
    write_recording(path, [frames[0]] * 5, stills=False, skill="a")
    os.truncate(path, int(share * path.stat().st_size))
    row = Unfinished(tmp_path).describe(path)
    assert (row["frames"], "problem" in row) == (count, count < 2)
    if count > 1:
        assert [(frame.depth == frames[0].depth).all() for frame in Recording(path, "")] == [
            True
        ] * count


def test_a_bundle_hides_the_fleets_url(pyctrl, home, tmp_path):
    home.mkdir()
    (home / "settings.toml").write_text('[fleet]\nurl = "postgresql://a:sesame@127.0.0.1/b"\n')
    assert pyctrl("bundle", tmp_path / "b.zip").status == 0
    with zipfile.ZipFile(tmp_path / "b.zip") as bundle:
        assert b"url" in bundle.read("settings.json")
        assert not any(b"sesame" in bundle.read(name) for name in bundle.namelist())


def test_a_stop_is_heard_whatever_timeout_a_library_gave_all_sockets(tmp_path):
    before = socket.getdefaulttimeout()
    socket.setdefaulttimeout(0.01)
    try:
        door = Door(tmp_path, lambda request, _: {"did": request["do"]})
    finally:
        socket.setdefaulttimeout(before)
    with closing(door):
        door.open()
        time.sleep(0.1)
        assert controls.stop(tmp_path) == {"did": "stop"}
