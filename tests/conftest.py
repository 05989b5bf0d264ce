import json
import os
from dataclasses import dataclass

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LP_NUM_THREADS", "1")

import pytest

from benchmarks.data import DATA
from pyctrl.cli.main import execute
from tests.support import box, lay_out, twin_with, write_frame

# Files go to the workers in this order, so that no long one is left for the end.
SLOW = ("test_motions", "test_serve", "test_one_showing", "test_commands", "test_in_the_twin")
SLOW += ("test_arms", "test_real_data", "test_supervisor", "test_actions", "test_real_tables")
SLOW += ("test_page", "test_seeking")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: (*SLOW, item.path.stem).index(item.path.stem))


@pytest.fixture
def data():
    if not (DATA / "osd").is_dir():
        pytest.skip(f"the public data is not in {DATA}; set PYCTRL_DATA")
    return DATA


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("PYCTRL_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@dataclass
class Printed:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def pyctrl(capsys):
    def command(*arguments):
        status = execute([str(argument) for argument in arguments])
        return Printed(status, *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def frames(tmp_path_factory):
    """Frames from the twin, before and after a block is stacked on another."""
    lower = box("lower", 0.5, 0.1, (0.06, 0.06, 0.04))
    colours = {"lower": (0.1, 0.2, 0.9), "upper": (0.9, 0.1, 0.1)}
    folder = tmp_path_factory.mktemp("task")
    with twin_with(folder, [lower, box("upper", 0.55, -0.12)], colours) as (cell, devices):
        before = devices.frame()
        lay_out(cell, lower, box("upper", 0.5, 0.1, bottom=0.04))
        return before, devices.frame()


@pytest.fixture
def stills(frames, tmp_path):
    folders = tmp_path / "before", tmp_path / "after"
    for frame, folder in zip(frames, folders, strict=True):
        write_frame(folder, frame)
    return folders
