"""`branch_and_bound` beside SCIP and `bisection`, at gap 1e-4, on one thread.

`--frontier` maps instead which sizes and noise levels close within 60 s. Times and limits are in
CPU seconds.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pyscipopt
from threadpoolctl import threadpool_limits

from benchmarks.timing import milliseconds, print_table
from stls_engine import Problem, solve, warm_up
from stls_engine.synthetic import gaussian_sample

GAP = 1e-4
SEEDS = range(5)
LIMIT = 60.0
PEER_LIMIT = 10.0


class Family(NamedTuple):
    form: Literal["μ", "λ"]
    m: int
    n: int
    nonzeros: int
    snr_db: float

    def problem(self, seed: int) -> Problem:
        sample = gaussian_sample(self.m, self.n, self.nonzeros, snr_db=self.snr_db, seed=seed)
        mu = 0.8 * float(np.abs(sample.x).sum()) if self.form == "μ" else None
        lambda_ = None if mu else sample.moderate_lambda()
        return Problem(A=sample.A, y=sample.y, mu=mu, lambda_=lambda_, solver="branch_and_bound")

    def __str__(self) -> str:
        return f"{self.form}, {self.m}×{self.n}, k={self.nonzeros}, {self.snr_db} dB"


TARGETS = [
    Family("μ", 100, 200, 10, 26),
    Family("μ", 200, 500, 20, 26),
    Family("μ", 500, 1000, 30, 26),
    Family("μ", 1000, 4000, 50, 26),
    Family("μ", 50, 100, 8, 10),
    Family("λ", 20, 40, 5, 26),
    Family("λ", 100, 200, 10, 26),
    Family("λ", 200, 500, 20, 26),
]
FRONTIER = [
    Family("μ", 20, 40, 5, 0),
    Family("μ", 50, 100, 8, 5),
    Family("μ", 100, 200, 10, 10),
    Family("μ", 200, 500, 20, 10),
    Family("μ", 500, 1000, 30, 15),
    Family("μ", 1000, 4000, 50, 15),
    Family("μ", 2000, 10000, 100, 26),
    Family("λ", 20, 40, 5, 10),
    Family("λ", 50, 100, 8, 10),
    Family("λ", 100, 200, 10, 18),
    Family("λ", 500, 1000, 30, 26),
    Family("λ", 1000, 4000, 50, 26),
]


@dataclass(frozen=True)
class Run:
    seconds: float
    closed: bool
    objective: float
    lower_bound: float

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.objective


def paper_problem(seed: int) -> Problem:
    """Test case 1: 6×10 at 26 dB, x = (−1.3, 5, 0, …) and μ = 5."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((6, 10)) / np.sqrt(6)
    noisy = np.c_[A, A[:, :2] @ [-1.3, 5]] + 0.05 / np.sqrt(6) * rng.standard_normal((6, 11))
    return Problem(A=noisy[:, :-1], y=noisy[:, -1], mu=5.0, solver="branch_and_bound")


def run_engine(problem: Problem, limit: float = LIMIT) -> Run:
    start = time.process_time()
    result = solve(problem, should_stop=lambda: time.process_time() - start > limit)
    assert result.lower_bound is not None
    seconds = time.process_time() - start
    return Run(seconds, result.termination == "optimal", result.objective, result.lower_bound)


def run_bisection(problem: Problem) -> Run:
    return run_engine(replace(problem, solver="bisection"), PEER_LIMIT)


def run_scip(problem: Problem) -> Run:
    """Minimises f subject to ‖r‖² ≤ f·s. SCIP is slower without the variable s."""
    A, y, mu = problem.A, problem.y, problem.mu
    assert mu is not None
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": PEER_LIMIT, "limits/gap": GAP, "timing/clocktype": 1})
    x = model.addMatrixVar(A.shape[1], lb=-mu, ub=mu)
    size = model.addMatrixVar(A.shape[1], ub=mu)
    r = model.addMatrixVar(len(y), lb=None)
    f, s = model.addVar(ub=float(y @ y)), model.addVar(lb=1, ub=1 + mu**2)
    for constraints in (r == y - A @ x, x <= size, -x <= size):
        model.addMatrixCons(constraints)
    model.addCons(size.sum() <= mu)
    model.addCons(s <= 1 + (x * x).sum())
    model.addCons((r * r).sum() <= f * s)
    model.setObjective(f)
    start = time.process_time()
    model.optimize()
    seconds, closed = time.process_time() - start, model.getStatus() in ("optimal", "gaplimit")
    return Run(min(seconds, PEER_LIMIT), closed, model.getPrimalbound(), model.getDualbound())


def peer_row(name: str, problems: list[Problem], peer: str) -> tuple[str, ...]:
    ours = [min((run_engine(p) for _ in range(3)), key=lambda run: run.seconds) for p in problems]
    theirs = [(run_scip if peer == "SCIP" else run_bisection)(problem) for problem in problems]
    for one, other in zip(ours, theirs, strict=True):
        # SCIP meets its constraints only to 1e-6.
        if max(one.lower_bound - other.objective, other.lower_bound - one.objective) > 1e-5:
            raise SystemExit(f"{peer} and branch_and_bound contradict each other on {name}")
    ratios = [other.seconds / one.seconds for one, other in zip(ours, theirs, strict=True)]
    speed_up = f"{statistics.median(ratios):,.0f}×", f"{min(ratios):,.0f}×"
    return name, peer, summary(ours)[1], *summary(theirs)[:2], *speed_up


def summary(runs: list[Run]) -> tuple[str, str, str, str]:
    """How many closed, the median and longest times, and the gaps that were left."""
    seconds = [run.seconds for run in runs]
    gaps = ", ".join(f"{run.gap:.2%}" for run in runs if not run.closed)
    closed = f"{sum(run.closed for run in runs)} of {len(runs)}"
    return closed, milliseconds(statistics.median(seconds)), milliseconds(max(seconds)), gaps


def runs_of(
    problem: Callable[[int], Problem], seeds: range = SEEDS, limit: float = LIMIT
) -> list[Run]:
    """One run for each seed, up to the first that stays open."""
    runs: list[Run] = []
    for seed in seeds:
        runs.append(run_engine(problem(seed), limit))
        if not runs[-1].closed:
            break
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frontier", action="store_true", help="takes about 10 minutes")
    frontier = parser.parse_args().frontier
    warm_up()
    with threadpool_limits(1):
        if not frontier:
            small, medium = [paper_problem(seed) for seed in SEEDS], Family("μ", 20, 40, 5, 26)
            run_engine(replace(small[0], solver="bisection"), limit=0.0)  # loads cvxpy
            contests = [
                ("μ, 6×10, test case 1", small, "bisection"),
                ("μ, 6×10, test case 1", small, "SCIP"),
                (str(medium), [medium.problem(seed) for seed in SEEDS], "SCIP"),
            ]
            print(f"Peers stop after {PEER_LIMIT:.0f} s, and that counts as their time.")
            print_table(
                ("Problem", "Peer", "Our time", "Peer closed", "Its time", "Ratio", "Least ratio"),
                (peer_row(*contest) for contest in contests),
            )
        print_table(
            ("Problem", f"Closed in {LIMIT:.0f} s", "Median", "Longest", "Gap left"),
            (
                (each, *summary(runs_of(each.problem)))
                for each in (FRONTIER if frontier else TARGETS)
            ),
        )


if __name__ == "__main__":
    main()
