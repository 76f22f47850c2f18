"""The fit: the cost of the smallest perturbation that explains the residual at X.

X is n×L. For R = Y − AX, the fit is ⟨R, V⟩ with V = M(X)⁻¹R. An error model supplies M.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from stls_engine.model.noise.base import ErrorModel
from stls_engine.model.noise.entries import EntryCovariance, EntryErrors
from stls_engine.model.noise.shifts import ShiftCovariance
from stls_engine.numerics.lazy import cached_property
from stls_engine.numerics.products import (
    column_squares,
    correlations,
    nonzero_rows,
    row_squares,
    squared_norm,
    times,
)
from stls_engine.spec.arrays import Array

MOST_DENSIFIED = 1e7  # Limit: entries in some columns of a sparse A, to be made dense


def inner_products(P: Array, Q: Array) -> Array:
    """Re⟨P[…, a], Q[…, b]⟩ for two batches of residuals."""
    P, Q = P.reshape(-1, P.shape[2]), Q.reshape(-1, Q.shape[2])
    return (P.conj().T @ Q).real


def _centred(columns: Array) -> tuple[Array, Array]:
    """Also returns the means. A constant column becomes exactly 0, not rounding to be fitted."""
    centred = columns - columns[0]
    rest = centred.mean(axis=0)
    centred -= rest
    return centred, columns[0] + rest


@dataclass(frozen=True, eq=False)
class Fit:
    """With an intercept, A and Y are centred and the fit is at the best intercept for each X.

    A sparse A is in compressed columns, and is never centred.
    """

    A: Any
    Y: Array  # m×L, complex if anything is
    errors: ErrorModel
    means: tuple[Array, Array] | None = None  # of A and Y before centring

    @classmethod
    def of(cls, A: Any, Y: Array, errors: ErrorModel, *, intercept: bool) -> Self:
        if not intercept:
            return cls(A, Y, errors)
        A, A_mean = _centred(A) if isinstance(A, np.ndarray) else (A, np.zeros(A.shape[1]))
        Y, Y_mean = _centred(Y)
        return cls(A, Y, errors, (A_mean, Y_mean))

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.A, np.ndarray)

    @cached_property
    def is_quotient(self) -> bool:
        """Whether the fit is ‖y − Ax‖² over one variance."""
        return self.Y.shape[1] == 1 and self.uniform_errors is not None

    @cached_property
    def uniform_errors(self) -> EntryErrors | None:
        """The error model, if it is plain noise that differs by column at most."""
        errors = self.errors
        if isinstance(errors, EntryErrors) and errors.is_uniform and not errors.is_singular:
            return errors
        return None

    @cached_property
    def squared_A(self) -> Array:
        return abs(self.A) ** 2

    @cached_property
    def squared_lengths(self) -> Array:
        return column_squares(self.A, np.ones(1))

    @cached_property
    def _squares(self) -> tuple[float, float]:
        return squared_norm(self.A), squared_norm(self.Y)

    @cached_property
    def _row_squares(self) -> tuple[Array, Array]:
        return row_squares(self.A), row_squares(self.Y)

    def typical_gradient(self, precisions: Array) -> float:
        """The size of the gradient's entries if the residual were Y."""
        if len(precisions) == 1:
            of_A, of_Y = (float(precisions[0]) * total for total in self._squares)
        else:
            of_A, of_Y = (float(precisions @ squares) for squares in self._row_squares)
        return 2 * (of_A / self.A.shape[1]) ** 0.5 * of_Y**0.5

    @cached_property
    def constants(self) -> Array | None:
        """The residuals that an intercept can absorb, unless centring has removed them all."""
        if self.means is None or (self.uniform_errors and not self.is_sparse):
            return None
        m, L = self.Y.shape
        basis = np.kron(np.eye(L), [1, 1j] if self.Y.dtype.kind == "c" else [1.0])
        return np.broadcast_to(basis, (m, *basis.shape))

    def at(self, X: Array, columns: Array | slice | None = None) -> "Point":
        """`columns` must include X's nonzero rows; the Hessian is over them."""
        return Point(self, X, nonzero_rows(X) if columns is None else columns)

    def rows(self, kept: Array) -> "Fit":
        A, errors = self.A, self.errors.rows(kept)
        is_column_major = not self.is_sparse and np.isfortran(A)
        A = A.T.take(kept, axis=1).T if is_column_major else A[kept]
        return Fit.of(A, self.Y[kept], errors, intercept=self.means is not None)

    def columns(self, kept: Array, gathered: Any = None) -> Self:
        """`gathered` is A[:, kept], if the caller has it."""
        if gathered is None:
            gathered = self.A[:, kept] if self.is_sparse else self.A.take(kept, axis=1)
        means = self.means and (self.means[0][kept], self.means[1])
        return type(self)(gathered, self.Y, self.errors.columns(kept), means)

    @property
    def can_densify(self) -> bool:
        return not self.is_sparse or self.A.shape[0] * self.A.shape[1] <= MOST_DENSIFIED

    def densified(self) -> Self:
        if not self.is_sparse:
            return self
        if self.means is None:
            return replace(self, A=self.A.toarray())
        A, A_mean = _centred(self.A.toarray())
        return replace(self, A=A, means=(A_mean, self.means[1]))

    def padded(self, variance: float, shift: Array | float = 0.0) -> Self:
        return replace(self, Y=self.Y + shift, errors=self.errors.padded(variance))


