"""Descent from several starts, where they are cheap or zero is a trap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stls_engine.model.plain import PlainProblem
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.coordinate.descent import descend
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.multistart import CHEAP_ENTRIES, START_TOLERANCE, best_outcome
from stls_engine.spec.arrays import Array


def descend_from_starts(
    plain: PlainProblem,
    x0: Array | None,
    monitor: Monitor,
    tolerance: float,
    working: WorkingSet | None = None,
) -> Outcome:
    """From x0 alone if it is given; otherwise from zero, then from other starts."""
    working = working or WorkingSet(plain.A, plain.y)
    first = descend(plain, x0, monitor, tolerance, working)
    if x0 is not None or not plain.A_var.any():
        return first
    starts = _other_starts(plain, first.x, monitor.for_subproblem(), working)
    others = (descend(plain, start, monitor, tolerance, working) for start in starts)
    return best_outcome(first, others, plain.objective, monitor)


def _other_starts(
    plain: PlainProblem, found: Array, monitor: Monitor, working: WorkingSet
) -> Iterator[Array]:
    def solution(variant: PlainProblem) -> Array:
        return descend(variant, None, monitor, START_TOLERANCE, working).x

    trapped = plain.lambda_ > 0 and not found.any()
    if plain.A.size <= CHEAP_ENTRIES and not trapped:
        yield solution(replace(plain, A_var=np.zeros_like(plain.A_var)))  # the Lasso
    if trapped:
        # Zero can be a local minimum while a far better point exists.
        lambda_max = 2 * float(np.abs(plain.y @ plain.A).max()) / plain.y_var
        yield solution(replace(plain, lambda_=lambda_max / (4 * max(plain.weights.max(), 1e-300))))
