"""Seeded tiny problems for the global solvers, awkward ones included."""

import json
from pathlib import Path

import numpy as np

from stls_engine import Noise, Options, Penalty, Problem
from stls_engine.synthetic import gaussian_sample

# Optima from enumerating faces (μ) and from SCIP (λ). Most of them trap local descent.
REFERENCE_CASES = json.loads(Path(__file__).with_name("global_optima.json").read_text())


def small_problem(seed, solver="branch_and_bound", most_columns=6, **options):
    """Any shape, scale and option that the solver covers, mostly at low SNR."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 8), rng.integers(1, most_columns + 1)
    snr_db = rng.choice([-5, 0, 5, 10, 26, 60, 300], p=[0.2, 0.25, 0.2, 0.15, 0.1, 0.05, 0.05])
    sample = gaussian_sample(m, n, rng.integers(1, n + 1), snr_db=snr_db, seed=seed)
    A, y = _spoil(sample.A, sample.y * rng.choice([1, 3]), rng)
    A_scale, y_scale = 10.0 ** rng.choice([-8, 0, 8], 2) if rng.random() < 0.3 else (1.0, 1.0)
    x_scale = y_scale / A_scale
    fields = {"A": A * A_scale, "y": y * y_scale, "intercept": bool(rng.random() < 0.15)}
    if rng.random() < 0.3:
        A_std = rng.choice([0.0, 0.1, 1.0, 3.0], n if rng.random() < 0.7 else None)
        fields["noise"] = Noise(A_std=A_std, y_std=rng.choice([0.1, 1.0, 5.0]))
    if solver == "branch_and_bound":
        fields["nonnegative"] = bool(rng.random() < 0.2)
        if rng.random() < 0.3:
            fields["penalty"] = Penalty(weights=rng.choice([0.0, 0.2, 1.0, 1.0, 4.0], n))
    if solver == "bisection" or rng.random() < 0.5:
        share = rng.choice([0, 1e-6, 0.3, 0.8, 1.5, 4, 100], p=[0.02, 0.03, *[0.22] * 4, 0.07])
        fields["mu"] = share * np.abs(sample.x).sum() * x_scale
    else:
        share = rng.choice([0, 1e-9, 1e-3, 0.03, 0.2, 1, 3], p=[0.04, 0.04, 0.12, *[0.2] * 4])
        fields["lambda_"] = share * y_scale**2 / (x_scale * (1 + x_scale**2))
    if rng.random() < 0.5:
        fields["x0"] = np.zeros(n)  # one start alone, so that the tree has to find the optimum
    return Problem(solver=solver, options=Options(**options), **fields)


def _spoil(A, y, rng):
    n = A.shape[1]
    for _ in range(rng.choice(3, p=[0.6, 0.25, 0.15])):
        i, j = rng.integers(n, size=2)
        match rng.integers(7):
            case 0:
                A[:, i] = 0.0
            case 1:
                A[:, i] = A[:, j] * rng.choice([1.0, -1.0, 2.0])
            case 2:
                A[:, i] = A[:, j] + 1e-6 * rng.standard_normal(len(A))
            case 3:
                A[:, i] *= 10.0 ** rng.choice([-4, 4])
            case 4:
                A, y = np.round(A), np.round(y)
            case 5:
                A = np.abs(A) + 1.0
            case 6 if rng.random() < 0.3:
                y = np.zeros_like(y)
    return A, y
