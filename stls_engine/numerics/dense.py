"""Products and triangular solves inside kernels, at sizes where a call to BLAS costs more."""

from stls_engine.numerics.compiled import kernel
from stls_engine.spec.arrays import Array


@kernel
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def add_multiple(target: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def solve_lower(factor: Array, count: int, vector: Array) -> float:
    """Solves with the first `count` rows in place, and returns the solution's squared norm."""
    squares = 0.0
    for row in range(count):
        known = 0.0
        for k in range(row):
            known += factor[row, k] * vector[k]
        vector[row] = (vector[row] - known) / factor[row, row]
        squares += vector[row] ** 2
    return squares


@kernel
def solve_upper(factor: Array, count: int, vector: Array) -> None:
    for row in range(count - 1, -1, -1):
        entry = vector[row] = vector[row] / factor[row, row]
        for k in range(row):
            vector[k] -= entry * factor[row, k]
