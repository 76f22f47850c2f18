"""Errors along atoms, with any covariance: the reduced form (29) of the paper.

A's coefficients are F·u for standard normal u. Given u, y's coefficients have mean RN·u and
covariance C = RRᴴ. Residuals are m×L, flattened row by row. Once they are whitened by y's
covariance, M = I + GGᴴ, where G·u is the perturbation's effect; the smaller of GGᴴ and GᴴG is
factorised.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from stls_engine.model.noise.atoms import Atoms, Diagonals, scatter
from stls_engine.model.noise.base import STIFF, Covariance, Perturbation
from stls_engine.model.noise.shifts import ShiftCovariance, Variances, suits_fft
from stls_engine.numerics.cholesky import InverseRoot, factorise
from stls_engine.numerics.lazy import cached_property
from stls_engine.spec.arrays import Array

# Speed: above this many operations for a dense GGᴴ, a G with few nonzeros is kept sparse.
DENSE_WORK = 1e8
# Speed: an R with a larger reciprocal condition number needs no eigenvalues to show it regular.
CLEARLY_REGULAR = 1e-5


@dataclass(frozen=True, eq=False)
class AtomErrors:
    m: int
    atoms: Atoms
    real_coefficients: bool  # although the data are complex
    F: Array | InverseRoot  # a vector if diagonal
    y_atoms: Array | None  # m×n_y; None for the identity
    y_var: Array | None  # C if diagonal: n_y×L, or n_y×1 for every snapshot
    y_root: InverseRoot | None  # R if not: over one snapshot, or over all
    coupling: Array | None  # N; only with `y_root`
    has_ordered_rows: bool
    padding: float = 0.0

    @cached_property
    def _sigma(self) -> Array:
        """The covariance of y's errors given u: variances as m×L×1 or m×1×1, or a matrix."""
        if self.y_var is not None and self.y_atoms is None:
            return self.y_var[:, :, None] + self.padding
        if (root := self.y_root) is not None:
            C = root.times(root.adjoint_times(np.eye(len(root.lower))))
        else:
            assert self.y_var is not None
            C = np.diag(self.y_var.ravel())
        if self.y_atoms is not None:
            C = self._along_y_atoms(self._along_y_atoms(C).conj().T)
        return C + self.padding * np.eye(len(C))

    @property
    def _own_root(self) -> InverseRoot | None:
        """R, if it is a root of `_sigma` too. This saves the cubic time of forming that."""
        return self.y_root if self.y_atoms is None and not self.padding else None

    def _along_y_atoms(self, Z: Array) -> Array:
        """Maps y's coefficients, along the first axis of Z, to errors in y."""
        if self.y_atoms is None:
            return Z
        return (self.y_atoms @ Z.reshape(self.y_atoms.shape[1], -1)).reshape(-1, *Z.shape[1:])

    @cached_property
    def is_singular(self) -> bool:
        if (root := self._own_root) and root.reciprocal_condition() > CLEARLY_REGULAR:
            return False
        if self._sigma.ndim == 3:
            return not self._sigma.all()
        stds = np.sqrt(self._sigma.diagonal().real)
        if not stds.all():
            return True
        return bool(np.linalg.eigvalsh(self._sigma / np.outer(stds, stds))[0] < 1e-11)

    @cached_property
    def whitener(self) -> Array:
        if root := self._own_root:
            return root.lower.conj().T
        if self._sigma.ndim == 3:
            return self._sigma**-0.5
        return np.linalg.inv(np.linalg.cholesky(self._sigma))

    def whiten(self, Z: Array, *, adjoint: bool = False) -> Array:
        T = self.whitener
        if T.ndim == 3:
            return T * Z
        return ((T.conj().T if adjoint else T) @ Z.reshape(len(T), Z.size // len(T))).reshape(
            Z.shape
        )

    def colour(self, Z: Array) -> Array:
        """Undoes `whiten`."""
        if root := self._own_root:
            return root.times(Z.reshape(len(root.lower), -1)).reshape(Z.shape)
        if self._sigma.ndim == 3:
            return Z / self.whitener
        Z = self.whiten(Z, adjoint=True)
        return (self._sigma @ Z.reshape(len(self._sigma), -1)).reshape(Z.shape)

    @cached_property
    def y_shift(self) -> Array | None:
        """The mean error in y per unit of u, m×L×n_A."""
        if self.y_root is None or self.coupling is None:
            return None
        shift = self._along_y_atoms(self.y_root.times(self.coupling))
        return shift.reshape(self.m, -1, self.atoms.count)

    @cached_property
    def whitened_shift(self) -> Array | None:
        """The same with its residuals whitened, and flattened."""
        if self._own_root or self.y_shift is None:
            return self.coupling
        return self.whiten(self.y_shift).reshape(-1, self.atoms.count)

    def y_pull(self, V: Array) -> Array:
        """V on y's atoms; and times Rᴴ, with a row for each of R's, if there is an R."""
        projected = V if self.y_atoms is None else self.y_atoms.conj().T @ V
        if self.y_root is None:
            return projected
        return self.y_root.adjoint_times(projected.reshape(len(self.y_root.lower), -1))

    def y_coefficients(self, u: Array, V: Array) -> Array:
        pull = self.y_pull(V)
        if self.y_root is None:
            return -(self.y_var * pull)
        mean = 0.0 if self.coupling is None else (self.coupling @ u)[:, None]
        return self.y_root.times(mean - pull).reshape(-1, V.shape[1])

    def typical_variances(self) -> tuple[float, float]:
        stds = 1 / self.F.lower.diagonal().real if isinstance(self.F, InverseRoot) else self.F
        y_var = self._sigma if self._sigma.ndim == 3 else self._sigma.diagonal().real
        return float(np.mean(np.abs(self.atoms.matrix(stds)) ** 2)), float(y_var.mean())

    @cached_property
    def _stationary_variances(self) -> Variances | None:
        """None unless all atoms are alike, and all entries of y."""
        F, y_var = self.F, self.y_var
        if isinstance(F, InverseRoot) or y_var is None or self.y_atoms is not None:
            return None
        if self.real_coefficients or not F.size or np.ptp(F) or np.ptp(y_var) or self.is_singular:
            return None
        return float(F[0] ** 2), float(y_var[0, 0]), self.padding

    def covariance(self, columns: Array, X: Array) -> Covariance:
        atoms, variances = self.atoms, self._stationary_variances
        if variances and isinstance(atoms, Diagonals) and suits_fft(atoms, columns, X, variances):
            return ShiftCovariance(atoms, columns, X, variances)
        return AtomCovariance(self, columns, X)

    def weigh(self, J: Array) -> Array:
        return self.whiten(self.whiten(J[:, None]), adjoint=True)[:, 0]

    def rows(self, kept: Array) -> Self:
        fewer = replace(self, m=len(kept), atoms=self.atoms.rows(kept))
        if self.y_atoms is None and self.y_var is not None:
            return replace(fewer, y_var=self.y_var[kept])
        y_atoms = np.eye(self.m) if self.y_atoms is None else self.y_atoms
        return replace(fewer, y_atoms=y_atoms[kept])

    def columns(self, kept: Array) -> Self:
        return replace(self, atoms=self.atoms.columns(kept))

    def with_exact_A(self) -> Self:
        return replace(self, F=np.zeros(self.atoms.count), coupling=None)

    def padded(self, variance: float) -> Self:
        return replace(self, padding=self.padding + variance)


class AtomCovariance:
    def __init__(self, errors: AtomErrors, columns: Array, X: Array) -> None:
        self._errors, self._X = errors, X
        self._entries = errors.atoms.entries(columns)
        # With independent coefficients, only the atoms that touch the columns can be nonzero.
        self._active = np.full(errors.atoms.count, isinstance(errors.F, InverseRoot))
        self._active[self._entries.atom] = True
        self._count = int(self._active.sum())
        self._slot = (np.cumsum(self._active) - 1)[self._entries.atom]
        self._shape = (errors.m, X.shape[1])
        self._G = G = self._stacked(self._whitened_effects())
        self._by_rows = G.shape[0] <= G.shape[1]
        gram = G @ G.conj().T if self._by_rows else G.conj().T @ G
        self._is_stiff = 1 + gram.diagonal().real.max(initial=0) > STIFF
        self._factor = factorise(gram)

    def _whitened_effects(self) -> Any:
        """G: the whitened residual that each active entry of u explains."""
        errors, (m, L) = self._errors, self._shape
        atom, row, column, value = self._entries
        shift = errors.whitened_shift
        if not self._X.size:  # this saves two cubic steps in measuring the start
            return np.zeros((m * L, self._count)) if shift is None else -shift
        if isinstance(errors.F, np.ndarray):
            value = value * errors.F[atom]
        values = value[..., None] * self._X[column]
        rows, slots = row[..., None] * L + np.arange(L), self._slot[..., None]
        shape = (m * L, self._count)
        dense_size = m * L * self._count
        is_large = dense_size * min(shape) > DENSE_WORK and 10 * values.size < dense_size
        if is_large and isinstance(errors.F, np.ndarray) and errors.whitener.ndim == 3:
            values = values * errors.whitener[row, :, 0]
            rows, slots, values = (
                part.ravel() for part in np.broadcast_arrays(rows, slots, values)
            )
            return sparse.csr_array((values, (rows, slots)), shape=shape)
        G = scatter(shape, rows, slots, values).reshape(m, L, self._count)
        if isinstance(errors.F, InverseRoot):
            G = errors.F.adjoint_times(G.reshape(shape).conj().T).conj().T.reshape(G.shape)
        G = errors.whiten(G).reshape(shape)
        return G if shift is None else G - shift

    def _stacked(self, Z: Any) -> Any:
        """Real coefficients make M linear over the reals only, so it acts on [Re; Im]."""
        if not self._errors.real_coefficients:
            return Z
        stack = sparse.vstack if sparse.issparse(Z) else np.vstack
        return stack([Z.real, Z.imag])

    def _unstacked(self, Z: Array) -> Array:
        if self._errors.real_coefficients:
            Z = Z[: len(Z) // 2] + 1j * Z[len(Z) // 2 :]
        return Z.reshape(*self._shape, Z.shape[1])

    @cached_property
    def precisions(self) -> Array:
        T, m = self._errors.whitener, self._shape[0]
        own = T[:, :, 0] ** 2 if T.ndim == 3 else (np.abs(T) ** 2).sum(axis=0).reshape(m, -1)
        if not self._by_rows:
            return own.mean(axis=1)  # few atoms leave most directions to y alone
        return own.mean(axis=1) / np.mean(self._factor.pivots**2)

    @property
    def snapshot_coupling(self) -> Array:
        return np.eye(self._shape[1])

    def solve(self, Z: Array) -> Array:
        white = self._stacked(self._errors.whiten(Z).reshape(-1, Z.shape[2]))
        solved = self._solve_whitened(white)
        if self._is_stiff:
            solved += self._solve_whitened(white - solved - self._G @ (self._G.conj().T @ solved))
        return self._errors.whiten(self._unstacked(solved), adjoint=True)

    def _solve_whitened(self, B: Array) -> Array:
        if self._by_rows:
            return self._factor.solve(B)
        return B - self._G @ self._factor.solve(self._G.conj().T @ B)

    def _u_per_entry(self, V: Array) -> Array:
        """B with u = B·conj(X) − (the share through N), before any real part is taken."""
        errors, (k, L) = self._errors, self._X.shape
        _, row, column, value = self._entries
        places = column[..., None] * L + np.arange(L)
        B = scatter(
            (self._count, k * L), self._slot[..., None], places, value.conj()[..., None] * V[row]
        )
        if isinstance(errors.F, InverseRoot):
            return errors.F.adjoint_times(B)
        return errors.F[self._active, None] * B

    def _coefficients(self, V: Array) -> tuple[Array, Array]:
        """u on the active atoms, and the coefficients of all atoms."""
        errors = self._errors
        u = self._u_per_entry(V) @ self._X.conj().ravel()
        if errors.coupling is not None:
            u = u - (errors.y_pull(V)[:, 0].conj() @ errors.coupling).conj()
        u = u.real if errors.real_coefficients else u
        if isinstance(errors.F, InverseRoot):
            return u, errors.F.times(u)
        epsilon = np.zeros(errors.atoms.count, u.dtype)
        epsilon[self._active] = errors.F[self._active] * u
        return u, epsilon

    def correction(self, V: Array) -> tuple[slice, Array]:
        return slice(None), self._errors.atoms.matrix(self._coefficients(V)[1])

    def perturbation(self, V: Array) -> Perturbation:
        errors = self._errors
        u, epsilon_A = self._coefficients(V)
        epsilon_y = errors.y_coefficients(u, V)
        e = epsilon_y if errors.y_atoms is None else errors.y_atoms @ epsilon_y
        return Perturbation(errors.atoms.matrix(epsilon_A), e, epsilon_A, epsilon_y)

    def second_order(self, V: Array, phases: Array) -> tuple[Array, Array]:
        du = self._u_per_entry(V)[:, :, None] * phases.conj()
        du = du.reshape(self._count, self._X.size * len(phases))
        du = du.real if self._errors.real_coefficients else du
        moved = self._errors.colour(self._unstacked(self._G @ du))
        return moved, (du.conj().T @ du).real
