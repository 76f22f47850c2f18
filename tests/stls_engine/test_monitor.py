import threading
from dataclasses import replace

import numpy as np
import pytest

from stls_engine import Noise, Options, Problem, ProblemError, Structure, monitor, solve
from stls_engine.numerics import row_space
from stls_engine.pipeline.folds import Fold
from stls_engine.synthetic import gaussian_sample

SAMPLE = gaussian_sample(20, 150, 5)
BASE = Problem(A=SAMPLE.A, y=SAMPLE.y, lambda_=SAMPLE.moderate_lambda() / 10)
PROBLEMS = {
    "plain": BASE,
    "alternating": replace(BASE, solver="alternating"),
    "complex": replace(BASE, y=BASE.y * 1j),
    "more snapshots than rows": replace(BASE, y=np.outer(BASE.y, np.linspace(-0.2, 0.3, 25))),
}
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def objective(problem, x):
    X, Y = x.reshape(len(x), -1), problem.y.reshape(len(problem.y), -1)
    R = Y - problem.A @ X
    fit = np.trace(R @ np.linalg.solve(np.eye(X.shape[1]) + X.conj().T @ X, R.conj().T)).real
    return fit + problem.lambda_ * np.linalg.norm(X, axis=1).sum()


@each_problem
@pytest.mark.parametrize(
    ("options", "termination"),
    [(Options(time_limit=1e-9), "time_limit"), (Options(max_iterations=1), "iteration_limit")],
)
def test_a_limit_is_named_and_returns_a_point(problem, options, termination):
    result = solve(replace(problem, options=options))
    assert result.termination == termination
    assert result.iterations <= 1
    assert result.objective == pytest.approx(objective(problem, result.x))


@each_problem
def test_a_cancelled_solve_resumes_from_its_progress(problem, monkeypatch):
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    stopped = solve(problem, on_progress=reports.append, should_stop=lambda: len(reports) >= 2)
    assert stopped.termination == "cancelled"
    assert stopped.objective == pytest.approx(objective(problem, reports[-1].x))
    resumed = solve(problem, resume=reports[-1])
    assert resumed.termination == "converged"
    assert resumed.trace[0] == stopped.trace[0]
    assert resumed.objective < stopped.objective


@pytest.mark.parametrize(
    ("slow", "problem"),
    [
        ("lstsq", replace(BASE, A=BASE.A[:, :5], lambda_=0)),
        ("eigh", replace(BASE, y=np.c_[BASE.y, BASE.y[::-1]], x0=np.zeros((150, 2)))),
    ],
)
def test_a_cancel_does_not_wait_for_a_factorisation(slow, problem, monkeypatch):
    """The factorisation here lasts until the solve has returned."""
    began, returned, original = threading.Event(), threading.Event(), getattr(np.linalg, slow)

    def stuck(*arguments):
        began.set()
        assert returned.wait(20)
        return original(*arguments)

    monkeypatch.setattr(monitor, "LONG_STEP", 1)
    monkeypatch.setattr(np.linalg, slow, stuck)
    result = solve(problem, should_stop=began.is_set)
    returned.set()
    assert result.termination == "cancelled"
    assert result.objective == pytest.approx(objective(problem, result.x))


@pytest.mark.parametrize(
    "fields",
    [{}, {"noise": Noise(y_std=np.linspace(1, 2, 20))}, {"structure": Structure(kind="hankel")}],
    ids=["plain", "by row", "hankel"],
)
def test_a_cancel_does_not_wait_for_the_compression_of_snapshots(fields, monkeypatch):
    monkeypatch.setattr(row_space, "WIDEST", 4)
    monkeypatch.setattr(row_space.RowSpace, "expand", None)  # only a finished one is used
    problem = replace(PROBLEMS["more snapshots than rows"], **fields)
    result = solve(problem, should_stop=lambda: True)
    y_std = problem.noise.y_std[:, None] if problem.noise else 1
    assert (result.termination, result.x.shape, result.support) == ("cancelled", (150, 25), ())
    assert result.objective == pytest.approx(np.sum((problem.y / y_std) ** 2))


def test_a_cancel_does_not_wait_for_a_fold(monkeypatch):
    began, returned = threading.Event(), threading.Event()

    def stuck(*_):
        began.set()
        assert returned.wait(20)

    monkeypatch.setattr(monitor, "LONG_STEP", 1)
    monkeypatch.setattr(Fold, "score", stuck)
    problem = replace(BASE, A=BASE.A[:, :5], lambda_=None, structure=Structure(kind="hankel"))
    result = solve(problem, should_stop=began.is_set)
    returned.set()
    assert (result.termination, result.path) == ("cancelled", None)


def test_a_long_step_passes_on_its_error(monkeypatch):
    monkeypatch.setattr(monitor, "LONG_STEP", 1)
    with pytest.raises(ProblemError, match="no total least-squares solution"):
        solve(Problem(A=[[1, 0], [0, 0], [0, 0]], y=[1, 1, 0], lambda_=0))


@pytest.mark.parametrize("phase", [1, 1j])
def test_the_fit_of_many_snapshots_is_that_of_the_definition(phase):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((130, 12)) + phase * rng.standard_normal((130, 12))
    Y = A[:, :3] @ rng.standard_normal((3, 120)) / 9 + 0.1 * rng.standard_normal((130, 120))
    problem = Problem(A=A, y=Y, lambda_=70)
    result = solve(problem)
    assert (result.termination, result.support) == ("converged", (0, 1, 2))
    assert result.objective == pytest.approx(objective(problem, result.x))


def test_a_long_trace_is_thinned_but_keeps_its_ends():
    options = Options(tolerance=1e-30, max_iterations=9000)
    result = solve(replace(BASE, solver="alternating", options=options))
    assert 50 < len(result.trace) <= 200
    assert result.trace[0].objective == pytest.approx(BASE.y @ BASE.y)
    assert (result.trace[-1].iteration, result.trace[-1].objective) == (9000, result.objective)


@pytest.mark.parametrize(
    ("bound", "objective", "rounding", "checked"),
    [(1.0, 2.0, 0.0, 1.0), (1 + 1e-12, 1.0, 0.0, 1.0), (1e-30, 0.0, 1e-24, 0.0)],
)
def test_a_bound_is_levelled_within_rounding(bound, objective, rounding, checked):
    watcher = monitor.Monitor(Options())
    watcher.record(objective, np.zeros(1), bound, rounding)
    assert [point.lower_bound for point in watcher.close(objective, bound)] == [checked] * 2


@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_a_bound_beyond_rounding_is_not_blamed_on_the_problem(scale):
    watcher = monitor.Monitor(Options())
    with pytest.raises(monitor.UnsoundBoundError):
        watcher.record(scale, np.zeros(1), 1.000001 * scale, 1e-12 * scale)
    with pytest.raises(monitor.UnsoundBoundError) as raised:
        watcher.close(scale, 1.000001 * scale)
    assert not isinstance(raised.value, ProblemError | ArithmeticError)


def test_a_resumed_bound_is_checked_against_better_points(monkeypatch):
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    problem, reports = replace(BASE, solver="branch_and_bound"), []
    solve(problem, on_progress=reports.append, should_stop=lambda: bool(reports))
    with pytest.raises(monitor.UnsoundBoundError):
        solve(problem, resume=replace(reports[0], lower_bound=0.99 * reports[0].objective))
