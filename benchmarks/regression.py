"""`/v1/regression` against the truth, and beside what a user would otherwise run.

python -m benchmarks.regression [SECTION ...] [--draws N] [--first SEED]
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.cross_decomposition import PLSRegression
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV
from sklearn.model_selection import GridSearchCV, KFold

from benchmarks.timing import milliseconds, print_table
from stls_engine import Noise, Options, Problem, Selection, solve
from stls_engine.applications.regression import RegressionProblem, RegressionResult
from stls_engine.applications.regression.simulation import correlated_sample
from stls_engine.spec.arrays import Array
from stls_engine.synthetic import Sample, gaussian_sample

DATA = Path(os.environ.get("STLS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
FOLDS = KFold(5, shuffle=True, random_state=0)

Linear = tuple[Array, float]
Row = list[object]


def regress(A: Array, y: Array, **fields: Any) -> RegressionResult:
    return solve(RegressionProblem(A=A, y=y, **fields))


def effects(A: Array, y: Array, **fields: Any) -> RegressionResult:
    """Stops at the first report, when the effects are final and only the predictor is not."""
    reports: list[object] = []
    problem = RegressionProblem(A=A, y=y, **fields)
    return solve(problem, on_progress=reports.append, should_stop=lambda: bool(reports))


def lasso(A: Array, y: Array) -> Linear:
    spread = A.std(axis=0)
    fitted = LassoCV(cv=FOLDS).fit(A / spread, y)
    return fitted.coef_ / spread, fitted.intercept_


def pls(A: Array, y: Array) -> Linear:
    """Unscaled, as for spectra, if the table is wide."""
    grid = {"n_components": range(1, min(A.shape[1], 12) + 1)}
    model = PLSRegression(scale=A.shape[1] < len(A))
    search = GridSearchCV(model, grid, cv=FOLDS, scoring="neg_mean_squared_error")
    x = search.fit(A, y).best_estimator_.coef_[0]
    return x, y.mean() - A.mean(axis=0) @ x


def corrected_lasso(A: Array, y: Array, A_std: float, radius: float) -> Array:
    """Loh and Wainwright's (2012), by projected gradients. It is told the true ‖x‖₁."""
    gram = A.T @ A / len(A) - A_std**2 * np.eye(A.shape[1])
    pull, step, x = y @ A / len(A), 1 / np.linalg.norm(gram, 2), np.zeros(A.shape[1])
    for _ in range(500):
        x = x + step * (pull - gram @ x)
        levels = (np.cumsum(np.sort(abs(x))[::-1]) - radius) / np.arange(1, len(x) + 1)
        x = np.sign(x) * np.maximum(abs(x) - max(levels.max(), 0), 0)
    return x


def real_tables() -> Iterator[tuple[str, Array, Array]]:
    A, y = load_diabetes(return_X_y=True, scaled=False)
    yield "diabetes", A, y
    if not DATA.is_dir():
        print("The other tables are third-party data; set STLS_TEST_DATA to their folder.")
        return
    prostate = np.loadtxt(DATA / "prostate.data", skiprows=1, usecols=range(1, 10))
    wine = np.loadtxt(DATA / "wine_red.csv", delimiter=",")
    yield "prostate", prostate[:, :-1], prostate[:, -1]
    yield "wine", wine[:, :-1], wine[:, -1]
    for name in ("eyedata", "gasoline"):
        A, y = np.load(DATA / f"{name}.npz").values() if name == "eyedata" else _gasoline()
        yield name, A, y.ravel()


def _gasoline() -> tuple[Array, Array]:
    data = np.load(DATA / "gasoline.npz")
    return data["X"], data["y"].ravel()


