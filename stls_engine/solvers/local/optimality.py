"""How far a point is from stationary. Here X and its gradient have a row per snapshot."""

from dataclasses import dataclass

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.model.stationarity import FAINT, faintness, reference_gradient, slope_range
from stls_engine.numerics.blocks import Blocks, block_norms, violations
from stls_engine.numerics.products import column_squares
from stls_engine.spec.arrays import Array


@dataclass(eq=False, slots=True)
class Assessment:
    violations: Array  # of each group; below 0 if it has room to spare
    slopes: Array  # of the penalty, for each group
    size: float  # the penalty's value
    multiplier: float  # λ, or that of the bound
    reference: float  # what the largest violation is divided by
    stationarity: float


def linearised_penalty(model: Model, X: Array) -> tuple[Blocks, float]:
    """The penalty's tangent in the groups' norms, and its value. X is sorted by group.

    The tangent lies above a concave penalty, so a step that is good for it is good.
    """
    penalty = model.penalty
    edges = 2 * penalty.edges if X.dtype.kind == "c" else penalty.edges
    if penalty.is_convex:
        return Blocks(edges, penalty.weights, penalty.nonnegative, model.lambda_, model.mu), np.nan
    norms = block_norms(X.view(float), edges)
    slopes, size = penalty.slopes(norms), penalty.value(norms)
    radius = max(model.mu - size + float(slopes @ norms), 0.0)
    return Blocks(edges, slopes, penalty.nonnegative, model.lambda_, radius), size


def assess(model: Model, X: Array, downhill: Array, precisions: Array) -> Assessment:
    """`downhill` is the negative gradient of the fit, and `precisions` are the rows'."""
    penalty, fit = model.penalty, model.fit
    if (order := penalty.order) is not None:
        X, downhill = X.take(order, axis=1), downhill.take(order, axis=1)
    blocks, size = linearised_penalty(model, X)
    each, worst, multiplier, norm = violations(downhill.view(float), X.view(float), blocks)
    slopes = penalty.weight_range if penalty.is_convex else slope_range(blocks.weights)
    reference = reference_gradient(
        model.lambda_, multiplier, slopes, lambda: fit.typical_gradient(precisions)
    )
    # Finding faint columns costs a pass over A, so it waits until the others are nearly solved.
    if 0 < worst < reference and multiplier * slopes[0] < FAINT * reference:
        squares = penalty.sums(column_squares(fit.A, precisions))
        each /= faintness(multiplier * blocks.weights / reference, squares)
        shrinkage = worst / float(each.max())
        each *= shrinkage
        reference = max(reference * shrinkage, 1e-300)
    size = norm if penalty.is_convex else size
    stationarity = min(worst / reference, 1e300)
    return Assessment(each, blocks.weights, size, multiplier, reference, stationarity)
