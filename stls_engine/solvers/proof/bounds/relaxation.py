"""The convex relaxation of a box, and the bound that any point of it gives.

The variables are z = (p, q, t), with x = p − q, p·q = 0 and t = Σ w|x|. A free column keeps its
sign in p. A box is closed by proving, for all its points,

    g(z) = ‖y − Ax‖² − a·s(x) + λ·s₁·(t − t₁) ≥ 0,    s(x) = y_var + Σ A_var·x²,

where a = level − λ·t₁, and t₁ and s₁ are the least t and s in the box.
"""

import math
from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.spec.arrays import Array


class Data(NamedTuple):
    """What every box of a problem shares."""

    gram: Array  # AᵀA
    correlations: Array  # Aᵀy
    norms: Array  # of the columns, then 0 for t, in the order of z
    weights: Array  # (w, w, −1), so that weights·z = 0
    y_norm: float
    rounding: float  # the relative error of a sum of products


class Relaxation(NamedTuple):
    """A convex quadratic below g on the box [lower, upper]:

    ‖y − Ax‖² − Σ kept·x² − Σ chord of (concave·z²) + Σ stiff·(z − lower)(z − upper)
    + ‖coupling·(z − anchor)‖² + linear·z + constant
    + multiplier·(weights·z) + tension·(weights·z)²
    """

    lower: Array
    upper: Array
    kept: Array  # the concavity of each column that the residual's convexity absorbs
    concave: Array  # the rest of it
    stiff: Array
    coupling: Array  # a row per kept column
    anchor: Array
    linear: Array
    constant: float
    multiplier: Array  # one value, which `relax` improves
    tension: float


class Point(NamedTuple):
    """A point of the box, with the Cholesky factor of the curvature of its free variables."""

    z: Array
    gradient: Array
    free: Array
    factor: Array
    tally: Array  # indexed by COUNT and WORK


COUNT, WORK = 0, 1  # how many variables are free; multiplications so far


def new_point(size: int, most_free: int) -> Point:
    free, tally = np.empty(most_free, np.int64), np.zeros(2, np.int64)
    return Point(np.zeros(size), np.zeros(size), free, np.empty((most_free, most_free)), tally)


@kernel
def curvature(data: Data, relaxation: Relaxation, i: int, among: Array, out: Array) -> None:
    """Half the Hessian's entries between variable i and each of `among`."""
    n = len(data.gram)
    pull = relaxation.tension * data.weights[i]
    column = i if i < n else i - n
    for k in range(len(among)):
        j = among[k]
        entry = 0.0
        if i < 2 * n and j < 2 * n:
            other = j if j < n else j - n
            entry = data.gram[column, other]
            if other == column:
                entry -= relaxation.kept[column]
            if (i < n) != (j < n):
                entry = -entry
        out[k] = entry + pull * data.weights[j] + (relaxation.stiff[i] if i == j else 0.0)
    coupling = relaxation.coupling
    for row in range(len(coupling)):
        if coupling[row, i] != 0.0:
            for k in range(len(among)):
                out[k] += coupling[row, i] * coupling[row, among[k]]


@kernel
def evaluate(data: Data, relaxation: Relaxation, point: Point) -> float:
    """The value at the point; its gradient is computed afresh, so no error builds up."""
    value = _evaluate_residual(data, relaxation.kept, point) + relaxation.constant
    value += _add_coupling(relaxation, point)
    z, gradient, weights = point.z, point.gradient, data.weights
    lower, upper, _, concave, stiff, _, _, linear, _, multiplier, tension = relaxation
    excess = imbalance(data, point)
    pull = multiplier[0] + 2 * tension * excess
    for i in range(len(z)):
        above, below = z[i] - lower[i], upper[i] - z[i]
        value += (linear[i] - concave[i] * z[i]) * z[i] - (concave[i] + stiff[i]) * above * below
        gradient[i] += linear[i] - concave[i] * (lower[i] + upper[i]) + stiff[i] * (above - below)
        gradient[i] += pull * weights[i]
    point.tally[WORK] += 30 * len(z)
    return value + (multiplier[0] + tension * excess) * excess


