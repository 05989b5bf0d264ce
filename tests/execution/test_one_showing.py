"""From one film to a finished run, through the commands' own store, plan and executor."""

from contextlib import closing

import pytest

from benchmarks.trials import trial
from pyctrl.app.sites.twin import TwinCell
from pyctrl.store.store import Store
from pyctrl.world.progress import silent


@pytest.mark.parametrize(
    ("task", "kind"), [("hanoi", "procedure"), ("bowls", "sorting"), ("domino", "turn-taking")]
)
def test_each_kind_is_told_from_one_film_and_done(tmp_path, task, kind):
    store = Store(tmp_path)
    with closing(TwinCell(task, 105)) as cell, store.scratch() as scratch:
        store.revise(task, [cell.lesson(0, 0, scratch, silent)])
        assert store.skill(task).kind == kind
        result = trial(cell, store.skill(task), 1)  # In Hanoi, the person has begun otherwise.
    assert result["passed"], result["why"]
    assert result["moves"] > 0
