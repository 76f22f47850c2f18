"""Bound tightening: shrinks a box to the part where a point below the level may lie."""

import math

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.dense import solve_lower
from stls_engine.solvers.proof.bounds.active_set import ACCURACY, fix, minimise, release
from stls_engine.solvers.proof.bounds.relaxation import (
    COUNT,
    WORK,
    GramData,
    Iterate,
    Relaxation,
    curvature,
    evaluate,
    reduce_range,
    violation,
)
from stls_engine.spec.arrays import Array

RELAX_ROUNDS = 200  # speed: of the active-set method, for one multiplier
MULTIPLIER_UPDATES = 6  # speed: of the method of multipliers, for one bound
TRIAL_ROUNDS = 12  # speed: of the active-set method, with one variable pinned
TRIAL_ACCURACY = 0.1  # speed: of that bound, as a share of the deficit
TRIAL_STEP = 0.88  # speed: the share of the way to R = 0 at which the variable is pinned


@kernel
def propagate(weights: Array, lower: Array, upper: Array) -> bool:
    """(P13): applies p·q = 0 and t = Σ w|x| to the box. False if nothing is left."""
    t = len(lower) - 1
    n = t // 2
    least = most = 0.0
    for j in range(n):
        if lower[j] > 0.0:
            upper[n + j] = 0.0
        if lower[n + j] > 0.0:
            upper[j] = 0.0
        least += weights[j] * (lower[j] + lower[n + j])
        most += weights[j] * max(upper[j], upper[n + j])
    rounding = 1e-15 * t  # sound: nine roundoffs for each of the 2n terms of a sum
    lower[t] = max(lower[t], least * (1 - rounding))
    upper[t] = min(upper[t], most * (1 + rounding))
    spare = upper[t] - least * (1 - rounding)
    for i in range(t):
        if weights[i] > 0.0:
            upper[i] = min(upper[i], lower[i] + spare / weights[i])
    crossed = False
    for i in range(t + 1):
        crossed |= lower[i] > upper[i]
    return not crossed


@kernel
def relax(
    data: GramData, relaxation: Relaxation, point: Iterate, slopes: Array, work_limit: int
) -> float:
    """The relaxation's bound on the box, infinite if it is empty. It may stop at the work limit."""
    lower, upper, z = relaxation.lower, relaxation.upper, point.z
    if not propagate(data.weights, lower, upper):
        return math.inf
    is_free = np.zeros(len(z), np.bool_)
    for k in range(point.counters[COUNT]):
        is_free[point.free[k]] = True
    for i in range(len(z)):
        z[i] = min(max(z[i], lower[i]), upper[i])
        has_room = point.counters[COUNT] < len(point.free) and point.counters[WORK] < work_limit
        if lower[i] < z[i] < upper[i] and has_room and not is_free[i]:
            release(data, relaxation, point, i)
    nothing, rounds, bound = np.int64(-1), np.int64(RELAX_ROUNDS), -math.inf
    for remaining in range(MULTIPLIER_UPDATES, -1, -1):
        evaluate(data, relaxation, point)
        bound = minimise(data, relaxation, point, slopes, nothing, 0.0, rounds, work_limit)
        excess = violation(data, point)
        settled = bound >= 0 or relaxation.lagrangian_weight * excess**2 < -ACCURACY * bound
        if settled or remaining == 0 or point.counters[WORK] >= work_limit:
            break
        relaxation.multiplier[0] += 2 * relaxation.lagrangian_weight * excess
    return bound


@kernel
def reduce_ranges(relaxation: Relaxation, slopes: Array, bound: float) -> None:
    """(P16) for every variable, with the one tangent plane that gave the bound."""
    for i in range(len(slopes)):
        if abs(slopes[i]) * (relaxation.upper[i] - relaxation.lower[i]) > -bound:
            reduce_range(relaxation, i, slopes[i], -bound)


