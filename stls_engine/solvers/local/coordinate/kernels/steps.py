"""Steps that move many blocks at once: each proposes a goal, and `move` searches towards it."""

import numpy as np

from stls_engine.numerics.blocks import Blocks, block_norms
from stls_engine.numerics.dense import dot, solve_lower, solve_upper
from stls_engine.numerics.face_step import (
    LARGEST_NEWTON,
    LEAST_DAMPING,
    ball_multiplier,
    damped_cholesky,
    face_step,
)
from stls_engine.numerics.subroutines import lean_subroutine, subroutine
from stls_engine.solvers.local.coordinate.kernels.quotients import (
    Gram,
    Quotients,
    curvature,
    pending,
    push,
    settle,
)
from stls_engine.spec.arrays import Array

SUFFICIENT_DECREASE = 1e-4  # Speed: Armijo's constant
ROUNDING = 1e-15  # Accuracy: the relative error of a norm


@lean_subroutine
def _penalty_change(x: Array, goal: Array, t: float, blocks: Blocks, norms: Array) -> float:
    edges, weights, _, lambda_, _ = blocks
    total = 0.0
    for g in range(len(weights)):
        squares = growth = 0.0
        for snapshot in range(len(x)):
            for j in range(edges[g], edges[g + 1]):
                old = x[snapshot, j]
                step = t * (goal[snapshot, j] - old)
                squares, growth = squares + (old + step) ** 2, growth + step * (2 * old + step)
        if growth != 0.0:
            total += weights[g] * growth / (np.sqrt(squares) + norms[g])
    return lambda_ * total


@subroutine
def move(gram: Gram, state: Quotients, blocks: Blocks, goal: Array, nu: float) -> float:
    """Moves x towards `goal`, halving until the objective falls. Returns the share taken."""
    x, c, squares, variances, A_var, image = state
    edges, weights, _, _, mu = blocks
    L, size = x.shape
    norm = dot(weights, block_norms(goal, edges)) if mu < np.inf else 0.0
    if norm > mu:
        for g in range(len(weights)):
            for snapshot in range(L):
                for j in range(edges[g], edges[g + 1]):
                    goal[snapshot, j] *= mu / norm if weights[g] > 0.0 else 1.0
    Gd, products = np.zeros((L, size)), np.empty((L, 4))
    for snapshot in range(L):
        for j in range(size):
            if goal[snapshot, j] != x[snapshot, j]:
                push(gram, Gd, image, snapshot, j, x[snapshot, j] - goal[snapshot, j])
    settle(gram, Gd, image)
    norms = block_norms(x, edges)
    slope = penalty = _penalty_change(x, goal, 1.0, blocks, norms)
    for snapshot in range(L):
        cd = dGd = xd = dd = 0.0
        for j in range(size):
            d = goal[snapshot, j] - x[snapshot, j]
            cd, dGd = cd + c[snapshot, j] * d, dGd + Gd[snapshot, j] * d
            xd, dd = xd + A_var[j] * x[snapshot, j] * d, dd + A_var[j] * d * d
        products[snapshot, 0], products[snapshot, 1] = -2 * cd, dGd
        products[snapshot, 2], products[snapshot, 3] = 2 * xd, dd
        slope -= 2 * (cd + squares[snapshot] / variances[snapshot] * xd) / variances[snapshot]
    # On the bound, the rounding of the norm alone moves the fit by this much.
    noise = ROUNDING * nu * mu if mu < np.inf else 0.0
    t = 1.0
    for _ in range(40):
        change = penalty
        for snapshot in range(L):
            rr_change = t * (products[snapshot, 0] + t * products[snapshot, 1])
            s_change = t * (products[snapshot, 2] + t * products[snapshot, 3])
            fit, variance = squares[snapshot] / variances[snapshot], variances[snapshot] + s_change
            change += (rr_change - fit * s_change) / variance if variance > 0.0 else np.inf
        if change <= SUFFICIENT_DECREASE * t * min(slope, 0.0) + noise:
            for snapshot in range(L):
                for j in range(size):
                    old, new = x[snapshot, j], goal[snapshot, j]
                    x[snapshot, j] = new if t == 1.0 else old + t * (new - old)
                    c[snapshot, j] -= t * Gd[snapshot, j]
                rr_change = t * (products[snapshot, 0] + t * products[snapshot, 1])
                squares[snapshot] = max(squares[snapshot] + rr_change, 0.0)
                variances[snapshot] += t * (products[snapshot, 2] + t * products[snapshot, 3])
            return t
        t /= 2
        penalty = _penalty_change(x, goal, t, blocks, norms)
    return 0.0


