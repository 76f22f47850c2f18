import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from stls_engine import Noise, Options, Penalty, Problem, ProblemError, monitor, solve
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, UnsoundBoundError
from stls_engine.solvers.proof import branch_and_bound
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.synthetic import gaussian_sample
from tests.enumeration import assert_brackets, optimum
from tests.small_problems import REFERENCE_CASES, small_problem


def sample_problem(m, n, nonzeros, snr_db, form="mu", seed=0, **fields):
    sample = gaussian_sample(m, n, nonzeros, snr_db=snr_db, seed=seed)
    fields[form] = 0.8 * np.abs(sample.x).sum() if form == "mu" else sample.moderate_lambda()
    return Problem(A=sample.A, y=sample.y, solver="branch_and_bound", **fields)


def hard_problem(**fields):
    return sample_problem(50, 100, 8, snr_db=5, **fields)


def reference_problem(case, **fields):
    form = {"mu": case.get("mu"), "lambda_": case.get("lambda")}
    return Problem(A=case["A"], y=case["y"], solver="branch_and_bound", **form, **fields)


@pytest.mark.parametrize("case", REFERENCE_CASES)
def test_reference_optima(case):
    result = solve(reference_problem(case))
    assert result.termination == "optimal"
    assert result.gap <= 1e-4
    assert result.lower_bound <= case["optimum"]
    assert result.objective == pytest.approx(case["optimum"], rel=1e-6)


@pytest.mark.parametrize("seed", range(150))
def test_agrees_with_enumeration_also_when_cut_short(seed):
    problem = small_problem(seed, most_columns=5)
    plain = Model.of(problem).plain
    if (np.linalg.norm(plain.A, axis=0) == 0)[plain.weights == 0].any() or problem.lambda_ == 0:
        # The infimum may lie at infinity, which has tests of its own.
        problem = replace(problem, penalty=None, lambda_=None, mu=problem.mu or 1.0)
        plain = Model.of(problem).plain
    best = optimum(plain)
    result = solve(problem)
    assert result.termination == "optimal"
    assert_brackets(result, plain, best)
    assert_brackets(solve(replace(problem, options=Options(max_iterations=2))), plain, best)


def test_escapes_the_traps_of_descent():
    escapes = 0
    for seed in range(30):
        problem = sample_problem(4, 6, 3, snr_db=-5, seed=seed, x0=np.zeros(6))
        problem = replace(problem, y=3 * problem.y, mu=2 * problem.mu)
        best = optimum(Model.of(problem).plain)
        assert solve(problem).objective == pytest.approx(best, rel=1e-4, abs=1e-12)
        escapes += solve(replace(problem, solver="descent")).objective > 1.01 * best + 1e-9
    assert escapes >= 3


@pytest.mark.parametrize(
    ("m", "n", "nonzeros", "snr_db", "form"),
    [
        (200, 500, 20, 26, "mu"),
        (500, 1000, 30, 26, "mu"),
        (50, 100, 8, 10, "mu"),
        (100, 200, 10, 26, "lambda_"),
    ],
)
def test_closes_useful_sizes(m, n, nonzeros, snr_db, form):
    problem = sample_problem(m, n, nonzeros, snr_db, form, options=Options(max_iterations=2000))
    result = solve(problem)
    assert result.termination == "optimal"
    assert result.gap <= 1e-4
    assert result.objective <= solve(replace(problem, solver="descent")).objective * (1 + 1e-9)


def test_exact_columns_give_the_lasso():
    problem = sample_problem(30, 80, 5, 20, "lambda_", noise=Noise(A_std=0.0))
    lasso = Lasso(problem.lambda_ / 60, fit_intercept=False, tol=1e-12, max_iter=100_000)
    result = solve(problem)
    assert result.termination == "optimal"
    np.testing.assert_allclose(result.x, lasso.fit(problem.A, problem.y).coef_, atol=1e-5)


@pytest.mark.parametrize("form", [{"mu": 1e4}, {"mu": 1e12}, {"mu": None, "lambda_": 1e-12}])
def test_an_inactive_penalty_gives_classical_tls(form):
    problem = replace(sample_problem(200, 50, 8, 20, options=Options(max_iterations=50)), **form)
    least = np.linalg.svd(np.c_[problem.A, problem.y], compute_uv=False)[-1] ** 2
    result = solve(problem)
    assert result.termination == "optimal"
    assert result.lower_bound <= least == pytest.approx(result.objective)


def test_an_exact_fit_is_optimal():
    result = solve(replace(sample_problem(20, 40, 5, 26), mu=100.0))
    assert result.termination == "optimal"
    assert result.lower_bound == 0
    assert result.objective < 1e-12


@pytest.mark.parametrize("scale", [1.0, 100.0])
@pytest.mark.parametrize(("gap", "epsilon"), [(0.9, 1e-6), (1e-16, 0.1)])
def test_epsilon_is_absolute_and_replaces_the_gap(gap, epsilon, scale):
    problem = sample_problem(6, 10, 2, 10, options=Options(gap=gap, epsilon=epsilon))
    result = solve(replace(problem, A=scale * problem.A, y=scale * problem.y))
    assert result.termination == "optimal"
    assert result.objective - result.lower_bound <= epsilon
    assert not any("Rounding" in warning for warning in result.warnings)


@pytest.mark.parametrize("form", ["mu", "lambda_"])
def test_a_gap_below_rounding_is_widened_with_a_warning(form):
    result = solve(sample_problem(6, 10, 2, 26, form, options=Options(gap=1e-16)))
    assert result.termination == "optimal"
    assert result.gap < 1e-9
    assert any("Rounding allows no closer proof" in warning for warning in result.warnings)


