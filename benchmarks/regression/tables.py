"""On real tables."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_diabetes

from benchmarks.regression.methods import Row, lasso, pls, regress
from benchmarks.timing import print_table
from stls_engine import Noise, Options, Problem, Selection, solve
from stls_engine.spec.arrays import Array

DATA = Path(os.environ.get("STLS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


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
