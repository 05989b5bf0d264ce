"""A run looks for what it misses, and fetches it."""

import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pyctrl import Controller
from pyctrl.app.diagnostics import tapes
from pyctrl.app.settings import Settings, read_settings
from pyctrl.app.sites import twin as site
from pyctrl.planning.bringing import loaded
from pyctrl.planning.options import Options
from pyctrl.planning.visiting import NoWay, drive
from pyctrl.sim.judge import Judge
from pyctrl.world.arms import GROUND, load_robot
from pyctrl.world.geometry import pose
from pyctrl.world.mobile import Base, mounted
from pyctrl.world.scene import Scene
from tests.support import box, example, write_frame

SETTINGS = """speed = 1.0
[camera]
on = "hand"
[base]
driver = "twin"
speed_m_s = 1.0
turn_rad_s = 2.0
[places]
hall = { base = [0, -1.3, 0] }
sideboard = { base = [0, 1.0, 0], at = [0.6, 1.15, 0] }
corner = { at = [0.5, -0.45, 0] }
[twin]
sideboards = [[0.6, 1.15]]
mislaid = { upper = [0.55, 1.15] }
"""


def test_it_looks_where_it_is_likeliest_and_then_on(pyctrl, home, tmp_path, monkeypatch):
    home.mkdir()
    (home / "settings.toml").write_text(SETTINGS)
    with closing(site.TwinCell("stack", 0, read_settings(home))) as cell:
        devices = cell.new_start(0)
        for name, upper in (("a", (0.55, -0.1, 0.02)), ("b", (0.5, 0.1, 0.06))):
            cell.twin.reset({"lower": pose((0.5, 0.1, 0.021)), "upper": pose(upper)})
            write_frame(tmp_path / name, devices.frame())
    pyctrl("teach", "stack", "--snapshots", tmp_path / "a", tmp_path / "b")
    rows = ["time,place,item"]
    for hours, row in enumerate(("corner,red", "sideboard,red", "hall,"), 1):
        rows.append(f"{(datetime.now(UTC) - timedelta(hours=hours)).isoformat()},{row}")
    (tmp_path / "seen.csv").write_text("\n".join(rows))
    pyctrl("sightings", "import", tmp_path / "seen.csv")
    judges, asked, start = [], [], site.TwinCell.new_start

    def judged(cell, seed):
        devices = start(cell, seed)
        judges.append(Judge(cell.twin))
        return devices

    monkeypatch.setattr(site.TwinCell, "new_start", judged)
    run = Controller(home, seed=1).run
    outcome = run("stack", full_speed=True, confirm=lambda words: not asked.append(words))
    assert (outcome["success"], judges[0].faults()) == (True, [])
    looks = [(look["place"], look["found"]) for look in outcome["looks"]]
    assert looks == [("corner", []), ("sideboard", ["red"])]
    assert [words.split()[3] for words in asked[:4]] == ["to", "back", "to", "sideboard"]
    pyctrl("objects", "name", "red", "brick")
    assert pyctrl("where", "brick", "--json").json["places"][0]["place"] == "table"
    counts = {p["place"]: p["looks"] for p in pyctrl("sightings", "--json").json["places"]}
    assert (counts["corner"], counts["sideboard"], counts["hall"]) == (2, 3, 1)
    with zipfile.ZipFile(next((home / "tapes").iterdir())) as tape:
        assert tapes.replay(tape, "The tape")["differences"] == []


def test_the_base_makes_a_detour_only_in_a_known_room_and_minds_its_load():
    robot, stand = (
        mounted(load_robot("ur5e"), Base(area_min=(-1, -1), area_max=(1, 2))),
        (0, 1.6, 0),
    )
    floor = GROUND.at(pose((0, 0, -0.75)) @ GROUND.T_base_object)
    stool = replace(box("stool", 0, 0.8, (0.2, 0.2, 0.4), bottom=-0.75), fixed=True)
    scene = Scene((floor, stool))
    with pytest.raises(NoWay, match="--scene"):
        drive(robot, scene, Options(), np.array(stand), False)
    (path,) = drive(robot, scene, Options(), np.array(stand), True)
    assert path[-1, :3] == pytest.approx(stand, abs=0.05)
    assert np.linalg.norm(path[:, :2] - (0, 0.8), axis=1).min() > 0.35
    rod, tip = box("rod", 0, 0, (0.03, 0.03, 0.3)), robot.tool(robot.home)[:3, 3]
    under = box("under", *tip[:2], bottom=tip[2] - 0.2)
    arms = robot, loaded(robot, rod, pose((0, 0, 0.14), np.diag([1, -1, -1])))
    free = [a.core.is_free(a.home, 0.03, [under.body()], [under.T_base_object]) for a in arms]
    assert free == [True, False]


@pytest.mark.parametrize(
    ("camera", "place", "words"),
    [
        ("stand", {"shelf": {"at": [0, 0.5, 0]}}, "camera.on"),
        ("hand", {"shelf": {"base": [0, 1, 0]}}, "base.driver"),
        ("hand", {"Table": {"at": [0, 0.5, 0]}}, "workplace"),
        ("hand", {"shelf": {}}, "give at"),
    ],
)
def test_a_place_that_cannot_be_seen_is_refused(camera, place, words):
    with pytest.raises(ValueError, match=words):
        Settings.model_validate({"camera": {"on": camera}, "places": place})


def test_the_manuals_places_are_accepted(tmp_path):
    (tmp_path / "settings.toml").write_text(example("whereabouts.md", "toml"))
    assert read_settings(tmp_path).places
