"""Structured `descent` beside `alternating`, and its memory on a large Toeplitz problem."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from benchmarks.timing import cpu_time, milliseconds, print_table
from stls_engine import Noise, Options, Problem, Structure, solve, warm_up
from stls_engine.synthetic import Sample

SEEDS = 5
PATIENCE = Options(time_limit=60)


def toeplitz_problem(m: int, n: int, seed: int) -> Problem:
    """Deconvolution with a measured kernel, at 26 dB."""
    rng = np.random.default_rng(seed)
    kernel, x = rng.standard_normal(m + n - 1) / np.sqrt(m), np.zeros(n)
    x[rng.choice(n, n // 20, replace=False)] = rng.standard_normal(n // 20)
    measured = kernel + 0.05 / np.sqrt(m) * rng.standard_normal(m + n - 1)
    true_A, A = (linalg.toeplitz(h[n - 1 :], h[n - 1 :: -1]) for h in (kernel, measured))
    y = true_A @ x + 0.05 / np.sqrt(m) * rng.standard_normal(m)
    lambda_ = Sample(A, y, x).moderate_lambda()
    return Problem(A=A, y=y, lambda_=lambda_, structure=Structure(kind="toeplitz"))


def columns_problem(m: int, n: int, seed: int) -> Problem:
    """Three sources off a grid of angles, at 20 dB."""
    rng = np.random.default_rng(seed)
    positions = np.pi * (np.arange(m) - (m - 1) / 2)[:, None]
    grid = np.linspace(-np.pi / 2, np.pi / 2, n, endpoint=False)
    A = np.exp(-1j * positions * np.sin(grid))
    sources = np.exp(-1j * positions * np.sin(rng.uniform(-1, 1, 3)))
    noise = 0.1 * (rng.standard_normal(m) + 1j * rng.standard_normal(m)) / np.sqrt(2)
    directions = -1j * positions * np.cos(grid) * A
    return Problem(
        A=A,
        y=sources @ np.exp(2j * np.pi * rng.random(3)) + noise,
        lambda_=2 * np.sqrt(m * np.log(n)) / 0.1,
        structure=Structure(kind="columns", directions=directions, coefficients="real"),
        noise=Noise(A_std=np.pi / n / np.sqrt(12), y_std=0.1),
    )


def compare(name: str, problem: Problem) -> list[str]:
    ours = solve(problem)
    seconds = cpu_time(partial(solve, problem), 0.5)
    start = time.process_time()
    paper = solve(replace(problem, solver="alternating", options=PATIENCE))
    paper_seconds = time.process_time() - start
    return [
        name,
        f"{milliseconds(seconds)}, {ours.termination}",
        f"{milliseconds(paper_seconds)}, {paper.termination}",
        f"{paper_seconds / seconds:.0f}×",
        f"{ours.objective / paper.objective - 1:+.0e}",
    ]


def comparisons() -> Iterator[list[str]]:
    for seed in range(SEEDS):
        yield compare(f"Toeplitz 200×400, seed {seed}", toeplitz_problem(200, 400, seed))
    for seed in range(SEEDS):
        yield compare(f"complex `columns` 32×360, seed {seed}", columns_problem(32, 360, seed))


def large_toeplitz() -> list[str]:
    warm_up(local_only=True)
    problem, start = toeplitz_problem(1000, 2000, 0), time.process_time()
    with threadpool_limits(1):
        result = solve(problem)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    return ["1000×2000", f"{milliseconds(seconds)}, {result.termination}", f"{peak:.0f} MB"]


def main() -> None:
    warm_up(local_only=True)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print_table(
            ["Toeplitz", "`descent`", "Peak of the whole process"], [pool.apply(large_toeplitz)]
        )
    with threadpool_limits(1):
        header = ["Problem", "`descent`", "`alternating`", "Ratio", "Objective, relative"]
        print_table(header, comparisons())


if __name__ == "__main__":
    main()
