"""An orthonormal basis for the rows of a wide matrix, found in steps short enough to stop between.

It is Householder's QR decomposition of the adjoint, by panels. The basis stays a product of
reflections I − VTVᴴ, since forming it would take as long again.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import get_lapack_funcs

from stls_engine.spec.arrays import Array

WORK_PER_PANEL = 2e9  # Limit: multiplications between two looks at the clock
NARROWEST, WIDEST = 4, 128  # Speed: panels


class RowSpace:
    """`coordinates` are those of the m×L matrix's own rows. `between_steps` may raise."""

    def __init__(self, rows: Array, between_steps: Callable[[], None]) -> None:
        m, self._length = rows.shape
        work = 2 * rows.size * (4 if rows.dtype.kind == "c" else 1)  # for each row of a panel
        width = min(max(int(WORK_PER_PANEL / work), NARROWEST), WIDEST)
        rows, factorise = rows.copy(), get_lapack_funcs("geqrt", (rows,))
        self._panels: list[tuple[int, Array, Array]] = []
        for first in range(0, m, width):
            if first:
                between_steps()
            last = min(first + width, m)
            V, T, _ = factorise(last - first, rows[first:last, first:].conj().T)
            top, T = V[: last - first], np.triu(T)  # the triangle shares its place with V
            rows[first:last, first:] = 0
            rows[first:last, first:last] = np.triu(top).conj().T
            top[:] = np.tril(top, -1) + np.eye(len(top))
            self._panels.append((first, V, T))
            _reflect(rows[last:, first:], V, T)
        self.coordinates = rows[:, :m].copy()

    def compress(self, rows: Array) -> Array:
        """The coordinates of their parts in the space."""
        rows = rows.astype(np.result_type(rows, self.coordinates))
        for first, V, T in self._panels:
            _reflect(rows[:, first:], V, T)
        return rows[:, : len(self.coordinates)].copy()

    def expand(self, coordinates: Array) -> Array:
        """The rows that have these. Rows of zeros cost nothing."""
        coordinates = coordinates.reshape(len(coordinates), -1)
        whole = np.zeros(
            (len(coordinates), self._length), np.result_type(coordinates, self.coordinates)
        )
        nonzero = np.flatnonzero(coordinates.any(axis=1))
        rows = whole[nonzero]
        rows[:, : len(self.coordinates)] = coordinates[nonzero]
        for first, V, T in reversed(self._panels):
            _reflect(rows[:, first:], V, T.conj().T)
        whole[nonzero] = rows + 0.0
        return whole


def _reflect(rows: Array, V: Array, T: Array) -> None:
    rows -= (rows @ V @ T) @ V.conj().T
