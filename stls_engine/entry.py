"""The engine's entry points. They import the solvers on first use, since numba is slow to load."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from stls_engine import solvers
from stls_engine.monitor import Monitor
from stls_engine.spec.parts import Options
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Progress, Result
from stls_engine.synthetic import gaussian_sample

if TYPE_CHECKING:
    from stls_engine.applications.doa import DoaProblem, DoaResult
    from stls_engine.applications.spectrum import SpectrumProblem, SpectrumResult

OnProgress = Callable[[Progress], None] | None
ShouldStop = Callable[[], bool] | None

_RUNNERS = {
    "Problem": ("stls_engine.pipeline.solving", "solve_problem"),
    "DoaProblem": ("stls_engine.applications.doa", "run"),
    "SpectrumProblem": ("stls_engine.applications.spectrum", "run"),
}


@overload
def solve(
    problem: Problem,
    *,
    on_progress: OnProgress = ...,
    should_stop: ShouldStop = ...,
    resume: Progress | None = ...,
) -> Result: ...
@overload
def solve(
    problem: "DoaProblem",
    *,
    on_progress: OnProgress = ...,
    should_stop: ShouldStop = ...,
    resume: Progress | None = ...,
) -> "DoaResult": ...
@overload
def solve(
    problem: "SpectrumProblem",
    *,
    on_progress: OnProgress = ...,
    should_stop: ShouldStop = ...,
    resume: Progress | None = ...,
) -> "SpectrumResult": ...
def solve(
    problem: Any,
    *,
    on_progress: OnProgress = None,
    should_stop: ShouldStop = None,
    resume: Progress | None = None,
) -> Any:
    """Solves a problem, or raises `ProblemError` if it turns out to have no solution.

    `on_progress` is called at most every 50 ms. `should_stop` is polled between short steps; when
    it says so, the result is the best point found, with termination `cancelled`. `resume` goes on
    from a `Progress` of the same problem, with its trace and the time that it had used.
    """
    if (runner := _RUNNERS.get(type(problem).__name__)) is None:
        raise TypeError(f"solve takes a {' or '.join(_RUNNERS)}, not {type(problem).__name__}")
    run = getattr(importlib.import_module(runner[0]), runner[1])
    solvers.load(problem.solver)  # before the clock starts
    # Trial steps may overflow; the solvers reject them by their value.
    with np.errstate(all="ignore"):
        return run(problem, Monitor(problem.options, on_progress, should_stop, resume))


def warm_up(local_only: bool = False) -> None:
    """Compiles the kernels, or loads them from their cache, so that no solve waits for that."""
    sample = gaussian_sample(6, 120, 2, snr_db=10)
    A, y, options = sample.A, sample.y, Options(max_iterations=20)
    for solver in ("descent", "alternating"):
        for data in (y, y * 1j, np.c_[y, -y]):
            solve(Problem(A=A, y=data, lambda_=0.01, solver=solver, options=options))
    solve(Problem(A=A, y=y * 1j, mu=1.0, options=options))
    if not local_only:
        # Wide and noisy enough to reach every kernel of the tree.
        sample = gaussian_sample(30, 80, 5, snr_db=10)
        problem = Problem(A=sample.A, y=sample.y, lambda_=sample.moderate_lambda(), options=options)
        solve(replace(problem, solver="branch_and_bound"))
