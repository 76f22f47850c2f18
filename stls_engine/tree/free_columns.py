"""Columns that no penalty holds: the exact ones are projected out, and the rest get a range."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

from stls_engine.arrays import Array
from stls_engine.plain.problem import PlainProblem

RANK_TOLERANCE = 1e-13
# A range is derived only where it has this much room, far above its rounding error.
LEAST_MARGIN = 1e-9


class Projection:
    """The problem without its free, exact, signed columns, whose best values are linear in x."""

    def __init__(self, plain: PlainProblem, norms: Array) -> None:
        if plain.lambda_ == 0 and plain.mu == math.inf:
            plain = replace(plain, weights=np.zeros_like(plain.weights))
        exact = (plain.weights == 0) & (plain.A_var == 0)
        self.removed = exact & ((norms == 0) | (not plain.nonnegative))
        self._original = self.plain = plain
        if not self.removed.any():
            return
        scales = np.where(norms > 0, norms, 1.0)[self.removed]
        basis, values, right = np.linalg.svd(plain.A[:, self.removed] / scales, full_matrices=False)
        rank = np.count_nonzero(values > RANK_TOLERANCE * values[0])
        basis = basis[:, :rank]
        self._inverse = (right[:rank].T / values[:rank] / scales[:, None]) @ basis.T
        A = plain.A - basis @ (basis.T @ plain.A)
        A[:, np.linalg.norm(A, axis=0) <= RANK_TOLERANCE * norms] = 0.0
        A[:, self.removed] = 0.0
        y = plain.y - basis @ (basis.T @ plain.y)
        self.plain = replace(plain, A=A, y=y, weights=np.where(self.removed, 1.0, plain.weights))

    def lift(self, x: Array) -> Array:
        """x with the best values for the removed columns."""
        if self.plain is self._original:
            return x
        x = np.where(self.removed, 0.0, x)
        x[self.removed] = self._inverse @ self._original.residual(x)
        return x


class FreeColumns:
    """The free columns F that are left, with ‖x‖ measured as √(Σ A_var·x²)."""

    def __init__(self, plain: PlainProblem, norms: Array) -> None:
        self.plain = plain
        self.indices = np.flatnonzero(plain.weights == 0)
        self._scales = np.where(norms > 0, norms, 1.0)[self.indices]
        self._columns = plain.A[:, self.indices] / self._scales
        self._stds = np.sqrt(plain.A_var[self.indices]) / self._scales
        m, count = self._columns.shape
        self._whitening = None
        if 0 < count <= m:
            _, values, right = np.linalg.svd(self._columns, full_matrices=False)
            if values[-1] > LEAST_MARGIN * values[0]:
                self._whitening = right.T / values
                _, gains, directions = np.linalg.svd(self._stds[:, None] * self._whitening)
                self._gain, self._flattest = gains[0], self._whitening @ directions[0]

    def far_points(self) -> Iterator[Array]:
        """Points out along the direction in which the fit has its lowest limit."""
        if self._whitening is None or self._gain == 0:
            return
        x = np.zeros(len(self.plain.weights))
        x[self.indices] = self._flattest / self._scales
        unit = np.linalg.norm(self.plain.y) + math.sqrt(self.plain.y_var) / self._gain
        for distance in unit * np.logspace(0, 8, 9):
            yield from (distance * x, -distance * x)

    def reach(self, level: float) -> Array | None:
        """The largest |x| that has ‖A_F·x‖ − √level·‖x‖ ≤ 1, if that can be bounded."""
        if self._whitening is not None:
            margin = 1 - math.sqrt(level) * self._gain
            if margin > LEAST_MARGIN:
                return np.linalg.norm(self._whitening, axis=1) / (margin * self._scales)
        if self.plain.nonnegative:
            margins = self._common_lean() - math.sqrt(level) * self._stds
            if margins.min() > LEAST_MARGIN:
                return 1 / (margins * self._scales)
        return None

    def _common_lean(self) -> Array:
        """Each column's component along the nearest point of the columns' convex hull."""
        m, count = self._columns.shape
        shares, _ = optimize.nnls(
            np.vstack((self._columns, np.ones(count))), np.eye(1, m + 1, m)[0]
        )
        nearest = self._columns @ shares
        return nearest @ self._columns / (np.linalg.norm(nearest) or 1.0)
