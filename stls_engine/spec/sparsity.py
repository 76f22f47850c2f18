"""A sparse A: checking it, and knowing what cannot do without a dense one."""

from typing import Any

import numpy as np
from scipy import sparse

from stls_engine.spec.arrays import LARGEST_MAGNITUDE, checked_array
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.statement import Statement

# Speed: a matrix with no more entries than this is quicker dense, and so is one this full.
FEW_ENTRIES = 20_000
FULL_SHARE = 0.3
# Accuracy: a straight line is scanned for its global minimum, which needs dense columns.
FEW_LINES, MOST_SLIM = 10, 1_000_000
MOST_DENSE = 500_000_000  # Limit: real numbers in a matrix that has to be made dense


def checked_matrix(field: str, value: Any) -> Any:
    """As `checked_array`; but a large sparse matrix stays sparse, in compressed columns."""
    if not sparse.issparse(value) or value.ndim != 2:
        return checked_array(field, value, (2,))
    entries = value.shape[0] * value.shape[1]
    is_slim = min(value.shape) <= FEW_LINES and entries <= MOST_SLIM
    if entries <= FEW_ENTRIES or is_slim or value.nnz >= FULL_SHARE * entries:
        return checked_array(field, value, (2,))
    matrix = sparse.csc_array(value, dtype=complex if value.dtype.kind == "c" else float)
    if not matrix.has_canonical_format:
        matrix = matrix.copy() if value.format == "csc" else matrix  # never the caller's own
        matrix.sum_duplicates()
    if not np.vdot(matrix.data, matrix.data).real <= LARGEST_MAGNITUDE**2:
        worst = int(np.argmax(np.abs(matrix.data)))  # or the first NaN
        column = np.searchsorted(matrix.indptr, worst, side="right") - 1
        checked_array(f"{field}[{matrix.indices[worst]}][{column}]", matrix.data[worst], (0,))
    return matrix


def need_for_dense(problem: Statement) -> tuple[str, str] | None:
    """The field that makes a sparse A dense, if any, and how to do without."""
    if isinstance(problem.A, np.ndarray):
        return None
    noise, penalty = problem.noise, problem.penalty
    weights = None if penalty is None else penalty.weights
    is_by_entry = noise is not None and np.shape(noise.A_std) == problem.A.shape
    needs = [
        ("solver", problem.solver != "descent", "Use solver descent"),
        ("structure", problem.structure is not None, "Give noise in its place"),
        ("W", problem.W is not None, "Give noise in its place"),
        ("noise.A_std", is_by_entry and min(problem.A.shape) > 1, "Give it by column or by row"),
        ("noise.y_std", noise is not None and not np.all(noise.y_std), "Keep it above 0"),
        ("lambda", problem.lambda_ == 0, "Give a lambda above 0"),
        ("penalty.weights", weights is not None and not weights.any(), "Raise some above 0"),
        ("include", "perturbation" in problem.include, "Leave out perturbation: E has no zeros"),
    ]
    return next(((field, remedy) for field, is_needed, remedy in needs if is_needed), None)


def solved_matrix(problem: Statement) -> Any:
    """A as the solvers take it."""
    return problem.A.toarray() if need_for_dense(problem) else problem.A  # type: ignore[attr-defined]


def matrix_bytes(problem: Statement) -> int:
    """The memory that `solved_matrix` takes."""
    A: Any = problem.A
    if isinstance(A, np.ndarray) or need_for_dense(problem):
        return A.shape[0] * A.shape[1] * A.dtype.itemsize
    return A.data.nbytes + A.indices.nbytes + A.indptr.nbytes


def check_dense_size(problem: Statement, limit: int = MOST_DENSE) -> None:
    """Refuses a sparse problem that would unfold to more than `limit` real numbers."""
    if isinstance(problem.A, np.ndarray):
        return
    (m, n), parts = problem.A.shape, 1 + problem.is_complex
    if (need := need_for_dense(problem)) and m * n * parts > limit:
        raise ProblemError(
            need[0],
            f"needs A as a dense {m}×{n} matrix, which is past the limit of {limit:,} numbers. "
            f"{need[1]}, and A stays sparse",
            code="too-large",
        )
    if n * problem.snapshots * parts > limit:
        raise ProblemError(
            "y",
            f"makes x a dense {n}×{problem.snapshots} matrix, which is past the limit of "
            f"{limit:,} numbers. Solve the snapshots in batches",
            code="too-large",
        )
