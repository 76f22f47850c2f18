"""The compiled chain against the posterior over all supports, written out."""

import math
from itertools import product

import numpy as np
import pytest

from stls_engine.applications.regression.chain import size_prior
from stls_engine.applications.regression.sampler import SWAPS, Swept, Target, sweep


@pytest.mark.parametrize("seed", range(3))
def test_the_chain_agrees_with_enumeration(seed):
    rng, (m, n), ridge = np.random.default_rng(seed), (15, 6), 2.0
    X = rng.standard_normal((m, n)) + 1.5 * rng.standard_normal((m, 1))
    y, prior = X[:, 0] - 0.5 * X[:, 1] + rng.standard_normal(m), size_prior(n, n)
    masks, chances, means = np.array(list(product([False, True], repeat=n))), [], []
    for mask in masks:
        covariance = np.eye(m) + X[:, mask] @ X[:, mask].T / ridge
        weighted = np.linalg.solve(covariance, y)
        chances.append(
            np.exp(prior[mask.sum()])
            * np.linalg.det(covariance) ** -0.5
            * (y @ weighted) ** (-m / 2)
        )
        means.append(mask * (weighted @ X) / ridge)
    chances = np.array(chances) / sum(chances)

    target = Target(
        X.T @ X, y @ X, y @ y, float(m), np.append(np.diff(prior), -1e300), np.zeros(n), ridge
    )
    state = Swept(
        np.zeros(n + 1, np.int64), *map(np.zeros, [(n + 1, n + 1), (n + 1, n), n + 1, n, n])
    )
    sweeps = 40_000
    drawn, sums = np.zeros((sweeps, n)), np.zeros((2, n))
    sweep(target, state, 0, rng.random((sweeps, n + 2 * SWAPS)), drawn, sums)
    np.testing.assert_allclose(sums[1] / sweeps, chances @ masks, atol=0.01)
    np.testing.assert_allclose(drawn.mean(axis=0), chances @ means, atol=0.01)


@pytest.mark.parametrize("n", [3, 40, 400])
def test_a_priori_it_is_as_likely_as_not_that_no_column_acts(n):
    by_size = np.exp(size_prior(n, n)) * [float(math.comb(n, k)) for k in range(n + 1)]
    assert by_size[0] == pytest.approx(by_size[1:].sum())
