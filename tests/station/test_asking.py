"""A question at the station: the lamp, the answers, and when the arm goes on."""

import shutil
from contextlib import closing, contextmanager, nullcontext

import pytest

from pyctrl import BadInput, Controller
from pyctrl.app.settings import read_settings
from pyctrl.app.station.dispatch import Dispatcher
from pyctrl.app.station.job import Job
from pyctrl.app.station.running import keep_tape
from pyctrl.app.station.station import Station
from pyctrl.planning.rules.answers import answers_from_json
from pyctrl.planning.rules.questions import Question
from pyctrl.planning.rules.requests import question_json
from pyctrl.sim.judge import Judge
from pyctrl.store.store import Store

TASK = """version = 1
about = "A block goes onto a card, but a can stands on it"
play = "rule"
hitch = [{ move = "can", on = "block" }]
[objects]
card = { card = [0.12, 0.12], rgb = [0.1, 0.1, 0.1] }
block = { box = [0.05, 0.05, 0.03], rgb = [0.1, 0.2, 0.9] }
can = { cylinder = [0.04, 0.03], rgb = [0.9, 0.1, 0.1], spare = true }
[[ways]]
steps = [{ move = "block", on = "card", loosely = true }]
"""


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    folder = tmp_path_factory.mktemp("taught")
    (task := tmp_path_factory.mktemp("task") / "task.toml").write_text(TASK)
    (folder / "settings.toml").write_text(
        "first_run_speed = 0.8\nspeed = 0.8\n[twin]\npace = 1000\n"
    )
    Controller(folder).teach("task", task=str(task), kind="rule")
    return folder


@contextmanager
def serving(home):
    with closing(Station(home, read_settings(home), serving=True)) as station:
        station.open(owner=True)
        (dispatcher := Dispatcher(station)).start()
        yield dispatcher


def press(dispatcher, *buttons, hold=False):
    did = [dispatcher.press(button, hold) for button in buttons]
    while dispatcher.station.lamp not in ("idle", "asking", "stopped"):
        dispatcher.work()
    return did[-1]


@pytest.fixture
def asked(taught, home):
    shutil.copytree(taught, home)
    with serving(home) as dispatcher:
        press(dispatcher, "run")
        yield dispatcher


def test_it_asks_is_shown_and_goes_on(asked, home, pyctrl):
    station = asked.station
    status, judge = station.status(), Judge(station.site.cell.twin)
    assert (status["state"], station.lamp) == ("waiting", "asking")
    assert status["question"] == "I don't know how to get the red can off the blue block."
    press(asked, "teach", "teach")
    assert (station.status()["question"], station.last["job"]) == (None, "run")
    assert station.last["success"]
    assert judge.faults() == []
    moves = [(t.action[0], t.shown) for t in Store(home).transitions("task")]
    assert moves == [("put_on", True), ("take_off", True), ("put_on", False)]
    keep_tape(station)
    assert pyctrl("replay", max(home.glob("tapes/*.zip")), "--json").json["same"]


def test_it_is_told_that_it_cannot_be_done_and_does_not_ask_again(asked):
    with pytest.raises(BadInput, match="no answer"):
        asked.perform(Job("answer", {"answer": "yes"}))
    assert press(asked, "run", hold=True) == "no"
    assert asked.station.lamp == "idle"
    assert asked.station.last["reasons"][0].startswith("You said that I cannot")


@pytest.mark.parametrize("break_in", ["stop", "restart"])
def test_after_a_break_the_question_stands_but_its_answer_moves_nothing(asked, home, break_in):
    with serving(home) if break_in == "restart" else nullcontext(asked) as dispatcher:
        if break_in == "stop":
            dispatcher.station.stop("a test")
            dispatcher.press("run", hold=True)
            dispatcher.work()
        assert dispatcher.station.lamp == "asking"
        press(dispatcher, "run", hold=True)
        assert (dispatcher.station.lamp, dispatcher.station.last["job"]) == ("idle", "answer")


@pytest.mark.parametrize(("hold", "risk"), [(False, 0.25), (True, None)])
def test_the_run_button_says_yes_or_no_to_a_risk(taught, home, hold, risk):
    shutil.copytree(taught, home)
    store, action = Store(home), ("put_on", "blue", "black-mark")
    question = Question("confirmation", frozenset(), action=action, risk=0.25)
    store.keep_experience("task", [], question_json(question, store.skill("task").rule, None))
    with serving(home) as dispatcher:
        assert dispatcher.station.status()["question"].startswith(
            "May I move blue onto black-mark?"
        )
        press(dispatcher, "run", hold=hold)
    answers = answers_from_json(store.equipped("task").experience.answers)
    assert (answers.verdicts, store.runs("task")) == (((action, risk),), [])
