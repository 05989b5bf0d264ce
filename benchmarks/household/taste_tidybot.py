"""TidyBot's scenarios: the seen objects are on the shelves, and the unseen ones are loose."""

import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from benchmarks.data import dataset
from pyctrl.app.settings import Settings
from pyctrl.app.tidy import Tastes, suggest
from pyctrl.learning.taste.household import Household
from pyctrl.planning.taste.adopting import companion
from pyctrl.world.arrangements import Arrangement
from pyctrl.world.forms import Json
from pyctrl.world.sheets import name_key

_SETTINGS: dict[str, Json] = {
    "all experts": {},
    "without WordNet": {"wordnet": "none"},
    "without the model": {"model": "none"},
    "without either": {"wordnet": "none", "model": "none"},
    "as published, with WordNet": {"method": "published"},
}


def scenarios(held_out: bool) -> list[Json]:
    """Of each four, the first two were for development."""
    text = (dataset("tidybot") / "scenarios.yml").read_text("utf-8")
    every = import_module("yaml").safe_load(text)
    return [scenario for i, scenario in enumerate(every) if (i % 4 >= 2) == held_out]


def _shelves(scenario: Json) -> dict[str, list[str]]:
    seen = scenario["seen_placements"]
    return {r: [item for item, at in seen if at == r] for r in scenario["receptacles"]}


def accuracy(household: Household, cases: list[Json], seed: int) -> float:
    """The mean over scenarios, as TidyBot's authors take it."""
    shares = []
    for case in cases:
        arrangement = Arrangement(containers=_shelves(case), loose=case["unseen_objects"])
        found = suggest(household, arrangement, seed)["placements"]
        right = [found.get(item) == at for item, at in case["unseen_placements"]]
        shares.append(sum(right) / len(right))
    return sum(shares) / len(shares)


def adoption(household: Household, cases: list[Json]) -> Json:
    """As a sorting skill decides by names alone. The last container is not there."""
    counts = dict.fromkeys(("belonging", "right", "wrong", "strangers", "strangers_moved"), 0)
    for case in cases:
        *kept, _ = shelves = {r: list(map(name_key, own)) for r, own in _shelves(case).items()}
        bins = [shelves[name] for name in kept]
        for item, at in case["unseen_placements"]:
            taste = household.taste([name_key(item), *(name for own in bins for name in own)])
            mate = companion(taste, name_key(item), bins, False)
            counts["belonging" if at in kept else "strangers"] += 1
            if mate:
                verdict = "right" if mate in shelves[at] else "wrong"
                counts[verdict if at in kept else "strangers_moved"] += 1
    return counts


def measure(quick: bool, seed: int) -> Json:
    splits = {"development": scenarios(False), "held_out": scenarios(True)}
    result: Json = {"accuracy": {}, "hints": []}
    with tempfile.TemporaryDirectory() as home:
        for name, chosen in _SETTINGS.items():
            settings = Settings.model_validate({"taste": chosen})
            household = Tastes(Path(home), settings, tell=result["hints"].append).household
            shares = {split: accuracy(household, cases, seed) for split, cases in splits.items()}
            result["accuracy"][name] = shares
            if not chosen:
                result["sorting"] = adoption(household, splits["held_out"])
    return result | {"met": result["accuracy"]["all experts"]["held_out"] >= 0.8}


def describe(result: Json) -> Iterator[str]:
    yield "TidyBot, unseen objects put right (held out, development; target 80%):"
    for name, shares in result["accuracy"].items():
        yield f"  {name}: {shares['held_out']:.1%}, {shares['development']:.1%}"
    yield from (f"  An expert was absent. {hint}" for hint in dict.fromkeys(result["hints"]))
    yield (
        "  Sorting by names alone: of {belonging} things that have a bin, {right} go right "
        "and {wrong} wrong; of {strangers} that have none, {strangers_moved} are moved."
    ).format(**result["sorting"])