@kernel
def tighten_each(
    data: GramData,
    relaxation: Relaxation,
    point: Iterate,
    trial: Iterate,
    slopes: Array,
    variables: Array,
    bound: float,
    work_limit: int,
) -> tuple[int, float]:
    """Tightens variables until the work limit. Returns how many it did, and the new bound."""
    lower, upper, z = relaxation.lower, relaxation.upper, point.z
    for done in range(len(variables)):
        i = variables[done]
        rested = z[i] == lower[i] == 0.0
        for end in (upper[i], lower[i]):
            if lower[i] <= z[i] <= upper[i] and z[i] != end:
                _tighten(data, relaxation, point, trial, slopes, i, end, -bound, work_limit)
        if not rested or upper[i] < lower[i]:
            bound = relax(data, relaxation, point, slopes, work_limit)
            if bound < 0:
                reduce_ranges(relaxation, slopes, bound)
        if bound >= 0 or point.counters[WORK] >= work_limit:
            return done + 1, bound
    return len(variables), bound


@kernel
def _tighten(
    data: GramData,
    relaxation: Relaxation,
    point: Iterate,
    trial: Iterate,
    slopes: Array,
    i: int,
    end: float,
    deficit: float,
    work_limit: int,
) -> None:
    """Pins variable i on the way to one end, minimises over the rest, and cuts with that plane."""
    lower, upper, n = relaxation.lower, relaxation.upper, len(data.gram)
    copy_iterate(point, trial)
    # (P17): an upper end concerns points where the variable is above 0, so its twin is 0.
    twin = (i + n) % (2 * n)
    twin_is_zero = i < 2 * n and end > point.z[i] and lower[twin] == 0.0 and data.weights[i] > 0.0
    twin_upper = upper[twin]
    if twin_is_zero:
        upper[twin] = 0.0
        _pin(data, relaxation, trial, twin, 0.0, math.inf)
    _pin(data, relaxation, trial, i, end, deficit)
    tolerance = TRIAL_ACCURACY * deficit
    rounds = np.int64(TRIAL_ROUNDS)
    bound = minimise(data, relaxation, trial, slopes, np.int64(i), tolerance, rounds, work_limit)
    upper[twin] = twin_upper
    point.counters[WORK] = trial.counters[WORK]
    if bound >= 0:  # only points with the twin above 0 can be left; −∞ empties the box
        upper[i] = 0.0 if twin_is_zero and lower[i] == 0.0 else -math.inf
    elif slopes[i] > 0 or not (twin_is_zero and twin_upper > 0.0):
        reduce_range(relaxation, i, slopes[i], -bound)


@kernel
def _pin(
    data: GramData, relaxation: Relaxation, point: Iterate, i: int, end: float, deficit: float
) -> None:
    """Fixes variable i towards `end`, about where the relaxation has risen by the deficit."""
    z, gradient, free, factor, counters = point
    for k in range(counters[COUNT]):
        if free[k] == i:
            fix(point, k)
            break
    if z[i] == end:
        return
    count = counters[COUNT]
    among, entries = np.empty(count + 1, np.int64), np.empty(count + 1)
    for k in range(count):
        among[k] = free[k]
    among[count] = i
    curvature(data, relaxation, i, among, entries)
    target = end
    if deficit < math.inf:  # R's curvature in i, as the free variables follow: a Schur complement
        schur = max(entries[count] - solve_lower(factor, count, entries.copy()), 0.0)
        slope = abs(gradient[i])
        distance = 2 * deficit / (slope + math.sqrt(slope**2 + 4 * schur * deficit))
        target = z[i] + math.copysign(TRIAL_STEP * min(distance, abs(end - z[i])), end - z[i])
    for k in range(count):
        gradient[free[k]] += 2 * entries[k] * (target - z[i])
    z[i] = target


@kernel
def copy_iterate(source: Iterate, target: Iterate) -> None:
    for i in range(len(source.z)):
        target.z[i], target.gradient[i] = source.z[i], source.gradient[i]
    for row in range(source.counters[COUNT]):
        target.free[row] = source.free[row]
        for k in range(row + 1):
            target.factor[row, k] = source.factor[row, k]
    target.counters[COUNT], target.counters[WORK] = source.counters[COUNT], source.counters[WORK]
