"""What violations of the optimality conditions are measured against.

That is λ in ordinary problems. The exceptions keep the test from depending on units.
"""

from collections.abc import Callable

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.spec.arrays import Array

# Accuracy: without λ, violations are relative to this share of a typical gradient.
GRADIENT_FLOOR = 1e-6
# Accuracy: a column is faint if both its norm and its penalty are below this share of the usual.
FAINT = 1e-2


@kernel
def slope_range(slopes: Array) -> tuple[float, float]:
    """The least slope of the penalty, and the value nearest 1 in the range of the positive ones."""
    least, least_positive, largest = np.inf, np.inf, 0.0
    for slope in slopes:
        least, largest = min(least, slope), max(largest, slope)
        if slope > 0.0:
            least_positive = min(least_positive, slope)
    return least, min(max(1.0, least_positive), largest)


def reference_gradient(
    lambda_: float,
    multiplier: float,
    slopes: tuple[float, float],
    typical_gradient: Callable[[], float],
) -> float:
    """`multiplier` is λ, or that of the bound; `slopes` comes from `slope_range`."""
    least, usual = slopes
    size = multiplier * usual
    if least < FAINT * usual:  # however large λ is, free columns must still be fitted
        size = min(size, typical_gradient() or size)
    if lambda_ * usual == 0:
        size = max(size, GRADIENT_FLOOR * typical_gradient())
    return max(size, 1e-300)


def faintness(thresholds: Array, squared_norms: Array) -> Array:
    """The share of the reference that each column is held to. `thresholds` are relative to it.

    A faint column has a small gradient even where moving it would gain much.
    """
    norms = np.sqrt(squared_norms / (squared_norms.mean() or 1.0))
    return np.where(norms > 0, np.minimum(np.maximum(thresholds, norms) / FAINT, 1.0), 1.0)
