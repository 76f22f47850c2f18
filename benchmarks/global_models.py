"""The frontier of `branch_and_bound` beyond plain noise, at gap 1e-4, in CPU seconds."""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyscipopt
from threadpoolctl import threadpool_limits

from benchmarks.error_models import paper_array_problem, weighted_problem
from benchmarks.global_optima import GAP, Run, run_engine, runs_of, summary
from benchmarks.regression.tables import real_tables
from benchmarks.timing import milliseconds, print_table
from stls_client import verify
from stls_engine import Noise, Problem, solve, warm_up

Row = tuple[str, ...]

MODELS = [
    ("entry", "λ", 200, 500, 20),
    ("complex", "λ", 100, 200, 10),
    ("columns", "λ", 100, 200, 10),
    ("Toeplitz", "λ", 50, 100, 8),
    ("full W", "λ", 20, 40, 5),
]
MORE_MODELS = [(model, "μ", m, n, k) for model, _, m, n, k in MODELS]
MORE_MODELS += [("groups", "λ", 50, 100, 8), ("snapshots", "λ", 20, 40, 3)]
CERTIFIED = [("λ", 20), ("μ", 10), ("μ", 20)]


def frontier(
    cases: list[tuple[str, str, int, int, int]], seeds: int, limit: float
) -> Iterator[Row]:
    for case in cases:
        name = "{}, {}, {}×{}, k={}".format(*case)
        yield _row(name, partial(weighted_problem, *case, 26), seeds, limit)


def array(seeds: int, limit: float) -> Iterator[Row]:
    yield _row("test case 4", paper_array_problem, seeds, limit)


def _row(name: str, problem: Callable[[int], Problem], seeds: int, limit: float) -> Row:
    return name, *summary(runs_of(problem, range(seeds), limit))


def tables(_: int, limit: float) -> Iterator[Row]:
    """Gasoline as it is, and the others standardised; each at its cross-validated λ."""
    for name, A, y in real_tables():
        if name != "gasoline":
            A, y = A / A.std(axis=0), y / y.std()
        problem = Problem(A=A, y=y, intercept=True, noise=Noise(A_std=0.01))
        problem = replace(problem, lambda_=solve(problem).lambda_, solver="branch_and_bound")
        yield f"{name}, {A.shape[0]}×{A.shape[1]}", *summary([run_engine(problem, limit)])


def certificates(seeds: int, limit: float) -> Iterator[Row]:
    for form, nonzeros in CERTIFIED:
        for seed in range(seeds):
            problem = weighted_problem("plain", form, 200, 500, nonzeros, 26, seed)
            problem, start = replace(problem, include=("certificate",)), time.process_time()
            result = solve(problem, should_stop=partial(_is_past, start + limit))
            middle = time.process_time()
            verify(result=result, **vars(problem))
            assert result.certificate is not None
            times = map(milliseconds, (middle - start, time.process_time() - middle))
            size = f"{len(result.certificate.steps) / 1e6:.1f} MB"
            yield f"{form}, 200×500, k={nonzeros}", *times, size, f"{result.gap:.2%}"


def _is_past(deadline: float) -> bool:
    return time.process_time() > deadline


def beside_scip(seeds: int, limit: float) -> Iterator[Row]:
    for model in ("entry", "columns", "Toeplitz"):
        problems = [weighted_problem(model, "λ", 6, 10, 2, 26, seed) for seed in range(seeds)]
        ours, theirs = ([run(p, limit) for p in problems] for run in (run_engine, run_scip))
        for one, other in zip(ours, theirs, strict=True):
            # SCIP meets its constraints only to 1e-6.
            if max(one.lower_bound - other.objective, other.lower_bound - one.objective) > 1e-5:
                raise SystemExit(f"SCIP and branch_and_bound contradict each other on {model}")
        yield f"{model}, λ, 6×10", *summary(ours)[:2], *summary(theirs)[:2], summary(theirs)[3]


def run_scip(problem: Problem, limit: float) -> Run:
    """By row with noise, and bilinear with atoms. Descent's objective gives x its range."""
    A, y, lambda_, (m, n) = problem.A, problem.y, problem.lambda_, problem.A.shape
    assert lambda_ is not None
    most = 1.001 * solve(replace(problem, solver="descent")).objective
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": GAP, "timing/clocktype": 1})
    x, size = model.addMatrixVar(n, lb=-most / lambda_, ub=most / lambda_), model.addMatrixVar(n)
    r, fit = model.addMatrixVar(m, lb=None), model.addMatrixVar(m, ub=most)
    model.addMatrixCons(x <= size)
    model.addMatrixCons(-x <= size)
    if problem.structure is None:
        assert problem.noise is not None
        variances = model.addMatrixVar(m, lb=1)
        model.addMatrixCons(r == y - A @ x)
        model.addMatrixCons(variances <= 1 + np.square(problem.noise.A_std) @ (x * x))
        model.addMatrixCons(r * r <= fit * variances)
    else:
        directions, (i, j) = problem.structure.directions, np.indices(A.shape)
        u = model.addMatrixVar(
            m + n - 1 if directions is None else n, lb=-(most**0.5), ub=most**0.5
        )
        E = u[i - j + n - 1] if directions is None else u[j] * directions
        model.addMatrixCons(r == y - (A + E) @ x)
        model.addCons((r * r).sum() + (u * u).sum() <= fit.sum())
    model.setObjective(fit.sum() + lambda_ * size.sum())
    start = time.process_time()
    model.optimize()
    seconds, closed = time.process_time() - start, model.getStatus() in ("optimal", "gaplimit")
    return Run(min(seconds, limit), closed, model.getPrimalbound(), model.getDualbound())


def main() -> None:
    closing = "Problem", "Closed", "Median", "Longest", "Gaps left"
    known: dict[str, tuple[Row, Callable[[int, float], Iterator[Row]]]] = {
        "models": (closing, partial(frontier, MODELS)),
        "more": (closing, partial(frontier, MORE_MODELS)),
        "array": (closing, array),
        "tables": (closing, tables),
        "certificates": (("Problem", "Proved in", "Checked in", "Size", "Gap"), certificates),
        "scip": (("Problem", "Closed", "Time", "SCIP closed", "Its time", "Its gaps"), beside_scip),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help=", ".join(known))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--limit", type=float, default=60.0, help="for each run")
    arguments = parser.parse_args()
    warm_up()
    with threadpool_limits(1):
        for name in arguments.names or known:
            header, rows = known[name]
            print_table(header, rows(arguments.seeds, arguments.limit))


if __name__ == "__main__":
    main()
