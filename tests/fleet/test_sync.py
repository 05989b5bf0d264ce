import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fleet.syncing import crowd
from pyctrl.app.sync import sync
from pyctrl.learning.taste.ratings import Rating
from pyctrl.store import ratings
from pyctrl.store.recordings import write_recording
from pyctrl.store.store import Lesson, Store
from pyctrl.world.appearance import Appearance
from pyctrl.world.errors import PyctrlError
from pyctrl.world.face import Face
from pyctrl.world.frame import Frame, Intrinsics
from tests.support import box, shown, tower

DONE = {"success": True, "status": "complete", "reasons": [], "driver": "twin"}


class Robot(Store):
    def __init__(self, home, url):
        super().__init__(home)
        home.mkdir(exist_ok=True)
        self.home, self.url = home, url
        self.rng = np.random.default_rng(list(home.name.encode()))

    def teach(self, name="tower", ids="ab", **more):
        return self.revise(name, [Lesson(tower(self.rng, ids), "/home/ann/a.json")], **more)[0]

    def sync(self, **options):
        return sync(self.home, self.url, **options)

    def uids(self, name="tower"):
        return sorted(lesson.uid for lesson in self.lessons(name))


@pytest.fixture
def robots(tmp_path, url):
    return [Robot(tmp_path / name, url) for name in "abc"]


def moved(result):
    return sum(result["pushed"].values()), sum(result["pulled"].values())


def test_robots_that_are_killed_midway_end_with_the_same_records(tmp_path, url):
    result = crowd(tmp_path, url, 4, 1, 0)
    assert result["met"], result


@pytest.mark.parametrize("name", ["<script>", "../x", "'; DROP TABLE skills; -- %s :a"])
def test_a_skill_travels_once_under_any_name(robots, pyctrl, url, sql, name):
    a, b, _ = robots
    a.teach(name, kind="procedure")
    assert pyctrl("sync", url, "--home", a.home, "--json").json["pushed"]["demonstrations"] == 1
    assert name in pyctrl("sync", url, "--home", b.home).out
    assert (b.uids(name), b.skill(name).kind) == (a.uids(name), "procedure")
    assert sql("SELECT skill, source FROM demonstrations").fetchall() == [(name, "a.json")]
    assert moved(b.sync()) == (0, 0)


def test_only_its_own_run_since_the_last_change_proves_a_skill(robots):
    a, b, _ = robots
    a.teach()
    a.sync(), b.sync()
    a.add_run("tower", DONE)
    a.sync(), b.sync()
    assert (len(b.runs("tower", elsewhere=True)), b.runs("tower")) == (1, [])
    assert not b.is_proven("tower", "twin")
    b.add_run("tower", DONE)
    b.sync(), a.sync()
    assert a.is_proven("tower", "twin") and b.is_proven("tower", "twin")
    a.teach()
    began = b.arrival("tower")
    a.sync()
    assert b.sync()["changed"] == ["tower"]
    b.add_run("tower", DONE, began)
    assert not b.is_proven("tower", "twin")


def test_one_task_under_one_name_is_joined_and_another_is_kept_apart(robots):
    a, b, c = robots
    first, second = a.teach(), b.teach()
    (row,) = c.revise("tower", [Lesson(shown(box("b", 0.5, 0), still=[box("a", 0.5, 0.1)]), "")])
    for robot in (a, b, c, a, b):
        robot.sync()
    (_, apart), (_, other) = a.names(), c.names()
    assert a.uids() == b.uids() == c.uids(other) == sorted([first.uid, second.uid])
    assert c.uids() == a.uids(apart) == [row.uid]
    assert c.sync()["fleet_names"] == {"tower": apart, other: "tower"}


def test_what_is_forgotten_stays_so_here_and_stays_elsewhere(robots, tmp_path):
    a, b, _ = robots
    bad, good = a.teach(), a.teach()
    ratings.add(a, [Rating("ann", "cup", "mug", 1)])
    copy = Robot(shutil.copytree(a.home, tmp_path / "copy"), a.url)
    a.revise("tower", [], [bad])
    ratings.forget(a, "ann")
    for robot in (copy, a, b):
        robot.sync()
    assert (a.uids(), ratings.stored(a)) == ([good.uid], [])
    assert (b.uids(), len(ratings.stored(b))) == (sorted([bad.uid, good.uid]), 1)
    a.revise("tower", [], [good])
    b.add_run("tower", DONE)
    b.sync()
    assert (a.sync()["refused"], a.names()) == ([], [])


def test_each_robots_me_is_another_person(robots):
    a, b, _ = robots
    ratings.add(a, [Rating("me", "cup", "mug", 1)])
    ratings.add(b, [Rating("me", "cup", "mug", 0)])
    a.sync(), b.sync(), a.sync()
    assert [(r.person[:3], r.value) for r in ratings.stored(a)] == [("me", 1), ("me~", 0)]


