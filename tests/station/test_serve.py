"""`pyctrl serve` as a process, with the twin's devices."""

import json
import resource
import shutil
import signal
import socket
import stat
import zipfile
from contextlib import closing

import pytest

from pyctrl import Controller
from pyctrl.app.emulation.emulator import Served
from pyctrl.app.station import wire
from tests.devices import eventually

SETTINGS = 'first_run_speed = 0.4\n[serve]\nstill_s = 0.5\n[twin]\ntask = "stack"\npace = 4.0\n'


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    folder = tmp_path_factory.mktemp("taught")
    (folder / "settings.toml").write_text(SETTINGS)
    Controller(folder).teach("task")
    return folder


@pytest.fixture
def served(taught, home):
    shutil.copytree(taught, home)
    with closing(Served(home)) as served:
        yield served


def recordings(pyctrl):
    return pyctrl("recordings", "--json").json["recordings"]


def has_recorded(home, megabytes=2):
    return any(path.stat().st_size > megabytes * 1e6 for path in home.glob("unfinished/*/*.mcap"))


def test_press_teach_press_run(pyctrl, served, home):
    assert pyctrl("press", "teach", "--hold", "--json").json["skill"] == "task-2"
    assert pyctrl("press", "run").status == 2
    assert pyctrl("press", "teach", "--json").json["state"] == "recording"
    assert pyctrl("press", "teach", "--hold", "--json").json["did"] == "discard"
    served.until("idle")
    assert len(recordings(pyctrl)) == 1
    pyctrl("press", "teach")
    pyctrl("press", "teach")
    assert served.until("idle")["last"] == {"job": "teach", "success": True, "reasons": []}
    pyctrl("press", "run")
    assert "busy" in pyctrl("run", "task").err
    assert served.until("idle")["last"]["success"]
    assert pyctrl("run", "task-2", "--json").json["speed"] == 0.5
    assert [run["speed"] for run in Controller(home).show("task-2")["runs"]] == [0.4, 0.5]
    log = map(json.loads, pyctrl("rules", "log", "task-2").out.splitlines())
    moves = [(t["action"].partition("(")[0], "shown" in t) for t in log]
    assert moves == [("put_on", True), ("put_on", False), ("put_on", False)]
    screen = pyctrl("top").out.splitlines()
    assert (len(screen), max(map(len, screen))) <= (24, 80)
    assert any("...." in line and "joint" in line for line in screen)
    assert pyctrl("doctor", "--json").json["ok"]
    assert "owns the devices" in pyctrl("serve").err
    assert stat.S_IMODE((home / wire.SOCKET).stat().st_mode) == 0o660


def test_a_stop_latches_across_a_restart_and_replays_elsewhere(pyctrl, served, home, tmp_path):
    pyctrl("press", "run")
    served.until("moving")
    assert pyctrl("stop", "--json").json["state"] == "stopped"
    eventually(lambda: served.status()["last"])
    assert [pyctrl(*words).status for words in (("press", "run"), ("run", "task"))] == [1, 1]
    assert pyctrl("bundle", tmp_path / "b.zip").status == 0
    served.close()
    with closing(Served(home)) as again:
        assert again.status()["state"] == "stopped"
        assert pyctrl("press", "run", "--hold", "--json").json["did"] == "reset"
        assert not again.until("idle")["latched"]
    replayed = pyctrl("--home", tmp_path / "elsewhere", "replay", tmp_path / "b.zip", "--json").json
    (run,) = replayed["runs"]
    assert (replayed["same"], len(run["decisions"])) == (True, 1)
    assert "pyctrl stop" in run["ending"]

    with (
        zipfile.ZipFile(next(home.glob("tapes/*"))) as tape,
        zipfile.ZipFile(tmp_path / "t.zip", "w") as other,
    ):
        for name in tape.namelist():
            data = tape.read(name)
            if name == "tape.json":
                changed = json.loads(data)
                next(e for e in changed["events"] if "move" in e)["move"]["position"][0] += 0.05
                data = json.dumps(changed)
            other.writestr(name, data)
    printed = pyctrl("replay", tmp_path / "t.zip")
    assert (printed.status, "DIFFERENT" in printed.out) == (1, True)


