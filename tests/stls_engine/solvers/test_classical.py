from fractions import Fraction

import numpy as np
import pytest

from stls_engine import Noise, Problem, ProblemError, solve
from tests.data import real_data


def test_the_published_slicot_example():
    table = np.loadtxt(real_data("MB02MD.dat"), skiprows=3)
    result = solve(Problem(A=table[:, :3], y=table[:, 3], lambda_=0))
    assert np.allclose(result.x, [0.5003, 0.8003, 0.2995], atol=5e-5)


@pytest.mark.parametrize("phase", [0, 1j])
@pytest.mark.parametrize("snapshots", [1, 2])
def test_the_fit_is_the_tail_of_the_spectrum(phase, snapshots):
    rng = np.random.default_rng(snapshots)
    C = rng.standard_normal((12, 4 + snapshots)) + phase * rng.standard_normal((12, 4 + snapshots))
    stds = np.array([0.5, 1, 2, 3])
    result = solve(Problem(A=C[:, :4] * stds, y=C[:, 4:], lambda_=0, noise=Noise(A_std=stds)))
    assert result.termination == "converged"
    assert result.fit == pytest.approx(np.linalg.eigvalsh(C.conj().T @ C)[:snapshots].sum())


def test_exact_columns_give_least_squares():
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((9, 3)), rng.standard_normal(9)
    result = solve(Problem(A=A, y=y, lambda_=0, noise=Noise(A_std=0)))
    assert np.allclose(result.x, np.linalg.solve(A.T @ A, A.T @ y))


@pytest.mark.parametrize("smallest_row", [1, 1e-7])
def test_a_wide_system_gets_its_least_solution_and_a_warning(smallest_row):
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((3, 7)) * [[1], [1], [smallest_row]], np.array([1, 2, smallest_row])
    result = solve(Problem(A=A, y=y, lambda_=0))
    assert np.allclose(result.x, np.linalg.pinv(A) @ y)
    assert "Other x fit equally well" in result.warnings[0]


@pytest.mark.parametrize("A", [[[1, 0], [0, 0], [0, 0]], [[3, 0], [0, 0], [0, 0.1]]])
def test_a_problem_without_a_solution_says_so(A):
    with pytest.raises(ProblemError, match="lambda: no total least-squares solution exists"):
        solve(Problem(A=A, y=[1, 1, 0], lambda_=0))


@pytest.mark.parametrize("seed", range(20))
def test_p25_the_bound_allows_for_what_cancels_in_exact_columns(seed):
    """The fit at the returned x is computed without rounding, so no bound may be above it."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((6, 3))
    y = A @ [1e7, 1, 1] + 0.1 * rng.standard_normal(6)
    fields = {"noise": Noise(A_std=[0, 1, 1]), "solver": "branch_and_bound"}
    result = solve(Problem(A=A, y=y, lambda_=0, **fields))
    exact = np.vectorize(Fraction)
    x = exact(result.x)
    r = exact(y) - exact(A) @ x
    fit = r @ r / (1 + x[1:] @ x[1:])
    assert result.termination == "optimal"
    assert 0 <= Fraction(result.lower_bound) <= fit
