"""Problems that show what `/v1/solve` takes."""

from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from stls_engine.applications.declaration import Example
from stls_engine.spec.parts import Noise, Options
from stls_engine.spec.problem import Problem
from stls_engine.spec.structures import Structure
from stls_engine.synthetic import gaussian_sample


def _small() -> Problem:
    A = np.array([[1.0, 0.2, 0.0], [0.1, 0.9, 0.4]])
    return Problem(A=A, y=np.array([1.1, 0.1]), lambda_=0.02)


def _sparse_recovery() -> Problem:
    sample = gaussian_sample(20, 40, 4, seed=1)
    return Problem(A=sample.A, y=sample.y, lambda_=float(f"{sample.moderate_lambda():.2g}"))


def _cross_validated() -> Problem:
    sample = gaussian_sample(40, 30, 4, snr_db=20, seed=2)
    return Problem(A=sample.A, y=sample.y)


def _echoes() -> Problem:
    rng = np.random.default_rng(3)
    m, n, noise_std = 40, 24, 0.05
    taps = np.zeros(n)
    taps[[2, 9, 17]] = 1.0, -0.6, 0.3
    sent = rng.standard_normal(m + n - 1)
    heard = toeplitz(sent[n - 1 :], sent[n - 1 :: -1]) @ taps + noise_std * rng.standard_normal(m)
    logged = sent + noise_std * rng.standard_normal(m + n - 1)
    return Problem(
        A=toeplitz(logged[n - 1 :], logged[n - 1 :: -1]),
        y=heard,
        lambda_=600.0,
        structure=Structure(kind="toeplitz"),
        noise=Noise(A_std=noise_std, y_std=noise_std),
        refit=True,
    )


def _bounded(m: int, n: int, nonzeros: int, snr_db: float, **fields: Any) -> Problem:
    sample = gaussian_sample(m, n, nonzeros, snr_db=snr_db, seed=4)
    return Problem(A=sample.A, y=sample.y, mu=round(0.9 * np.abs(sample.x).sum(), 2), **fields)


EXAMPLES = {
    "small": Example(
        "Two equations, three unknowns",
        "The smallest useful request: A, y and λ.",
        _small,
    ),
    "sparse-recovery": Example(
        "Sparse recovery",
        "Four nonzeros among 40 unknowns, from 20 equations with noise in both A and y.",
        _sparse_recovery,
    ),
    "cross-validated": Example(
        "λ by cross-validation",
        "Only A and y are given. The result's path shows how λ was chosen.",
        _cross_validated,
    ),
    "toeplitz": Example(
        "Echoes of a noisy input",
        "Three of a filter's 24 taps are nonzero. Its input was logged with noise, so the "
        "error in A is Toeplitz.",
        _echoes,
    ),
    "branch-and-bound": Example(
        "A proven global optimum",
        "A noisy 60×120 problem. The job is queued, and ends when its two bounds meet.",
        lambda: _bounded(60, 120, 8, 6, solver="branch_and_bound"),
    ),
    "bisection": Example(
        "The paper's global method",
        "Algorithm 1 on a 6×10 problem, slow enough to watch its bounds close.",
        lambda: _bounded(6, 10, 2, 14, solver="bisection", options=Options(epsilon=1e-3)),
    ),
}
