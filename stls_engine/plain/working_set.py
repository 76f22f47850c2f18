"""The columns that descent works on, with their Gram matrix."""

import numpy as np

from stls_engine.arrays import Array
from stls_engine.compiled import kernel

# With this few columns, choosing among them costs more than taking all.
FEW_COLUMNS = 100
LEAST_CAPACITY = 256


@kernel
def _gather(A: Array, indices: Array, out: Array) -> None:
    """out = A[:, indices].T for a row-major A, in tiles that fill whole cache lines of `out`."""
    for top in range(0, len(A), 8):
        for a in range(len(indices)):
            for i in range(top, min(top + 8, len(A))):
                out[a, i] = A[i, indices[a]]


class WorkingSet:
    """Grows as descent asks, and serves later solves with the same A as well."""

    def __init__(self, A: Array) -> None:
        self._A = A
        m, n = A.shape
        self.is_whole = n <= FEW_COLUMNS
        self.indices = np.arange(n if self.is_whole else 0)
        self._rows = A.T if self.is_whole else np.empty((min(n, LEAST_CAPACITY), m))
        self.gram = self.columns @ self.columns.T

    @property
    def columns(self) -> Array:
        """One column of A per row."""
        return self._rows[: len(self.indices)]

    def include(self, wanted: Array, x: Array) -> None:
        """Adds columns. When the set has grown stale, it first drops those where x is 0."""
        absent = np.ones(len(x), dtype=bool)
        absent[self.indices] = False
        if len(self.indices) > max(2 * LEAST_CAPACITY, 4 * np.count_nonzero(x)):
            absent[self.indices[x[self.indices] == 0]] = True
            self._keep(np.flatnonzero(x[self.indices]))
        new = np.sort(wanted[absent[wanted]])
        if len(new):
            self._append(new)

    def _keep(self, kept: Array) -> None:
        self._rows[: len(kept)] = self._rows[kept]
        self.indices, self.gram = self.indices[kept], self.gram[np.ix_(kept, kept)]

    def _append(self, new: Array) -> None:
        old, size = len(self.indices), len(self.indices) + len(new)
        if size > len(self._rows):
            rows = np.empty((min(2 * size, self._A.shape[1]), len(self._A)))
            rows[:old] = self.columns
            self._rows = rows
        before, added = self._rows[:old], self._rows[old:size]
        if self._A.flags.f_contiguous:
            np.take(self._A.T, new, axis=0, out=added, mode="clip")
        else:
            _gather(_read_only(self._A), new, added)
        gram = np.empty((size, size))
        gram[:old, :old] = self.gram
        gram[old:, :old] = added @ before.T
        gram[:old, old:] = gram[old:, :old].T
        gram[old:, old:] = added @ added.T
        self.indices, self.gram = np.concatenate([self.indices, new]), gram


def _read_only(array: Array) -> Array:
    # numba compiles separately for writable and read-only arrays; callers bring both.
    view = array.view()
    view.flags.writeable = False
    return view