def test_nonnegative_free_columns_that_are_dependent():
    """Signed x could grow for ever at no cost here; x ≥ 0 cannot."""
    A = [[1.0, 2.0, 3.0, 0.5], [2.0, -1.0, 1.0, 0.2], [0.3, 0.3, 0.6, -1.0]]
    fields = {"lambda_": 0.0, "nonnegative": True, "solver": "branch_and_bound"}
    problem = Problem(A=A, y=[1.0, -2.0, 0.4], **fields)
    result, plain = solve(problem), Model.of(problem).plain
    assert result.termination == "optimal"
    assert_brackets(result, plain, optimum(plain))


def test_a_free_zero_column_has_no_optimum():
    problem = sample_problem(6, 3, 2, 10, penalty=Penalty(weights=[1, 1, 0]))
    with pytest.raises(ProblemError, match="no optimum can be proved") as raised:
        solve(replace(problem, A=problem.A * [1, 1, 0], x0=np.zeros(3)))
    assert raised.value.field == "penalty.weights"


def test_a_hard_search_has_a_useful_bound_after_few_nodes():
    result = solve(hard_problem(options=Options(max_iterations=300)))
    assert result.iterations <= 300
    assert result.gap < 0.25
    assert result.termination == ("optimal" if result.gap <= 1e-4 else "iteration_limit")


@pytest.mark.parametrize("case", REFERENCE_CASES[:3])
def test_a_time_limit_keeps_a_point_and_a_bound(case):
    problem = reference_problem(case, options=Options(time_limit=1e-9))
    result = solve(problem)
    assert result.termination == "time_limit"
    assert result.objective == pytest.approx(Model.of(problem).plain.objective(result.x))
    assert 0 <= result.lower_bound <= case["optimum"] < result.objective


@pytest.mark.parametrize("case", REFERENCE_CASES)
def test_cancel_at_any_moment_leaves_a_valid_bound(case):
    """From 0 alone most cases start in a trap, so a wrong bound can lie below the objective."""
    problem, polls = reference_problem(case, x0=np.zeros(len(case["x"]))), itertools.count()
    solve(problem, should_stop=lambda: next(polls) < 0)
    for moment in np.linspace(0, next(polls) - 2, 5).astype(int):
        polls = itertools.count(-moment)
        result = solve(problem, should_stop=lambda polls=polls: next(polls) >= 0)
        assert result.termination == "cancelled"
        assert result.lower_bound <= case["optimum"]
        assert np.abs(result.x).sum() <= case.get("mu", np.inf) * (1 + 1e-12)


def test_a_wrong_bound_is_an_internal_error(monkeypatch):
    monkeypatch.setattr(SearchSpace, "first_bound", lambda space: 1.001 * space.bracket.objective)
    with pytest.raises(UnsoundBoundError):
        solve(reference_problem(REFERENCE_CASES[0]))


def cancelling_problem(seed, lambda_, gap):
    """Two exact free columns are nearly dependent, so huge terms cancel in the residual."""
    rng = np.random.default_rng(seed)
    A, y = rng.standard_normal((7, 4)), rng.standard_normal(7)
    A[:, 1] = A[:, 0] + 10 ** rng.uniform(-12, -10) * A[:, 1]
    fields = {"noise": Noise(A_std=[0, 0, 1, 1]), "penalty": Penalty(weights=[0, 0, 1, 1])}
    options = Options(gap=gap, max_iterations=200)
    return Problem(A=A, y=y, lambda_=lambda_, solver="branch_and_bound", options=options, **fields)


@pytest.mark.parametrize("lambda_", [0.0, 0.1])
@pytest.mark.parametrize("seed", range(10))
def test_rounding_alone_is_no_internal_error(seed, lambda_, monkeypatch):
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    problem, reports = cancelling_problem(seed, lambda_, 1e-16), []
    first = solve(problem, on_progress=reports.append)
    assert solve(problem, resume=reports[-1]).objective == pytest.approx(first.objective, rel=0.05)


@pytest.mark.parametrize("seed", range(40))
def test_p28_the_bound_allows_for_the_projection(seed):
    """Gram–Schmidt on fractions gives the objective at the best exact coefficients, unrounded."""
    problem, exact = cancelling_problem(seed, 0.1, 1e-9), np.vectorize(Fraction)
    result = solve(problem)
    A, x = exact(problem.A), exact(result.x[2:])
    r, first, second = exact(problem.y) - A[:, 2:] @ x, A[:, 0], A[:, 1]
    for column in (first, second - first * (first @ second / (first @ first))):
        r = r - column * (column @ r / (column @ column))
    assert Fraction(result.lower_bound) <= r @ r / (1 + x @ x) + Fraction(0.1) * abs(x).sum()
    if result.termination == "optimal" and result.gap > 1e-9:
        assert any("Rounding allows no closer proof" in warning for warning in result.warnings)


def test_a_resumed_search_keeps_its_bound():
    reports = []
    solve(
        hard_problem(),
        on_progress=reports.append,
        should_stop=lambda: bool(reports) and reports[-1].lower_bound > 0,
    )
    options = Options(max_iterations=reports[-1].iteration + 1)
    result = solve(hard_problem(options=options), resume=reports[-1])
    assert result.lower_bound >= reports[-1].lower_bound
    assert result.objective <= reports[-1].objective


@pytest.mark.parametrize("memory_limit", [1000, 8 * 100**2 + 20_000])
def test_stops_at_the_memory_limit(memory_limit):
    model = Model.of(hard_problem())
    outcome = branch_and_bound.run(model, Monitor(model.options), memory_limit)
    assert outcome.termination == "memory_limit"
    assert 0 <= outcome.lower_bound < model.objective(outcome.x)
    assert "The proof needs more" in outcome.warnings[0]
