"""Predicting which things a person keeps together."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from pyctrl.app.settings import TasteSettings
from pyctrl.app.tidy_experts import experts
from pyctrl.learning.taste.experts import Opinion, Spelling
from pyctrl.learning.taste.factors import factorise
from pyctrl.learning.taste.household import Household
from pyctrl.learning.taste.prediction import predict
from pyctrl.learning.taste.questions import most_telling
from pyctrl.learning.taste.ratings import as_shelved
from pyctrl.learning.taste.taste import Taste, taste_from_json, taste_json
from pyctrl.learning.taste.taxonomy import Taxonomy
from pyctrl.learning.taste.wordnet import WordNet
from pyctrl.world.errors import BadInput

NAMES = list("abcdefgh")
TASTES = [as_shelved(shelves) for shelves in (["abcd", "efgh"], ["abef", "cdgh"])]


def crowd(people=40):
    rng = np.random.default_rng(0)
    return [{b: v for b, v in TASTES[i % 2].items() if rng.random() < 0.5} for i in range(people)]


@pytest.mark.parametrize("published", [False, True])
def test_a_few_ratings_tell_a_new_persons_whole_taste(published):
    factors = factorise(crowd(), published)
    for taste in TASTES:
        few = {both: taste[both] for both in combinations("aceg", 2)}
        assert factors.predict(few).round().tolist() == [taste[both] for both in factors.pairs]


def test_the_chosen_question_is_the_one_that_leaves_least_variance():
    factors = factorise(crowd())

    def left(both):
        covariance = factors.person({both: 1.0})[1]
        return np.trace(factors.vectors @ covariance @ factors.vectors.T)

    chosen, _ = most_telling(factors, {}, factors.pairs)
    assert left(chosen) == pytest.approx(min(map(left, factors.pairs)))
    assert TASTES[0][chosen] != TASTES[1][chosen]


def test_the_published_expert_follows_its_equation():
    nu = np.array([[1, 0.8, 0.2], [0.8, 1, 0.3], [0.2, 0.3, 1]])
    taste = Taste(
        "", ("new", "l", "k"), {("k", "l"): 1.0}, factorise([], True), (Opinion("", nu, 0, 1),)
    )
    assert predict(taste, {}).rating[0, 2] == pytest.approx(0.2 + (1 - 0.3))


def test_the_expert_that_explains_the_shelves_is_trusted():
    same = [np.equal.outer(*[labels] * 2) * 1.0 for labels in (np.arange(8) // 4, np.arange(8) % 2)]
    opinions = tuple(Opinion(name, s, 0.5, 0.5) for name, s in zip("xy", same, strict=True))
    found = predict(
        Taste("", tuple(NAMES), {}, factorise([]), opinions), as_shelved(["abc", "efg"])
    )
    assert found.trust["x"] > 1 > 0.2 > found.trust["y"]
    assert found.rating[3, :3].min() > 0.5 > found.rating[3, 4:7].max()


def test_an_unrated_item_goes_as_its_rated_relative_does():
    people = {"x": as_shelved([["tea", "rice"], ["coffee"]])}
    taste = Household.of("new", people, [Spelling()], False, 0).taste(
        ["green teas", "rice", "coffee"]
    )
    rating = predict(taste, {}).rating
    assert rating[0, 1] > rating[0, 2]


@pytest.mark.parametrize("people", [0, 6])
def test_a_stored_taste_predicts_the_same(people):
    taste = Household("x", {("a", "b"): 0.0}, factorise(crowd(people)), [Spelling()]).taste(NAMES)
    taste = taste.about(["new"])
    again = taste_from_json(json.loads(json.dumps(taste_json(taste), allow_nan=False)), "")
    assert (predict(again, TASTES[1]).rating == predict(taste, TASTES[1]).rating).all()


def test_a_taxonomy_gives_wu_and_palmers_similarity_by_its_best_path(tmp_path):
    rows = (
        "item,category\ntea,drinks\ncoffee,drinks\ncoffee,breakfast\nOats,breakfast\ndrinks,food\n"
    )
    (path := tmp_path / "kinds.csv").write_text(rows)
    found = Taxonomy(path).opinion(["black coffee"], ["teas", "oat", "coffee", "nail"]).similarity
    np.testing.assert_allclose(found, [[3 / 4, 2 / 3, 1, np.nan]])
    path.write_text(rows + "food,tea\n")
    with pytest.raises(BadInput, match="among its own categories"):
        Taxonomy(path)


def knows_kinds(expert):
    found = expert.opinion(["ripe bananas", "hammer"], ["apple", "screwdriver"]).similarity
    return found[0, 0] > found[0, 1] and found[1, 1] > found[1, 0]


@pytest.mark.parametrize("published", [False, True])
def test_wordnet_knows_kinds(published):
    if not (folder := Path(TasteSettings().wordnet)).is_dir():
        pytest.skip("Debian's wordnet-base is not installed")
    assert knows_kinds(WordNet(folder, published))


def test_the_sentence_model_knows_kinds(tmp_path):
    hints = []
    model, *_ = experts(tmp_path, TasteSettings(wordnet="none"), hints.append, download=False)
    if hints:
        pytest.skip(hints[0])
    assert knows_kinds(model) and not isinstance(model, Spelling)
