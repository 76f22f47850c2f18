"""Seeded problems with a known x, for examples, tests and benchmarks."""

from dataclasses import dataclass

import numpy as np

from stls_engine.spec.arrays import Array


@dataclass(frozen=True, eq=False)
class Sample:
    A: Array
    y: Array
    x: Array

    def moderate_lambda(self) -> float:
        """A λ whose solution is about as sparse as the truth."""
        return float(0.04 * np.abs(self.A.T @ self.y).max() / (1 + self.x @ self.x))


def gaussian_sample(m: int, n: int, nonzeros: int, *, snr_db: float = 26, seed: int = 0) -> Sample:
    """Columns of expected norm 1 and standard normal nonzeros, with equal noise in A and y."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) / np.sqrt(m)
    x = np.zeros(n)
    x[rng.choice(n, nonzeros, replace=False)] = rng.standard_normal(nonzeros)
    noise_std = 10 ** (-snr_db / 20) / np.sqrt(m)
    y = A @ x + noise_std * rng.standard_normal(m)
    A += noise_std * rng.standard_normal((m, n))
    return Sample(A, y, x)
