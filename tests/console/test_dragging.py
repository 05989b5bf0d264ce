"""What is dragged in the view from above comes to rest as a real thing would."""

from dataclasses import replace

import numpy as np
import pytest

from pyctrl.app.dragging import Drag, demonstration, in_words, to_arrange
from pyctrl.learning.learn import learn
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.world.errors import BadInput
from pyctrl.world.geometry import wrap
from tests.support import box, can, scene, spots

BOWL = can("bowl", 0.5, 0.2, 0.14, 0.05)
BOWL = replace(BOWL, shape=replace(BOWL.shape, floor_m=0.005))
BAR = box("bar", 0.7, -0.2, (0.2, 0.03, 0.02))
START = scene(BOWL, BAR, box("a", 0.4, -0.1), box("b", 0.4, -0.3))


def ended(*drags, start=START):
    shown = demonstration(start, drags)
    return shown.start.after(shown.moves), in_words(shown)


@pytest.mark.parametrize(
    ("drag", "words", "bottom_m"),
    [
        (Drag("a", (0.405, -0.3)), "a on b", 0.04),
        (Drag("a", (0.435, -0.3)), "a beside b", 0.0),  # It would topple.
        (Drag("a", (0.54, 0.2)), "a in bowl", 0.005),  # It would catch on the rim.
        (Drag("bar", (0.5, 0.2)), "bar on bowl", 0.05),
        (Drag("a", (1.03, 0.0)), "a on the table", 0.0),  # Just beyond the edge.
    ],
)
def test_it_lands_on_in_or_beside(drag, words, bottom_m):
    end, said = ended(drag)
    assert (said, end[drag.object].stance.bottom_m) == ([words], pytest.approx(bottom_m))


def test_a_bar_spans_two_blocks_and_keeps_its_turn():
    end, said = ended(Drag("a", (0.4, -0.18)), Drag("bar", (0.4, -0.24), np.pi / 2))
    assert said[1] in ("bar on a and b", "bar on b and a")
    assert wrap(end["bar"].stance.heading_rad - np.pi / 2, 2) == pytest.approx(0)


@pytest.mark.parametrize("seed", range(10))
def test_nothing_floats_or_passes_through_another(seed):
    rng = np.random.default_rng(seed)
    ids = map(str, rng.permutation([o.id for o in START.things]))
    end, _ = ended(*(Drag(id, rng.normal((0.55, 0), 0.03), rng.uniform(0, 7)) for id in ids))
    for thing in end.things:
        others = [o for o in end.objects if o is not thing]
        assert not any(thing.touches(o, -0.003) for o in others)
        assert any(thing.is_on(o) or thing.is_in(o) for o in others)


@pytest.mark.parametrize(
    ("drags", "why"),
    [
        ([Drag("table", (0.5, 0))], "no loose object"),
        ([Drag("a", (0.5, 0)), Drag("a", (0.6, 0))], "twice"),
        ([Drag("a", (3, 0))], "would not stay"),
        ([Drag("b", (0.5, 0))], "a rests on b"),
    ],
)
def test_what_cannot_be_is_refused(drags, why):
    with pytest.raises(BadInput, match=why):
        ended(*drags, start=ended(Drag("a", (0.4, -0.3)))[0])


def test_a_container_that_looked_solid_is_not_taken_from_around_its_load():
    seen = scene(can("bowl", 0.5, 0.2, 0.14, 0.05), box("a", 0.5, 0.2, bottom=0.005))
    with pytest.raises(BadInput, match="a rests on bowl"):
        demonstration(to_arrange(seen), [Drag("bowl", (0.5, -0.2))])


def test_a_thing_put_back_is_no_move():
    assert demonstration(START, [Drag("a", (0.4, -0.1))]).moves == ()


def test_it_is_learned_and_done_from_another_start():
    skill = learn([demonstration(START, [Drag("a", (0.5, 0.2)), Drag("b", (0.5, 0.2))])])
    places = spots(np.random.default_rng(0), 4, 0.22)
    other, _ = ended(*(Drag(o.id, xy) for o, xy in zip(START.things, places, strict=True)))
    end = other.after(plan(skill, other, None, Options()).moves)
    assert (end["a"].is_in(end["bowl"]), end["b"].is_on(end["a"])) == (True, True)
