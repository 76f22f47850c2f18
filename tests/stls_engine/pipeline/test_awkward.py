"""Odd units, degenerate data and extreme settings get a true answer or a clear refusal."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from stls_engine import (
    Noise,
    Options,
    Penalty,
    Problem,
    ProblemError,
    Selection,
    Structure,
    monitor,
    solve,
)
from stls_engine.numerics.compiled import kernel
from stls_engine.pipeline import cross_validation
from tests.awkward_problems import check_degenerate, check_units
from tests.random_problems import check_answer

# Noise that differs by row, however little, leaves the compiled path for the general one.
both_paths = pytest.mark.parametrize(
    "y_std", [1.0, 1 + 1e-12 * np.arange(30)], ids=["plain", "any"]
)


def data(m=30, n=8, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    return A, A[:, :3] @ [1.0, 2.0, 0.5] + 0.1 * rng.standard_normal(m)


def peak_bytes(problem):
    solve(replace(problem, options=Options(time_limit=1e-3)))  # loads the kernels
    tracemalloc.start()
    try:
        return solve(problem), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("check", [check_units, check_degenerate])
def test_random_problems(check):
    assert [check(seed) for seed in range(25)].count("converged") >= 20


@both_paths
def test_faint_unpenalised_columns_are_fitted(y_std):
    for seed in range(20):
        A = np.abs(data(seed=seed)[0])
        y = A.sum(axis=1) + 0.01 * data(seed=seed)[1]
        units = 10 ** np.random.default_rng(seed).uniform(-6, 6, 8)
        noise = Noise(A_std=0, y_std=y_std)
        result = solve(Problem(A=A * units, y=y, lambda_=0, nonnegative=True, noise=noise))
        assert result.termination == "converged"
        assert result.fit == pytest.approx(nnls(A, y)[1] ** 2, rel=1e-6)


@both_paths
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_only_the_product_of_lambda_and_weights_matters(y_std, unit):
    A, y = data()
    usual = Problem(A=A, y=y, lambda_=0.1, noise=Noise(y_std=y_std))
    result = solve(replace(usual, lambda_=0.1 / unit, penalty=Penalty(weights=np.full(8, unit))))
    assert result.termination == "converged"
    assert result.x == pytest.approx(solve(usual).x, abs=1e-6)


@both_paths
def test_free_columns_are_fitted_under_a_huge_lambda(y_std):
    A, y = data()
    penalty, noise = Penalty(weights=np.arange(8) > 2), Noise(A_std=0, y_std=y_std)
    result = solve(Problem(A=A, y=y, lambda_=1e12, penalty=penalty, noise=noise))
    assert result.x[:3] == pytest.approx(np.linalg.lstsq(A[:, :3], y)[0], rel=1e-4)


def test_a_constant_column_is_left_to_the_intercept():
    A, y = data()
    A[:, 7] = 0.1
    result = solve(Problem(A=A, y=y, lambda_=0, intercept=True, noise=Noise(A_std=0)))
    assert result.x[7] == 0
    assert result.intercept == pytest.approx(0.1 * np.linalg.lstsq(A, y)[0][7])


def test_an_exact_y_gets_no_correction():
    A, y = data()
    result = solve(Problem(A=A, y=y, lambda_=0.1, noise=Noise(y_std=0), include=["perturbation"]))
    assert not result.e.any()
    assert (A + result.E) @ result.x == pytest.approx(y, abs=1e-7)


def test_running_off_along_a_zero_column_is_reported():
    A, y = data()
    A[:, 7] = 0
    penalty = Penalty(weights=np.arange(8) < 7)
    result = solve(Problem(A=A, y=y, lambda_=0.1, penalty=penalty, x0=np.ones(8)))
    assert result.x[7] > 1e4
    assert any("A growing x" in warning for warning in result.warnings)


def test_weights_of_zero_are_blamed_when_no_solution_exists():
    A, y = data()
    A[:, 7] = 0
    with pytest.raises(ProblemError) as caught:
        solve(Problem(A=A, y=y, lambda_=1, penalty=Penalty(weights=np.zeros(8))))
    assert caught.value.field == "penalty.weights"


def test_scales_beyond_double_precision_are_refused():
    A, y = data()
    with pytest.raises(ProblemError, match="all below 1e-50"):
        Problem(A=A, y=y * 1e-170, lambda_=0)
    noise = Noise(A_std=0, y_std=np.r_[1e-160, np.ones(29)])
    with pytest.raises(ProblemError, match="double precision"):
        solve(Problem(A=A, y=y, lambda_=1, noise=noise))


def test_covariances_that_would_fill_the_memory_are_refused():
    tall = Structure(kind="toeplitz", y_atoms=np.ones((30_000, 2)))
    with pytest.raises(ProblemError, match="dense covariance of 30000"):
        solve(Problem(A=np.ones((30_000, 2)), y=np.ones(30_000), lambda_=1, structure=tall))
    with pytest.raises(ProblemError, match="too many snapshots"):
        solve(Problem(A=np.eye(2), y=np.ones((2, 30_000)), lambda_=1, nonnegative=True))


def test_a_dense_solution_of_a_wide_problem_needs_no_gram_matrix():
    A, y = data(5, 6000)
    result, peak = peak_bytes(Problem(A=A, y=y, lambda_=0))
    assert result.x == pytest.approx(np.linalg.pinv(A) @ y)
    assert peak < 20 * A.nbytes


def test_many_folds_do_not_each_hold_a_copy_of_the_data(monkeypatch):
    A, y = data(60, 80)
    problem = Problem(A=A, y=y, select=Selection(folds=60, count=3))
    kept = solve(problem)
    monkeypatch.setattr(cross_validation, "KEPT_ENTRIES", 0)
    result, peak = peak_bytes(problem)
    assert [p.score for p in result.path] == pytest.approx([p.score for p in kept.path], rel=0.01)
    assert peak < 30 * A.nbytes


def test_an_exact_fit_with_free_columns_has_no_gap():
    A, y = data(3, 4)
    penalty = Penalty(weights=np.zeros(4))
    result = solve(Problem(A=A, y=y, lambda_=1, penalty=penalty, solver="branch_and_bound"))
    assert (result.termination, result.gap) == ("optimal", 0)
    assert "Give penalty.weights above 0" in result.warnings[0]


def test_progress_has_the_shape_of_the_result(monkeypatch):
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    A, y = data()
    problem, reports = Problem(A=A, y=y[:, None], lambda_=0.1), []
    result = solve(problem, on_progress=reports.append)
    assert reports[-1].x.shape == result.x.shape == (8, 1)
    assert solve(problem, resume=reports[-1]).objective == pytest.approx(result.objective)


def test_a_run_resumed_at_zero_still_leaves_that_trap(monkeypatch):
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    problem, reports = Problem(A=[[1.0]], y=[10.0], lambda_=21), []
    result = solve(problem, on_progress=reports.append)
    assert reports[0].objective == 100 > result.objective
    assert solve(problem, resume=reports[0]).objective == pytest.approx(result.objective)


def test_kernels_work_where_they_cannot_be_cached(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert kernel(lambda x: 2 * x)(4) == 8


def test_alternating_returns_its_best_point_when_rounding_sends_it_uphill(monkeypatch):
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    for seed in range(5):
        rng, reports = np.random.default_rng(seed), []
        problem = Problem(
            A=1e8 * rng.standard_normal((3, 4)),
            y=1e8 * rng.standard_normal((3, 2)),
            x0=rng.standard_normal((4, 2)),
            lambda_=4,
            noise=Noise(y_std=1e-8),
            structure=Structure(A_atoms=rng.standard_normal((2, 3, 4))),
            solver="alternating",
            options=Options(max_iterations=50),
        )
        result = solve(problem, on_progress=reports.append)
        assert result.objective == pytest.approx(reports[-1].objective)


def test_a_constraint_that_needs_more_columns_is_met():
    # Only both columns together reach the second and third rows, and neither points towards y.
    structure = Structure(kind="columns", directions=np.eye(3, 2, -1), y_atoms=np.eye(3, 1))
    fields = {"A": np.eye(3, 1) * [1, 1], "y": [0, 1, 1], "include": ["perturbation"]}
    problem = Problem(**fields, structure=structure, lambda_=1)
    result = solve(problem)
    assert result.termination == "converged"
    check_answer(problem, result)
