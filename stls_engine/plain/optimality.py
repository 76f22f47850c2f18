"""How far a point of a plain problem is from stationary."""

from dataclasses import dataclass

import numpy as np

from stls_engine.arrays import Array
from stls_engine.face import GRADIENT_FLOOR
from stls_engine.plain.kernels import Terms, violations
from stls_engine.plain.problem import PlainProblem


def terms_of(plain: PlainProblem) -> Terms:
    return Terms(plain.A_var, plain.weights, plain.nonnegative, plain.lambda_, plain.mu)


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
    objective: float


def assess(plain: PlainProblem, x: Array, residual: Array) -> Assessment:
    """Costs one pass over A."""
    correlations, each = residual @ plain.A, np.empty(len(x))
    squares, variance = float(residual @ residual), plain.variance(x)
    sums = np.array((squares, variance))
    worst, multiplier = violations(correlations, x, sums, terms_of(plain), each)
    reference = max(multiplier, gradient_floor(plain) / variance, 1e-300)
    objective = squares / variance + plain.lambda_ * plain.norm(x)
    return Assessment(
        correlations, sums, each, multiplier, min(worst / reference, 1e300), objective
    )
