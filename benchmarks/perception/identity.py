"""Whether objects are known again from one real frame to the next."""

from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np

from benchmarks.data import dataset
from pyctrl.perception.table import find_table
from pyctrl.perception.tracker import Tracker
from pyctrl.perception.view import View
from pyctrl.world.forms import Json
from pyctrl.world.frame import read_frame

# For each run from a fixed camera: what each frame's masks show, in the order of their numbers.
# The masks are the data set's; in test46 the jar has none of its own.
# The names, which say which object is which, are model-labelled.
_RUNS = {
    ("learn", 6): "tea red, red tea, red tea, tea red, tea red",
    ("learn", 17): "flat muesli, muesli flat, flat muesli, flat muesli, flat red muesli",
    ("learn", 33): "tin pot bowl printed mug, tin pot bowl, pot tin bowl, tin bowl pot, "
    "tin bowl pot, mug printed tin pot, tin mug printed pot, tin jar pot",
    ("test", 0): "muesli flat, muesli flat, muesli flat, muesli flat, tea flat",
    ("test", 20): "flat tea, flat muesli tea, muesli tea flat, flat muesli tea",
    ("test", 31): "tin coffee tube, tin tube coffee printed, tin tube jar printed, "
    "tin jar nuts mug printed, tin nuts jar mug",
    ("test", 45): "oats nuts jar red can tin packet, tin nuts oats packet red can, "
    "jar red tin oats can packet, tin oats red nuts jar packet can",
}


def _ids(kind: str, first: int, run: str) -> Iterator[dict[str, str | None]]:
    """For each frame and object, the id that covers most of its mask."""
    tracker, table = Tracker(), None
    for number, names in enumerate(run.split(", "), first):
        folder = dataset("osd") / f"{kind}{number:02}"
        frame, truth = read_frame(folder), cv2.imread(str(folder / "labels.png"), 0).ravel()
        look = tracker.look(View(frame, table := table or find_table(frame)))
        tracker.accept(look)
        things = [id for id in (*look.located, *look.new) if id in look.pixels]
        ids: dict[str, str | None] = {}
        for label, name in zip(np.unique(truth)[1:], names.split(), strict=True):
            shared = {id: int((truth[look.pixels[id]] == label).sum()) for id in things}
            best = max(shared, key=shared.__getitem__)
            ids[name] = best if shared[best] else None
        yield ids


def measure(quick: bool, seed: int) -> Iterator[Json]:
    known, mistaken = [], []
    for (kind, first), run in list(_RUNS.items())[: 2 if quick else None]:
        for before, now in pairwise(_ids(kind, first, run)):
            known += [bool(id and id == before[name]) for name, id in now.items() if name in before]
            mistaken += [id in before.values() for name, id in now.items() if name not in before]
    what = f"osd runs: % of {len(known)} objects known again"
    yield {"what": what, "value": 100 * np.mean(known), "least": 90}
    what = f"osd runs: newcomers taken for another, of {len(mistaken)}"
    yield {"what": what, "value": sum(mistaken)}
