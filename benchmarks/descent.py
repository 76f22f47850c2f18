"""`descent` beside `alternating`, proximal gradient and three Lasso libraries.

Every solver runs to stationarity 1e-6. Times of stls include building and checking the problem.
"""

import argparse
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import celer
import numpy as np
import skglm
from sklearn import linear_model
from threadpoolctl import threadpool_limits

from benchmarks.timing import best_time, milliseconds, print_table
from stls_engine import Problem, Result, solve, warm_up
from stls_engine.arrays import Array
from stls_engine.solvers import SolverName
from stls_engine.synthetic import Sample, gaussian_sample

SIZES = [(200, 500, 20), (1000, 4000, 50), (2000, 10000, 100)]
TOLERANCE = 1e-6


def violation(gradient: Array, x: Array, lambda_: float) -> float:
    each = np.where(x == 0, np.abs(gradient) - lambda_, np.abs(gradient + lambda_ * np.sign(x)))
    return float(each.max()) / lambda_


def proximal_gradient(A: Array, y: Array, lambda_: float) -> Array:
    """Spectral (Barzilai–Borwein) steps with a nonmonotone line search."""

    def evaluate(x: Array) -> tuple[Array, float, float]:
        r, s = y - A @ x, 1 + x @ x
        return r, s, r @ r / s

    x, step = np.zeros(A.shape[1]), 0.1
    r, s, f = evaluate(x)
    gradient, costs = -2 * (r @ A), [f]
    while violation(gradient, x, lambda_) > TOLERANCE:
        while True:
            z = x - step * gradient
            z = np.sign(z) * np.maximum(np.abs(z) - step * lambda_, 0)
            r, s, f = evaluate(z)
            cost = f + lambda_ * np.abs(z).sum()
            if cost <= max(costs[-5:]):
                break
            step /= 2
        new_gradient = -2 * (r @ A + f * z) / s
        curvature = (z - x) @ (new_gradient - gradient)
        step = (z - x) @ (z - x) / curvature if curvature > 0 else 2 * step
        x, gradient = z, new_gradient
        costs.append(cost)
    return x


def best_lasso(sample: Sample, lambda_: float, budget: float) -> tuple[float, str, int]:
    """Each library gets its favourite memory order and the loosest tolerance that suffices."""
    A, y = np.asfortranarray(sample.A), sample.y
    timings = []
    for library in (linear_model, celer, skglm):
        for tolerance in 10.0 ** -np.arange(4, 15):
            lasso = library.Lasso(lambda_ / (2 * len(y)), tol=tolerance, fit_intercept=False)
            x = lasso.fit(A, y).coef_
            if violation(-2 * (y - A @ x) @ A, x, lambda_) <= TOLERANCE:
                break
        seconds = best_time(partial(lasso.fit, A, y), budget)
        timings.append((seconds, library.__name__.split(".")[0], int(np.count_nonzero(x))))
    return min(timings)


def run(sample: Sample, lambda_: float, solver: SolverName = "descent") -> Result:
    return solve(Problem(A=sample.A, y=sample.y, lambda_=lambda_, solver=solver))


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def compare(size: tuple[int, int, int], threads: int, seed: int, alternating: bool) -> list[str]:
    sample = gaussian_sample(*size, seed=seed)
    lambda_ = sample.moderate_lambda()
    result = run(sample, lambda_)
    assert result.termination == "converged"
    ours = best_time(partial(run, sample, lambda_))
    product = best_time(lambda: sample.y @ sample.A)
    proximal = best_time(partial(proximal_gradient, sample.A, sample.y, lambda_))
    lasso, library, nonzeros = best_lasso(sample, lambda_ * (1 + result.x @ result.x), 0.5)
    paper = best_time(partial(run, sample, lambda_, "alternating")) if alternating else None
    return [
        f"{size[0]}×{size[1]}",
        str(threads),
        milliseconds(ours),
        "not run" if paper is None else f"{paper / ours:,.0f}×",
        f"{proximal / ours:.1f}×",
        f"{lasso / ours:.1f}× ({library}; {nonzeros} nonzeros to {len(result.support)})",
        f"{ours / product:.1f}",
        f"{peak_bytes(partial(run, sample, lambda_)) / sample.A.nbytes:.2f}",
    ]


def local_minima(count: int) -> Iterator[list[object]]:
    """How often `descent` ends above or below `alternating`, for λ from 1e-3 to 1 of λ_max."""
    for snr_db in (26, 10):
        above = below = 0
        for seed, share in enumerate(np.geomspace(1e-3, 1, count)):
            sample = gaussian_sample(20, 40, 5, snr_db=snr_db, seed=seed)
            lambda_ = share * 2 * np.abs(sample.y @ sample.A).max()
            ratio = run(sample, lambda_).objective / run(sample, lambda_, "alternating").objective
            above += ratio > 1 + 1e-6
            below += ratio < 1 - 1e-6
        yield [f"{snr_db} dB", count, f"{above / count:.1%}", f"{below / count:.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="skip alternating at 2000×10000")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    warm_up(local_only=True)

    def rows() -> Iterator[list[str]]:
        for size in SIZES:
            for threads in (1, 2):
                with threadpool_limits(threads):
                    yield compare(size, threads, args.seed, not args.quick or size != SIZES[-1])

    peers = ["vs `alternating`", "vs proximal gradient", "vs the best Lasso"]
    print_table(["Size", "Threads", "`descent`", *peers, "Products Aᵀr", "Copies of A"], rows())
    print_table(["20×40", "Problems", "Above `alternating`", "Below"], local_minima(1000))


if __name__ == "__main__":
    main()
