"""How far a point of a plain problem is from stationary."""

from dataclasses import dataclass

import numpy as np

from stls_engine.arrays import Array
from stls_engine.face import GRADIENT_FLOOR
from stls_engine.plain.kernels import Terms, measure
from stls_engine.plain.problem import PlainProblem


def gradient_floor(plain: PlainProblem) -> float:
    """Divided by the residual's variance, the least size that violations are measured against."""
    if plain.lambda_ > 0:
        return 0.0
    return GRADIENT_FLOOR * 2 * plain.typical_column_norm * float(np.linalg.norm(plain.y))


@dataclass(eq=False, slots=True)
class Assessment:
    correlations: Array  # Aᵀr
    sums: Array  # ‖r‖² and the residual's variance
    violations: Array
    multiplier: float
    stationarity: float
    fit: float
    objective: float


def assess(plain: PlainProblem, x: Array, residual: Array) -> Assessment:
    """Costs one pass over A."""
    return assess_correlations(plain, x, residual @ plain.A, float(residual @ residual))


def assess_correlations(
    plain: PlainProblem, x: Array, correlations: Array, squares: float
) -> Assessment:
    terms = Terms(plain.A_var, plain.weights, plain.nonnegative, plain.lambda_, plain.mu)
    sums, each = np.empty(2), np.empty(len(x))
    worst, multiplier, variance, norm = measure(
        correlations, x, squares, plain.y_var, terms, sums, each
    )
    reference = max(multiplier, gradient_floor(plain) / variance, 1e-300)
    stationarity, fit = min(worst / reference, 1e300), squares / variance
    return Assessment(
        correlations, sums, each, multiplier, stationarity, fit, fit + plain.lambda_ * norm
    )