def test_watch_mode_acts_on_each_change_and_a_kill_ends_it_for_good(pyctrl, served, home):
    with socket.socket(socket.AF_UNIX) as caller, wire.address(home) as address:
        caller.connect(address)
        wire.write(caller, {"do": "run", "skill": "task", "watch": True})
        eventually(lambda: (served.status()["last"] or {}).get("cycles") == 2, 120)
        served.close(signal.SIGKILL)
    assert [run["status"] for run in Controller(home).show("task")["runs"]][:2] == ["complete"] * 2
    with closing(Served(home)) as again:
        assert "ended while" in again.status()["detail"]
        assert pyctrl("reset").status == 0
        assert (again.status()["state"], again.status()["watching"]) == ("idle", False)


def test_a_run_ends_with_the_command_that_began_it_and_nonsense_does_no_harm(served, home):
    for line in (b"\xff\n", b"[]\n", b'{"do": "dance"}\n', b'{"do": "press", "button": 7}\n'):
        with socket.socket(socket.AF_UNIX) as caller, wire.address(home) as address:
            caller.connect(address)
            caller.sendall(line)
            assert b"BadInput" in caller.recv(999)
    with socket.socket(socket.AF_UNIX) as caller, wire.address(home) as address:
        caller.connect(address)
        wire.write(caller, {"do": "run", "skill": "task"})
        served.until("moving")
    assert served.until("stopped", "idle")["latched"]


def test_recordings_outlast_a_full_disk_and_kills(pyctrl, served, home):
    pyctrl("press", "teach")
    eventually(lambda: has_recorded(home))
    assert recordings(pyctrl)[-1]["status"] == "recording"
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (4096, -1))
    assert "broke off" in served.until("idle")["last"]["reasons"][0]
    cut_off = recordings(pyctrl)[-1]
    assert (cut_off["status"], cut_off["skill"], cut_off["frames"] >= 6) == (
        "cut_off",
        "task",
        True,
    )
    assert pyctrl("forget", "--recording", cut_off["recording"]).status == 0
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (-1, -1))

    pyctrl("press", "teach")
    eventually(lambda: "finished" in served.status()["detail"], 90)
    served.close(signal.SIGKILL)
    assert pyctrl("teach", "task", recordings(pyctrl)[-1]["recording"]).status == 0

    with closing(Served(home)) as again:
        pyctrl("press", "teach")
        pyctrl("press", "teach")
        again.until("learning", "idle")
        again.close(signal.SIGKILL)
    Served(home).close()
    assert [row["status"] for row in recordings(pyctrl)] == ["learned"] * 3


def test_systemd_is_told(home, monkeypatch, tmp_path):
    home.mkdir()
    (home / "settings.toml").write_text('[serve]\nconsole = "127.0.0.1:0"\n')
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path}"[:90])
        systemd.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{tmp_path}"[:90])
        monkeypatch.setenv("WATCHDOG_USEC", "400000")
        with closing(Served(home)) as served:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1"] + [b"WATCHDOG=1"] * 2
            assert served.console()["url"].startswith("http://127.0.0.1:")
        assert served.process.returncode == 0
        assert not (home / wire.SOCKET).exists()


def test_step_asks_before_each_move_and_a_stop_holds_with_no_server(pyctrl, taught, home):
    shutil.copytree(taught, home)
    asked, robot = [], Controller(home)
    declined = robot.run("task", confirm=lambda question: asked.append(question) and False)
    assert (declined["moves"], len(asked), "declined" in declined["reasons"][0]) == ([], 1, True)
    assert pyctrl("stop").status == 0
    assert "pyctrl reset" in pyctrl("run", "task").err
    robot.reset()
    assert robot.run("task", confirm=lambda _: True, full_speed=True)["success"]
