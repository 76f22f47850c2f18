import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from stls_engine import Noise, Options, Penalty, Problem, Structure, solve
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers.local.proximal import descent as proximal
from stls_engine.synthetic import gaussian_sample
from tests.data import real_data
from tests.stack import ROOT

SMALL = gaussian_sample(10, 16, 3, snr_db=20)


def stationarity(problem, result, A_var=1.0):
    """From the formula for the gradient alone."""
    x, r = result.x, problem.y - problem.A @ result.x
    s = 1 + A_var * x @ x
    pull = 2 * (r @ problem.A + r @ r / s * A_var * x) / s / result.lambda_
    return np.where(x == 0, np.abs(pull) - 1, np.abs(pull - np.sign(x))).max()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("share", [1, 0.03])
def test_working_sets_end_stationary_on_all_columns(order, share):
    sample = gaussian_sample(150, 1500, 15)
    A = np.asarray(sample.A, order=order)
    A.flags.writeable = False
    problem = Problem(A=A, y=sample.y, lambda_=share * sample.moderate_lambda())
    result = solve(problem)
    assert result.termination == "converged"
    assert stationarity(problem, result) == pytest.approx(result.stationarity, abs=1e-9)
    assert result.stationarity <= 1e-6


WIDE = gaussian_sample(60, 400, 6)
SPREAD = np.random.default_rng(0).uniform(0.5, 2, (60, 400))
WIDE_VARIANTS = {
    "by row": {"noise": Noise(A_std=SPREAD[:, :1], y_std=SPREAD[:, 1]), "intercept": True},
    "by entry": {"noise": Noise(A_std=SPREAD), "nonnegative": True},
    "log": {"penalty": Penalty(kind="log", delta=1)},
    "complex": {"A": WIDE.A * np.exp(1j * SPREAD[0]), "y": WIDE.y * 1j, "intercept": True},
    "complex y": {"y": WIDE.y + 1j * WIDE.A[:, 9]},
    "snapshots": {"y": np.c_[WIDE.y, WIDE.A[:, 9] * 1j, WIDE.y - WIDE.A[:, 9]]},
    "scattered groups": {"penalty": Penalty(groups=tuple(np.arange(400) % 130))},
}


@pytest.mark.parametrize("form", [{"lambda_": WIDE.moderate_lambda()}, {"mu": 2.0}])
@pytest.mark.parametrize("name", WIDE_VARIANTS)
def test_the_kernels_end_where_proximal_steps_have_nothing_to_add(name, form):
    problem = Problem(**{"A": WIDE.A, "y": WIDE.y} | WIDE_VARIANTS[name] | form)
    result = solve(problem)
    assert result.termination == "converged"
    assert 0 < len(result.support) < 200
    polished = proximal.descend(Model.of(problem), result.x, Monitor(Options()), 1e-9)
    assert polished.termination == "converged"
    assert np.allclose(polished.x, result.x, atol=1e-5)


def test_the_bound_and_the_penalty_give_each_other_back():
    sample = gaussian_sample(60, 200, 6)
    penalised = solve(Problem(A=sample.A, y=sample.y, lambda_=sample.moderate_lambda()))
    bounded = solve(Problem(A=sample.A, y=sample.y, mu=penalised.mu))
    assert bounded.lambda_ == pytest.approx(penalised.lambda_, rel=1e-5)
    assert np.allclose(bounded.x, penalised.x, atol=1e-6)


@pytest.mark.parametrize("share", [1e-4, 1e-3, 1e-2, 1e-1])
def test_collinear_spectra_converge(share):
    data = np.load(real_data("gasoline.npz"))
    A, y = data["X"] - data["X"].mean(axis=0), data["y"].ravel() - data["y"].mean()
    problem = Problem(A=A, y=y, lambda_=share * 2 * np.abs(y @ A).max(), noise=Noise(A_std=0.01))
    result = solve(problem)
    assert result.termination == "converged"
    assert stationarity(problem, result, 1e-4) <= 1.01e-6


VARIANTS = {
    "plain": {},
    "bounded": {"lambda_": None, "mu": 1.0},
    "alternating": {"solver": "alternating"},
    "complex": {"y": SMALL.y * (1 + 2j)},
    "snapshots": {"y": np.c_[SMALL.y, SMALL.y[::-1]]},
    "toeplitz": {"structure": Structure(kind="toeplitz")},
    "log": {"penalty": Penalty(kind="log", delta=0.5)},
}


def variant(name):
    return Problem(**{"A": SMALL.A, "y": SMALL.y, "lambda_": 0.05} | VARIANTS[name])


