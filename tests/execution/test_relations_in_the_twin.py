"""A relation through the twin's camera and arm."""

from contextlib import closing

import numpy as np

from benchmarks.trials import trial
from pyctrl.app.sites.twin import TwinCell
from pyctrl.learning.learn import learn
from pyctrl.sim.layout import demonstration
from pyctrl.world.scene import Demonstration, Move, Scene, SceneObject


def test_an_unseen_thing_goes_into_an_unseen_container():
    with closing(TwinCell("put-in", 0)) as cell:
        task, props, shown = cell.twin.task, cell.twin.props, []
        for i in range(3):  # As a tracker would give them, which spares the filming.
            script = demonstration(task, props, task.shown_way(i), np.random.default_rng(i))
            things = tuple(SceneObject(id, props[id].shape, T) for id, T in script.start.items())
            shown.append(Demonstration(Scene(things), tuple(Move(*m) for m in script.moves)))
        outcome = trial(cell, learn(shown), 0)
        assert outcome["passed"], outcome["why"]
