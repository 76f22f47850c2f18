"""Replacing many snapshots by as many as A has rows.

Neither the fit nor the penalty changes when y and x are turned by the same unitary matrix, so
descent never leaves the row space of y.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from stls_engine.spec.arrays import Array
from stls_engine.spec.consistency import weighs_each_snapshot
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Result


def snapshot_basis(problem: Problem) -> Array | None:
    """Orthonormal columns that span the rows of y, if the problem allows them and they are few."""
    if problem.snapshots <= len(problem.y) or problem.nonnegative or weighs_each_snapshot(problem):
        return None
    if "std" in problem.include:  # they count every snapshot's degrees of freedom
        return None
    return np.linalg.qr(problem.y.conj().T).Q


def compressed(problem: Problem, basis: Array) -> Problem:
    x0 = None if problem.x0 is None else problem.x0 @ basis
    return replace(problem, y=problem.y @ basis, x0=x0)


def expand(array: Array, basis: Array) -> Array:
    return array.reshape(len(array), -1) @ basis.conj().T + 0.0


def expanded(result: Result, basis: Array) -> Result:
    def of(record: Any, *names: str) -> Any:
        arrays = {name: getattr(record, name) for name in names}
        fields = {name: expand(a, basis) for name, a in arrays.items() if a is not None}
        if record.intercept is not None:
            fields["intercept"] = basis.conj() @ record.intercept
        return replace(record, **fields)

    result = of(result, "x", "e", "epsilon_y")
    return result if result.refit is None else replace(result, refit=of(result.refit, "x"))
