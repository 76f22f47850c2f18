"""Shrinks a box to the part where a point below the level may lie."""

import math

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.dense import solve_lower
from stls_engine.solvers.proof.bounds.active_set import ACCURACY, fix, minimise, release
from stls_engine.solvers.proof.bounds.relaxation import (
    COUNT,
    WORK,
    Data,
    Point,
    Relaxation,
    curvature,
    cut,
    evaluate,
    imbalance,
)
from stls_engine.spec.arrays import Array

RELAX_ROUNDS = 200
MULTIPLIER_UPDATES = 6
PROBE_ROUNDS = 12
PROBE_ACCURACY = 0.1
PROBE_REACH = 0.88


@kernel
def tidy(weights: Array, lower: Array, upper: Array) -> bool:
    """Applies p·q = 0 and t = Σ w|x| to the box. False if nothing is left."""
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
    rounding = 1e-15 * t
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
    data: Data, relaxation: Relaxation, point: Point, slopes: Array, work_limit: int
) -> float:
    """The relaxation's bound on the box, infinite if it is empty. It may stop at the work limit."""
    lower, upper, z = relaxation.lower, relaxation.upper, point.z
    if not tidy(data.weights, lower, upper):
        return math.inf
    is_free = np.zeros(len(z), np.bool_)
    for k in range(point.tally[COUNT]):
        is_free[point.free[k]] = True
    for i in range(len(z)):
        z[i] = min(max(z[i], lower[i]), upper[i])
        has_room = point.tally[COUNT] < len(point.free) and point.tally[WORK] < work_limit
        if lower[i] < z[i] < upper[i] and has_room and not is_free[i]:
            release(data, relaxation, point, i)
    nothing, rounds, bound = np.int64(-1), np.int64(RELAX_ROUNDS), -math.inf
    for remaining in range(MULTIPLIER_UPDATES, -1, -1):
        evaluate(data, relaxation, point)
        bound = minimise(data, relaxation, point, slopes, nothing, 0.0, rounds, work_limit)
        excess = imbalance(data, point)
        settled = bound >= 0 or relaxation.tension * excess**2 < -ACCURACY * bound
        if settled or remaining == 0 or point.tally[WORK] >= work_limit:
            break
        relaxation.multiplier[0] += 2 * relaxation.tension * excess
    return bound


@kernel
def shrink(relaxation: Relaxation, slopes: Array, bound: float) -> None:
    """Cuts every variable with the one tangent plane that gave the bound."""
    for i in range(len(slopes)):
        if abs(slopes[i]) * (relaxation.upper[i] - relaxation.lower[i]) > -bound:
            cut(relaxation, i, slopes[i], -bound)


@kernel
def probe_each(
    data: Data,
    relaxation: Relaxation,
    point: Point,
    trial: Point,
    slopes: Array,
    variables: Array,
    bound: float,
    work_limit: int,
) -> tuple[int, float]:
    """Probes variables until the work limit. Returns how many it did, and the new bound."""
    lower, upper, z = relaxation.lower, relaxation.upper, point.z
    for done in range(len(variables)):
        i = variables[done]
        rested = z[i] == lower[i] == 0.0
        for end in (upper[i], lower[i]):
            if lower[i] <= z[i] <= upper[i] and z[i] != end:
                _probe(data, relaxation, point, trial, slopes, i, end, -bound, work_limit)
        if not rested or upper[i] < lower[i]:
            bound = relax(data, relaxation, point, slopes, work_limit)
            if bound < 0:
                shrink(relaxation, slopes, bound)
        if bound >= 0 or point.tally[WORK] >= work_limit:
            return done + 1, bound
    return len(variables), bound


@kernel
def _probe(
    data: Data,
    relaxation: Relaxation,
    point: Point,
    trial: Point,
    slopes: Array,
    i: int,
    end: float,
    deficit: float,
    work_limit: int,
) -> None:
    """Pins variable i on the way to one end, minimises over the rest, and cuts with that plane."""
    lower, upper, n = relaxation.lower, relaxation.upper, len(data.gram)
    copy_point(point, trial)
    # An upper end concerns points where the variable is above 0, so its twin is 0.
    twin = (i + n) % (2 * n)
    alone = i < 2 * n and end > point.z[i] and lower[twin] == 0.0 and data.weights[i] > 0.0
    twin_upper = upper[twin]
    if alone:
        upper[twin] = 0.0
        _pin(data, relaxation, trial, twin, 0.0, math.inf)
    _pin(data, relaxation, trial, i, end, deficit)
    tolerance = PROBE_ACCURACY * deficit
    rounds = np.int64(PROBE_ROUNDS)
    bound = minimise(data, relaxation, trial, slopes, np.int64(i), tolerance, rounds, work_limit)
    upper[twin] = twin_upper
    point.tally[WORK] = trial.tally[WORK]
    if bound >= 0:
        upper[i] = 0.0 if alone and lower[i] == 0.0 else -math.inf
    elif slopes[i] > 0 or not (alone and twin_upper > 0.0):
        cut(relaxation, i, slopes[i], -bound)


@kernel
def _pin(
    data: Data, relaxation: Relaxation, point: Point, i: int, end: float, deficit: float
) -> None:
    """Fixes variable i towards `end`, about where the relaxation has risen by the deficit."""
    z, gradient, free, factor, tally = point
    for k in range(tally[COUNT]):
        if free[k] == i:
            fix(point, k)
            break
    if z[i] == end:
        return
    count = tally[COUNT]
    among, entries = np.empty(count + 1, np.int64), np.empty(count + 1)
    for k in range(count):
        among[k] = free[k]
    among[count] = i
    curvature(data, relaxation, i, among, entries)
    target = end
    if deficit < math.inf:
        bend = max(entries[count] - solve_lower(factor, count, entries.copy()), 0.0)
        slope = abs(gradient[i])
        distance = 2 * deficit / (slope + math.sqrt(slope**2 + 4 * bend * deficit))
        target = z[i] + math.copysign(PROBE_REACH * min(distance, abs(end - z[i])), end - z[i])
    for k in range(count):
        gradient[free[k]] += 2 * entries[k] * (target - z[i])
    z[i] = target


@kernel
def copy_point(source: Point, target: Point) -> None:
    for i in range(len(source.z)):
        target.z[i], target.gradient[i] = source.z[i], source.gradient[i]
    for row in range(source.tally[COUNT]):
        target.free[row] = source.free[row]
        for k in range(row + 1):
            target.factor[row, k] = source.factor[row, k]
    target.tally[COUNT], target.tally[WORK] = source.tally[COUNT], source.tally[WORK]