def _test_errors(A: Array, y: Array, seeds: range, **fields: Any) -> Array:
    """The RMS errors of regression, the Lasso, PLS and /v1/solve, and the held-out estimate."""
    errors = []
    for seed in seeds:
        test, train = np.split(np.random.default_rng(seed).permutation(len(y)), [len(y) // 4])
        B, z = A[train], y[train]
        ours = regress(B, z, **fields)
        noise = Noise(A_std=fields["A_std"], y_std=0.2) if fields else None
        plain = solve(Problem(A=B, y=z, intercept=True, noise=noise))
        fits: list[Any] = [(ours.predictor.x, ours.predictor.intercept), lasso(B, z), pls(B, z)]
        fits.append((plain.x, plain.intercept))
        assert ours.held_out
        errors.append(
            [np.sqrt(np.mean((y[test] - A[test] @ x - c) ** 2)) for x, c in fits]
            + [ours.held_out.rmse]
        )
    return np.array(errors)


def real(seeds: range) -> None:
    def rows() -> Iterator[Row]:
        cases: list[tuple[str, Array, Array, dict[str, float]]] = [
            (*table, {}) for table in real_tables()
        ]
        for std in (0.002, 0.005) if DATA.is_dir() else ():
            A, y = _gasoline()
            noisy = A + std * np.random.default_rng(seeds[0]).standard_normal(A.shape)
            cases.append((f"gasoline, noise {std} added and given", noisy, y, {"A_std": std}))
        for name, A, y, fields in cases:
            errors = _test_errors(A, y, seeds, **fields)
            ratios = np.exp(np.log(errors / errors[:, [1]]).mean(axis=0))
            yield [name, *(f"{r:.2f}" for r in ratios[[0, 2, 3]]), f"{ratios[4] / ratios[0]:.2f}"]

    print_table(
        [
            "Test error over `LassoCV`'s",
            "Regression",
            "PLS",
            "`/v1/solve`",
            "`held_out` over the test error",
        ],
        rows(),
    )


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

    def rows() -> Iterator[Row]:
        for m, n, k in ((200, 500, 10), (100_000, 100, 10), (1000, 4000, 40)):
            s, std = gaussian_sample(m, n, k, snr_db=20, seed=seeds[0]), 0.1 / m**0.5
            times = [
                [
                    timed(regress, s.A, s.y),
                    timed(regress, s.A, s.y, A_std=std),
                    timed(lasso, s.A, s.y),
                ]
                for _ in range(5 if m * n < 1e6 else 1)
            ]
            yield [f"{m:,}×{n:,}", *map(milliseconds, np.min(times, axis=0))]

    print_table(["Time", "Exact A", "With `A_std`", "`LassoCV`"], rows())


def basins(seeds: range) -> None:
    """`descent` beside the tree's best point, on 80% of each table's rows and across λ."""

    def rows() -> Iterator[Row]:
        for name, A, y in real_tables():
            kept = np.random.default_rng(seeds[0]).random(len(y)) < 0.8
            A, y, excesses = A[kept], y[kept], []
            for noise in (None, Noise(A_std=0.1 * A.std(axis=0), y_std=0.3 * y.std())):
                chosen = Problem(A=A, y=y, noise=noise, intercept=True, select=Selection(count=8))
                for point in solve(chosen).path or ():
                    problem = replace(chosen, select=None, lambda_=point.lambda_)
                    tree = replace(
                        problem, solver="branch_and_bound", options=Options(time_limit=1)
                    )
                    excesses.append(solve(problem).objective / solve(tree).objective - 1)
            yield [
                name,
                f"{np.sum(np.array(excesses) < 1e-3)} of {len(excesses)}",
                f"{max(excesses):.2%}",
            ]

    print_table(["Table", "Within 0.1% of the tree's best point", "Worst"], rows())


def main() -> None:
    sections = {
        section.__name__: section for section in (real, known, error_bars, missing, speed, basins)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    parser.add_argument("--draws", type=int, default=30)
    parser.add_argument(
        "--first", type=int, default=1000, help="seeds below 1000 served for tuning"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # LassoCV's, on collinear columns
    for name in arguments.sections or sections:
        sections[name](range(arguments.first, arguments.first + arguments.draws))


if __name__ == "__main__":
    main()