@kernel
def imbalance(data: Data, point: Point) -> float:
    """Σ w|x| − t, which is 0 at every true point."""
    excess = 0.0
    for i in range(len(point.z)):
        excess += data.weights[i] * point.z[i]
    return excess


@kernel
def _evaluate_residual(data: Data, kept: Array, point: Point) -> float:
    z, gradient, gram, correlations = point.z, point.gradient, data.gram, data.correlations
    n = len(gram)
    for j in range(n):
        gradient[j] = -2 * correlations[j]
    for j in range(n):
        twice = 2 * (z[j] - z[n + j])
        if twice != 0.0:
            row = gram[j]
            for k in range(n):
                gradient[k] += twice * row[k]
            gradient[j] -= twice * kept[j]
            point.tally[WORK] += n
    value = data.y_norm**2
    for j in range(n):
        value += (z[j] - z[n + j]) * (gradient[j] / 2 - correlations[j])
        gradient[n + j] = -gradient[j]
    gradient[2 * n] = 0.0
    return value


@kernel
def _add_coupling(relaxation: Relaxation, point: Point) -> float:
    z, gradient, anchor, coupling = point.z, point.gradient, relaxation.anchor, relaxation.coupling
    if len(coupling) == 0:
        return 0.0
    image = np.zeros(len(coupling))
    for i in range(len(z)):
        if z[i] != anchor[i]:
            for row in range(len(coupling)):
                image[row] += coupling[row, i] * (z[i] - anchor[i])
    value = 0.0
    for row in range(len(coupling)):
        if image[row] != 0.0:
            value += image[row] ** 2
            twice, entries = 2 * image[row], coupling[row]
            for i in range(len(z)):
                gradient[i] += twice * entries[i]
            point.tally[WORK] += len(z)
    return value


@kernel
def tangent_bound(
    data: Data, relaxation: Relaxation, point: Point, value: float, slopes: Array
) -> float:
    """The least value of the tangent plane on the box, less what rounding can hide.

    `slopes` gets the slopes of a plane that attains this bound and is still below the relaxation.
    """
    z, gradient, norms = point.z, point.gradient, data.norms
    lower, upper, linear = relaxation.lower, relaxation.upper, relaxation.linear
    size, other_terms = data.y_norm, abs(relaxation.constant) + abs(value)
    for i in range(len(z)):
        size += norms[i] * abs(z[i])
        other_terms += abs(linear[i] * z[i])
    other_terms += abs(relaxation.multiplier[0]) * upper[-1]
    error = 2 * data.rounding * size
    fall = 0.0
    for i in range(len(z)):
        down, up = lower[i] - z[i], upper[i] - z[i]
        at_lower = gradient[i] * down - error * norms[i] * abs(down)
        at_upper = gradient[i] * up - error * norms[i] * abs(up)
        slopes[i] = (at_upper - at_lower) / (up - down) if up > down else 0.0
        fall += at_lower if at_lower < at_upper else at_upper
    return value + fall - data.rounding * (size**2 + other_terms - fall)


@kernel
def cut(relaxation: Relaxation, i: int, slope: float, deficit: float) -> None:
    """Drops the end of variable i's range where it alone lifts the bound above 0."""
    width = relaxation.upper[i] - relaxation.lower[i]
    rise = slope * width
    # At a share u of the range, g lies bulge·u·(1 − u) above the relaxation.
    bulge = (relaxation.concave[i] + relaxation.stiff[i]) * width**2
    start = abs(rise) + bulge
    share = 2 * deficit / (start + math.sqrt(max(start**2 - 4 * bulge * deficit, 0.0)))
    if share < 1.0 and rise > deficit:
        relaxation.upper[i] = relaxation.lower[i] + share * width
    elif share < 1.0 and -rise > deficit:
        relaxation.lower[i] = relaxation.upper[i] - share * width