@pytest.mark.parametrize("scale", [1e-8, 1e8])
@pytest.mark.parametrize("name", VARIANTS)
def test_the_scale_of_the_data_does_not_matter(name, scale):
    problem = variant(name)
    lambda_ = problem.lambda_ and problem.lambda_ * scale**2
    result = solve(replace(problem, A=problem.A * scale, y=problem.y * scale, lambda_=lambda_))
    assert result.termination == "converged"
    assert np.allclose(result.x, solve(problem).x, atol=1e-5)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
@pytest.mark.parametrize("name", ["plain", "complex", "snapshots", "toeplitz"])
def test_the_unit_of_x_does_not_matter(name, scale):
    problem = variant(name)
    scaled = replace(problem, A=problem.A * scale, noise=Noise(A_std=scale), lambda_=0.05 * scale)
    assert np.allclose(solve(scaled).x * scale, solve(problem).x, atol=1e-5)


@pytest.mark.parametrize("name", VARIANTS)
def test_no_step_raises_the_objective(name, monkeypatch):
    """The trace keeps the best so far, so this looks at what the solver hands it."""
    seen = []
    monkeypatch.setattr(Monitor, "record", lambda _, objective, x: seen.append(objective))
    problem = variant(name)
    solve(replace(problem, x0=np.ones((16, *problem.y.shape[1:]))))
    assert seen[-1] < seen[0]
    assert np.diff(seen).max() <= 1e-12


@pytest.mark.parametrize("solver", ["descent", "alternating"])
def test_degenerate_shapes(solver):
    def solved(A, y):
        result = solve(Problem(A=A, y=y, lambda_=0.05, solver=solver))
        assert result.termination == "converged"
        return result

    A, y = SMALL.A, SMALL.y
    base = solved(A, y)
    assert not solved(A, 0 * y).x.any()
    assert not solved(0 * A, y).x.any()
    assert np.allclose(solved(np.c_[A, 0 * y], y).x, np.r_[base.x, 0], atol=1e-6)
    repeated = np.c_[A, A]
    assert stationarity(Problem(A=repeated, y=y, lambda_=0.05), solved(repeated, y)) < 1.01e-6
    grid = np.linspace(-5, 5, 200_001)
    for column, target in [(A[:, 0], y), (np.array([2.0]), np.array([3.0]))]:
        costs = ((target - np.outer(grid, column)) ** 2).sum(axis=1) / (1 + grid**2)
        least = (costs + 0.05 * np.abs(grid)).min()
        assert solved(column[:, None], target).objective == pytest.approx(least, rel=1e-6)


def test_descent_is_rarely_above_alternating():
    above = 0
    for seed, share in enumerate(np.geomspace(1e-2, 1, 100)):
        sample = gaussian_sample(20, 40, 5, seed=5000 + seed)
        problem = Problem(A=sample.A, y=sample.y, lambda_=2 * share * max(abs(sample.y @ sample.A)))
        paper = solve(replace(problem, solver="alternating"))
        above += solve(problem).objective > paper.objective * (1 + 1e-6)
    assert above <= 2


@pytest.mark.parametrize("y", [[10.0], [10j]])
def test_descent_leaves_a_trap_at_zero(y):
    problem = Problem(A=[[1.0]], y=y, lambda_=22)
    assert not solve(replace(problem, x0=[0.0])).x.any()
    assert solve(problem).objective < 60  # it is 100 at zero


def test_an_unreachable_tolerance_is_not_called_converged():
    result = solve(replace(variant("plain"), options=Options(tolerance=1e-30)))
    assert result.termination == "iteration_limit"
    assert "Rounding stopped the solver" in result.warnings[0]


def test_nothing_compiles_after_the_warm_up():
    code = """
import sys, numpy as np, numba, stls_engine
from tests.stls_engine.solvers.local.test_descent import WIDE, WIDE_VARIANTS
from tests.stls_engine.solvers.local.test_sparse import A, Y
def count():
    modules = [m for name, m in sys.modules.items() if name.startswith("stls_engine")]
    kernels = {v for m in modules for v in vars(m).values() if numba.extending.is_jitted(v)}
    return sum(len(kernel.signatures) for kernel in kernels)
stls_engine.warm_up(local_only=True)
before = count()
WIDE.A.flags.writeable = False
for fields in (*WIDE_VARIANTS.values(), {"A": A, "y": Y}, {"A": np.asfortranarray(WIDE.A)}):
    for form in ({"mu": 1}, {"lambda_": 1}):
        stls_engine.solve(stls_engine.Problem(**{"A": WIDE.A, "y": WIDE.y} | fields | form))
assert count() == before > 0
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
