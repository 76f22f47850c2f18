"""A sparse A gives the answers of a dense one, and is never made dense unasked."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Lasso

from stls_engine import Noise, Penalty, Problem, ProblemError, Selection, Structure, solve
from tests.random_problems import check_random_sparse


def sample(m, n, per_column, nonzeros):
    rng = np.random.default_rng(0)
    places = rng.integers(m, size=n * per_column), np.repeat(np.arange(n), per_column)
    A = sparse.coo_array((rng.uniform(0.5, 1.5, n * per_column), places), (m, n))
    x = np.zeros(n)
    x[rng.choice(n, nonzeros, replace=False)] = rng.choice([-1, 1], nonzeros)
    return A, A @ x + 0.02 * rng.standard_normal(m), x


A, Y, X = sample(150, 300, 12, 6)
ROWS = np.linspace(0.5, 2, 150)
OPTIONS = {
    "plain": {},
    "bounded": {"lambda_": None, "mu": 4.0},
    "complex": {"A": A * (1 + 1j), "y": (Y + 3) * 1j},
    "snapshots": {"y": np.c_[Y, Y + np.roll(Y, 1) / 9]},
    "rows": {"noise": Noise(A_std=ROWS[:, None], y_std=ROWS[::-1])},
    "groups": {"penalty": Penalty(kind="log", delta=1, groups=tuple(np.arange(300) % 150))},
    "refit": {"refit": True, "include": ("std",)},
    "cross-validated": {"lambda_": None, "select": Selection(count=8)},
    "made dense": {"solver": "alternating"},
}


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("name", OPTIONS)
def test_the_answer_is_that_of_the_dense_matrix(name, intercept):
    fields = {"A": A, "y": Y + 3 * intercept, "lambda_": 0.2, "intercept": intercept}
    problem = Problem(**fields | OPTIONS[name])
    assert sparse.issparse(problem.A)
    result, dense = solve(problem), solve(replace(problem, A=problem.A.toarray()))
    assert result.termination == "converged"
    assert result.support
    assert np.allclose(result.x, dense.x, atol=1e-4)
    assert (result.lambda_, result.fit) == pytest.approx((dense.lambda_, dense.fit), rel=1e-3)
    assert not intercept or np.allclose(result.intercept, dense.intercept, atol=1e-4)
    assert name != "refit" or np.allclose(result.x_std, dense.x_std)


def test_random_combinations_agree_with_the_definition():
    endings = list(map(check_random_sparse, range(120)))
    assert endings.count("sparse: converged") >= 15


def test_a_large_one_is_the_lasso_in_little_memory():
    solve(Problem(A=A, y=Y, lambda_=1))  # loads the kernels
    large, y, x = sample(8000, 20_000, 5, 20)
    noise = Noise(A_std=np.zeros((8000, 1)))
    tracemalloc.start()
    result = solve(Problem(A=large, y=y + 1, lambda_=1, noise=noise, intercept=True, refit=True))
    by_row = Noise(A_std=np.linspace(0, 0.1, 8000)[:, None])
    chosen = solve(Problem(A=large, y=y, noise=by_row, select=Selection(count=5)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.04 * 8 * 8000 * 20_000
    columns = large.tocsc()
    columns.indices, columns.indptr = columns.indices.astype("i4"), columns.indptr.astype("i4")
    peer = Lasso(1 / 16_000, tol=1e-10).fit(columns, y + 1)
    assert np.allclose(result.x, peer.coef_, atol=1e-5)
    assert np.linalg.norm(chosen.x - x) < 0.1 * np.linalg.norm(x)


@pytest.mark.parametrize(
    ("field", "fields"),
    [
        ("solver", {"solver": "branch_and_bound"}),
        ("structure", {"structure": Structure(kind="toeplitz")}),
        ("lambda", {"lambda_": 0}),
        ("include", {"include": ("perturbation",)}),
        ("noise.y_std", {"noise": Noise(y_std=0)}),
    ],
)
def test_what_needs_it_dense_says_so_first(field, fields):
    huge = sparse.eye_array(100_000)
    with pytest.raises(ProblemError, match="dense 100000×100000 matrix") as raised:
        Problem(**{"A": huge, "y": np.ones(100_000), "lambda_": 1} | fields)
    assert (raised.value.field, raised.value.code) == (field, "too-large")


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e60])
def test_a_bad_entry_is_named(value):
    damaged = A.tolil()
    damaged[31, 47] = value
    with pytest.raises(ProblemError) as raised:
        Problem(A=damaged, y=Y)
    assert raised.value.field == "A[31][47]"


def test_repeated_entries_add_up_without_changing_the_callers_matrix():
    repeated = sparse.csc_array(([1.0, 2.0], [3, 3], np.r_[0, np.full(300, 2)]), A.shape)
    assert Problem(A=repeated, y=Y).A.data.tolist() == [3.0]
    assert repeated.data.tolist() == [1.0, 2.0]