@subroutine
def _curvatures(gram: Gram, state: Quotients) -> Array:
    x, c, squares, variances, A_var, _ = state
    out = np.empty(x.shape)
    for snapshot in range(len(x)):
        rr, precision = squares[snapshot], 1 / variances[snapshot]
        for j in range(x.shape[1]):
            spread = A_var[j] * x[snapshot, j]
            out[snapshot, j] = curvature(gram.diagonal[j], c[snapshot, j], spread, rr, precision)
    return out


@subroutine
def projected_goal(
    gram: Gram, state: Quotients, blocks: Blocks, downhill: Array, length: float, goal: Array
) -> float:
    """A scaled projected-gradient step on the μ form. Returns the projection's multiplier."""
    edges, weights, nonnegative, _, mu = blocks
    x, curvatures, metric = state.x, _curvatures(gram, state), np.zeros(len(weights))
    for g in range(len(weights)):
        for snapshot in range(len(x)):
            for j in range(edges[g], edges[g + 1]):
                metric[g] = max(metric[g], curvatures[snapshot, j] / length)
        for snapshot in range(len(x)):
            for j in range(edges[g], edges[g + 1]):
                z = x[snapshot, j] + downhill[snapshot, j] / metric[g]
                goal[snapshot, j] = max(z, 0.0) if nonnegative else z
    sizes = block_norms(goal, edges)
    theta = ball_multiplier(sizes, weights, metric, mu)
    for g in range(len(weights)):
        kept = sizes[g] - theta * weights[g] / metric[g]
        for snapshot in range(len(x)):
            for j in range(edges[g], edges[g + 1]):
                goal[snapshot, j] *= kept / sizes[g] if kept > 0.0 else 0.0
    return theta


@subroutine
def extrapolated_goal(history: Array, x: Array, nonnegative: bool, goal: Array) -> None:
    """Anderson's extrapolation from the last iterates (Bertrand and Massias, 2021).

    Row i of `history` is the flattened iterate of i + 1 sweeps ago. It is overwritten by the step
    that followed.
    """
    depth = len(history)
    for snapshot in range(len(x)):
        for j in range(x.shape[1]):
            e, later = snapshot * x.shape[1] + j, x[snapshot, j]
            for i in range(depth):
                history[i, e], later = later - history[i, e], history[i, e]
    products, scale, shares = np.empty((depth, depth)), np.empty(depth), np.empty(depth)
    for i in range(depth):
        for j in range(i + 1):
            products[i, j] = dot(history[i], history[j])
        scale[i], shares[i] = products[i, i] + 1e-300, 1.0
    factor, _ = damped_cholesky(products, scale, LEAST_DAMPING)
    total = solve_lower(factor, depth, shares)
    solve_upper(factor, depth, shares)
    for snapshot in range(len(x)):
        for j in range(x.shape[1]):
            z, older = x[snapshot, j], 1.0
            for i in range(depth - 1):
                older -= shares[i] / total
                z -= older * history[i, snapshot * x.shape[1] + j]
            goal[snapshot, j] = 0.0 if x[snapshot, j] == 0.0 or (nonnegative and z < 0.0) else z


