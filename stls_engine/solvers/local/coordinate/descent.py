"""Working-set descent from one start."""

import numpy as np

from stls_engine.model.plain import PlainProblem
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.coordinate.kernels import Terms, first_pace, minimise
from stls_engine.solvers.local.coordinate.optimality import (
    Assessment,
    assess_correlations,
    gradient_floor,
)
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.stall import StallWatch
from stls_engine.spec.arrays import Array

SWEEPS_PER_ROUND = 300  # Speed: between two passes over A
# Speed: how many columns may join the working set in one round.
LEAST_GROWTH = 48
MOST_GROWTH = 500
# Speed: columns this close to entering come along, which often saves a pass over A.
NEAR_MISS = 0.1


def descend(
    plain: PlainProblem,
    start: Array | None,
    monitor: Monitor,
    tolerance: float,
    working: WorkingSet | None = None,
) -> Outcome:
    """Each round ranks all columns in one pass over A, then solves on the promising ones."""
    working = working or WorkingSet(plain.A, plain.y)
    x = np.zeros(plain.A.shape[1]) if start is None else plain.feasible(start)
    if start is not None and not working.is_whole:
        working.add(np.logical_and(x, working.is_outside).nonzero()[0])
    watch = StallWatch(patience=4, most_rounds=3000)
    floor, pace = gradient_floor(plain), first_pace()
    while True:
        state = assess_correlations(plain, x, *working.correlate(x))
        monitor.record(state.objective, x)
        if reason := "converged" if state.stationarity <= tolerance else monitor.stop_reason():
            return Outcome(x, reason, stationarity=state.stationarity, fit=state.fit)
        if stalled := watch.outcome(x, state.objective, state.stationarity):
            return stalled
        if not working.is_whole:
            working.drop_stale(x)
            working.add(_promising(state, x, plain.weights, working.is_outside))
        chosen = working.indices
        part, limit = x[chosen], monitor.iterations_left(SWEEPS_PER_ROUND)
        terms = Terms(
            plain.A_var[chosen], plain.weights[chosen], plain.nonnegative, plain.lambda_, plain.mu
        )
        # The kernel measures against the multiplier alone; this converts the tolerance.
        share = state.reference / max(state.multiplier, floor / state.sums[1], 1e-300)
        monitor.iterations += minimise(
            working.gram,
            state.correlations[chosen],
            part,
            state.sums,
            terms,
            float(share * tolerance / 2),
            floor,
            limit,
            pace,
        )
        x[chosen] = part + 0.0  # no negative zeros


def _promising(state: Assessment, x: Array, weights: Array, is_outside: Array) -> Array:
    """The outside columns that most want to move, at most about as many as x has nonzeros."""
    is_near = state.violations > -NEAR_MISS * state.multiplier * weights
    (candidates,) = (is_near & is_outside).nonzero()
    if len(candidates) <= LEAST_GROWTH:
        return candidates
    count = min(max(LEAST_GROWTH, int(np.count_nonzero(x))), MOST_GROWTH, len(candidates))
    return np.sort(candidates[np.argpartition(state.violations[candidates], -count)[-count:]])
