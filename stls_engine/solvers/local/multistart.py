"""Descent from several starts, where they are cheap or zero is a trap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.method import Descent
from stls_engine.solvers.local.proximal import descent as proximal
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array

# Speed: up to this many entries of A, a second start costs too little to leave out.
CHEAP_ENTRIES = 20_000
# Speed: a start only has to reach the right basin.
START_TOLERANCE = 1e-2
WELL_EXPLAINED = 0.1  # Speed: a residual of this share of y


def descend_from_starts(
    model: Model, monitor: Monitor, descend: Descent, *, second_start: bool = True
) -> Outcome:
    """From x0 alone if it is given; otherwise from a first start, then from others."""
    tolerance = model.options.tolerance
    if model.x0 is not None:
        return descend(model, model.x0, monitor, tolerance)
    start = _first_start(model, monitor, descend)
    first = descend(model, start, monitor, tolerance)
    if not second_start and np.count_nonzero(first.x):
        return first
    errors = model.fit.uniform_errors
    if errors and model.penalty.is_convex and not errors.A_var.any():
        return first  # the problem is convex
    starts = _other_starts(model, start, first.x, monitor.for_subproblem(), descend)
    others = (descend(model, start, monitor, tolerance) for start in starts)
    return best_outcome(model, first, others, monitor)


def best_outcome(
    model: Model, first: Outcome, others: Iterator[Outcome], monitor: Monitor
) -> Outcome:
    """Draws on `others` while the monitor allows. A tie within rounding goes to the earlier."""
    best, least = first, None
    while not monitor.stop_reason() and (other := next(others, None)):
        least = model.objective_at(best) if least is None else least
        value = model.objective_at(other)
        finishes = other.termination == "converged" and best.termination != "converged"
        if value < least + (1e-10 if finishes else -1e-10) * abs(least):
            best, least = other, value
    return best


def _first_start(model: Model, monitor: Monitor, descend: Descent) -> Array | None:
    """Zero, or for several snapshots a sparse Lasso solution.

    From zero, their X can come out turned the wrong way, and proximal steps are slow to turn it
    back. The working set's kernels seldom go wrong so, and take this start only where it is cheap.
    """
    is_dear = descend.working is not None and model.fit.A.size > CHEAP_ENTRIES
    if model.fit.Y.shape[1] == 1 or model.mu == 0 or is_dear:
        return None
    lasso = replace(as_lasso(model), penalty=model.penalty.convex(), mu=np.inf)
    lasso = lasso.with_lambda(max(model.lambda_, _lambda_max(lasso) / 8))
    return descend(lasso, None, monitor.for_subproblem(), 10 * START_TOLERANCE).x


def _other_starts(
    model: Model, start: Array | None, found: Array, monitor: Monitor, descend: Descent
) -> Iterator[Array]:
    def solution(variant: Model) -> Array:
        return descend(variant, None, monitor, START_TOLERANCE).x

    m, n = model.fit.A.shape
    if model.lambda_ > 0 and not found.any():
        # Zero can be a local minimum while a far better point exists.
        convex = replace(model, penalty=model.penalty.convex())
        if lambda_max := _lambda_max(convex):
            yield solution(convex.with_lambda(lambda_max / 4))
    elif m * n * model.fit.Y.shape[1] <= CHEAP_ENTRIES and model.mu > 0:
        yield np.zeros_like(found) if found.ndim == 2 else solution(as_lasso(model))
        # Sweeps take columns in their order, and proximal steps by their promise. Where much of y
        # is unexplained, that decides the basin. The plain problem has its neighbours searched.
        is_swept = descend.working is not None and not model.is_plain
        is_fine = model.options.tolerance < START_TOLERANCE
        if is_swept and is_fine and not model.fits_exactly(found, WELL_EXPLAINED):
            dense = replace(model, fit=model.fit.densified())
            yield proximal.descend(dense, start, monitor, START_TOLERANCE).x


def as_lasso(model: Model) -> Model:
    return replace(model, fit=replace(model.fit, errors=model.fit.errors.with_exact_A()))


def _lambda_max(model: Model) -> float:
    return State(model, model.as_matrix(None)).entry_threshold