class Point:
    """The fit at one X."""

    def __init__(self, fit: Fit, X: Array, columns: Any) -> None:
        self.fit, self.X, self.columns = fit, X, columns
        self.covariance = fit.errors.covariance(columns, X[columns])
        A = self._own_columns = fit.A if isinstance(columns, slice) else fit.A[:, columns]
        self.residual = fit.Y - times(A, X[columns])
        self._offset = np.zeros(X.shape[1])
        if (constants := fit.constants) is not None:
            self._weighted_constants = self.covariance.solve(constants)
            self._offset = (constants[0] @ self._best_constants(self.residual[:, :, None]))[:, 0]
            self.residual = self.residual - self._offset
        self.V = self.covariance.solve(self.residual[:, :, None])[:, :, 0]
        self.value = max(float(np.vdot(self.residual, self.V).real), 0.0)

    def _best_constants(self, Z: Array) -> Array:
        assert self.fit.constants is not None
        weighted = self._weighted_constants
        return np.linalg.solve(
            inner_products(weighted, self.fit.constants), inner_products(weighted, Z)
        )

    @property
    def intercept(self) -> Array | None:
        if self.fit.means is None:
            return None
        A_mean, Y_mean = self.fit.means
        return Y_mean - A_mean @ self.X + self._offset

    @cached_property
    def correction(self) -> tuple[Array | slice, Array]:
        return self.covariance.correction(self.V)

    @cached_property
    def corrected_columns(self) -> Array:
        """A + E, on `columns`."""
        if isinstance(self.covariance, ShiftCovariance):
            return self._own_columns + self.covariance.corrections_on(self.V, self.columns)
        where, E = self.correction
        return self.fit.A[:, self.columns] + (E[:, self.columns] if isinstance(where, slice) else E)

    @cached_property
    def gradient(self) -> Array:
        """−2(A + E)ᴴV; for complex X, ∂/∂Re + i·∂/∂Im. A real X gets its real part."""
        total = correlations(self.fit.A, self.V)
        if isinstance(self.covariance, EntryCovariance):
            total[:, self.columns] += self.covariance.correlations(self.V)
        elif isinstance(self.covariance, ShiftCovariance):
            total += self.covariance.correlations(self.V)
        else:
            where, E = self.correction
            total[:, where] += correlations(E, self.V)
        gradient = -2 * total.T
        return gradient if self.X.dtype.kind == "c" else gradient.real

    @cached_property
    def curvatures(self) -> Array:
        """About the curvature along each row of X."""
        precisions = np.broadcast_to(self.covariance.precisions, len(self.V))
        if isinstance(self.covariance, ShiftCovariance):  # its rows are all alike
            squares = self.fit.squared_lengths + self.covariance.correction_squares(self.V)
            curvatures = 2 * precisions[0] * squares
        else:
            curvatures = 2 * precisions @ self.fit.squared_A
            where, E = self.correction
            curvatures[where] += 2 * precisions @ np.abs(E) ** 2
        return np.maximum(curvatures, 1e-30 * curvatures.max() + 1e-300)

    def hessian(self) -> Array:
        """Over the real numbers in X[columns], in memory order."""
        m, L = self.V.shape
        phases = np.array([1, 1j] if self.X.dtype.kind == "c" else [1.0])
        J = self.corrected_columns
        moved, products = self.covariance.second_order(self.V, phases)
        K = moved.astype(self.V.dtype).reshape(m, L, len(self.columns), L, len(phases))
        for snapshot in range(L):
            K[:, snapshot, :, snapshot] += J[:, :, None] * phases
        K = K.reshape(m, L, -1)
        if self.fit.constants is not None:
            K = K - self.fit.constants @ self._best_constants(K)
        return 2 * (inner_products(K, self.covariance.solve(K)) - products)
