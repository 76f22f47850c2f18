"""The small loops around a pass over A. In numpy, their calls would outweigh a small solve."""

import numpy as np

from stls_engine.numerics.compiled import kernel, prefetch
from stls_engine.spec.arrays import Array


@kernel
def gather(A: Array, indices: Array, out: Array) -> None:
    """out = A[:, indices].T for a row-major A. Each read would miss the cache, unannounced."""
    for i in range(len(A)):
        ahead = np.int64(A.ctypes.data) + (i + 2) * A.strides[0]
        for a in range(len(indices)):
            prefetch(ahead + A.itemsize * indices[a])
            out[a, i] = A[i, indices[a]]


@kernel
def weigh_residual(
    r: Array, x: Array, A_var: Array, y_var: float, pull: Array
) -> tuple[float, float]:
    """Divides r by its one variance s, and writes EᴴV to `pull`. Returns ‖r‖²/s and 1/s."""
    parts = x.shape[1] // max(len(A_var), 1)
    variance, squares = y_var, 0.0
    for j in range(len(A_var)):
        for e in range(parts * j, parts * (j + 1)):
            pull[0, e] = A_var[j] * x[0, e]
            variance += pull[0, e] * x[0, e]
    precision, flat = 1 / variance, r.reshape(r.size)
    for i in range(len(flat)):
        squares += flat[i] * flat[i]
        flat[i] *= precision
    fit = squares * precision
    for e in range(x.shape[1]):
        pull[0, e] = pull[0, e] * precision * fit
    return fit, precision


@kernel
def widen(x: Array, own_pull: Array, columns: Array, downhill: Array, whole_x: Array) -> None:
    """Turns AᴴV in `downhill` into 2(A + E)ᴴV, and puts x in its places, without negative zeros."""
    parts = x.shape[1] // max(len(columns), 1)
    for snapshot in range(len(x)):
        for j in range(downhill.shape[1]):
            downhill[snapshot, j] *= 2
        for a in range(len(columns)):
            for part in range(parts):
                e, j = parts * a + part, parts * columns[a] + part
                downhill[snapshot, j] += 2 * own_pull[snapshot, e]
                whole_x[snapshot, j] = x[snapshot, e] + 0.0


@kernel
def count_near(violations: Array, slopes: Array, reach: float, is_outside: Array) -> int:
    """How many outside groups would violate their conditions if λ were lower by `reach`."""
    count = 0
    for g in range(len(violations)):
        count += is_outside[g] & (violations[g] + reach * slopes[g] > 0.0)
    return count


@kernel
def nearest(
    violations: Array, slopes: Array, reach: float, is_outside: Array, count: int
) -> tuple[Array, bool]:
    """The `count` outside groups that are nearest to entering, and whether a violator is left.

    They are kept in a heap with the least on top, so most groups cost one comparison.
    """
    margins, groups = np.empty(count), np.empty(count, np.int64)
    for k in range(count):
        margins[k], groups[k] = -np.inf, -1
    is_crowded = False
    for g in range(len(violations)):
        margin = violations[g] + reach * slopes[g]
        if not is_outside[g]:
            continue
        left = groups[0] if margin > margins[0] else g
        is_crowded |= left >= 0 and violations[left] > 0.0
        if left != g:
            k = 0
            while 2 * k + 1 < count:
                child = 2 * k + 1
                child += child + 1 < count and margins[child + 1] < margins[child]
                if margins[child] >= margin:
                    break
                margins[k], groups[k], k = margins[child], groups[child], child
            margins[k], groups[k] = margin, g
    return groups, is_crowded
