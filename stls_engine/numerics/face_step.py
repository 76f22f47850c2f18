"""Steps that respect the geometry of the penalty, for both forms of `descent`."""

import numpy as np

from stls_engine.numerics.compiled import dpotrf, kernel
from stls_engine.numerics.dense import add_multiple, dot, solve_lower, solve_upper
from stls_engine.spec.arrays import Array

# Accuracy: the least Levenberg–Marquardt damping, about the rounding of a Hessian.
LEAST_DAMPING = 1e-14
# Accuracy: the bound counts as active when the norm is this close to it.
ACTIVE = 1 - 1e-9
# Limit: a factorisation cannot be interrupted, so this bounds how long a cancel waits.
LARGEST_NEWTON = 3000


@kernel
def ball_multiplier(sizes: Array, weights: Array, metric: Array, radius: float) -> float:
    """The least θ ≥ 0 with Σ w·max(size − θ·w/metric, 0) ≤ radius (Michelot's iteration)."""
    theta = 0.0
    while True:
        total = slope = 0.0
        for j in range(len(sizes)):
            if sizes[j] * metric[j] > theta * weights[j]:
                total += weights[j] * sizes[j]
                slope += weights[j] * weights[j] / metric[j]
        if slope == 0.0 or not (total - radius) / slope > theta:
            return theta
        theta = (total - radius) / slope


@kernel
def damped_cholesky(H: Array, scale: Array, last_damping: float) -> tuple[Array, float]:
    """L and τ with LLᵀ = H + τ·diag(scale); τ is within a small factor of the least that works."""
    p = len(H)
    L = np.empty((p, p))
    upper, size, info = np.empty(1, np.uint8), np.empty(1, np.int32), np.empty(1, np.int32)
    upper[0], size[0] = 85, p  # Fortran's "U" is the lower triangle of a C array
    damping = LEAST_DAMPING
    while damping < 1e30:
        for i in range(p):
            for j in range(i + 1):
                L[i, j] = H[i, j]
            L[i, i] += damping * scale[i]
        dpotrf(upper.ctypes, size.ctypes, L.ctypes, size.ctypes, info.ctypes)
        if info[0] == 0:
            break
        growth = 4.0 if last_damping > LEAST_DAMPING else 16.0
        damping = max(growth * damping, last_damping / 8, 1e-10)
    return L, damping


@kernel
def _constrain(L: Array, normal: Array, value: float, z: Array, basis: Array, count: int) -> None:
    """Moves z = Lᵀd least so that normal·d = value while the `count` earlier constraints hold."""
    solve_lower(L, len(L), normal)
    q = basis[count]
    for i in range(len(q)):
        q[i] = normal[i]
    for _ in range(2):  # a second pass restores the orthogonality that rounding took
        for earlier in range(count):
            add_multiple(q, -dot(q, basis[earlier]), basis[earlier])
    length = np.sqrt(dot(q, q))
    dependent = length <= 1e-14 * np.sqrt(dot(normal, normal))
    for i in range(len(q)):
        q[i] = 0.0 if dependent else q[i] / length
    if not dependent:
        add_multiple(z, (value - dot(normal, z)) / length, q)


@kernel
def _first_wall(
    x: Array, d: Array, target: Array, edges: Array, walled: Array
) -> tuple[int, float]:
    """The segment of x + d that first passes zero on the way to x + target, and how far along."""
    first, reach = -1, 1.0
    for segment in range(len(walled)):
        if walled[segment]:
            here = there = 0.0
            for i in range(edges[segment], edges[segment + 1]):
                here += x[i] * (x[i] + d[i])
                there += x[i] * (x[i] + target[i])
            here = max(here, 0.0)
            if there < 0.0 and here < reach * (here - there):
                first, reach = segment, here / (here - there)
    return first, reach


@kernel
def face_step(
    H: Array,
    scale: Array,
    gradient: Array,
    x: Array,
    edges: Array,
    walled: Array,
    normal: Array,
    slack: float,
    last_damping: float,
) -> tuple[Array, float]:
    """A Newton step d that carries no walled segment of x through zero and keeps normal·d ≤ slack.

    Segment s is x[edges[s]:edges[s + 1]]. One that reaches zero stays there while the step turns
    and goes on, so a single factorisation can drop many. Returns d and the damping that H needed.
    """
    p = len(x)
    L, damping = damped_cholesky(H, scale, last_damping)
    d, z, target, unit = np.zeros(p), np.zeros(p), np.empty(p), np.empty(p)
    add_multiple(z, -1.0, gradient)
    solve_lower(L, p, z)
    # Each constraint costs p², and the caller must get control back soon.
    basis = np.empty((min(p + 1, max(32, 200_000_000 // (p * p))), p))
    pinned = np.zeros(p, np.bool_)
    walled = walled.copy()
    count = 0
    while True:
        for i in range(p):
            target[i] = z[i]
        solve_upper(L, p, target)
        for i in range(p):
            if pinned[i]:
                target[i] = -x[i]
        wall, reach = _first_wall(x, d, target, edges, walled)
        room, rise = max(slack - dot(normal, d), 0.0), dot(normal, target) - dot(normal, d)
        meets_bound = rise * reach > room
        if meets_bound:
            reach = room / rise
        for i in range(p):
            d[i] = target[i] if reach == 1.0 else d[i] + reach * (target[i] - d[i])
        if meets_bound:
            if count == len(basis):
                return d, damping
            _constrain(L, normal.copy(), slack, z, basis, count)
            count, slack = count + 1, np.inf
            continue
        if wall < 0:
            return d, damping
        walled[wall] = False
        for i in range(edges[wall], edges[wall + 1]):
            d[i], pinned[i] = -x[i], True
        if count + edges[wall + 1] - edges[wall] > len(basis):
            return d, damping
        for i in range(edges[wall], edges[wall + 1]):
            for j in range(p):
                unit[j] = 1.0 if j == i else 0.0
            _constrain(L, unit, -x[i], z, basis, count)
            count += 1
