"""Replacing many snapshots by as many as A has rows.

Neither the fit nor the penalty changes when y and x are turned by the same unitary matrix, so
descent never leaves the row space of y.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from stls_engine.monitor import Monitor
from stls_engine.numerics.row_space import RowSpace
from stls_engine.spec.consistency import weighs_each_snapshot
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Result
from stls_engine.spec.solvers import FEATURES


def compress(problem: Problem, monitor: Monitor) -> tuple[Problem, RowSpace] | None:
    """The smaller problem and the row space of y, if it allows them."""
    if problem.snapshots <= len(problem.y) or problem.nonnegative or weighs_each_snapshot(problem):
        return None
    if "std" in problem.include:  # they count every snapshot's degrees of freedom
        return None
    stops = _can_measure_uncompressed(problem, monitor)
    space = RowSpace(problem.y, monitor.raise_if_stopped if stops else lambda: None)
    x0 = None if problem.x0 is None else space.compress(problem.x0)
    return replace(problem, y=space.coordinates, x0=x0), space


def _can_measure_uncompressed(problem: Problem, monitor: Monitor) -> bool:
    """Whether the start can be measured after a stop, without L×L covariances for each row."""

    def uses(*names: str) -> bool:
        return any(FEATURES[name].used_by(problem) for name in names)

    if not uses("structure", "W", "row_noise", "exact_y"):
        return isinstance(problem.A, np.ndarray) or not problem.intercept
    is_dense = problem.W is not None and problem.W.ndim == 2
    is_dense |= problem.structure is not None and problem.structure.y_atoms is not None
    starts_at_zero = problem.x0 is None and monitor.resume is None
    return starts_at_zero and not (is_dense or uses("exact_y", "intercept"))


def expanded(result: Result, space: RowSpace) -> Result:
    def of(record: Any, *names: str) -> Any:
        arrays = {name: getattr(record, name) for name in names}
        fields = {name: space.expand(a) for name, a in arrays.items() if a is not None}
        if record.intercept is not None:
            fields["intercept"] = space.expand(record.intercept[None])[0]
        return replace(record, **fields)

    result = of(result, "x", "e", "epsilon_y")
    return result if result.refit is None else replace(result, refit=of(result.refit, "x"))
