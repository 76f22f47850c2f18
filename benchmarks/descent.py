"""`descent` beside `alternating`, proximal gradient and three Lasso libraries.

Every solver runs to stationarity 1e-6. Times of stls include building and checking the problem.
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import celer
import numpy as np
import skglm
from sklearn import linear_model
from threadpoolctl import threadpool_limits

from benchmarks.timing import best_time, best_times, milliseconds, print_table
from stls_engine import Problem, Result, solve, warm_up
from stls_engine.spec.arrays import Array
from stls_engine.synthetic import Sample, gaussian_sample

SIZES = [(20, 40, 5), (200, 500, 20), (1000, 4000, 50), (2000, 10000, 100)]
TOLERANCE = 1e-6
LIBRARIES = {"scikit-learn": linear_model, "celer": celer, "skglm": skglm}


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


def lassos(sample: Sample, lambda_: float) -> Iterator[Callable[[], object]]:
    """Each library gets its favourite memory order and the loosest tolerance that suffices."""
    A, y = np.asfortranarray(sample.A), sample.y
    for library in LIBRARIES.values():
        for tolerance in 10.0 ** -np.arange(4, 15):
            lasso = library.Lasso(lambda_ / (2 * len(y)), tol=tolerance, fit_intercept=False)
            x = lasso.fit(A, y).coef_
            if violation(-2 * (y - A @ x) @ A, x, lambda_) <= TOLERANCE:
                break
        yield partial(lasso.fit, A, y)


def run(sample: Sample, lambda_: float, solver: str = "descent") -> Result:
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
    clock = time.process_time if threads == 1 else time.perf_counter
    ours, product, proximal, *peers = best_times(
        partial(run, sample, lambda_),
        lambda: sample.y @ sample.A,
        partial(proximal_gradient, sample.A, sample.y, lambda_),
        *lassos(sample, lambda_ * (1 + result.x @ result.x)),  # for a like sparsity
        clock=clock,
    )
    lasso, library = min(zip(peers, LIBRARIES, strict=True))
    paper = (
        best_time(partial(run, sample, lambda_, "alternating"), clock=clock)
        if alternating
        else None
    )
    return [
        f"{size[0]}×{size[1]}",
        str(seed),
        str(threads),
        milliseconds(ours),
        "not run" if paper is None else f"{paper / ours:,.0f}×",
        f"{proximal / ours:.1f}×",
        f"{lasso / ours:.1f}× ({library})",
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
    parser.add_argument("--quick", action="store_true", help="skip alternating at 2000×10000")
    parser.add_argument("rows", nargs="*", type=int, help="only the sizes with this many rows")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    warm_up(local_only=True)

    def rows() -> Iterator[list[str]]:
        for size in (size for size in SIZES if size[0] in (args.rows or size[:1])):
            more_seeds = [(seed, 1) for seed in range(1, 5)] if size == SIZES[2] else []
            for seed, threads in [(0, 2), (0, 1), *more_seeds]:
                with threadpool_limits(threads):
                    yield compare(size, threads, seed, not args.quick or size != SIZES[-1])

    peers = ["vs `alternating`", "vs proximal gradient", "vs the best Lasso"]
    print_table(
        ["Size", "Seed", "Threads", "`descent`", *peers, "Products Aᵀr", "Copies of A"], rows()
    )
    if not args.rows:
        print_table(["20×40", "Problems", "Above `alternating`", "Below"], local_minima(1000))


if __name__ == "__main__":
    main()
