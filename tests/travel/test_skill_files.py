"""`export` and `import`."""

import gzip
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyctrl.app import travel
from pyctrl.learning.skill import KINDS, skill_json
from pyctrl.planning.options import Options
from pyctrl.planning.planner import plan
from pyctrl.store import parcel, records
from pyctrl.store.store import Lesson, Store
from pyctrl.world.errors import BadInput
from pyctrl.world.forms import plan_json
from pyctrl.world.symbols import Transition
from tests import motions
from tests.learning import test_piles
from tests.planning import test_procedures, test_relations, test_responses, test_sweeping
from tests.planning.test_rule_skills import pulled
from tests.support import shown, tower

RELEASED = Path(__file__).parents[1] / "released" / "letters.skill.json"
SHOWN = {
    "end-state": lambda rng: [motions.pouring(rng) for _ in range(2)],
    "procedure": lambda _: [test_procedures.showing(test_procedures.SOLUTION)],
    "sorting": lambda _: [shown(*test_responses.SORTED, still=test_responses.BINS)],
    "turn-taking": lambda rng: [test_responses.game(rng)],
    "rule": lambda rng: [pulled(rng, ids) for ids in ("ab", "cde", "fg")],
    "sweeping": lambda _: [test_sweeping.shown("pan")],
    "clearing": lambda _: test_piles.shown("clearing")[:1],
    "relation": lambda _: [test_relations.showing(*p, bottom=0.005) for p in test_relations.cups()],
}


def store_in(folder):
    folder.mkdir(exist_ok=True)
    return Store(folder)


def teach(store, name, seed=0, ids="abc"):
    store.revise(name, [Lesson(tower(np.random.default_rng(seed), ids), "/home/ana b/shown.json")])


def planned(store, name, scene):
    return plan_json(replace(plan(store.equipped(name), scene, None, Options()), planning_s=0))


@pytest.fixture
def first(tmp_path):
    return store_in(tmp_path / "first")


@pytest.fixture
def second(home):
    return store_in(home)


@pytest.fixture
def file(first, tmp_path):
    teach(first, "tower")
    return Path(travel.export(first, "tower", tmp_path)["file"])


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_arrives_as_it_was_and_plans_as_before(first, second, tmp_path, kind):
    lessons = [Lesson(one, "a test") for one in SHOWN[kind](np.random.default_rng(0))]
    first.revise("it", lessons, kind=kind)
    first.keep_experience("it", [Transition(("a",), frozenset(), None, frozenset())], None)
    travel.export(first, "it", tmp_path / "file")
    assert travel.import_(second, tmp_path / "file")["kind"] == kind
    assert skill_json(second.equipped("it")) == skill_json(first.equipped("it"))
    start = lessons[0].demonstration.start
    assert planned(second, "it", start) == planned(first, "it", start)


def test_it_is_unproven_on_arrival_and_a_second_import_changes_nothing(first, second, file, pyctrl):
    done = {"success": True, "status": "complete", "reasons": [], "driver": "twin"}
    first.add_run("tower", done)
    travel.export(first, "tower", file)
    assert pyctrl("import", file, "--json").json["status"] == "new"
    assert first.is_proven("tower", "twin") and not second.is_proven("tower", "twin")
    second.add_run("tower", done)
    assert "nothing new" in pyctrl("import", file).out
    assert second.is_proven("tower", "twin") and len(second.lessons("tower")) == 1
    teach(first, "tower", seed=1)
    travel.export(first, "tower", file)
    assert pyctrl("import", file, "--json").json["added"] == {"demonstration": 1}
    assert not second.is_proven("tower", "twin")


def test_a_name_that_is_taken_is_never_mixed(second, file, pyctrl):
    teach(second, "tower", ids="xy")
    teach(second, "mine", ids="xy")
    for more in ((), ("--as", "mine")):
        refused = pyctrl("import", file, *more)
        assert (refused.status, "--as" in refused.err) == (2, True)
    copies = [pyctrl("import", file, "--as", "theirs", "--json").json for _ in range(2)]
    assert [copy["status"] for copy in copies] == ["new", "unchanged"]
    assert [len(second.lessons(name)) for name in second.names()] == [1, 1, 1]


@pytest.mark.parametrize("name", ["../x", "<script>", "/", "-rf", "塔" * 100], ids=range(5))
def test_any_name_gives_a_file_in_this_folder(first, second, tmp_path, monkeypatch, pyctrl, name):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    teach(second, name)
    told = pyctrl("export", "--json", "--", name).json
    (written,) = Path().iterdir()
    assert told["file"] == written.name and written.name[0].isalnum()
    assert travel.import_(first, written)["skill"] == name
    assert "ana b" not in written.read_text() and "/home" not in written.read_text()


