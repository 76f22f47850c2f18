"""On simulated tables, whose effects are known."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.regression.methods import Row, corrected_lasso, effects, lasso, regress
from benchmarks.timing import milliseconds, print_table
from stls_engine import Noise, Problem, solve, warm_up
from stls_engine.applications.regression.simulation import correlated_sample
from stls_engine.spec.arrays import Array
from stls_engine.synthetic import Sample, gaussian_sample

CASES: dict[str, tuple[Callable[[int], Sample], float, float]] = {
    "100×250, AR, τ = 0.75": (lambda s: correlated_sample(100, 250, 0.75, seed=s), 0.75, 0.5),
    "100×250, AR, τ = 1": (lambda s: correlated_sample(100, 250, 1, seed=s), 1, 0.5),
    "100×250, CS, τ = 0.75": (
        lambda s: correlated_sample(100, 250, 0.75, equal=True, seed=s),
        0.75,
        0.5,
    ),
    "2000×100, AR, τ = 1": (lambda s: correlated_sample(2000, 100, 1, seed=s), 1, 0.5),
    "20×40, k = 5, 26 dB": (
        lambda s: gaussian_sample(20, 40, 5, seed=s),
        10**-1.3 / 20**0.5,
        10**-1.3 / 20**0.5,
    ),
    "200×500, k = 10, 10 dB": (
        lambda s: gaussian_sample(200, 500, 10, snr_db=10, seed=s),
        10**-0.5 / 200**0.5,
        10**-0.5 / 200**0.5,
    ),
}


def _scores(estimates: list[Array], samples: list[Sample]) -> str:
    pairs = list(zip(estimates, samples, strict=True))
    error = np.median([np.sum((x - sample.x) ** 2) for x, sample in pairs])
    return f"{error:.3g}, {np.mean([np.count_nonzero(x[s.x == 0]) for x, s in pairs]):.2g}"


def known(seeds: range) -> None:
    def rows() -> Iterator[Row]:
        for name, (draw, A_std, y_std) in CASES.items():
            samples, noise = list(map(draw, seeds)), Noise(A_std=A_std, y_std=y_std)
            methods: list[Callable[[Sample], Array]] = [
                *(
                    lambda s, std=share * A_std: effects(s.A, s.y, A_std=std, intercept=False).x
                    for share in (1, 0.7, 1.3)
                ),
                lambda s: lasso(s.A, s.y)[0],
                lambda s, std=A_std: corrected_lasso(s.A, s.y, std, abs(s.x).sum()),  # type: ignore[misc]
                lambda s, noise=noise: solve(Problem(A=s.A, y=s.y, noise=noise)).x,  # type: ignore[misc]
            ]
            yield [name, *(_scores(list(map(method, samples)), samples) for method in methods)]

    print_table(
        [
            "Median ‖x̂ − x‖², mean false columns",
            "Regression",
            "`A_std` 30% low",
            "30% high",
            "`LassoCV`",
            "Corrected Lasso",
            "`/v1/solve`",
        ],
        rows(),
    )


def error_bars(seeds: range) -> None:
    def rows() -> Iterator[Row]:
        exact = {
            "100×20, AR, exact, y_std 3": (
                lambda s: correlated_sample(100, 20, 0, y_std=3, seed=s),
                0.0,
                3.0,
            )
        }
        for name, (draw, A_std, _) in (CASES | exact).items():
            covered, right, empty = [], [], []
            for seed in seeds:
                sample = draw(seed)
                result = effects(sample.A, sample.y, A_std=A_std)
                sure = result.inclusion > 0.9
                covered += list((abs(result.x - sample.x) <= 1.96 * result.x_std)[sure])
                right += list(sample.x[sure] != 0)
                noise = np.random.default_rng([seed, 1]).standard_normal(len(sample.y))
                empty.append(not effects(sample.A, noise, A_std=A_std).support)
            yield [name, *(f"{np.mean(v):.0%} of {len(v)}" for v in (covered, right, empty))]

    print_table(
        [
            "Case",
            "95% intervals cover",
            "Inclusion over 0.9 is right",
            "Pure noise gives no column",
        ],
        rows(),
    )


def missing(seeds: range) -> None:
    def rows() -> Iterator[Row]:
        for m, n, equal in (
            (200, 10, False),
            (200, 10, True),
            (100, 250, False),
            (2000, 30, False),
        ):
            samples = [correlated_sample(m, n, 0, equal=equal, seed=seed) for seed in seeds]
            estimates: list[list[Array]] = [[], [], [], []]
            covered = []
            for seed, sample in zip(seeds, samples, strict=True):
                gaps = np.random.default_rng([seed, 2]).random(sample.A.shape) < 0.2
                A, y, whole = np.where(gaps, np.nan, sample.A), sample.y, ~gaps.any(axis=1)
                filled, result = np.where(gaps, np.nanmean(A, axis=0), A), regress(A, y)
                covered += list((abs(result.x - sample.x) <= 1.96 * result.x_std)[sample.x != 0])
                dropped = regress(A[whole], y[whole]).x if whole.sum() > 4 else np.zeros(n)
                for found, x in zip(
                    estimates,
                    (result.x, dropped, regress(filled, y).x, lasso(filled, y)[0]),
                    strict=True,
                ):
                    found.append(x)
            yield [
                f"{m}×{n}, {'CS' if equal else 'AR'}",
                *(_scores(e, samples) for e in estimates),
                f"{np.mean(covered):.0%}",
            ]

    print_table(
        [
            "20% of cells missing",
            "Regression",
            "Rows dropped",
            "Means filled in",
            "`LassoCV`, means filled in",
            "Intervals cover",
        ],
        rows(),
    )


def speed(seeds: range) -> None:
    def timed(call: Callable[..., object], *arguments: Any, **fields: Any) -> float:
        start = time.process_time()
        call(*arguments, **fields)
        return time.process_time() - start

    def copies(A: Array, y: Array, A_std: float) -> float:
        tracemalloc.start()
        regress(A, y, A_std=A_std)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / A.nbytes

    def rows() -> Iterator[Row]:
        for m, n, k in ((200, 500, 10), (100_000, 100, 10), (1000, 4000, 40)):
            std, times = 0.1 / m**0.5, []
            for seed in seeds[: 9 if m * n < 1e6 else 1]:
                s = gaussian_sample(m, n, k, snr_db=20, seed=seed)
                ours = timed(regress, s.A, s.y), timed(regress, s.A, s.y, A_std=std)
                times.append([*ours, timed(lasso, s.A, s.y)])
            ratios = np.median([np.divide(each[:2], each[2]) for each in times], axis=0)
            yield [
                f"{m:,}×{n:,}",
                milliseconds(np.median(times, axis=0)[2]),
                *(f"{ratio:.1f}×" for ratio in ratios),
                f"{copies(s.A, s.y, std):.1f}",
            ]

    warm_up(local_only=True)
    print_table(["Size", "`LassoCV`", "Exact A", "With `A_std`", "Peak copies of A"], rows())
