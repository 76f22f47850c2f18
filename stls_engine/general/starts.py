"""Descent from several starts, where they are cheap or zero is a trap."""

from collections.abc import Iterator
from dataclasses import replace

from stls_engine.arrays import Array
from stls_engine.general.descent import descend
from stls_engine.general.state import State
from stls_engine.model import Model
from stls_engine.monitor import Monitor
from stls_engine.solvers import Outcome, best_outcome

CHEAP_ENTRIES = 20_000
START_TOLERANCE = 1e-2


def descend_from_starts(model: Model, monitor: Monitor) -> Outcome:
    """From x0 alone if it is given; otherwise from zero, then from other starts."""
    tolerance = model.options.tolerance
    first = descend(model, model.x0, monitor, tolerance)
    if model.x0 is not None:
        return first
    starts = _other_starts(model, first.x, monitor.for_subproblem())
    others = (descend(model, start, monitor, tolerance) for start in starts)
    return best_outcome(first, others, model.objective, monitor)


def _other_starts(model: Model, found: Array, monitor: Monitor) -> Iterator[Array]:
    def solution(variant: Model) -> Array:
        return descend(variant, None, monitor, START_TOLERANCE).x

    if model.lambda_ > 0 and not found.any():
        # Zero can be a local minimum while a far better point exists.
        convex = replace(model, penalty=model.penalty.convex())
        if lambda_max := State(convex, model.as_matrix(None)).entry_threshold:
            yield solution(replace(convex, lambda_=lambda_max / 4))
    elif model.fit.A.size * model.fit.Y.shape[1] <= CHEAP_ENTRIES and model.mu > 0:
        exact_A = replace(model.fit, errors=model.fit.errors.with_exact_A())
        yield solution(replace(model, fit=exact_A))  # the Lasso
