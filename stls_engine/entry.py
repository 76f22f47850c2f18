"""The engine's entry points. They import the solvers on first use, since numba is slow to load."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stls_engine import solvers
from stls_engine.monitor import Monitor
from stls_engine.spec.parts import Options
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Progress, R, Solvable
from stls_engine.spec.structures import Structure
from stls_engine.spec.tree import Team
from stls_engine.synthetic import gaussian_sample


def solve(
    problem: Solvable[R],
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    resume: Progress | None = None,
    team: Team | None = None,
) -> R:
    """Solves a problem, or raises `ProblemError` if it turns out to have no solution.

    `on_progress` is called at most every 50 ms. `should_stop` is polled between short steps; when
    it says so, the result is the best point found, with termination `cancelled`. `resume` goes on
    from a `Progress` of the same problem, with its trace, the time that it had used and a proof's
    open boxes. A proof that stops early reports once more. It shares its boxes with a `team`.
    """
    from stls_engine.applications.registry import application_of

    run = application_of(problem).run
    solvers.load(problem.solver)  # before the clock starts
    # Trial steps may overflow; the solvers reject them by their value.
    with np.errstate(all="ignore"):
        return run(problem, Monitor(problem.options, on_progress, should_stop, resume, team))


def warm_up(local_only: bool = False, kind: str | None = None) -> None:
    """Compiles the kernels, or loads them from their cache, so that no solve waits for that.

    With `kind`, a route's last word, it may leave out those that such problems never reach.
    """
    from stls_engine.applications.registry import APPLICATIONS

    sample = gaussian_sample(6, 120, 2, snr_db=10)
    A, y, options = sample.A, sample.y, Options(max_iterations=20)
    if kind is not None and (own := APPLICATIONS[kind].warm_up()):
        for tiny in (*own, Problem(A=A, y=y, lambda_=0.01, options=options)):
            solve(tiny)
        return
    for solver in ("descent", "alternating"):
        for data in (y, y * 1j, np.c_[y, -y]):
            solve(Problem(A=A, y=data, lambda_=0.01, solver=solver, options=options))
    solve(Problem(A=A * 1j, y=y, mu=1.0, options=options))
    solve(Problem(A=A, y=y * 1j, mu=1.0, structure=Structure(kind="hankel"), options=options))
    for application in APPLICATIONS.values():
        for tiny in application.warm_up():
            solve(tiny)
    if not local_only:
        # Wide and noisy enough to reach every kernel of the tree.
        sample = gaussian_sample(30, 80, 5, snr_db=10)
        problem = Problem(A=sample.A, y=sample.y, lambda_=sample.moderate_lambda(), options=options)
        solve(replace(problem, solver="branch_and_bound"))
        structure, options = Structure(kind="toeplitz"), Options(max_iterations=1)
        small = Problem(A=A[:, :4], y=y, lambda_=1e-3, structure=structure, options=options)
        solve(replace(small, solver="branch_and_bound"))
