"""A primal active-set method for a relaxation. (P15) holds at any point, so it only adds speed."""

import math

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.dense import solve_lower, solve_upper
from stls_engine.solvers.proof.bounds.relaxation import (
    COUNT,
    WORK,
    GramData,
    Iterate,
    Relaxation,
    curvature,
    evaluate,
    tangent_bound,
)
from stls_engine.spec.arrays import Array

ACCURACY = 0.02  # speed: of the bound, relative to its distance from 0
FEWEST_FREED = 4  # speed: variables that one round may free


@kernel
def minimise(
    data: GramData,
    relaxation: Relaxation,
    point: Iterate,
    slopes: Array,
    pinned: np.int64,
    tolerance: float,
    rounds: np.int64,
    work_limit: int,
) -> float:
    """A valid bound, whenever it stops. The free variables' gradient must be current.

    `pinned` is a variable that stays fixed, or −1. Plain constants for it or for `rounds` would
    each be compiled separately.
    """
    previous, bound = math.inf, -math.inf
    for remaining in range(rounds - 1, -1, -1):
        _newton_steps(relaxation, point, work_limit)
        value = evaluate(data, relaxation, point)
        bound = tangent_bound(data, relaxation, point, value, slopes)
        reachable = value
        if pinned >= 0:
            # The pinned variable's own fall is the cut that is sought, not an inaccuracy.
            slope, at = point.gradient[pinned], point.z[pinned]
            end = relaxation.lower[pinned] if slope > 0 else relaxation.upper[pinned]
            reachable += slope * (end - at)
        if bound >= 0 or reachable - bound <= max(tolerance, -ACCURACY * value):
            break
        if value >= previous or remaining == 0 or point.counters[WORK] >= work_limit:
            break
        previous = value
        _free_violators(data, relaxation, point, pinned)
    return bound


@kernel
def _newton_steps(relaxation: Relaxation, point: Iterate, work_limit: int) -> None:
    """Steps to the minimum over the free variables, fixing each one that meets an end."""
    z, gradient, free, factor, counters = point
    lower, upper = relaxation.lower, relaxation.upper
    step = np.empty(counters[COUNT])
    while counters[COUNT] > 0:
        count = counters[COUNT]
        for k in range(count):
            step[k] = -gradient[free[k]] / 2
        solve_lower(factor, count, step)
        solve_upper(factor, count, step)
        counters[WORK] += 4 * count * (count + 20)
        length, blocking = 1.0, -1
        for k in range(count):
            room = (upper[free[k]] if step[k] > 0 else lower[free[k]]) - z[free[k]]
            if abs(room) < length * abs(step[k]):
                length, blocking = abs(room / step[k]), k
        for k in range(count):
            i = free[k]
            z[i] = min(max(z[i] + length * step[k], lower[i]), upper[i])
            gradient[i] *= 1 - length
        if blocking < 0:
            return
        i = free[blocking]
        z[i] = upper[i] if step[blocking] > 0 else lower[i]
        fix(point, blocking)
        if counters[WORK] >= work_limit:
            return


@kernel
def _free_violators(
    data: GramData, relaxation: Relaxation, point: Iterate, pinned: np.int64
) -> None:
    """Frees the few fixed variables whose move promises the most."""
    z, gradient, free, _, counters = point
    lower, upper = relaxation.lower, relaxation.upper
    gains = np.empty(len(z))
    for i in range(len(z)):
        slope = abs(gradient[i])
        room = z[i] - lower[i] if gradient[i] > 0 else upper[i] - z[i]
        diagonal = data.norms[i] ** 2 + relaxation.ridge[i]
        gains[i] = slope * min(room, slope / diagonal)
    for k in range(counters[COUNT]):
        gains[free[k]] = 0.0
    if pinned >= 0:
        gains[pinned] = 0.0
    violators, count = np.empty(len(z), np.int64), 0
    for i in range(len(z)):
        if gains[i] > 0.0:
            violators[count] = i
            count += 1
    most = min(FEWEST_FREED + min(counters[COUNT] // 8, 32), len(free) - counters[COUNT])
    for _ in range(min(count, most)):
        best = 0
        for k in range(count):
            if gains[violators[k]] > gains[violators[best]]:
                best = k
        release(data, relaxation, point, violators[best])
        count -= 1
        violators[best] = violators[count]


@kernel
def release(data: GramData, relaxation: Relaxation, point: Iterate, i: int) -> None:
    """Frees variable i, adding a row to the factor."""
    count = point.counters[COUNT]
    point.free[count] = i
    row = point.factor[count]
    curvature(data, relaxation, i, point.free[: count + 1], row)
    row[count] = math.sqrt(
        max(row[count] - solve_lower(point.factor, count, row), relaxation.ridge[i])
    )
    point.counters[COUNT] += 1
    point.counters[WORK] += count * (count + 40)


@kernel
def fix(point: Iterate, position: int) -> None:
    """Takes one variable out of the free set, and restores the triangle by Givens rotations."""
    free, factor = point.free, point.factor
    count = point.counters[COUNT] = point.counters[COUNT] - 1
    for row in range(position, count):
        free[row] = free[row + 1]
        for k in range(row + 2):
            factor[row, k] = factor[row + 1, k]
    for k in range(position, count):
        radius = math.sqrt(factor[k, k] ** 2 + factor[k, k + 1] ** 2)
        cosine, sine = factor[k, k] / radius, factor[k, k + 1] / radius
        for row in range(k, count):
            left, right = factor[row, k], factor[row, k + 1]
            factor[row, k] = cosine * left + sine * right
            factor[row, k + 1] = cosine * right - sine * left
