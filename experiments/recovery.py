"""Test case 2: how well S-TLS, the Lasso and TLS recover a sparse vector."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from stls_engine import Noise, Problem, solve
from stls_engine.spec.arrays import Array
from stls_engine.synthetic import Sample, gaussian_sample

RUNS = 200
LAMBDAS = np.geomspace(1e-3, 10, 20)
NORMS = ("ℓ2", "ℓ1", "ℓ0 (%)")
_EXACT_A = Noise(A_std=0.0)


@dataclass(frozen=True)
class Measured:
    errors: dict[str, Array]  # runs × λ × norms
    sizes: dict[str, Array]  # |x| on the square problems: runs × 40
    is_active: Array  # their true supports


def measure(seeds: Iterable[int]) -> Measured:
    errors, estimates, truths = [], [], []
    for seed in seeds:
        wide, square = (gaussian_sample(m, 40, 5, seed=seed) for m in (20, 40))
        errors.append(_errors_over_lambda(wide))
        estimates.append(_estimates(square))
        truths.append(square.x)
    return Measured(
        {name: np.array([run[name] for run in errors]) for name in errors[0]},
        {name: np.abs([run[name] for run in estimates]) for name in estimates[0]},
        np.array(truths) != 0,
    )


def _errors_over_lambda(sample: Sample) -> dict[str, Array]:
    A, y = sample.A, sample.y
    paths = {
        "S-TLS": [Problem(A=A, y=y, lambda_=value, solver="alternating") for value in LAMBDAS],
        "Lasso": [Problem(A=A, y=y, lambda_=value, noise=_EXACT_A) for value in LAMBDAS],
    }
    return {
        name: np.array([_errors(solve(problem).x, sample.x) for problem in path])
        for name, path in paths.items()
    }


def _errors(x: Array, truth: Array) -> list[float]:
    wrong_support = 100 * np.mean((x != 0) != (truth != 0))
    return [float(np.linalg.norm(x - truth)), np.abs(x - truth).sum(), wrong_support]


def _estimates(sample: Sample) -> dict[str, Array]:
    A, y = sample.A, sample.y
    return {
        "S-TLS": solve(Problem(A=A, y=y)).x,
        "Lasso": solve(Problem(A=A, y=y, noise=_EXACT_A)).x,
        "Regularised TLS": least_squares_in_ball(A, y, float(np.linalg.norm(sample.x))),
        "TLS": solve(Problem(A=A, y=y, lambda_=0.0)).x,
    }


def least_squares_in_ball(A: Array, y: Array, radius: float) -> Array:
    """The least ‖y − Ax‖ with ‖x‖₂ ≤ radius, which is regularised TLS if the bound is active."""
    U, singular, Vt = np.linalg.svd(A, full_matrices=False)

    def ridge(weight: float) -> Array:
        return Vt.T @ (singular * (U.T @ y) / (singular**2 + weight))

    def excess(weight: float) -> float:
        return float(np.linalg.norm(ridge(weight))) - radius

    enough = np.linalg.norm(A.T @ y) / radius
    return ridge(optimize.brentq(excess, 0, enough) if excess(0) > 0 else 0)


def roc(sizes: Array, is_active: Array) -> tuple[Array, Array]:
    """The rates of false alarm and of detection, as a threshold on |x| falls towards 0."""
    order = np.argsort(-sizes, axis=None)[: np.count_nonzero(sizes)]
    hits = np.cumsum(is_active.ravel()[order])
    return (np.arange(1, len(order) + 1) - hits) / np.sum(~is_active), hits / is_active.sum()


def detection_rate(measured: Measured, name: str, false_alarm: float) -> float:
    false_alarms, detections = roc(measured.sizes[name], measured.is_active)
    return float(detections[false_alarms <= false_alarm].max(initial=0))


def table(measured: Measured) -> Iterator[tuple[str, ...]]:
    rates = (0.01, 0.1)
    yield "Method", *(f"Least {norm} error" for norm in NORMS), *(f"Pd at Pfa {p}" for p in rates)
    for name in measured.sizes:
        cells = [""] * len(NORMS)
        if name in measured.errors:
            means = measured.errors[name].mean(axis=0).T
            cells = [f"{mean.min():.3g} at λ = {LAMBDAS[mean.argmin()]:.2g}" for mean in means]
        yield name, *cells, *(f"{detection_rate(measured, name, p):.3f}" for p in rates)
