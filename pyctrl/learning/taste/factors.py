"""Factorises a crowd's ratings, and places one more person among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, sparse

from pyctrl.learning.taste.ratings import Pair, Rated
from pyctrl.world.geometry import Array

_PUBLISHED_RANK, _LAMBDA = 3, 0.01
_RANK, _LEAST_NOISE = 8, 0.01
_ROUNDS, _WORK = (8, 80), 300_000  # The more rows a round has to solve, the fewer rounds.


@dataclass(frozen=True, eq=False)
class Factors:
    """A person with the taste w rates each pair `bias + vectors @ w`."""

    pairs: tuple[Pair, ...]
    counts: Array  # Of people who rated each.
    bias: Array
    vectors: Array
    noise: float  # Variance of a rating about that. Tastes are standard normal.
    published: bool = False

    @cached_property
    def rows(self) -> dict[Pair, int]:
        return {both: row for row, both in enumerate(self.pairs)}

    def only(self, pairs: Iterable[Pair]) -> "Factors":
        rows = sorted({self.rows[both] for both in pairs if both in self.rows})
        return replace(
            self,
            pairs=tuple(self.pairs[row] for row in rows),
            counts=self.counts[rows],
            bias=self.bias[rows],
            vectors=self.vectors[rows],
        )

    def person(self, rated: Rated) -> tuple[Array, Array]:
        """The mean and the covariance of the taste that gives these ratings (equation 3.11)."""
        rows = [self.rows[both] for both in rated if both in self.rows]
        errors = np.array([rated[self.pairs[row]] for row in rows]) - self.bias[rows]
        V = self.vectors[rows]
        noise = self.noise * (max(len(rows), 1) if self.published else 1)
        covariance = np.linalg.inv(np.eye(V.shape[1]) + V.T @ V / noise)
        return covariance @ V.T @ errors / noise, covariance

    def predict(self, rated: Rated) -> Array:
        return np.clip(self.bias + self.vectors @ self.person(rated)[0], 0, 1)


def _published(i: Array, j: Array, r: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Equation 3.10 by L-BFGS. A row holds a bias, then a vector; the pairs' rows come first."""
    pairs, width = i.max() + 1, _PUBLISHED_RANK + 1
    j, each = j + pairs, np.arange(len(r))
    of_pair, of_person = (
        sparse.csr_array((np.ones(len(r)), (rows, each)), (j.max() + 1, len(r))) for rows in (i, j)
    )
    counts = np.bincount(np.r_[i, j])[:, None]

    def cost(flat: Array) -> tuple[float, Array]:
        x = flat.reshape(-1, width)
        v, w = x[i], x[j]
        e = r - r.mean() - v[:, 0] - w[:, 0] - np.einsum("nk,nk->n", v[:, 1:], w[:, 1:])
        v[:, 0] = w[:, 0] = 1
        slope = _LAMBDA * counts * x - 2 * (
            of_pair @ (e[:, None] * w) + of_person @ (e[:, None] * v)
        )
        return e @ e + _LAMBDA / 2 * (counts * x**2).sum(), slope.ravel()

    start = rng.normal(0, 0.1, len(counts) * width)
    found = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 300})
    x = found.x.reshape(-1, width)[:pairs]
    return r.mean() + x[:, 0], np.c_[np.ones(pairs), x[:, 1:]]


def _moments(precision: Array, information: Array) -> tuple[Array, Array]:
    """The first and the second, of one Gaussian for each row."""
    covariance = np.linalg.inv(precision)
    mean = np.einsum("nab,nb->na", covariance, information)
    return mean, covariance + mean[:, :, None] * mean[:, None]


def _summed(mask: Any, squares: Array) -> Array:
    return (mask @ squares.reshape(len(squares), -1)).reshape(-1, *squares.shape[1:])


def _variational(
    i: Array, j: Array, r: Array, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Bayesian: the ratings themselves settle the noise, and how many dimensions are of use."""
    mask, R = sparse.csr_array((np.ones(len(r)), (i, j))), sparse.csr_array((r, (i, j)))
    pairs, people = mask.shape
    rank = min(_RANK, people)
    centred = sparse.csr_array((r - (np.bincount(i, r) / np.bincount(i))[i], (i, j)))
    w = rng.normal(size=(people, rank))
    for _ in range(8):  # A start along the principal directions.
        w = np.linalg.qr(centred.T @ (centred @ w) + 1e-6 * w)[0]
    z = np.c_[np.ones(people), w * np.sqrt(people)]  # The one meets the pair's bias.
    zz = z[:, :, None] * z[:, None]
    usual, spread = np.r_[r.mean(), np.zeros(rank)], np.r_[0.2, np.full(rank, 0.2 / rank)]
    # Where a mere handful of people differ, that is taken for taste rather than for noise.
    bounds = _LEAST_NOISE, _LEAST_NOISE * max(people**2 / 2, 1)
    noise = np.clip(r.var() / 4, *bounds)
    for _ in range(int(np.clip(_WORK // (pairs + people), *_ROUNDS))):
        u, uu = _moments(
            np.diag(1 / spread) + _summed(mask, zz) / noise, usual / spread + R @ z / noise
        )
        usual = (u.sum(axis=0) + np.r_[10 * r.mean(), np.zeros(rank)]) / (pairs + 10)
        spread = np.einsum("naa->a", uu) - 2 * usual * u.sum(axis=0) + pairs * usual**2
        spread = (spread + np.r_[0.4, np.full(rank, 1e-4)]) / (pairs + 2)
        seen, told = _summed(mask.T, uu), R.T @ u
        z[:, 1:], zz[:, 1:, 1:] = _moments(
            np.eye(rank) + seen[:, 1:, 1:] / noise, (told[:, 1:] - seen[:, 1:, 0]) / noise
        )
        zz[:, 0] = zz[:, :, 0] = z
        noise = np.clip((r @ r - 2 * (told * z).sum() + (seen * zz).sum()) / len(r), *bounds)
    return u[:, 0], u[:, 1:], float(noise)


def factorise(crowd: Sequence[Rated], published: bool = False, seed: int = 0) -> Factors:
    crowd = [rated for rated in crowd if rated]
    if not crowd:
        return Factors((), np.zeros(0), np.zeros(0), np.zeros((0, 1)), 1.0, published)
    pairs = tuple(sorted({both for rated in crowd for both in rated}))
    rows = {both: row for row, both in enumerate(pairs)}
    i = np.array([rows[both] for rated in crowd for both in rated])
    j = np.repeat(np.arange(len(crowd)), [len(rated) for rated in crowd])
    r = np.array([value for rated in crowd for value in rated.values()], float)
    rng = np.random.default_rng(seed)
    if published:
        return Factors(pairs, np.bincount(i), *_published(i, j, r, rng), _LAMBDA / 2, True)
    return Factors(pairs, np.bincount(i), *_variational(i, j, r, rng))
