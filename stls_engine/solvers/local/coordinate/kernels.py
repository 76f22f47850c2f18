"""Coordinate descent on a working set, through its Gram matrix (the covariance updates of
Friedman, Hastie and Tibshirani, 2010), finished by Newton steps on the support.

With r = y − Ax, the state is x, c = Aᵀr and `sums` = [‖r‖², s], where s is the residual's
variance. Steps are judged by the change in the objective, computed without cancellation.
"""

from typing import NamedTuple

import numpy as np

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.dense import add_multiple
from stls_engine.numerics.face_step import (
    ACTIVE,
    LARGEST_NEWTON,
    LEAST_DAMPING,
    ball_multiplier,
    face_step,
)
from stls_engine.spec.arrays import Array

SUFFICIENT_DECREASE = 1e-4  # Speed: Armijo's constant
ROUNDING = 1e-15  # Accuracy: the relative error of a norm
# Limit: a kernel cannot be interrupted, so this bounds how long a cancel waits.
WORK_PER_CALL = 3e8


class Terms(NamedTuple):
    """The objective, apart from A and y."""

    A_var: Array
    weights: Array
    nonnegative: bool
    lambda_: float
    mu: float


@kernel
def _negative_gradient(c: Array, x: Array, sums: Array, A_var: Array, j: int) -> float:
    """−∂f/∂xⱼ."""
    return 2 * (c[j] + sums[0] / sums[1] * A_var[j] * x[j]) / sums[1]


@kernel
def _curvature(G: Array, c: Array, x: Array, sums: Array, A_var: Array, j: int) -> float:
    """The Gauss–Newton curvature along xⱼ: 2‖aⱼ + Eⱼ‖²/s."""
    share = A_var[j] * x[j] / sums[1]
    apart = G[j, j] + share * share * sums[0]
    return max(2 * max(apart + 2 * c[j] * share, 1e-4 * apart) / sums[1], 1e-300)


@kernel
def _norm(x: Array, weights: Array) -> float:
    total = 0.0
    for j in range(len(x)):
        total += weights[j] * abs(x[j])
    return total


@kernel
def _multiplier(c: Array, x: Array, sums: Array, terms: Terms) -> float:
    """λ, or the multiplier of the bound that best fits the optimality conditions at x."""
    A_var, weights, nonnegative, lambda_, mu = terms
    if mu == np.inf or _norm(x, weights) < ACTIVE * mu:
        return lambda_
    along = length = largest = 0.0
    for j in range(len(x)):
        downhill = _negative_gradient(c, x, sums, A_var, j)
        if x[j] != 0.0:
            along += weights[j] * (downhill if x[j] > 0 else -downhill)
            length += weights[j] * weights[j]
        elif weights[j] > 0.0:
            largest = max(largest, (downhill if nonnegative else abs(downhill)) / weights[j])
    return max(along / length, 0.0) if length > 0.0 else largest


@kernel
def _violations(c: Array, x: Array, sums: Array, terms: Terms, out: Array) -> tuple[float, float]:
    """Writes how far each entry is from optimal, below 0 if with room to spare.

    Returns the largest violation and the multiplier.
    """
    nu, worst = _multiplier(c, x, sums, terms), 0.0
    A_var, weights, nonnegative, _, _ = terms
    for j in range(len(x)):
        downhill, threshold = _negative_gradient(c, x, sums, A_var, j), nu * weights[j]
        if x[j] == 0.0:
            out[j] = (downhill if nonnegative else abs(downhill)) - threshold
        else:
            out[j] = abs((downhill if x[j] > 0 else -downhill) - threshold)
        worst = max(worst, out[j])
    return worst, nu


@kernel
def measure(
    c: Array, x: Array, squares: float, y_var: float, terms: Terms, sums: Array, out: Array
) -> tuple[float, float, float, float]:
    """Fills `sums`, then does as `_violations`. Also returns s and the weighted norm of x."""
    variance = y_var
    for j in range(len(x)):
        variance += terms.A_var[j] * x[j] * x[j]
    sums[0], sums[1] = squares, variance
    worst, nu = _violations(c, x, sums, terms, out)
    return worst, nu, variance, _norm(x, terms.weights)


