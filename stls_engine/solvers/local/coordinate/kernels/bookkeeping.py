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
def nearest(
    violations: Array, slopes: Array, reach: float, is_outside: Array, least: int, most: int
) -> tuple[Array, bool]:
    """The outside groups that would enter if λ were lower by `reach`; and if a violator is left.

    If there are any, they are made up to `least`, or cut down to `most`, by their margins. The
    largest margins are kept in a heap with the least on top, so most groups cost one comparison.
    """
    margins, near = np.empty(len(violations)), 0
    for g in range(len(margins)):
        margins[g] = violations[g] + reach * slopes[g] if is_outside[g] else -np.inf
        near += margins[g] > 0.0
    count, bar = min(max(near, least), most) if near else 0, 0.0
    ties = 0  # how many of the chosen have a margin of just `bar`
    if count != near:
        heap = np.empty(count)
        for k in range(count):
            heap[k] = -np.inf
        for margin in margins:
            if margin > heap[0]:
                k = 0
                while 2 * k + 1 < count:
                    child = 2 * k + 1
                    child += child + 1 < count and heap[child + 1] < heap[child]
                    if heap[child] >= margin:
                        break
                    heap[k], k = heap[child], child
                heap[k] = margin
        bar = heap[0]
        for k in range(count):
            ties += heap[k] == bar
    groups, size, is_crowded = np.empty(count, np.int64), 0, False
    for g in range(len(margins)):
        if margins[g] > bar or (margins[g] == bar and ties > 0 and is_outside[g]):
            groups[size], size, ties = g, size + 1, ties - (margins[g] == bar)
        else:
            is_crowded |= is_outside[g] & (violations[g] > 0.0)
    return groups[:size], is_crowded
