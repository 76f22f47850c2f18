"""`descent` leaves poor local minima: always for a line, and mostly among collinear columns."""

import numpy as np
import pytest

from stls_engine import Noise, Options, Problem, solve
from stls_engine.solvers.local.neighbours import _distances
from tests.data import real_data


def line(t, y, t_std, y_std, as_column=False):
    if not as_column:
        noise = Noise(A_std=t_std[:, None], y_std=y_std)
        return solve(Problem(A=t[:, None], y=y, noise=noise, intercept=True, lambda_=0))
    noise = Noise(A_std=np.c_[t_std, 0 * t], y_std=y_std)
    return solve(Problem(A=np.c_[t, np.ones(len(t))], y=y, noise=noise, lambda_=0))


def least_on_a_dense_grid(t, y, t_std, y_std):
    slopes = np.tan(np.linspace(-np.pi / 2, np.pi / 2, 20_001)[1:-1])[:, None]
    weights, r = 1 / (y_std**2 + (slopes * t_std) ** 2), y - slopes * t
    r -= np.average(r, axis=1, weights=weights, keepdims=True)
    return (weights * r * r).sum(axis=1).min()


def test_the_line_with_two_minima():
    t, y = np.array([(4.4, 6.1), (8.8, 5.7), (5.8, 10.4), (7.4, 7.2), (6.9, 8.7), (5.9, 7.0)]).T
    result = line(
        t, y, np.array([0.4, 4.4, 2.1, 2.4, 0.2, 0.3]), np.array([0.5, 3.3, 0.4, 0.3, 4.1, 0.2])
    )
    assert [result.x[0], result.fit] == pytest.approx([1.174, 3.952], abs=1e-3)


@pytest.mark.parametrize("as_column", [False, True])
def test_random_lines_get_the_global_minimum(as_column):
    for rng in map(np.random.default_rng, range(20)):
        t_std, y_std = 10 ** rng.uniform(-1.5, 1, (2, 6))
        true = rng.uniform(0, 5, 6)
        t, y = rng.normal(true, t_std), rng.normal(rng.normal() * true, y_std)
        result = line(t, y, t_std, y_std, as_column)
        assert result.fit <= least_on_a_dense_grid(t, y, t_std, y_std) * (1 + 1e-9)


@pytest.mark.parametrize("noise", [None, Noise(A_std=0.01)], ids=["default", "given"])
def test_cross_validated_spectra_end_at_the_trees_best_point(noise):
    data = np.load(real_data("gasoline.npz"))
    fields = {"A": data["X"], "y": data["y"].ravel(), "noise": noise, "intercept": True}
    local = solve(Problem(**fields))
    options = Options(max_iterations=300)
    tree = solve(
        Problem(**fields, lambda_=local.lambda_, solver="branch_and_bound", options=options)
    )
    assert local.objective <= tree.objective * (1 + 1e-6)


def test_distances_are_the_residuals_of_least_squares():
    A, support = np.random.default_rng(0).standard_normal((12, 9)), np.array([7, 1, 4, 2])
    others = (A[:, support[support != j]] for j in range(9))
    expected = [np.linalg.lstsq(B, A[:, j])[1][0] for j, B in enumerate(others)]
    assert np.allclose(_distances(A[:, support].T @ A, (A * A).sum(axis=0), support), expected)
