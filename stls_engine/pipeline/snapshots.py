"""Replacing many snapshots by as many as A has rows.

Neither the fit nor the penalty changes when y and x are turned by the same unitary matrix, so
descent never leaves the row space of y.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.consistency import weighs_each_snapshot
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Result
from stls_engine.spec.solvers import FEATURES


def compress(problem: Problem, monitor: Monitor) -> tuple[Problem, Array] | None:
    """The smaller problem and orthonormal columns that span the rows of y, if it allows them."""
    if problem.snapshots <= len(problem.y) or problem.nonnegative or weighs_each_snapshot(problem):
        return None
    if "std" in problem.include:  # they count every snapshot's degrees of freedom
        return None
    # After a stop the start is measured on all snapshots, which only the simplest noise allows.
    harder = ("structure", "W", "row_noise", "exact_y")
    can_stop = not any(FEATURES[name].used_by(problem) for name in harder)
    can_stop &= isinstance(problem.A, np.ndarray) or not problem.intercept
    work = 4 * problem.y.size * len(problem.y) * can_stop
    basis, triangle = monitor.wait_for(lambda: np.linalg.qr(problem.y.conj().T), work)
    x0 = None if problem.x0 is None else problem.x0 @ basis
    return replace(problem, y=triangle.conj().T, x0=x0), basis


def expand(array: Array, basis: Array) -> Array:
    rows = array.reshape(len(array), -1)
    whole = np.zeros((len(rows), len(basis)), np.result_type(rows, basis))
    nonzero = np.flatnonzero(rows.any(axis=1))
    whole[nonzero] = (basis @ rows[nonzero].conj().T).conj().T + 0.0
    return whole


def expanded(result: Result, basis: Array) -> Result:
    def of(record: Any, *names: str) -> Any:
        arrays = {name: getattr(record, name) for name in names}
        fields = {name: expand(a, basis) for name, a in arrays.items() if a is not None}
        if record.intercept is not None:
            fields["intercept"] = basis.conj() @ record.intercept
        return replace(record, **fields)

    result = of(result, "x", "e", "epsilon_y")
    return result if result.refit is None else replace(result, refit=of(result.refit, "x"))