def test_a_bad_record_blocks_no_other_and_is_taken_once_it_is_mended(robots, sql):
    a, b, _ = robots
    bad, good, lone = a.teach(), a.teach(), a.teach("lone")
    a.add_run("lone", DONE)
    a.sync()
    change = "UPDATE demonstrations SET demonstration = {} WHERE uid IN (%s, %s)".format
    sql(change("'[' || demonstration"), (bad.uid, lone.uid))
    sql("INSERT INTO records (uid, kind, skill, body) VALUES ('1', 'kind', 'tower', '[[')")
    assert (len(b.sync()["refused"]), b.uids(), b.names()) == (4, [good.uid], ["tower"])
    sql(change("substr(demonstration, 2)"), (bad.uid, lone.uid))
    sql("DELETE FROM records WHERE uid = '1'")
    b.sync()
    assert (b.sync()["refused"], b.uids()) == ([], a.uids())
    assert len(b.runs("lone", elsewhere=True)) == 1


def test_a_record_that_cannot_be_learned_blocks_no_other(robots, sql):
    a, b, _ = robots
    a.teach(kind="procedure")
    a.add_run("tower", DONE)
    a.sync()
    sql("UPDATE records SET body = replace(body, 'procedure', 'sweeping')")
    result = b.sync()
    assert ([row["kind"] for row in result["refused"]], moved(result)) == (["kind"], (0, 2))


def test_a_row_that_commits_after_a_later_one_is_not_passed_by(robots, sql):
    a, b, _ = robots
    a.teach()
    a.sync()
    record = {"uid": "0" * 32, "kind": "kind", "given": "procedure"}
    sql("BEGIN")
    query = "INSERT INTO records (uid, kind, skill, body) VALUES (%s, 'kind', 'tower', %s)"
    sql(query, (record["uid"], json.dumps(record)))
    a.teach()
    a.sync(), b.sync()
    sql("COMMIT")
    assert (moved(b.sync()), b.skill("tower").kind_given) == ((0, 1), True)


def test_a_database_that_lost_its_rows_is_filled_again(robots, sql):
    a, b, c = robots
    a.teach()
    a.sync()
    sql("TRUNCATE skills, records CASCADE")
    b.teach("other")
    b.sync(), a.sync(), c.sync()
    assert a.names() == c.names() == ["other", "tower"]


def filmed(robot):
    rng, camera = robot.rng, Intrinsics(width=640, height=480, fx=500, fy=500, cx=320, cy=240)
    color, depth = rng.integers(255, size=(480, 640, 3)), np.full((480, 640), 900, np.uint16)
    frames = [Frame(color.astype(np.uint8), depth, camera, None, t) for t in (0.0, 1.0, 2.0)]
    write_recording(robot.home / "r.mcap", frames, stills=True)
    face = Face(rng.integers(255, size=(16, 16, 4), dtype=np.uint8))
    looks = replace(Appearance.of(np.array([[200, 20, 20]])), face=face)
    printed = replace(box("b", 0.5, 0, bottom=0.04), appearance=looks)
    lesson = Lesson(shown(printed, still=[box("a", 0.5, 0)]), "", robot.home / "r.mcap")
    return robot.revise("tower", [lesson])[0], face


def test_images_leave_only_when_allowed_and_then_arrive_whole(robots, sql):
    a, b, _ = robots
    lesson, face = filmed(a)
    with a.changing_objects("red") as library:
        library.rename("red", "lid")
    a.sync(), b.sync()
    for table in ("records", "demonstrations", "skills"):
        assert "face" not in str(sql(f"SELECT * FROM {table}").fetchall())
    assert sql("SELECT * FROM pieces").fetchall() == []
    assert (b.lessons("tower")[0].recording, b.skill("tower").moved) == (None, ("lid",))

    def cut(activity, *_):
        if "recording" in activity:
            raise KeyboardInterrupt

    (a.home / "settings.toml").write_text("[fleet]\nimages = true")
    assert moved(a.sync(images=False)) == (0, 0)
    for robot in (a, b):
        with pytest.raises(KeyboardInterrupt):
            robot.sync(progress=cut)
        robot.sync()
    (arrived,) = b.lessons("tower")
    assert sql("SELECT count(*) FROM pieces").fetchone()[0] > 1
    assert arrived.recording.read_bytes() == lesson.recording.read_bytes()
    assert np.array_equal(arrived.demonstration.start["b"].face.rgba, face.rgba)
    assert moved(b.sync(images=True)) == (0, 0)


def test_a_damaged_recording_is_refused(robots, sql):
    a, b, _ = robots
    filmed(a)
    a.sync(images=True)
    sql("UPDATE pieces SET data = 'x' || substr(data, 2) WHERE number = 0")
    assert [row["kind"] for row in b.sync()["refused"]] == ["recording"]
    assert (b.lessons("tower")[0].recording, list(b.home.glob("*/*.mcap"))) == (None, [])


def test_a_sync_may_break_off_at_any_statement_and_never_holds_the_robots_store(robots):
    from sqlalchemy import Engine, event

    a, b, _ = robots
    b.teach()
    b.sync()
    a.teach()
    left = 0

    def failing(*_):
        nonlocal left
        with closing(sqlite3.connect(a.home / "store.sqlite3", timeout=0)) as db:
            db.execute("BEGIN EXCLUSIVE")
        if (left := left - 1) == 0:
            raise PyctrlError("Cut off.")

    event.listen(Engine, "after_cursor_execute", failing)
    try:
        for tries in range(1, 40):
            left = tries
            try:
                a.sync()
                break
            except PyctrlError:
                continue
    finally:
        event.remove(Engine, "after_cursor_execute", failing)
    b.sync()
    assert (5 < tries < 39, a.uids(), len(b.uids())) == (True, b.uids(), 2)
