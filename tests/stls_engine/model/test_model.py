"""The model against its definition, special cases, other libraries and published values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, sparse
from sklearn.linear_model import Lasso, MultiTaskLasso

from stls_engine import Noise, Options, Penalty, Problem, ProblemError, Structure, solve
from stls_engine.model.noise import structured
from stls_engine.model.objective import Model
from stls_engine.solvers.local.proximal import newton
from stls_engine.synthetic import gaussian_sample
from tests.data import real_data
from tests.oracle import Oracle, dense_atoms
from tests.random_problems import Draw, check_answer, random_problem

SAMPLE = gaussian_sample(8, 12, 3, snr_db=20)
PLAIN = Problem(A=SAMPLE.A, y=SAMPLE.y, lambda_=0.05)
TIGHT = Options(tolerance=1e-10)


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_random_combinations_agree_with_the_definition(first):
    endings = []
    for seed in range(first, first + 25):
        problem = replace(random_problem(seed), options=Options(max_iterations=400))
        result = solve(problem)
        check_answer(problem, result)
        endings.append(result.termination)
    assert endings.count("converged") >= 20


@pytest.mark.parametrize("seed", range(40))
def test_derivatives_match_finite_differences(seed):
    problem = replace(random_problem(seed), intercept=False, nonnegative=False, x0=None)
    model = Model.of(problem)
    if model.fit.errors.is_singular:
        model = replace(model, fit=model.fit.padded(1.0))
    X = model.as_matrix(None)
    X.view(float)[:] = np.random.default_rng(seed).standard_normal(X.view(float).shape)
    point = model.fit.at(X)
    if not model.fit.errors.is_singular and not Model.of(problem).fit.errors.is_singular:
        assert np.allclose(point.gradient, Oracle(problem).gradient(X), rtol=1e-5, atol=1e-7)
    steps = 1e-6 * np.eye(X.view(float).size).reshape(-1, *X.view(float).shape).view(X.dtype)
    changes = [model.fit.at(X + d).gradient - model.fit.at(X - d).gradient for d in steps]
    hessian = np.array([np.ascontiguousarray(c).view(float).ravel() for c in changes]) / 2e-6
    assert np.allclose(point.hessian(), hessian, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("solver", ["descent", "alternating"])
def test_canonical_atoms_with_identity_weight_are_plain(solver):
    atoms = Structure(A_atoms=[sparse.coo_array(atom) for atom in dense_atoms(PLAIN)[0]])
    result = solve(replace(PLAIN, structure=atoms, W=np.eye(8 * 13), solver=solver))
    assert np.allclose(result.x, solve(PLAIN).x, atol=1e-6)


@pytest.mark.parametrize("form", [{"lambda_": 0.05}, {"lambda_": None, "mu": 1.0}])
def test_real_data_sent_as_complex_gives_the_real_answer(form):
    real = replace(PLAIN, **form)
    assert np.allclose(solve(replace(real, A=real.A + 0j)).x, solve(real).x, atol=1e-6)


@pytest.mark.parametrize("solver", ["descent", "alternating"])
@pytest.mark.parametrize("nonnegative", [False, True])
def test_exact_A_is_the_lasso(solver, nonnegative):
    sample = gaussian_sample(40, 150, 6, seed=1)
    A, y = sample.A + 0.1, sample.y + 3
    fields = {"nonnegative": nonnegative, "solver": solver, "options": TIGHT}
    result = solve(Problem(A=A, y=y, lambda_=0.1, noise=Noise(A_std=0), intercept=True, **fields))
    peer = Lasso(0.1 / 80, positive=nonnegative, tol=1e-13, max_iter=10**5).fit(A, y)
    assert np.allclose(result.x, peer.coef_, atol=1e-8)
    assert result.intercept == pytest.approx(peer.intercept_)
    assert result.support == tuple(np.flatnonzero(peer.coef_))


@pytest.mark.parametrize("snapshots", [3, 25, 60])
def test_exact_A_with_snapshots_is_the_multi_task_lasso(snapshots):
    rng = np.random.default_rng(snapshots)
    A = rng.standard_normal((30, 50))
    Y = A[:, :8] @ rng.standard_normal((8, snapshots)) + rng.standard_normal((30, snapshots))
    result = solve(Problem(A=A, y=Y, lambda_=40, noise=Noise(A_std=0), intercept=True))
    peer = MultiTaskLasso(40 / 60, tol=1e-13, max_iter=10**5).fit(A, Y)
    assert result.termination == "converged"
    assert np.allclose(result.x, peer.coef_.T, atol=1e-5)
    assert np.allclose(result.intercept, peer.intercept_, atol=1e-5)


@pytest.mark.parametrize("first", [0, 30])
def test_conjugate_gradients_serve_every_combination(first, monkeypatch):
    monkeypatch.setattr(newton, "DENSE_WORK", 0)
    problems = [p for p in map(random_problem, range(first, first + 30)) if p.snapshots > 1]
    endings = []
    for problem in problems:
        result = solve(replace(problem, options=Options(max_iterations=150)))
        check_answer(problem, result)
        endings.append(result.termination)
    assert endings.count("converged") >= 0.8 * len(problems)


@pytest.mark.parametrize("kind", ["toeplitz", "hankel", "circulant"])
@pytest.mark.parametrize(
    ("shape", "is_complex"), [((90, 4), False), ((90, 4), True), ((20, 70), False)]
)
def test_sparse_and_banded_covariances_match_the_definition(kind, shape, is_complex, monkeypatch):
    monkeypatch.setattr(structured, "DENSE_WORK", 0)
    draw = Draw(3)
    draw.is_complex = is_complex
    A = draw.normal(*shape)
    y = A[:, [0, 3]] @ draw.normal(2, 2) + 0.1 * draw.normal(len(A), 2)
    structure = Structure(kind=kind, coefficients="real")
    problem = Problem(A=A, y=y, lambda_=1.0, structure=structure, include=("perturbation",))
    result = solve(problem)
    assert result.termination == "converged"
    check_answer(problem, result)


def test_toeplitz_corrections_are_toeplitz():
    result = solve(replace(PLAIN, structure=Structure(kind="toeplitz"), include=("perturbation",)))
    assert result.E.any()
    assert np.array_equal(result.E, linalg.toeplitz(result.E[:, 0], result.E[0]))


def test_groups_enter_together():
    labels = tuple("aaabbbcccddd")
    x = solve(replace(PLAIN, lambda_=0.2, penalty=Penalty(groups=labels))).x
    assert set(np.count_nonzero(x.reshape(4, 3), axis=1)) == {0, 3}


def test_refit_is_total_least_squares_on_the_support():
    result = solve(replace(PLAIN, lambda_=0.1, refit=True))
    weakest = np.linalg.svd(np.c_[PLAIN.A[:, result.support], PLAIN.y]).Vh[-1]
    assert np.allclose(result.refit.x[list(result.support)], -weakest[:-1] / weakest[-1])
    assert result.refit.fit < result.fit


def test_a_structure_that_cannot_explain_the_residual_is_refused():
    structure = Structure(A_atoms=[np.eye(8, 2)], y_atoms=np.eye(8, 1))
    with pytest.raises(ProblemError, match="structure: cannot explain the residual"):
        solve(Problem(A=PLAIN.A[:, :2], y=PLAIN.y, lambda_=0.1, structure=structure))


def test_pearson_and_york_lines():
    t, y, t_weights, y_weights = np.loadtxt(
        real_data("pearson_york.csv"), delimiter=",", skiprows=1
    ).T
    line = Problem(A=t[:, None], y=y, lambda_=0, intercept=True)
    noise = Noise(A_std=t_weights[:, None] ** -0.5, y_std=y_weights**-0.5)
    for problem, expected in [
        (line, (5.784043775, -0.545561198)),
        (replace(line, noise=noise), (5.479910224, -0.480533407)),
        (replace(line, W=np.r_[t_weights, y_weights]), (5.479910224, -0.480533407)),
    ]:
        result = solve(problem)
        assert (result.intercept, result.x[0]) == pytest.approx(expected, rel=1e-8)
