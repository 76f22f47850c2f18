"""Simulated tables with known effects, for the example, tests and benchmarks."""

import numpy as np

from stls_engine.applications.regression.problem import RegressionProblem
from stls_engine.synthetic import Sample

EFFECTS = (3, 1.5, 0, 0, 2)  # those of Tibshirani (1996)


def correlated_sample(
    m: int, n: int, A_std: float, *, y_std: float = 0.5, equal: bool = False, seed: int = 0
) -> Sample:
    """Columns of unit variance whose neighbours correlate at 0.5, or all pairs if `equal`."""
    rng = np.random.default_rng(seed)
    own = rng.standard_normal((m, n))
    if equal:
        A = np.sqrt(0.5) * (own + rng.standard_normal((m, 1)))
    else:
        A = own
        for j in range(1, n):
            A[:, j] = 0.5 * A[:, j - 1] + np.sqrt(0.75) * own[:, j]
    x = np.zeros(n)
    x[: len(EFFECTS)] = EFFECTS
    y = A @ x + y_std * rng.standard_normal(m)
    return Sample(A + A_std * rng.standard_normal((m, n)), y, x)


def example() -> RegressionProblem:
    sample = correlated_sample(80, 8, 0.5, y_std=1)
    names = ("temperature", "pressure", "humidity", "flow", "catalyst", "stirring", "age", "pH")
    units, means = (
        np.array([5, 0.2, 10, 2, 0.5, 50, 20, 0.3]),
        np.array([60, 2, 45, 9, 3, 300, 90, 7]),
    )
    return RegressionProblem(
        A=means + units * sample.A, y=70 + sample.y, A_std=0.5 * units, column_names=names
    )
