"""Descent from several starts, where they are cheap or zero is a trap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.multistart import CHEAP_ENTRIES, START_TOLERANCE, best_outcome
from stls_engine.solvers.local.proximal.descent import descend
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array


def descend_from_starts(model: Model, monitor: Monitor) -> Outcome:
    """From x0 alone if it is given; otherwise from a first start, then from others."""
    tolerance, quiet = model.options.tolerance, monitor.for_subproblem()
    if model.x0 is not None:
        return descend(model, model.x0, monitor, tolerance)
    first = descend(model, _first_start(model, quiet), monitor, tolerance)
    starts = _other_starts(model, first.x, quiet)
    others = (descend(model, start, monitor, tolerance) for start in starts)
    return best_outcome(first, others, model.objective, monitor)


def _first_start(model: Model, monitor: Monitor) -> Array | None:
    """Zero, or for several snapshots a sparse Lasso solution.

    From zero, their X can come out turned the wrong way, and turning it back is slow.
    """
    if model.fit.Y.shape[1] == 1 or model.mu == 0:
        return None
    lasso = replace(_lasso(model), penalty=model.penalty.convex(), mu=np.inf)
    lambda_ = max(model.lambda_, _lambda_max(lasso) / 8)
    return descend(replace(lasso, lambda_=lambda_), None, monitor, 10 * START_TOLERANCE).x


def _other_starts(model: Model, found: Array, monitor: Monitor) -> Iterator[Array]:
    def solution(variant: Model) -> Array:
        return descend(variant, None, monitor, START_TOLERANCE).x

    if model.lambda_ > 0 and not found.any():
        # Zero can be a local minimum while a far better point exists.
        convex = replace(model, penalty=model.penalty.convex())
        if lambda_max := _lambda_max(convex):
            yield solution(replace(convex, lambda_=lambda_max / 4))
    elif model.fit.A.size * model.fit.Y.shape[1] <= CHEAP_ENTRIES and model.mu > 0:
        yield np.zeros_like(found) if found.ndim == 2 else solution(_lasso(model))


def _lasso(model: Model) -> Model:
    return replace(model, fit=replace(model.fit, errors=model.fit.errors.with_exact_A()))


def _lambda_max(model: Model) -> float:
    return State(model, model.as_matrix(None)).entry_threshold
