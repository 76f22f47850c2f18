"""Classical total least squares, by the singular value decomposition (Golub and Van Loan)."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from stls_engine.model.noise.entries import EntryErrors
from stls_engine.spec.arrays import Array

EPSILON = float(np.finfo(float).eps)  # sound: the unit of ε in (P25), and of every rank


class NoSolutionError(Exception):
    def __init__(self, cause: str) -> None:
        super().__init__(
            f"no total least-squares solution exists: {cause}, so the fit keeps falling as x grows "
            "without bound"
        )


def total_least_squares(
    A: Array, Y: Array, errors: EntryErrors, between_steps: Callable[[], None] = lambda: None
) -> tuple[Array, float, bool]:
    """X, the bound (P25) on its fit, and whether X is unique, for noise that differs by column.

    Exact columns are projected out, and the rest are scaled to unit noise. `between_steps` may
    raise, to save the decompositions that are still to come.
    """
    A_std, y_std = np.sqrt(errors.A_var[0]), np.sqrt(errors.y_var[0, 0])
    noisy = A_std > 0
    count = int(noisy.sum())
    C = np.hstack([A[:, noisy] / A_std[noisy], Y / y_std])
    rounding = EPSILON * max(C.shape) * np.linalg.norm(C, axis=0)
    exact_part, exact_rank = _least_squares(A[:, ~noisy], C)
    # The projection's error is that of the terms that cancel in it, however little is left.
    cancelled = np.linalg.norm(A[:, ~noisy], axis=0) @ np.abs(exact_part)
    error = EPSILON * max(C.shape) * float(np.linalg.norm(cancelled))
    C = C - A[:, ~noisy] @ exact_part
    C[:, np.linalg.norm(C, axis=0) <= rounding] = 0
    Z, bound, unique = _unit_noise(C, count, rounding, error, between_steps)
    X = np.empty((A.shape[1], Y.shape[1]), C.dtype)
    X[noisy] = Z * y_std / A_std[noisy, None]
    X[~noisy] = (exact_part[:, count:] - exact_part[:, :count] @ Z) * y_std
    return X, bound, unique and exact_rank == len(noisy) - count


def _least_squares(A: Array, Y: Array) -> tuple[Array, int]:
    """With columns at one scale, so that units do not decide the rank."""
    scale = np.linalg.norm(A, axis=0)
    scale[scale == 0] = 1
    X, _, rank, _ = np.linalg.lstsq(A / scale, Y)
    return X / scale[:, None], int(rank)


def _least_norm(A: Array, Y: Array) -> Array | None:
    """The least X with AX = Y, if A's rows are independent enough to do without an SVD."""
    try:
        factor = linalg.cho_factor(A @ A.conj().T, check_finite=False)
    except linalg.LinAlgError:
        return None
    pivots = factor[0].diagonal().real
    if pivots.min() < 1e-3 * pivots.max():  # speed: the residual below is what decides
        return None
    X = A.conj().T @ linalg.cho_solve(factor, Y)
    X += A.conj().T @ linalg.cho_solve(factor, Y - A @ X)
    return X if np.linalg.norm(Y - A @ X) <= 1e-14 * np.linalg.norm(Y) else None


def _unit_noise(
    C: Array, n: int, rounding: Array, error: float, between_steps: Callable[[], None]
) -> tuple[Array, float, bool]:
    A, Y = C[:, :n], C[:, n:]
    if len(A) < n and (X := _least_norm(A, Y)) is not None:
        return X, 0.0, False
    between_steps()
    X, rank = _least_squares(A, Y)
    between_steps()
    unexplained = np.linalg.norm(Y - A @ X, axis=0)
    if rank == len(A) or (unexplained <= rounding[n:] + rounding[:n] @ np.abs(X)).all():
        return (X if rank == n else np.linalg.lstsq(A, Y)[0]), 0.0, rank == n
    if n == 0:
        return X, float(np.sum(np.maximum(unexplained - rounding - error, 0) ** 2)), True
    if rank < n:
        raise NoSolutionError("A has zero or dependent columns")
    _, values, Vh = np.linalg.svd(C, full_matrices=len(C) < C.shape[1])
    values = np.pad(values, (0, C.shape[1] - len(values)))
    slack = EPSILON * max(C.shape) * values[0]
    bound = float(np.sum(np.maximum(values[n:] - slack - error, 0) ** 2))
    between_steps()
    of_A = np.linalg.svd(A, compute_uv=False)
    # Golub and Van Loan's condition for a unique X. Without it, this takes the X of least norm.
    is_generic = of_A[-1] > values[n] + EPSILON * max(C.shape) * of_A[0]
    first = n if is_generic else int(np.argmax(values <= values[n] + slack))
    V = Vh[first:].conj().T
    if not is_generic and np.linalg.svd(V[n:], compute_uv=False)[-1] < np.sqrt(EPSILON):
        raise NoSolutionError("the weakest direction of [A y] does not involve y")
    return -V[:n] @ np.linalg.pinv(V[n:], rcond=0), bound, first == n
