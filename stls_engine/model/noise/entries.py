"""Independent errors in the entries of A and y: one small covariance per row."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stls_engine.model.noise.base import STIFF, Perturbation
from stls_engine.numerics.lazy import cached_property
from stls_engine.spec.arrays import Array

# Speed: beyond this, the covariance of the snapshots is inverted through X's few nonzero rows.
MANY_SNAPSHOTS = 100


@dataclass(frozen=True, eq=False)
class EntryErrors:
    A_var: Array  # m×n, or 1×n if rows are alike; a broadcast view if only columns are
    y_var: Array  # m×L, with either size 1 if alike
    padding: float = 0.0  # the part of y_var that is no error in y
    has_ordered_rows = False

    @property
    def is_uniform(self) -> bool:
        """Whether all rows and snapshots have the same noise."""
        return len(self.A_var) == 1 and self.y_var.size == 1

    @property
    def is_singular(self) -> bool:
        return not (self.y_var.item() if self.y_var.size == 1 else self.y_var.all())

    @cached_property
    def column_var(self) -> Array:
        """The first row of A_var, contiguous and writable as kernels are compiled for."""
        return self.A_var[0].copy()

    @property
    def distinct_A_var(self) -> Array:
        """m×1 if the noise is by row, so that nothing of A's size is formed."""
        is_by_row = min(self.A_var.shape) > 1 and self.A_var.strides[1] == 0
        return self.A_var[:, :1] if is_by_row else self.A_var

    def typical_variances(self) -> tuple[float, float]:
        return float(self.distinct_A_var.mean()), float(self.y_var.mean())

    def covariance(self, columns: Array, X: Array) -> "EntryCovariance":
        return EntryCovariance(self, columns, X)

    def weigh(self, J: Array) -> Array:
        return J / self.y_var

    def rows(self, kept: Array) -> Self:
        A_var, y_var = (v if len(v) == 1 else v[kept] for v in (self.distinct_A_var, self.y_var))
        A_var = np.broadcast_to(A_var, (len(A_var), self.A_var.shape[1]))
        return replace(self, A_var=A_var, y_var=y_var)

    def columns(self, kept: Array) -> Self:
        if len(self.A_var) > 1 and (distinct := self.distinct_A_var).shape[1] == 1:
            A_var = np.broadcast_to(distinct, (len(distinct), len(kept)))
        else:
            A_var = self.A_var.take(kept, axis=1) if len(self.A_var) == 1 else self.A_var[:, kept]
        return type(self)(A_var, self.y_var, self.padding)

    def with_exact_A(self) -> Self:
        return replace(self, A_var=np.zeros((1, self.A_var.shape[1])))

    def padded(self, variance: float) -> Self:
        return replace(self, y_var=self.y_var + variance, padding=self.padding + variance)