@kernel
def _sweep(G: Array, c: Array, x: Array, sums: Array, terms: Terms) -> None:
    """One pass of coordinate descent on the λ form."""
    A_var, weights, nonnegative, lambda_, _ = terms
    for j in range(len(x)):
        downhill, threshold = _negative_gradient(c, x, sums, A_var, j), lambda_ * weights[j]
        if x[j] == 0.0 and (downhill if nonnegative else abs(downhill)) <= threshold:
            continue
        h = _curvature(G, c, x, sums, A_var, j)
        for _ in range(30):
            new = max(x[j] + (downhill - threshold) / h, 0.0)
            if not nonnegative:
                new += min(x[j] + (downhill + threshold) / h, 0.0)
            step = new - x[j]
            rr_change = step * (step * G[j, j] - 2 * c[j])
            s_change = A_var[j] * step * (new + x[j])
            change = (rr_change - sums[0] / sums[1] * s_change) / (sums[1] + s_change)
            if change + threshold * (abs(new) - abs(x[j])) <= -0.1 * h * step * step:
                x[j] = new
                sums[0], sums[1] = max(sums[0] + rr_change, 0.0), sums[1] + s_change
                add_multiple(c, -step, G[j])
                break
            h *= 2


@kernel
def _move(G: Array, c: Array, x: Array, sums: Array, terms: Terms, goal: Array, nu: float) -> float:
    """Moves x towards `goal`, halving until the objective falls. Returns the share taken."""
    A_var, weights, _, lambda_, mu = terms
    norm = _norm(goal, weights)
    Gd = np.zeros(len(x))
    for j in range(len(x)):
        if norm > mu and weights[j] > 0.0:
            goal[j] *= mu / norm
        if goal[j] != x[j]:
            add_multiple(Gd, goal[j] - x[j], G[j])
    cd = dGd = xd = dd = penalty = 0.0
    for j in range(len(x)):
        d = goal[j] - x[j]
        cd, dGd = cd + c[j] * d, dGd + Gd[j] * d
        xd, dd = xd + A_var[j] * x[j] * d, dd + A_var[j] * d * d
        penalty += lambda_ * weights[j] * (abs(goal[j]) - abs(x[j]))
    f, t = sums[0] / sums[1], 1.0
    slope = min(penalty - 2 * (cd + f * xd) / sums[1], 0.0)
    # On the bound, the rounding of the norm alone moves f by this much.
    noise = ROUNDING * nu * mu if mu < np.inf else 0.0
    for _ in range(40):
        rr_change, s_change = t * (t * dGd - 2 * cd), t * (t * dd + 2 * xd)
        change = (rr_change - f * s_change) / (sums[1] + s_change) + t * penalty
        if sums[1] + s_change > 0 and change <= SUFFICIENT_DECREASE * t * slope + noise:
            for j in range(len(x)):
                x[j] = goal[j] if t == 1.0 else x[j] + t * (goal[j] - x[j])
            add_multiple(c, -t, Gd)
            sums[0], sums[1] = max(sums[0] + rr_change, 0.0), sums[1] + s_change
            return t
        t /= 2
    return 0.0


@kernel
def _project(G: Array, c: Array, x: Array, sums: Array, terms: Terms, length: float) -> float:
    """One scaled projected-gradient step on the μ form. Returns the length for the next."""
    A_var, weights, nonnegative, _, mu = terms
    goal, sizes, metric = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    for j in range(len(x)):
        metric[j] = _curvature(G, c, x, sums, A_var, j) / length
        goal[j] = x[j] + _negative_gradient(c, x, sums, A_var, j) / metric[j]
        sizes[j] = max(goal[j], 0.0) if nonnegative else abs(goal[j])
    theta = ball_multiplier(sizes, weights, metric, mu)
    for j in range(len(x)):
        size = max(sizes[j] - theta * weights[j] / metric[j], 0.0)
        goal[j] = size if goal[j] > 0 else -size
    taken = _move(G, c, x, sums, terms, goal, theta)
    return min(1.5 * length, 1.0) if taken == 1.0 else max(taken * length, 1e-6)


