import copy
from unittest.mock import MagicMock

import numpy as np
import pytest

from pyctrl.app.settings import Settings
from pyctrl.app.station import running
from pyctrl.app.station.job import Job, Paused
from pyctrl.planning.rules.answers import Answers, answers_from_json
from pyctrl.store import records
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput, PyctrlError
from tests.released.test_homes import opened
from tests.support import tower


@pytest.fixture
def other(tmp_path):
    (tmp_path / "other").mkdir()
    return Store(tmp_path / "other")


def test_copies_of_a_released_store_name_their_records_alike_and_for_good(tmp_path):
    opened(tmp_path / "a", "3").relearn("near")
    opened(tmp_path / "b", "3")
    a, b = ([r["uid"] for r in records.read(Store(tmp_path / h), "near")] for h in "ab")
    assert a == b and len(set(a)) == 5


def test_a_no_travels_and_a_yes_does_not_and_neither_replaces_an_answer(tmp_path, other):
    store = Store(tmp_path)
    store.revise("t", [Lesson(tower(np.random.default_rng(0), "ab"), "")])
    records.take_in(other, "t", records.read(store, "t"), "a file")
    given = Answers(((None, frozenset({("on", "a")})),), (("broken", True),))
    theirs = given.with_verdict(("x",), None).with_verdict(("y",), 0.5).with_verdict(("z",), None)
    for where, answers in ((store, theirs), (other, Answers().with_verdict(("z",), 0.1))):
        with where.ledger("t", write=True) as ledger:
            ledger.keep_answers(answers.json())
    records.take_in(other, "t", records.read(store, "t"), "a file")
    with other.ledger("t") as ledger:
        expected = given.with_verdict(("x",), None).with_verdict(("z",), 0.1)
        assert answers_from_json(ledger.answers) == expected


def test_one_bad_field_refuses_all_the_records(home, other):
    opened(home, "3")
    good = records.read(Store(home), "near")
    for index in (0, -1):
        for key in good[index]:
            for value in ([], {"format": 1}, "\0", 1e999):
                bad = copy.deepcopy(good)
                bad[index][key] = value
                with pytest.raises(BadInput):
                    records.take_in(other, "near", bad, "a file")
    assert other.names() == []


@pytest.mark.parametrize("how", ["watch", "go_on"])
def test_no_run_starts_by_itself_with_a_skill_that_arrived_meanwhile(
    tmp_path, other, monkeypatch, how
):
    store, rng, runs = Store(tmp_path), np.random.default_rng(0), []

    def arrive():
        other.revise("t", [Lesson(tower(rng, "ab"), "")])
        records.take_in(store, "t", records.read(other, "t"), "a file")

    def once(station, job, *_):
        assert not runs
        runs.append(job)
        station.paused = Paused(job.options, None)
        arrive()
        return {"success": True, "reasons": []}

    arrive()
    station = MagicMock(store=store, home=tmp_path, settings=Settings(), paused=None)
    monkeypatch.setattr(running, "Watch", MagicMock())
    monkeypatch.setattr(running, "_once", once)
    with pytest.raises(PyctrlError, match="stays still"):
        for _ in range(2):
            running.run(station, Job("run", {"skill": "t", how: True}))
    assert len(runs) == 1
