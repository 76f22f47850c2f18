from dataclasses import replace

import numpy as np
import pytest

from stls_engine import Options, Problem, ProblemError, monitor, solve
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers.proof import bisection
from stls_engine.solvers.proof.underestimator import convexifying_shift
from tests.enumeration import assert_brackets, optimum
from tests.small_problems import REFERENCE_CASES, small_problem

MU_CASES = [case for case in REFERENCE_CASES if "mu" in case]
SMALL_CASES = [case for case in MU_CASES if len(case["x"]) < 10]


def problem_of(case, **options):
    fields = {name: case[name] for name in ("A", "y", "mu")}
    return Problem(solver="bisection", options=Options(**options), **fields)


@pytest.mark.parametrize("case", SMALL_CASES)
def test_ends_within_epsilon_of_the_reference(case):
    epsilon = 0.1 * case["optimum"]
    result = solve(problem_of(case, epsilon=epsilon, delta=epsilon / 3))
    assert result.termination == "optimal"
    assert result.lower_bound <= case["optimum"] <= result.objective * (1 + 1e-9)
    assert result.objective - result.lower_bound <= epsilon


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_enumeration_also_when_cut_short(seed):
    problem = small_problem(seed, "bisection", most_columns=3)
    plain = Model.of(problem).plain
    best, result = optimum(plain), solve(problem)
    assert result.termination == "optimal"
    assert_brackets(result, plain, best)
    assert_brackets(solve(replace(problem, options=Options(max_iterations=5))), plain, best)


def test_the_bounds_close_step_by_step_until_cancelled(monkeypatch):
    """Each step at most halves the gap, so three steps cannot reach 1e-4, however quick."""
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    bounds = set()
    result = solve(
        problem_of(MU_CASES[0]),
        on_progress=lambda progress: bounds.add(progress.lower_bound),
        should_stop=lambda: len(bounds) > 3,
    )
    assert result.termination == "cancelled"
    assert 0 < result.lower_bound == max(bounds) <= MU_CASES[0]["optimum"]


def test_stops_at_the_memory_limit():
    model = Model.of(problem_of(MU_CASES[4]))
    outcome = bisection.run(model, Monitor(model.options), memory_limit=10_000)
    assert outcome.termination == "memory_limit"
    assert outcome.lower_bound <= MU_CASES[4]["optimum"]


@pytest.mark.parametrize(("n", "form"), [(3, {"lambda_": 0.1}), (501, {"mu": 1.0})])
def test_points_to_branch_and_bound(n, form):
    with pytest.raises(ProblemError, match="use branch_and_bound"):
        solve(Problem(A=np.ones((2, n)), y=[1.0, 2.0], solver="bisection", **form))


def test_the_shift_solves_the_sdp():
    """For [[a, b], [b, c]] the least trace is 2|b| − a − c, which no multiple of I reaches."""
    quadratic = np.array([[-1.0, 2.0], [2.0, 1.5]])
    shift = convexifying_shift(quadratic)
    np.testing.assert_allclose(shift, [3.0, 0.5], atol=1e-3)
    assert np.linalg.eigvalsh(quadratic + np.diag(shift))[0] >= 0