class EntryCovariance:
    def __init__(self, errors: EntryErrors, columns: Array, X: Array) -> None:
        self._errors, self._columns, self._X = errors, columns, X
        distinct = errors.distinct_A_var
        self._A_var = distinct if distinct is not errors.A_var else distinct[:, columns]
        self._is_by_row = distinct is not errors.A_var
        squares = (X * X.conj()).real
        squares = squares.sum(axis=0, keepdims=True) if self._is_by_row else squares
        variances = errors.y_var + self._A_var @ squares
        if X.shape[1] == 1:
            self.precisions = 1 / variances[:, 0]
            return
        self.precisions = (1 / variances).sum(axis=1) / X.shape[1]
        self._is_stiff = bool((variances > STIFF * errors.y_var).any())
        # The second term keeps M invertible when y's variance is lost in the rounding of A's.
        self._diagonal = errors.y_var + 1e-15 * variances
        self._thin: tuple[Array, Array] | None = None
        if errors.is_uniform and X.shape[1] > MANY_SNAPSHOTS:
            nonzero = np.flatnonzero(X.any(axis=1))
            if 2 * len(nonzero) < X.shape[1] and variances.sum() < 1e8 * errors.y_var.item():
                B = X[nonzero] * np.sqrt(self._A_var[0, nonzero, None])
                _, values, axes = np.linalg.svd(B, full_matrices=False)
                self._thin = axes, values**2

    @cached_property
    def _inverse(self) -> Array:
        """Of M, for each row or for all."""
        X = self._X
        if X.shape[1] == 1:
            return self.precisions[:, None, None]
        if self._thin is not None:
            return self._times_thin_inverse(np.eye(X.shape[1], dtype=X.dtype)).T[None]
        if self._is_by_row:
            M = self._A_var[:, :, None] * (X.T @ X.conj())
        else:
            M = (X.T * self._A_var[:, None, :]) @ X.conj()
        return np.linalg.inv(M + self._diagonal[:, :, None] * np.eye(X.shape[1]))

    def _times_thin_inverse(self, R: Array) -> Array:
        """R(y_var·I + XᴴDX)⁻¹, through the few axes along which X has any part."""
        assert self._thin is not None
        (axes, squares), y_var = self._thin, self._errors.y_var.item()
        solved = R / y_var
        if len(axes):
            solved -= ((solved @ axes.conj().T) * (squares / (y_var + squares))) @ axes
        return solved

    @property
    def snapshot_coupling(self) -> Array:
        return self._inverse.sum(axis=0).T / self.precisions.sum()

    def solve(self, Z: Array) -> Array:
        if Z.shape[1] == 1:
            return self.precisions[:, None, None] * Z
        if not self._X.any():  # nothing ties the snapshots together
            return Z / self._errors.y_var[:, :, None]
        solved = self._times_inverse(Z)
        if self._is_stiff and Z.shape[2] == 1:
            V = solved[:, :, 0]
            explained = self._errors.y_var * V + self._correction_times_X(V)
            solved += self._times_inverse(Z - explained[:, :, None])
        return solved

    def _times_inverse(self, Z: Array) -> Array:
        if self._thin is not None and Z.shape[2] == 1:
            return self._times_thin_inverse(Z[:, :, 0])[:, :, None]
        if len(self._inverse) == 1 and Z.shape[2] == 1:  # one product instead of one per row
            return (Z[:, :, 0] @ self._inverse[0].T)[:, :, None]
        return self._inverse @ Z

    def correction(self, V: Array) -> tuple[Array, Array]:
        return self._columns, self._A_var * (V @ self._X.conj().T)

    def _correction_times_X(self, V: Array) -> Array:
        """EX. With more rows than snapshots in X, the order below never forms E."""
        X = self._X
        if X.shape[1] < len(X) and self._is_by_row:
            return self._A_var * (V @ (X.conj().T @ X))
        if X.shape[1] < len(X) and len(self._A_var) == 1:
            return V @ ((X.conj().T * self._A_var) @ X)
        return self.correction(V)[1] @ X

    def correlations(self, V: Array) -> Array:
        """(EᴴV)ᵀ on the columns, likewise."""
        X = self._X
        if X.shape[1] == 1:
            return X.T * self._spreads(V)
        if X.shape[1] < len(X) and self._is_by_row:
            return (V.T @ (self._A_var * V.conj())) @ X.T
        if X.shape[1] < len(X) and len(self._A_var) == 1:
            return ((V.T @ V.conj()) @ X.T) * self._A_var
        return V.T @ self.correction(V)[1].conj()

    def _spreads(self, V: Array) -> Array:
        """Σᵢ A_varᵢⱼ‖Vᵢ‖² for each of the columns, or one for all."""
        squares = (V * V.conj()).real.sum(axis=1)
        return self._A_var[0] * squares.sum() if len(self._A_var) == 1 else squares @ self._A_var

    def perturbation(self, V: Array) -> Perturbation:
        E = np.zeros((len(V), self._errors.A_var.shape[1]), V.dtype)
        E[:, self._columns] = self.correction(V)[1]
        return Perturbation(E, (self._errors.padding - self._errors.y_var) * V)

    def second_order(self, V: Array, phases: Array) -> tuple[Array, Array]:
        (m, L), k = V.shape, len(self._X)
        turned = (V[:, :, None] * phases.conj()).reshape(m, 1, -1)
        dE = np.broadcast_to(self._A_var, (m, k))[:, :, None] * turned
        width = dE.shape[2]
        products = np.zeros((k, width, k, width))
        diagonal = np.arange(k)
        products[diagonal, :, diagonal] = (dE.conj().transpose(1, 2, 0) @ turned[:, 0]).real
        moved = dE[:, None] * self._X.T[:, :, None]
        return moved.reshape(m, L, -1), products.reshape(k * width, -1)
