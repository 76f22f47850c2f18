"""How far a point of a plain problem is from stationary."""

from dataclasses import dataclass

import numpy as np

from stls_engine.model.plain import PlainProblem
from stls_engine.model.stationarity import FAINT, GRADIENT_FLOOR, faintness, reference_gradient
from stls_engine.solvers.local.coordinate.kernels import Terms, measure
from stls_engine.spec.arrays import Array


def gradient_floor(plain: PlainProblem) -> float:
    """Divided by the residual's variance, the least size that violations are measured against."""
    return 0.0 if plain.lambda_ > 0 else GRADIENT_FLOOR * plain.typical_gradient


@dataclass(eq=False, slots=True)
class Assessment:
    correlations: Array  # Aᵀr
    sums: Array  # ‖r‖² and the residual's variance
    violations: Array
    multiplier: float
    reference: float  # what the largest violation is divided by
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
    slopes = plain.weight_range
    reference = reference_gradient(
        plain.lambda_, multiplier, slopes, lambda: plain.typical_gradient / variance
    )
    # Finding faint columns costs a pass over A, so it waits until the others are nearly solved.
    if 0 < worst < reference and multiplier * slopes[0] < FAINT * reference:
        shares = faintness(multiplier * plain.weights / reference, plain.squared_norms)
        reference = max(reference * worst / float((each / shares).max()), 1e-300)
    stationarity, fit = min(worst / reference, 1e300), squares / variance
    return Assessment(
        correlations,
        sums,
        each,
        multiplier,
        reference,
        stationarity,
        fit,
        fit + plain.lambda_ * norm,
    )
