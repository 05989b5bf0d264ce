"""Skills that are done step by step, on poses."""

import numpy as np
import pytest

from pyctrl.learning.learn import learn
from pyctrl.learning.skill import skill_from_json, skill_json
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.arms import load_robot
from pyctrl.world.scene import Demonstration, Move
from tests.support import box, can, scene

PADS = {"A": (0.5, 0.18), "B": (0.5, 0.0), "C": (0.5, -0.18)}
ELSEWHERE = {"A": (0.4, -0.1), "B": (0.62, 0.2), "C": (0.6, -0.15)}
SOLUTION = ["1C", "2B", "1B", "3C", "1A", "2C", "1C"]


def table(moves, pads=PADS):
    """The Tower of Hanoi after some moves."""
    piles = {"A": list("321"), "B": [], "C": []}
    for disc, pad in moves:
        next(pile for pile in piles.values() if disc in pile).remove(disc)
        piles[pad].append(disc)
    discs = [
        can(disc, *pads[pad], 0.025 + 0.015 * int(disc), 0.03, bottom=0.005 + 0.03 * level)
        for pad, pile in piles.items()
        for level, disc in enumerate(pile)
    ]
    return scene(*(box(id, *xy, (0.11, 0.11, 0.005)) for id, xy in pads.items()), *discs)


def showing(moves, pads=PADS):
    poses = [table(moves[: i + 1], pads)[move[0]].T_base_object for i, move in enumerate(moves)]
    return Demonstration(table([], pads), tuple(map(Move, (move[0] for move in moves), poses)))


def spelled(result, pads=PADS):
    return [
        move.object + min(pads, key=lambda id: np.linalg.norm(move.T_base_object[:2, 3] - pads[id]))
        for move in result.moves
    ]


HANOI = skill_from_json(skill_json(learn([showing(SOLUTION)])), "a test")


@pytest.mark.parametrize("done", range(8))
def test_it_carries_on_from_any_step_wherever_the_landmarks_lie(done):
    result = plan(HANOI, table(SOLUTION[:done], ELSEWHERE), None, Options())
    assert spelled(result, ELSEWHERE) == SOLUTION[done:]
    assert result.status == ("complete" if done < 7 else "already_done")


@pytest.mark.parametrize("done", range(1, 8))
def test_another_first_move_changes_the_course(done):
    other = [move.translate(str.maketrans("BC", "CB")) for move in SOLUTION]
    assert spelled(plan(HANOI, table(other[:done]), None, Options())) == other[done:]


def test_every_step_has_its_motion():
    result = plan(HANOI, table([]), load_robot("ur5e"), Options())
    assert (spelled(result), len(result.motions)) == (SOLUTION, 7)


def test_a_table_at_no_step_is_left_alone():
    result = plan(HANOI, table(["1B", "2B"]), None, Options())
    assert result.status == "blocked"
    assert "1 on 2, 2 on 3, 3 on A" in result.reasons[0]


def test_a_missing_landmark_is_named():
    start = scene(*(o for o in table([]).things if o.id != "B"))
    assert plan(HANOI, start, None, Options()).reasons == ("B is not in the scene.",)


def test_a_stranger_on_a_place_stops_it_at_that_step():
    start = scene(*table([]).things, box("stranger", *PADS["B"], bottom=0.005))
    result = plan(HANOI, start, None, Options())
    assert (result.status, spelled(result)) == ("partial", ["1C"])
    assert result.reasons[0].startswith("Step 2: 2 cannot go to its place, which is taken by str")


def test_a_round_trip_is_done_once():
    there_and_back = ["1B", "2C", "3C", "1A", "3B", "1C", "3A", "1B", "2A", "1A"]
    skill, memory = learn([showing(there_and_back)]), Memory()
    assert len(plan(skill, table([]), None, Options(), memory).moves) == 10
    plan(skill, table(there_and_back[:-1]), None, Options(), memory)
    assert plan(skill, table([]), None, Options(), memory).status == "already_done"


def test_a_second_demonstration_settles_the_kind():
    assert "show it again by other steps" in HANOI.notes[0]
    again = learn([showing(SOLUTION), showing(SOLUTION, ELSEWHERE)])
    assert (again.kind, again.notes) == ("procedure", ())
    shortcut = ["1B", "2B", "3C", "2C", "1C"]
    assert learn([showing(SOLUTION), showing(shortcut)]).kind == "end-state"


def test_setting_aside_or_mending_a_move_makes_no_procedure():
    a, b = box("a", 0.5, 0.1), box("b", 0.5, -0.1)
    swap = [box("a", 0.65, 0), box("b", 0.5, 0.1), box("a", 0.5, -0.1)]
    mended = [box("a", 0.5, -0.1, bottom=0.04), box("a", 0.5, -0.17)]
    for ends in (swap, mended):
        moves = tuple(Move(o.id, o.T_base_object) for o in ends)
        assert learn([Demonstration(scene(a, b), moves)]).kind == "end-state"


def test_a_second_demonstration_settles_what_a_place_belongs_to():
    def shown(jar_y):
        start = scene(can("jar", 0.5, jar_y), box("a", 0.65, 0.25), box("b", 0.65, -0.25))
        ends = box("a", 0.5, 0.0), box("b", 0.5, 0.0, bottom=0.04)
        return Demonstration(start, tuple(Move(o.id, o.T_base_object) for o in ends))

    assert learn([shown(0.08)], "procedure").steps[0].reference == "jar"
    assert learn([shown(0.2), shown(0.08)], "procedure").steps[0].reference is None
    skill = learn([shown(0.2), shown(0.08)], "procedure")
    start = shown(-0.2).start
    goals = [move.T_base_object[:3, 3] for move in plan(skill, start, None, Options()).moves]
    assert np.allclose(goals, [(0.5, 0, 0.02), (0.5, 0, 0.06)], atol=0.002)
