"""The Gram matrix of a working set, with its rows weighted and any intercept projected out."""

from typing import Any

import numpy as np
from scipy import sparse

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.numerics.face_step import LARGEST_NEWTON
from stls_engine.numerics.products import column_squares
from stls_engine.solvers.local.coordinate.kernels.quotients import Gram
from stls_engine.spec.arrays import Array

# Speed: the weights are renewed once some have changed this much more than others.
DRIFT = 1.5
# Limit: multiplications between two looks at the clock.
WORK_PER_PRODUCT = 4e9
# Accuracy: what centring leaves of a constant column is rounding, so it counts as this share.
LEAST_CENTRED = 1e-10

_NO_FACTOR = (np.empty(0, np.int64), np.empty(0, np.uint32), np.empty(0), np.empty((0, 2)), 0)
_NO_GRAM = Gram(np.empty((0, 0)), np.empty(0), *_NO_FACTOR)


class GramBuilder:
    """Extends the matrix as columns are appended. A sparse or very wide set is its own factor."""

    def __init__(self, capacity: int, room: Array | None = None) -> None:
        self.row_weights: Array | None = None  # with a mean of 1; None if all are alike
        self._capacity, self._matrix = capacity, _NO_GRAM.matrix if room is None else room
        self._columns, self._gram = 0, _NO_GRAM

    def clear(self) -> None:
        self._columns = 0

    def follow(self, precisions: Array) -> None:
        if len(precisions) == 1:
            if self.row_weights is not None:
                self.row_weights, self._columns = None, 0
            return
        ratios = precisions if self.row_weights is None else precisions / self.row_weights
        if ratios.max() > DRIFT * ratios.min():
            self.row_weights, self._columns = precisions / precisions.mean(), 0

    def build(self, part: Model, monitor: Monitor) -> Gram | None:
        """For the columns of `part`. None if the monitor stopped it."""
        m, size = part.fit.A.shape
        parts = 2 if part.has_complex_x else 1
        if self._columns == size:
            return self._gram
        if part.fit.is_sparse or parts * size > max(LARGEST_NEWTON, 2 * parts * m):
            self._gram, self._columns = self._factor(part), size
            return self._gram
        self._columns, self._gram = 0 if self._gram.height else self._columns, _NO_GRAM
        self._reserve(parts * size, parts * self._columns)
        chunk = max(int(WORK_PER_PRODUCT / (m * size * parts**2)), 1)
        while size - self._columns > chunk:
            self._extend(part, self._columns + chunk)
            if monitor.stop_reason():
                return None
        self._extend(part, size)
        diagonal = self._matrix.diagonal()[: parts * size].copy()
        self._gram = Gram(self._matrix, diagonal, *_NO_FACTOR)
        return self._gram

    def _reserve(self, needed: int, kept: int) -> None:
        if needed > len(self._matrix):
            capacity = max(self._capacity, needed * 3 // 2 if kept else needed)
            capacity += capacity % 2  # so that a row can be read as complex numbers
            matrix = np.empty((capacity, capacity))
            if kept:
                matrix[:kept, :kept] = self._matrix[:kept, :kept]
            self._matrix = matrix

    def _extend(self, part: Model, size: int) -> None:
        columns, weights, old = part.fit.A[:, :size], self.row_weights, self._columns
        added = columns[:, old:].T
        if weights is not None:
            if part.fit.means is not None:
                added = added - (added @ weights / len(weights))[:, None]
            added = added * weights
        matrix, self._columns = self._matrix, size
        if part.has_complex_x:
            # a + ib acts on a real and an imaginary part as [[a, −b], [b, a]].
            pairs = matrix.view(complex)[2 * old : 2 * size, :size]
            block = (added.conj() @ columns).conj()
            pairs[::2], pairs[1::2] = block, 1j * block
            old, size = 2 * old, 2 * size
        elif columns.dtype.kind == "c":
            matrix[old:size, :size] = (added.conj() @ columns).real
        else:
            np.matmul(added, columns, out=matrix[old:size, :size])
        if old:
            matrix[:old, old:size] = matrix[old:size, :old].T

    def _factor(self, part: Model) -> Gram:
        B: Any = part.fit.A if part.fit.is_sparse else sparse.csc_array(part.fit.A)
        m, size = B.shape
        roots = np.ones(m) if self.row_weights is None else np.sqrt(self.row_weights)
        if self.row_weights is not None:
            B = sparse.csc_array((B.data * roots[B.indices], B.indices, B.indptr), B.shape)
        means = np.zeros(size, complex)
        if part.fit.means is not None:
            means += B.T @ roots / m**0.5
        if part.has_complex_x:
            interleaved = np.arange(2 * size).reshape(2, size).T.ravel()
            B = sparse.hstack([B, 1j * B], format="csc")[:, interleaved]
            means = np.c_[means, 1j * means].ravel()
        if B.dtype.kind == "c":
            B = sparse.vstack([B.real, B.imag], format="csc")
            B.eliminate_zeros()
        squares = column_squares(B, np.ones(1))
        diagonal = np.maximum(squares - np.abs(means) ** 2, LEAST_CENTRED * squares)
        compressed = B.indptr.astype(np.int64), B.indices.astype(np.uint32), B.data.copy()
        pairs = means.view(float).reshape(-1, 2)
        return Gram(_NO_GRAM.matrix, diagonal, *compressed, pairs, B.shape[0])
