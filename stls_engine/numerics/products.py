"""Products with a matrix that may be dense or in compressed columns, and real or complex."""

from typing import Any

import numpy as np

from stls_engine.spec.arrays import Array


def times(A: Any, X: Array) -> Array:
    """AX, for a matrix X. numpy would make a complex copy of a real A."""
    if X.dtype.kind == "c" and A.dtype.kind != "c":
        return np.ascontiguousarray(A @ np.ascontiguousarray(X).view(float)).view(complex)
    return A @ X


def correlations(A: Any, V: Array) -> Array:
    """(AᴴV)ᵀ: a contiguous row for each column of V."""
    if A.dtype.kind == "c":
        return np.conjugate(_rows_times(V.conj(), A))
    if V.dtype.kind != "c":
        return _rows_times(V, A)
    parts = _rows_times(np.ascontiguousarray(V).view(float), A)
    return parts[::2] + 1j * parts[1::2]


def _rows_times(V: Array, A: Any) -> Array:
    return V.T @ A if isinstance(A, np.ndarray) else np.ascontiguousarray((A.T @ V).T)


def nonzero_rows(X: Array) -> Array:
    return X.nonzero()[0] if X.size == len(X) else np.flatnonzero(X.any(axis=1))


def squared_norm(A: Any) -> float:
    entries = A.ravel(order="K") if isinstance(A, np.ndarray) else A.data
    return float(np.vdot(entries, entries).real)


def row_squares(A: Any) -> Array:
    if not isinstance(A, np.ndarray):
        return (abs(A) ** 2).sum(axis=1)
    return sum(np.einsum("ij,ij->i", part, part) for part in _parts(A))  # type: ignore[return-value]


def column_squares(A: Any, row_weights: Array) -> Array:
    """Σᵢ wᵢ|Aᵢⱼ|², for m weights or one."""
    weights = np.broadcast_to(row_weights, A.shape[0])
    if not isinstance(A, np.ndarray):
        owners = np.repeat(np.arange(A.shape[1]), np.diff(A.indptr))
        return np.bincount(owners, weights[A.indices] * np.abs(A.data) ** 2, A.shape[1])
    return sum(np.einsum("i,ij,ij->j", weights, part, part) for part in _parts(A))  # type: ignore[return-value]


def _parts(A: Array) -> tuple[Array, ...]:
    return (A.real, A.imag) if A.dtype.kind == "c" else (A,)
