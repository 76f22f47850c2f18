"""The convex relaxation of a box of z = (p, q, t), and the bound that any point of it gives."""

import math
from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.spec.arrays import Array


class GramData(NamedTuple):
    """What every box of a problem shares."""

    gram: Array  # AᵀA
    correlations: Array  # Aᵀy
    norms: Array  # of the columns, then 0 for t, in the order of z
    weights: Array  # (w, w, −1), so that weights·z is e(z)
    y_norm: float
    rounding: float  # γ, the relative error of a sum of products


class Relaxation(NamedTuple):
    """R in (P14), a convex quadratic below g on the box, with the terms of (P20) and (P21)."""

    lower: Array
    upper: Array
    absorbed: Array  # k: the concavity of each column that the residual's convexity absorbs
    concave: Array  # c: the rest of it, which chords replace
    ridge: Array  # d
    coupling: Array  # C, with a row for each absorbed column
    anchor: Array  # z̄
    linear: Array  # with the constant: the affine part of g, less the right side of (P21)
    constant: float
    multiplier: Array  # ν: one value, which `relax` improves
    lagrangian_weight: float  # ρ, of the augmented Lagrangian


class Iterate(NamedTuple):
    """A point of the box, with the Cholesky factor of the curvature of its free variables."""

    z: Array
    gradient: Array
    free: Array
    factor: Array
    counters: Array  # indexed by COUNT and WORK


COUNT, WORK = 0, 1  # how many variables are free; multiplications so far


def new_iterate(size: int, most_free: int) -> Iterate:
    free, counters = np.empty(most_free, np.int64), np.zeros(2, np.int64)
    return Iterate(np.zeros(size), np.zeros(size), free, np.empty((most_free, most_free)), counters)


@kernel
def curvature(data: GramData, relaxation: Relaxation, i: int, among: Array, out: Array) -> None:
    """Half the Hessian's entries between variable i and each of `among`."""
    n = len(data.gram)
    rho_w = relaxation.lagrangian_weight * data.weights[i]
    column = i if i < n else i - n
    for k in range(len(among)):
        j = among[k]
        entry = 0.0
        if i < 2 * n and j < 2 * n:
            other = j if j < n else j - n
            entry = data.gram[column, other]
            if other == column:
                entry -= relaxation.absorbed[column]
            if (i < n) != (j < n):
                entry = -entry
        out[k] = entry + rho_w * data.weights[j] + (relaxation.ridge[i] if i == j else 0.0)
    coupling = relaxation.coupling
    for row in range(len(coupling)):
        if coupling[row, i] != 0.0:
            for k in range(len(among)):
                out[k] += coupling[row, i] * coupling[row, among[k]]


@kernel
def evaluate(data: GramData, relaxation: Relaxation, point: Iterate) -> float:
    """R at the point; its gradient is computed afresh, so no error builds up."""
    value = _evaluate_residual(data, relaxation.absorbed, point) + relaxation.constant
    value += _add_coupling(relaxation, point)
    z, gradient, weights = point.z, point.gradient, data.weights
    lower, upper, _, concave, ridge, _, _, linear, _, multiplier, rho = relaxation
    excess = violation(data, point)
    next_multiplier = multiplier[0] + 2 * rho * excess
    for i in range(len(z)):
        above, below = z[i] - lower[i], upper[i] - z[i]
        value += (linear[i] - concave[i] * z[i]) * z[i] - (concave[i] + ridge[i]) * above * below
        gradient[i] += linear[i] - concave[i] * (lower[i] + upper[i]) + ridge[i] * (above - below)
        gradient[i] += next_multiplier * weights[i]
    point.counters[WORK] += 30 * len(z)
    return value + (multiplier[0] + rho * excess) * excess


@kernel
def violation(data: GramData, point: Iterate) -> float:
    """e(z) = Σ w·(p + q) − t, which is 0 for every x."""
    excess = 0.0
    for i in range(len(point.z)):
        excess += data.weights[i] * point.z[i]
    return excess


@kernel
def _evaluate_residual(data: GramData, absorbed: Array, point: Iterate) -> float:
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
            gradient[j] -= twice * absorbed[j]
            point.counters[WORK] += n
    value = data.y_norm**2
    for j in range(n):
        value += (z[j] - z[n + j]) * (gradient[j] / 2 - correlations[j])
        gradient[n + j] = -gradient[j]
    gradient[2 * n] = 0.0
    return value


@kernel
def _add_coupling(relaxation: Relaxation, point: Iterate) -> float:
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
            point.counters[WORK] += len(z)
    return value


@kernel
def tangent_bound(
    data: GramData, relaxation: Relaxation, point: Iterate, value: float, slopes: Array
) -> float:
    """L in (P15): the tangent plane's least value on the box, less rounding. `slopes` gets π."""
    z, gradient, norms = point.z, point.gradient, data.norms
    lower, upper, linear = relaxation.lower, relaxation.upper, relaxation.linear
    size, other_terms = data.y_norm, abs(relaxation.constant) + abs(value)
    for i in range(len(z)):
        size += norms[i] * abs(z[i])
        other_terms += abs(linear[i] * z[i])
    other_terms += abs(relaxation.multiplier[0]) * upper[-1]
    error = 2 * data.rounding * size  # times a column's norm, that of its entry of −2Aᵀr
    fall = 0.0
    for i in range(len(z)):
        down, up = lower[i] - z[i], upper[i] - z[i]
        at_lower = gradient[i] * down - error * norms[i] * abs(down)
        at_upper = gradient[i] * up - error * norms[i] * abs(up)
        slopes[i] = (at_upper - at_lower) / (up - down) if up > down else 0.0
        fall += at_lower if at_lower < at_upper else at_upper
    return value + fall - data.rounding * (size**2 + other_terms - fall)


@kernel
def reduce_range(relaxation: Relaxation, i: int, slope: float, deficit: float) -> None:
    """(P16): drops the end of variable i's range where it alone lifts the bound above 0."""
    width = relaxation.upper[i] - relaxation.lower[i]
    rise = slope * width
    # At a share v of the range, g lies at least chord_gap·v·(1 − v) above the relaxation.
    chord_gap = (relaxation.concave[i] + relaxation.ridge[i]) * width**2
    start = abs(rise) + chord_gap  # the slope in v at 0; `share` is the smaller root
    share = 2 * deficit / (start + math.sqrt(max(start**2 - 4 * chord_gap * deficit, 0.0)))
    if share < 1.0 and rise > deficit:
        relaxation.upper[i] = relaxation.lower[i] + share * width
    elif share < 1.0 and -rise > deficit:
        relaxation.lower[i] = relaxation.upper[i] - share * width
