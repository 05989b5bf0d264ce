"""The descriptor of a relation, and the metrics between descriptors."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.household.relations_scenes import form
from pyctrl import _core
from pyctrl.learning.analogy.distances import PLAIN
from pyctrl.learning.analogy.imagined import RELATIONS, imagine
from pyctrl.learning.analogy.metrics import Margins, learn_metric
from pyctrl.learning.analogy.pairing import Analogy, Pairing
from pyctrl.learning.analogy.prior import Prior, rows_of
from pyctrl.world.geometry import pose, yaw


def plain_descriptor(reference, other):
    """Equations 6.2 to 6.4, as they are printed."""

    def angles(a, b):
        cosines = (a * b).sum(-1) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)
        return np.histogram(np.arccos(cosines), 18, (0, np.pi))[0] / cosines.size

    out, ways = (reference - reference.mean(axis=0))[:, None], other - reference[:, None]
    lengths = np.sort(np.linalg.norm(ways, axis=-1).ravel())
    shortest = lengths[: -(-len(lengths) // 10)]
    distances = np.histogram(shortest, [0, 0.06, 0.12, np.inf])[0] / len(shortest)
    return np.r_[
        angles(out, ways), angles(np.cross(out, (0, 0, 1)), np.cross(out, ways)), distances
    ]


@pytest.mark.parametrize("seed", range(8))
def test_the_core_describes_as_the_equations_do(seed):
    rng = np.random.default_rng(seed)
    reference, other = (
        rng.normal(0, 0.05, (61, 3)),
        rng.normal(rng.normal(0, 0.1, 3), 0.04, (47, 3)),
    )
    fast = _core.describe_relations(reference, other[None])[0]
    assert fast == pytest.approx(plain_descriptor(reference, other), abs=1e-12)


def test_the_core_refuses_what_is_no_cloud():
    for other in (np.zeros((4, 3)), np.zeros((1, 4, 2)), np.full((1, 4, 3), np.nan)):
        with pytest.raises(ValueError, match="cloud"):
            _core.describe_relations(np.zeros((4, 3)), other)


@pytest.mark.parametrize("relation", RELATIONS)
def test_only_a_turn_against_gravity_changes_a_descriptor(relation):
    scene = imagine(relation, np.random.default_rng(0))

    def change(T):
        moved = Pairing(scene.thing.transformed(T), scene.base.transformed(T))
        return np.abs(moved.descriptor - scene.descriptor).sum()

    assert change(pose((1, -2, 0.3), yaw(2.1))) < 1e-3
    assert change(pose(rotation=np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]))) > 0.03


def test_the_descriptor_has_the_form_of_the_authors(data):
    found = form()
    assert found["same_form"]
    assert min(found["correlation"].values()) > 0.5


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_distance_is_least_to_the_same(name):
    rows = np.random.default_rng(0).dirichlet(np.full(39, 0.3), 6)
    rows[:, 0] = 0
    apart = PLAIN[name](rows, rows)
    assert np.diag(apart) == pytest.approx(0, abs=1e-6)
    assert (apart + np.eye(6) > 0.01).all()


def telling_rows(rng, count):
    """Two bins tell the class, and the others are louder."""
    kinds = np.arange(count) % 2
    rows = np.c_[1 + 0.3 * kinds, 1.3 - 0.3 * kinds, 8 * rng.dirichlet(np.ones(6), count)]
    return rows / 10.3, np.where(kinds[:, None] == kinds, 1, -1)


@pytest.mark.parametrize("histograms", [False, True])
def test_the_slope_of_the_loss_is_its_derivative(histograms):
    rng = np.random.default_rng(1)
    rows, labels = telling_rows(rng, 14)
    margins, step = Margins(rows, labels), 1e-7 * rng.normal(size=rows.shape)
    loss = (lambda x: margins.of_histograms(x, 0.1)) if histograms else margins.of_points
    change = (loss(rows + step)[0] - loss(rows - step)[0]) / 2
    assert change == pytest.approx((loss(rows)[1] * step).sum(), rel=1e-4)


@pytest.mark.parametrize("name", ["lmnn", "chi2-lmnn", "gb-lmnn"])
def test_a_learned_metric_finds_the_bins_that_tell(name):
    rng = np.random.default_rng(2)
    (rows, labels), (new, _) = telling_rows(rng, 40), telling_rows(rng, 40)

    def right(metric):
        return labels[np.arange(40), metric(new, rows).argmin(axis=1)].clip(0).mean()

    assert right(learn_metric(name, rows, labels)) > 0.9 > right(learn_metric("chi2", rows, labels))


def test_noes_bring_a_local_metric_that_keeps_them_away():
    rng = np.random.default_rng(3)
    analogy = Analogy(tuple(imagine("on top", rng) for _ in range(3)))
    prior = Prior(analogy, "lmnn", False)
    agreed = Prior(replace(analogy, answers=dict.fromkeys(prior.questions, True)), "lmnn", False)
    assert agreed.final is agreed.metric
    # This teacher means "on something round".
    answers = {key: prior.known[key].base.shape.cylinder for key in prior.questions}
    told, same = (
        Prior(replace(analogy, answers=answers), "lmnn", False),
        np.array([*answers.values()]),
    )
    rows = rows_of([prior.known[key] for key in answers])
    assert prior.loss(rows)[same].max() > prior.loss(rows)[~same].min()
    assert told.loss(rows)[same].max() < told.loss(rows)[~same].min()