@kernel
def _newton(
    G: Array, c: Array, x: Array, sums: Array, terms: Terms, k: int, damping: float
) -> float:
    """One Newton step on the k nonzeros, with their signs held. Returns the damping used."""
    A_var, weights, nonnegative, lambda_, mu = terms
    nu, f, s = _multiplier(c, x, sums, terms), sums[0] / sums[1], sums[1]
    support, edges, walled = np.empty(k, np.int64), np.empty(k + 1, np.int64), np.empty(k, np.bool_)
    values, downhill, spread, scale = np.empty(k), np.empty(k), np.empty(k), np.empty(k)
    normal, gradient, H = np.empty(k), np.empty(k), np.empty((k, k))
    a, edges[0], softness = 0, 0, 0.0
    for j in range(len(x)):
        if x[j] != 0.0:
            support[a], values[a], edges[a + 1] = j, x[j], a + 1
            walled[a] = nonnegative or (weights[j] > 0.0 and (lambda_ > 0.0 or mu < np.inf))
            downhill[a], spread[a] = _negative_gradient(c, x, sums, A_var, j), A_var[j] * x[j]
            scale[a] = _curvature(G, c, x, sums, A_var, j)
            normal[a] = weights[j] if x[j] > 0 else -weights[j]
            gradient[a] = lambda_ * normal[a] - downhill[a]
            softness += normal[a] * normal[a] / scale[a]
            a += 1
    # On the bound only the curvature along it matters; this mends it across.
    stiffness = 10 / softness if nu > lambda_ and softness > 0.0 else 0.0
    for a in range(k):
        row = G[support[a]]
        for b in range(a + 1):
            H[a, b] = 2 * (row[support[b]] + downhill[a] * spread[b] + spread[a] * downhill[b]) / s
            H[a, b] += stiffness * normal[a] * normal[b]
        H[a, a] -= 2 * f * A_var[support[a]] / s
    slack = max(mu - _norm(x, weights), 0.0)
    d, damping = face_step(H, scale, gradient, values, edges, walled, normal, slack, damping)
    goal = x.copy()
    for a in range(k):
        new = values[a] + d[a]
        goal[support[a]] = 0.0 if walled[a] and new * values[a] < 0 else new
    _move(G, c, x, sums, terms, goal, nu)
    return damping


@kernel
def minimise(
    G: Array,
    c: Array,
    x: Array,
    sums: Array,
    terms: Terms,
    tolerance: float,
    floor: float,
    limit: int,
    pace: Array,
) -> int:
    """Descends in place until stationary, for `limit` sweeps, or for a fraction of a second.

    Sweeps find the support and Newton steps finish on it; each gets about half of the work.
    Violations are relative to the multiplier, or to floor/s if that is more. Returns the sweeps.
    """
    size = len(x)
    scratch = np.empty(size)
    damping, length, sweeps_since_newton = pace
    sweeps, work = 0, 0.0
    while sweeps < limit and work < WORK_PER_CALL:
        if terms.mu == np.inf:
            _sweep(G, c, x, sums, terms)
        else:
            length = _project(G, c, x, sums, terms, length)
        k = 0
        for j in range(size):
            k += x[j] != 0.0
        sweeps, sweeps_since_newton, work = sweeps + 1, sweeps_since_newton + 1, work + k * size
        if 0 < k <= LARGEST_NEWTON and sweeps_since_newton >= 3 + k * k / (12 * size):
            damping = _newton(G, c, x, sums, terms, k, damping)
            sweeps_since_newton, work = 0.0, work + k * k * k / 12
        worst, nu = _violations(c, x, sums, terms, scratch)
        if worst <= tolerance * max(nu, floor / sums[1]):
            break
    pace[0], pace[1], pace[2] = damping, length, sweeps_since_newton
    return sweeps


def first_pace() -> Array:
    """What `minimise` carries between calls: damping, step length, sweeps since a Newton step."""
    return np.array((LEAST_DAMPING, 1.0, 0.0))