def test_no_other_file_is_written_over(second, home, pyctrl):
    teach(second, "tower")
    assert pyctrl("export", "tower", "--out", home / "store.sqlite3").status == 2
    assert second.names() == ["tower"]


def test_a_file_that_is_cut_or_has_a_bit_flipped_is_refused(second, file):
    whole, rng = file.read_bytes().rstrip(), np.random.default_rng(0)
    for at in [*range(0, 130, 3), *rng.integers(len(whole), size=60)]:
        flipped = bytearray(whole)
        flipped[at] ^= 1 << rng.integers(8)
        for damaged in (whole[:at], flipped):
            file.write_bytes(damaged)
            with pytest.raises(BadInput):
                travel.import_(second, file)
    assert second.names() == []


def test_a_file_that_was_saved_anew_is_read(second, file):
    text = json.dumps(json.loads(file.read_text()), indent=2, sort_keys=True)
    file.write_text(text.replace("\n", "\r\n"), "utf-16")
    assert travel.import_(second, file)["status"] == "new"


def sealed(records):
    """With a checksum that fits."""
    head = {"format": parcel.FORMAT, "name": "tower", "records": records}
    return json.dumps(head | {"sha256": parcel.Parcel("tower", records).checksum()})


ABSURD = {
    "Update pyctrl": lambda text, _: text.replace("skill-file/1", "skill-file/2"),
    "larger than 32 MB": lambda *_: " " * (parcel.MAX_BYTES + 1),
    "Unpack it": lambda *_: gzip.compress(bytes(10**6)),
    "values": lambda *_: "[" + "0," * parcel.MAX_VALUES + "0]",
    "nested": lambda *_: "[" * 100_000,
    "damaged": lambda text, _: text.replace("0.04", "NaN", 1),
    "5,000 demonstrations": lambda *_: sealed([{"kind": "demonstration"}] * 5001),
    "no demonstration": lambda *_: sealed([]),
    "record 2": lambda _, good: sealed([good, good | {"uid": "0" * 32, "demonstration": {}}]),
    "twin_task": lambda _, good: sealed([good | {"twin_task": "../x.toml", "twin_seed": 0}]),
}


@pytest.mark.parametrize("cause", ABSURD)
def test_an_absurd_file_is_refused_with_its_cause(second, file, pyctrl, cause):
    made = ABSURD[cause](file.read_text(), parcel.read(file).records[0])
    file.write_bytes(made if isinstance(made, bytes) else made.encode())
    refused = pyctrl("import", file)
    assert (refused.status, cause in refused.err, second.names()) == (2, True, [])


def test_a_released_file_opens_and_plans(second):
    assert travel.import_(second, RELEASED)["skill"] == "letters"
    found = planned(second, "letters", second.lessons("letters")[0].demonstration.start)
    assert (found["status"], len(found["moves"]), found["uncertain"]) == ("complete", 4, [])


def test_a_skill_that_goes_by_prints_never_runs_without_them(first, second, tmp_path):
    travel.import_(first, RELEASED)
    with pytest.raises(BadInput, match="--images"):
        travel.export(first, "letters", tmp_path / "file")
    records.take_in(second, "letters", records.read(first, "letters"), "as sync brings it")
    start = first.lessons("letters")[0].demonstration.start
    blocked = planned(second, "letters", start)
    assert blocked["status"] == "blocked" and "--images" in blocked["reasons"][0]
    travel.export(first, "letters", tmp_path / "file", images=True)
    assert travel.import_(second, tmp_path / "file")["status"] == "updated"
    assert planned(second, "letters", start) == planned(first, "letters", start)
    assert len(second.objects()) == len(first.objects()) == 5


def test_pictures_are_in_the_file_only_if_asked_for(first, second, tmp_path):
    travel.import_(first, RELEASED)
    whole = first.lessons("letters")[0].demonstration
    others = {move.object for move in whole.moves[1:]}
    start = replace(whole.start, objects=[o for o in whole.start.objects if o.id not in others])
    second.revise("one", [Lesson(replace(whole, start=start, moves=whole.moves[:1]), "a test")])
    for images in (False, True):
        told = travel.export(second, "one", tmp_path / "file", images=images)
        assert ('"face"' in (tmp_path / "file").read_text()) == images == (not told["notes"])
