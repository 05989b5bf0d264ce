import sqlite3
from contextlib import closing

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory

from pyctrl.store import schema
from pyctrl.store.recordings import Recording, write_recording
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput, PyctrlError
from tests.support import tower

LESSON = Lesson(tower(np.random.default_rng(0)), "a test")


@pytest.fixture
def recording(frames, tmp_path):
    write_recording(tmp_path / "r.mcap", frames, stills=True)
    return tmp_path / "r.mcap"


def test_a_recording_keeps_depth_exactly_and_the_rest_closely(frames, recording):
    for written, read in zip(frames, Recording(recording, "r"), strict=True):
        assert np.array_equal(read.depth, written.depth)
        assert np.abs(read.color.astype(int) - written.color).mean() < 2.5
        assert read.camera == written.camera
        assert np.array_equal(read.joints, written.joints)
        assert read.T_base_camera == pytest.approx(written.T_base_camera)


def test_other_programs_can_decode_a_recording_by_its_own_schemas(recording):
    with recording.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        (kind, _, _, depth), _ = reader.iter_decoded_messages(["/camera/depth"])
    assert (kind.name, depth.format, depth.data[1:4]) == ("foxglove.CompressedImage", "png", b"PNG")


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9999])
def test_a_cut_off_recording_is_refused(recording, share):
    whole = recording.read_bytes()
    recording.write_bytes(whole[: int(len(whole) * share)])
    with pytest.raises(BadInput, match="cut off"):
        Recording(recording, "r")


def test_a_flipped_bit_in_a_recording_is_noticed(recording):
    data = bytearray(recording.read_bytes())
    data[len(data) // 8] ^= 1
    recording.write_bytes(data)
    with pytest.raises(BadInput, match="damaged"):
        list(Recording(recording, "r"))


def test_a_failure_while_learning_changes_nothing(tmp_path, recording, monkeypatch):
    store = Store(tmp_path)
    store.revise("tower", [LESSON])
    monkeypatch.setattr("pyctrl.store.store.learn", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store.revise("tower", [Lesson(LESSON.demonstration, "more", recording)])
    assert len(store.lessons("tower")) == 1
    assert not list((tmp_path / "recordings").iterdir())


def test_a_migration_keeps_the_data_and_an_older_pyctrl_then_refuses(tmp_path, monkeypatch):
    store = Store(tmp_path)
    store.revise("tower", [LESSON])
    with monkeypatch.context() as later:
        later.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ("CREATE TABLE more (a)",)))
        assert store.skill("tower").moved == ("b", "c")
    with pytest.raises(BadInput, match="newer pyctrl"):
        store.names()


def test_a_migration_that_fails_is_undone(tmp_path, monkeypatch):
    store = Store(tmp_path)
    store.revise("tower", [LESSON])
    with monkeypatch.context() as later:
        later.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ("DROP TABLE runs", "nonsense")))
        with pytest.raises(PyctrlError):
            store.names()
    assert store.runs("tower") == []
    with closing(sqlite3.connect(tmp_path / "store.sqlite3")) as db:
        assert schema.version(db) == len(schema.MIGRATIONS)


def test_a_damaged_store_is_reported_and_left_alone(tmp_path):
    (tmp_path / "store.sqlite3").write_bytes(b"not a database" * 100)
    with pytest.raises(PyctrlError, match="Cannot use the store"):
        Store(tmp_path).revise("tower", [LESSON])
    assert (tmp_path / "store.sqlite3").read_bytes() == b"not a database" * 100
