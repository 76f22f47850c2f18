"""Cross-validation: its speed beside `LassoCV`, its score, and its predictions on real spectra."""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import LassoCV
from threadpoolctl import threadpool_limits

from benchmarks.structured import toeplitz_problem
from benchmarks.timing import best_times, cpu_time, milliseconds, print_table
from benchmarks.variants import LARGE, by_row, gaussian
from stls_engine import Noise, Problem, Selection, solve, warm_up
from stls_engine.pipeline.folds import split_rows
from stls_engine.spec.arrays import Array
from stls_engine.synthetic import Sample, gaussian_sample

SMALL = (200, 500, 20)


def splits(m: int) -> list[tuple[Array, Array]]:
    return [(np.delete(np.arange(m), fold), fold) for fold in split_rows(m, Selection())]


def speed(size: tuple[int, int, int], seeds: int, rounds: int) -> Iterator[list[str]]:
    """The two choose among different λ, so their answers are held against the truth."""
    for seed in range(seeds):
        sample = gaussian_sample(*size, seed=seed)
        peer = LassoCV(alphas=30, cv=splits(size[0]), fit_intercept=False)
        problem = Problem(A=sample.A, y=sample.y)
        calls = partial(solve, problem), partial(peer.fit, sample.A, sample.y)
        ours, theirs = best_times(*calls, rounds=rounds)
        errors = (f"{np.linalg.norm(x - sample.x):.3f}" for x in (solve(problem).x, peer.coef_))
        times = milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}×"
        yield [f"{size[0]}×{size[1]}, seed {seed}", *times, *errors]


def variants() -> Iterator[list[str]]:
    real = gaussian(*SMALL)
    others = {
        "Complex": gaussian(*SMALL, is_complex=True),
        "Five snapshots": gaussian(*SMALL, snapshots=5),
        "Noise by row": real | by_row(SMALL[0]),
    }
    problems = (replace(Problem(**fields), lambda_=None) for fields in (real, *others.values()))
    base, *times = best_times(*(partial(solve, problem) for problem in problems), rounds=3)
    for name, seconds in zip(others, times, strict=True):
        yield [name, milliseconds(seconds), f"{seconds / base:.1f}×"]


def toeplitz() -> Iterator[list[str]]:
    structured = replace(toeplitz_problem(5000, 256, seed=0), lambda_=None)
    plain = replace(structured, structure=None)
    seconds, base = best_times(partial(solve, structured), partial(solve, plain), rounds=1)
    yield ["`toeplitz`", milliseconds(seconds), f"{seconds / base:.1f}×"]


def errors_by_score(sample: Sample) -> Array:
    """‖x − x_true‖ at the λ chosen by the fit, by the squared residual, and with hindsight."""
    A, y = sample.A, sample.y
    result = solve(Problem(A=A, y=y, select=Selection(count=30)))
    lambdas = [point.lambda_ for point in result.path or ()]
    errors = [
        np.linalg.norm(solve(Problem(A=A, y=y, lambda_=value)).x - sample.x) for value in lambdas
    ]
    squares = np.zeros(len(lambdas))
    for kept, held in splits(len(y)):
        x = None
        for k, value in enumerate(lambdas):
            x = solve(Problem(A=A[kept], y=y[kept], lambda_=value * len(kept) / len(y), x0=x)).x
            squares[k] += np.sum((y[held] - A[held] @ x) ** 2)
    return np.array(
        [errors[lambdas.index(result.lambda_)], errors[np.argmin(squares)], min(errors)]
    )


def scores() -> Iterator[list[str]]:
    for m, n, snr_db in [(50, 100, 26), (50, 100, 10), (200, 50, 10), (200, 50, 3)]:
        samples = (gaussian_sample(m, n, 5, snr_db=snr_db, seed=seed) for seed in range(40))
        means = np.mean([errors_by_score(sample) for sample in samples], axis=0)
        yield [f"{m}×{n}, {snr_db} dB", *(f"{mean:.3f}" for mean in means)]


def gasoline(path: Path) -> Iterator[list[str]]:
    """Trained on rows 1–50 and tested on the rest, with the noise ratio fixed beforehand."""
    data = np.load(path)
    X, y = data["X"], data["y"].ravel()

    def error(x: Array, intercept: Any) -> str:
        return f"{np.sqrt(np.mean((X[50:] @ x + intercept - y[50:]) ** 2)):.3f}"

    problem = Problem(A=X[:50], y=y[:50], intercept=True, noise=Noise(A_std=0.01))
    result, seconds = solve(problem), cpu_time(partial(solve, problem))
    yield ["stls, `A_std` 0.01", error(result.x, result.intercept), milliseconds(seconds)]
    for name, folds in [("its default folds", 5), ("the same folds", splits(50))]:
        peer = LassoCV(cv=folds)
        seconds = cpu_time(partial(peer.fit, X[:50], y[:50]), most=1)
        yield [f"`LassoCV`, {name}", error(peer.coef_, peer.intercept_), milliseconds(seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--gasoline", type=Path, help="an .npz of the R package pls's gasoline data"
    )
    speeds = ["stls", "`LassoCV`", "Ratio", "Error of stls", "Error of `LassoCV`"]
    tables = {
        "small": (["Problem", *speeds], speed(SMALL, seeds=5, rounds=3)),
        "large": (["Problem", *speeds], speed(LARGE, seeds=2, rounds=2)),
        "variants": (["200×500", "Time", "Over the real one"], variants()),
        "toeplitz": (["5000×256", "Time", "Over the plain one"], toeplitz()),
        "scores": (["Mean error, 40 draws", "By the fit", "By the residual", "Best λ"], scores()),
    }
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    warm_up(local_only=True)
    with threadpool_limits(1):
        for name in args.tables or tables:
            print_table(*tables[name])
        if args.gasoline:
            print_table(["Gasoline", "Test RMS error", "Time"], gasoline(args.gasoline))


if __name__ == "__main__":
    main()
