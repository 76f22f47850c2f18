"""The columns that descent works on, with their Gram matrix."""

import numpy as np

from stls_engine.numerics.compiled import kernel, prefetch
from stls_engine.spec.arrays import Array

# Speed: with this few columns, choosing among them costs more than taking all.
FEW_COLUMNS = 100
# Speed: a set is stale when it is larger than this, and three times the support.
LEAST_STALE = 512


@kernel
def _gather(A: Array, indices: Array, out: Array) -> None:
    """out = A[:, indices].T for a row-major A. Each read would miss the cache, unannounced."""
    for i in range(len(A)):
        ahead = np.int64(A.ctypes.data) + (i + 2) * A.strides[0]
        for a in range(len(indices)):
            prefetch(ahead + 8 * indices[a])
            out[a, i] = A[i, indices[a]]


class WorkingSet:
    """Grows as descent asks, and serves later solves with the same A and y as well.

    `gram` has spare rows and columns beyond those of `indices`.
    """

    def __init__(self, A: Array, y: Array, capacity: int = 160) -> None:
        # numba compiles separately for writable and read-only arrays; callers bring both.
        self._A, self._y = A.view(), y
        self._A.flags.writeable = False
        m, n = A.shape
        self.is_whole = n <= FEW_COLUMNS
        self.is_outside = np.full(n, not self.is_whole)
        if self.is_whole:
            self.indices, self._rows, self.gram = np.arange(n), A.T, A.T @ A
        else:
            self.indices, self._rows, self.gram = np.arange(0), np.empty((0, m)), np.empty((0, 0))
            self._reserve(capacity)
        self._last_pass = b"", y, 0.0

    def correlate(self, x: Array) -> tuple[Array, float]:
        """Aᵀr and ‖r‖² at an x within the set. A warm start reuses the last pass over A."""
        if (key := x.tobytes()) != self._last_pass[0]:
            r = self._y - x[self.indices] @ self._rows[: len(self.indices)]
            self._last_pass = key, r @ self._A, float(r @ r)
        return self._last_pass[1:]

    def drop_stale(self, x: Array) -> None:
        if len(self.indices) <= LEAST_STALE or len(self.indices) <= 3 * np.count_nonzero(x):
            return
        (kept,) = x[self.indices].nonzero()
        self._rows[: len(kept)] = self._rows[kept]
        self.gram[: len(kept), : len(kept)] = self.gram[np.ix_(kept, kept)]
        self.indices, self.is_outside = self.indices[kept], x == 0

    def add(self, new: Array) -> None:
        """`new` holds columns from outside the set, in ascending order."""
        if not len(new):
            return
        old, size = len(self.indices), len(self.indices) + len(new)
        if size > len(self._rows):
            self._reserve(size * 3 // 2)
        added, gram = self._rows[old:size], self.gram
        if self._A.flags.f_contiguous:
            np.take(self._A.T, new, axis=0, out=added, mode="clip")
        else:
            _gather(self._A, new, added)
        np.matmul(added, self._rows[:size].T, out=gram[old:size, :size])
        gram[:old, old:size] = gram[old:size, :old].T
        self.indices = np.concatenate([self.indices, new])
        self.is_outside[new] = False

    def _reserve(self, capacity: int) -> None:
        size, capacity = len(self.indices), min(capacity, self._A.shape[1])
        rows, gram = np.empty((capacity, len(self._A))), np.empty((capacity, capacity))
        rows[:size], gram[:size, :size] = self._rows[:size], self.gram[:size, :size]
        self._rows, self.gram = rows, gram
