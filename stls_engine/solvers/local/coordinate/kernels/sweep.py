"""Block coordinate descent on the λ form.

Steps are judged by the change in the objective, computed without cancellation.
"""

import numpy as np

from stls_engine.numerics.blocks import Blocks
from stls_engine.numerics.subroutines import lean_subroutine
from stls_engine.solvers.local.coordinate.kernels.quotients import (
    Gram,
    Quotients,
    curvature,
    pending,
    push,
    settle,
)
from stls_engine.spec.arrays import Array

MOST_TRIES = 30  # Limit: of ever shorter steps on one block
# The rows of a block's scratch, and those of the snapshots'.
OLD, DOWNHILL, METRIC, NEW = range(4)
PRECISION, SQUARES_CHANGE, VARIANCE_CHANGE = range(3)


@lean_subroutine
def _shrink(block: Array, size: int, threshold: float, nonnegative: bool, guess: float) -> float:
    """Writes the z that minimises Σ h(z − q/h)²/2 + threshold·‖z‖, and returns ‖z‖².

    Here h is the metric and q = h·old + downhill. With ρ = ‖z‖, z = qρ/(hρ + threshold).
    """
    squares, stiffest = 0.0, 0.0
    for e in range(size):
        q = block[METRIC, e] * block[OLD, e] + block[DOWNHILL, e]
        block[NEW, e] = q = max(q, 0.0) if nonnegative else q
        squares, stiffest = squares + q * q, max(stiffest, block[METRIC, e])
    if size == 1:
        q = block[NEW, 0]
        block[NEW, 0] = z = np.copysign(max(abs(q) - threshold, 0.0) / stiffest, q)
        return z * z
    rho = least = max(np.sqrt(squares) - threshold, 0.0) / stiffest
    if least > 0.0:
        # Newton's method on 1/‖q/(hρ + threshold)‖ = 1, which is concave and nearly linear in ρ.
        # It starts from the block's norm, which is the root once the block is optimal.
        rho = max(guess, least)
        for _ in range(MOST_TRIES):
            total = slope = 0.0
            for e in range(size):
                inverse = 1 / (block[METRIC, e] * rho + threshold)
                term = (block[NEW, e] * inverse) ** 2
                total, slope = total + term, slope + term * block[METRIC, e] * inverse
            step = total * (np.sqrt(total) - 1) / slope
            rho = max(rho + step, least)
            if abs(step) <= 0.02 * rho:
                break
    squares = 0.0
    for e in range(size):
        block[NEW, e] *= rho / (block[METRIC, e] * rho + threshold) if rho > 0.0 else 0.0
        squares += block[NEW, e] ** 2
    return squares


@lean_subroutine
def sweep(
    gram: Gram, state: Quotients, blocks: Blocks, before: Array, block: Array, sums: Array
) -> None:
    """One pass, over the blocks that are nonzero or violated their conditions `before` it.

    `block` and `sums` are scratch: four rows as long as the largest block, and three of L.
    """
    x, c, squares, variances, A_var, image = state
    edges, weights, nonnegative, lambda_, _ = blocks
    L, is_factored, diagonal = len(x), gram.height > 0, gram.diagonal
    for snapshot in range(L):
        sums[PRECISION, snapshot] = 1 / variances[snapshot]
    for g in range(len(weights)):
        if before[g] < 0.0:
            continue
        first, last = edges[g], edges[g + 1]
        threshold, size, norm = lambda_ * weights[g], 0, 0.0
        for snapshot in range(L):
            precision, rr = sums[PRECISION, snapshot], squares[snapshot]
            sums[SQUARES_CHANGE, snapshot] = sums[VARIANCE_CHANGE, snapshot] = 0.0
            for j in range(first, last):
                own = c[snapshot, j] - (pending(gram, image, snapshot, j) if is_factored else 0.0)
                old = x[snapshot, j]
                block[OLD, size] = old
                block[DOWNHILL, size] = 2 * precision * (own + rr * precision * A_var[j] * old)
                block[METRIC, size] = curvature(diagonal[j], own, A_var[j] * old, rr, precision)
                size, norm = size + 1, norm + old * old
        norm = np.sqrt(norm)
        for attempt in range(MOST_TRIES + 1):
            norms = norm + np.sqrt(_shrink(block, size, threshold, nonnegative, norm))
            # Entries move one at a time, which accounts for the products between them. So a step
            # is judged once it is taken; the next attempt corrects it, and the last undoes it.
            e, change, promise, growth = 0, 0.0, 0.0, 0.0
            for snapshot in range(L):
                rr_change, s_change = (
                    sums[SQUARES_CHANGE, snapshot],
                    sums[VARIANCE_CHANGE, snapshot],
                )
                for j in range(first, last):
                    old, new = block[OLD, e], block[NEW, e]
                    new = new if attempt < MOST_TRIES else old
                    promise += block[METRIC, e] * (new - old) ** 2
                    growth += (new - old) * (new + old)
                    block[METRIC, e] *= 2
                    e += 1
                    step = new - x[snapshot, j]
                    if step != 0.0:
                        own = c[snapshot, j]
                        own -= pending(gram, image, snapshot, j) if is_factored else 0.0
                        rr_change += step * (step * diagonal[j] - 2 * own)
                        s_change += A_var[j] * step * (new + x[snapshot, j])
                        x[snapshot, j] = new
                        push(gram, c, image, snapshot, j, step)
                sums[SQUARES_CHANGE, snapshot], sums[VARIANCE_CHANGE, snapshot] = (
                    rr_change,
                    s_change,
                )
                fit = squares[snapshot] * sums[PRECISION, snapshot]
                variance = variances[snapshot] + s_change
                change += (rr_change - fit * s_change) / variance if variance > 0.0 else np.inf
            if promise == 0.0 or change + threshold * growth / norms <= -0.1 * promise:
                break
        for snapshot in range(L):
            squares[snapshot] = max(squares[snapshot] + sums[SQUARES_CHANGE, snapshot], 0.0)
            variances[snapshot] += sums[VARIANCE_CHANGE, snapshot]
            sums[PRECISION, snapshot] = 1 / variances[snapshot]
    settle(gram, c, image)