@subroutine
def _fit_hessian(gram: Gram, state: Quotients, downhill: Array, places: Array) -> Array:
    """Its lower triangle, over the (snapshot, column) in each row of `places`."""
    x, c, squares, variances, A_var, image = state
    p = len(places)
    H, pulls, spreads = np.empty((p, p)), np.empty(p), np.empty(p)
    for a in range(p):
        snapshot, j = places[a, 0], places[a, 1]
        pulls[a], spreads[a] = downhill[snapshot, j], A_var[j] * x[snapshot, j]
        scale = 2 / variances[snapshot]
        if gram.height:
            push(gram, c, image, snapshot, j, 1.0)
            for b in range(a + 1):
                H[a, b] = pending(gram, image, snapshot, places[b, 1])
            push(gram, c, image, snapshot, j, -1.0)
        else:
            for b in range(a + 1):
                H[a, b] = gram.matrix[j, np.uint64(places[b, 1])]
        H[a, a] = gram.diagonal[j] - squares[snapshot] / variances[snapshot] * A_var[j]
        for b in range(a + 1):
            entry = scale * (H[a, b] + pulls[a] * spreads[b] + spreads[a] * pulls[b])
            H[a, b] = entry if places[b, 0] == snapshot else 0.0
    return H


@subroutine
def newton_goal(
    gram: Gram,
    state: Quotients,
    blocks: Blocks,
    downhill: Array,
    nu: float,
    damping: float,
    goal: Array,
) -> float:
    """A Newton step on the nonzero blocks, none of which passes zero. Returns the damping used."""
    edges, weights, nonnegative, lambda_, mu = blocks
    x, norms, curvatures = state.x, block_norms(state.x, edges), _curvatures(gram, state)
    places, owner = np.empty((x.size, 2), np.int64), np.empty(x.size, np.int64)
    segments, walled = np.empty(x.size + 1, np.int64), np.empty(x.size, np.bool_)
    p = count = 0
    for g in range(len(weights)):
        for snapshot in range(len(x)):
            for j in range(edges[g], edges[g + 1]):
                goal[snapshot, j] = x[snapshot, j]
                if (x[snapshot, j] if nonnegative else norms[g]) > 0.0:
                    if nonnegative or p == 0 or owner[p - 1] != g:
                        is_penalised = weights[g] > 0.0 and (lambda_ > 0.0 or mu < np.inf)
                        segments[count], walled[count] = p, nonnegative or is_penalised
                        count += 1
                    places[p, 0], places[p, 1], owner[p] = snapshot, j, g
                    p += 1
    if not 0 < p <= LARGEST_NEWTON:
        return damping
    segments[count] = p
    values, scale, unit = np.empty(p), np.empty(p), np.empty(p)
    normal, gradient, softness = np.empty(p), np.empty(p), 0.0
    for a in range(p):
        snapshot, j, g = places[a, 0], places[a, 1], owner[a]
        values[a], scale[a] = x[snapshot, j], curvatures[snapshot, j]
        unit[a] = values[a] / norms[g]
        normal[a] = weights[g] * unit[a]
        gradient[a] = lambda_ * normal[a] - downhill[snapshot, j]
        softness += normal[a] * normal[a] / scale[a]
    H = _fit_hessian(gram, state, downhill, places[:p])
    first = 0
    for a in range(p):
        first = first if owner[first] == owner[a] else a
        across = nu * weights[owner[a]] / norms[owner[a]]  # the curvature of the block's norm
        for b in range(first, a + 1):
            H[a, b] += across * ((a == b) - unit[a] * unit[b])
        if nu > lambda_ and softness > 0.0:
            # On the bound only the curvature along it matters; this mends it across.
            for b in range(a + 1):
                H[a, b] += 10 / softness * normal[a] * normal[b]
    slack = max(mu - dot(weights, norms), 0.0)
    d, damping = face_step(
        H, scale, gradient, values, segments[: count + 1], walled[:count], normal, slack, damping
    )
    for segment in range(count):
        along = 0.0
        for a in range(segments[segment], segments[segment + 1]):
            along += unit[a] * (values[a] + d[a])
        for a in range(segments[segment], segments[segment + 1]):
            has_passed = walled[segment] and along < 0.0
            goal[places[a, 0], places[a, 1]] = 0.0 if has_passed else values[a] + d[a]
    return damping
