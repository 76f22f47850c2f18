"""The loop that shares the work between sweeps and Newton steps."""

import numpy as np

from stls_engine.numerics.blocks import Blocks, violations
from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.face_step import LARGEST_NEWTON, LEAST_DAMPING
from stls_engine.solvers.local.coordinate.kernels.quotients import Gram, Quotients, write_downhill
from stls_engine.solvers.local.coordinate.kernels.steps import (
    extrapolated_goal,
    move,
    newton_goal,
    projected_goal,
)
from stls_engine.solvers.local.coordinate.kernels.sweep import sweep
from stls_engine.spec.arrays import Array

# Limit: a kernel cannot be interrupted, so this bounds how long a cancel waits.
WORK_PER_CALL = 3e8
NEWTON_COST = 0.2  # Speed: the work of a Newton step on k unknowns, over k³
DEPTH = 4  # Speed: sweeps that one extrapolation draws on
DAMPING, LENGTH, SWEEPS_SINCE_NEWTON = range(3)  # the entries of `pace`


def first_pace() -> Array:
    """What `minimise` carries between calls."""
    return np.array((LEAST_DAMPING, 1.0, 0.0))


@kernel
def minimise(
    gram: Gram,
    blocks: Blocks,
    x: Array,
    downhill: Array,
    sums: Array,
    A_var: Array,
    tolerance: float,
    floor: float,
    limit: int,
    pace: Array,
) -> tuple[int, bool]:
    """Descends in place until stationary, for `limit` sweeps, or for a fraction of a second.

    `downhill` is the negative gradient at x, and the two rows of `sums` are ‖r‖² and s there.
    Sweeps find the support and Newton steps finish on it; each gets about half of the work.
    While a Newton step is not due, the sweeps are extrapolated.
    Violations are relative to the multiplier, or to floor/s if that is more.
    Returns the sweeps, and whether x is stationary.
    """
    (L, size), edges = x.shape, blocks.edges
    c, goal = np.empty((L, size)), np.empty((L, size))
    state = Quotients(x, c, sums[0], sums[1], A_var, np.zeros((L, gram.height + 2)))
    for snapshot in range(L):
        s, fit = sums[1, snapshot], sums[0, snapshot] / sums[1, snapshot]
        for j in range(size):
            c[snapshot, j] = downhill[snapshot, j] * s / 2 - fit * A_var[j] * x[snapshot, j]
    widest = 1
    for g in range(len(edges) - 1):
        widest = max(widest, edges[g + 1] - edges[g])
    scratch, changes = np.empty((4, L * widest)), np.empty((3, L))
    history = np.empty((DEPTH, x.size))
    # The work of moving one unknown, in units of an entry of a dense row.
    row_work = 100 + (30 * gram.starts[size] / size if gram.height else size)
    each, worst, nu, _ = violations(downhill, x, blocks)
    sweeps, remembered, work = 0, 0, 0.0
    while not worst <= tolerance * max(nu, floor / sums[1, 0]):
        if sweeps >= limit or work >= WORK_PER_CALL:
            return sweeps, False
        if remembered < DEPTH:
            remembered += 1
            for snapshot in range(L):
                for j in range(size):
                    history[DEPTH - remembered, snapshot * size + j] = x[snapshot, j]
        if blocks.mu == np.inf:
            sweep(gram, state, blocks, each, scratch, changes)
        else:
            theta = projected_goal(gram, state, blocks, downhill, pace[LENGTH], goal)
            taken = move(gram, state, blocks, goal, theta)
            longer, shorter = min(1.5 * pace[LENGTH], 1.0), max(taken * pace[LENGTH], 1e-6)
            pace[LENGTH] = longer if taken == 1.0 else shorter
        k = 0
        for snapshot in range(L):
            for j in range(size):
                k += x[snapshot, j] != 0.0
        sweeps, work = sweeps + 1, work + k * row_work + L * (10 * size + gram.height)
        pace[SWEEPS_SINCE_NEWTON] += 1
        newton_in_sweeps = k * k * NEWTON_COST / row_work + (k / 6 if gram.height else 0.0)
        if k <= LARGEST_NEWTON and pace[SWEEPS_SINCE_NEWTON] >= 3 + newton_in_sweeps:
            write_downhill(state, downhill)
            nu = violations(downhill, x, blocks)[2]
            pace[DAMPING] = newton_goal(gram, state, blocks, downhill, nu, pace[DAMPING], goal)
            move(gram, state, blocks, goal, nu)
            work += newton_in_sweeps * k * row_work
            pace[SWEEPS_SINCE_NEWTON] = remembered = 0
        elif remembered == DEPTH and blocks.mu == np.inf:
            extrapolated_goal(history, x, blocks.nonnegative, goal)
            move(gram, state, blocks, goal, nu)
            remembered = 0
        write_downhill(state, downhill)
        each, worst, nu, _ = violations(downhill, x, blocks)
    return sweeps, True
