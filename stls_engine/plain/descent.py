"""Working-set descent from one start."""

import numpy as np

from stls_engine.arrays import Array
from stls_engine.monitor import Monitor
from stls_engine.plain.kernels import minimise
from stls_engine.plain.optimality import Assessment, assess, gradient_floor, terms_of
from stls_engine.plain.problem import PlainProblem
from stls_engine.plain.working_set import WorkingSet
from stls_engine.solvers import Outcome
from stls_engine.stall import StallWatch

SWEEPS_PER_ROUND = 300
LEAST_GROWTH = 48
# Columns this close to entering come along, which often saves a pass over A.
NEAR_MISS = 0.25


def descend(
    plain: PlainProblem,
    start: Array | None,
    monitor: Monitor,
    tolerance: float,
    working: WorkingSet | None = None,
) -> Outcome:
    """Each round ranks all columns in one pass over A, then solves on the promising ones."""
    working = working or WorkingSet(plain.A)
    x = np.zeros(plain.A.shape[1]) if start is None else plain.feasible(start)
    if start is not None and not working.is_whole:
        working.include(np.flatnonzero(x), x)
    watch = StallWatch(patience=4, most_rounds=3000)
    floor = gradient_floor(plain)
    while True:
        state = assess(plain, x, plain.y - x[working.indices] @ working.columns)
        monitor.record(state.objective, x)
        if state.stationarity <= tolerance:
            return Outcome(x, "converged", stationarity=state.stationarity)
        if reason := monitor.stop_reason():
            return Outcome(x, reason, stationarity=state.stationarity)
        if stalled := watch.outcome(x, state.objective, state.stationarity):
            return stalled
        if not working.is_whole:
            working.include(_promising(state, x, plain.weights), x)
        chosen = working.indices
        part, limit = x[chosen], monitor.iterations_left(SWEEPS_PER_ROUND)
        terms = terms_of(plain)._replace(A_var=plain.A_var[chosen], weights=plain.weights[chosen])
        monitor.iterations += minimise(
            working.gram,
            state.correlations[chosen],
            part,
            state.sums,
            terms,
            tolerance / 2,
            floor,
            limit,
        )
        x[chosen] = part + 0.0  # no negative zeros


def _promising(state: Assessment, x: Array, weights: Array) -> Array:
    """The zeros of x that most want to move, at most about as many as its nonzeros."""
    near = state.violations > -NEAR_MISS * state.multiplier * weights
    candidates = np.flatnonzero(near & (x == 0))
    count = max(LEAST_GROWTH, int(np.count_nonzero(x)))
    if len(candidates) <= count:
        return candidates
    return candidates[np.argpartition(state.violations[candidates], -count)[-count:]]
