"""Refusing problems whose covariance would fill the memory, before it is formed."""

import numpy as np

from stls_engine.model.noise.base import ErrorModel
from stls_engine.model.noise.entries import EntryErrors
from stls_engine.spec.consistency import weighs_each_snapshot
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.problem import Problem

LARGEST_SIDE = 5000  # Limit: of a dense covariance
MOST_ENTRIES = 2e8  # Limit: in the covariances of all rows


def check_size(problem: Problem, errors: ErrorModel) -> None:
    """Snapshots are counted after any compression."""
    m, L, structure = len(problem.y), problem.snapshots, problem.structure
    if structure is not None and structure.y_atoms is not None:
        side = max(structure.y_atoms.shape) * (L if weighs_each_snapshot(problem) else 1)
        if side > LARGEST_SIDE:
            raise ProblemError(
                "structure.y_atoms",
                f"needs a dense covariance of {side} errors in y, and the limit is {LARGEST_SIDE}. "
                "Leave y_atoms out if those errors are independent, or send fewer rows",
            )
    if isinstance(errors, EntryErrors):
        is_uncentred = errors.is_singular or not isinstance(problem.A, np.ndarray)
        is_by_row = not errors.is_uniform or (problem.intercept and is_uncentred)
    else:
        is_by_row = problem.intercept
    most = min(LARGEST_SIDE, int((MOST_ENTRIES / m) ** 0.5)) if is_by_row else LARGEST_SIDE
    if most < L:
        raise ProblemError(
            "y",
            f"has too many snapshots: they share one correction to A, and with these options at "
            f"most {most} fit in memory. Solve them in batches",
        )
