from contextlib import closing

import pytest

from pyctrl.app.sites.twin import TwinCell
from pyctrl.perception.demonstrations import cut
from pyctrl.world.arms import load_robot
from tests.support import box, can, lay_out, nearest, twin_with

ROBOT = load_robot("ur5e")


@pytest.fixture(scope="module")
def filmed():
    with closing(TwinCell("tower", 40)) as cell:
        recording = cell.demonstrate(0, 0)
        start = cell.twin.layout()
        return list(recording), start, cell.twin.layout()


def test_a_film_is_cut_into_its_moves_through_the_hand(filmed):
    frames, start, end = filmed
    shown = cut(frames, ROBOT, stills=False)
    assert len(shown.start.things) == 4
    assert not shown.notes
    for move, name in zip(shown.moves, ["second", "third", "fourth"], strict=True):
        assert shown.start[move.object].position == pytest.approx(start[name][:3, 3], abs=0.007)
        assert move.T_base_object[:3, 3] == pytest.approx(end[name][:3, 3], abs=0.007)


def test_a_film_that_stops_early_ends_in_mid_move(filmed):
    frames, start, _ = filmed
    shown = cut(frames[:15], ROBOT, stills=False)
    (move,) = shown.moves
    assert move.unfinished
    assert move.object == nearest(shown.start.things, start["second"][:3, 3]).id
    assert "mid-move" in shown.notes[0]


def test_stills_report_what_appears_vanishes_or_is_turned_over(tmp_path):
    tall, away = box("tall", 0.62, 0.2, (0.05, 0.04, 0.11)), box("comes", 3, 0)
    before = [can("moves", 0.45, -0.2), box("goes", 0.62, -0.15), tall, away]
    colours = {
        "moves": (0.9, 0.1, 0.1),
        "goes": (0.1, 0.8, 0.1),
        "tall": (0.1, 0.1, 0.9),
        "comes": (0.9, 0.9, 0.1),
    }
    with twin_with(tmp_path, before, colours) as (cell, devices):
        first = devices.frame()
        lying = tall.T_base_object[:, [2, 1, 0, 3]] * (1, 1, -1, 1)
        lying[2, 3] = 0.025
        lay_out(
            cell, can("moves", 0.45, 0), box("goes", 3, 0), tall.at(lying), box("comes", 0.62, 0)
        )
        shown = cut([first, devices.frame()], ROBOT, stills=True)
    assert [move.object for move in shown.moves] == ["red"]
    assert sorted(note.split(",")[0] for note in shown.notes) == [
        "blue was turned over",
        "green vanished",
        "yellow appeared",
    ]
