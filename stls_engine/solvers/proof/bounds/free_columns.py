"""Columns that no penalty holds: the exact ones are projected out, and the rest get a range."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

from stls_engine.model.plain import PlainProblem
from stls_engine.spec.arrays import Array

RANK_TOLERANCE = 1e-13  # sound: singular values below this share count as 0 in (P3)
LEAST_MARGIN = 1e-9  # sound: how far from 0 the divisors in (P4), (P5) and (P6) must be
MOST_ENUMERATED = 10  # speed: nonnegative columns whose subsets are all tried


class ExactColumnProjection:
    """(P3): the problem without its free, exact, signed columns, by variable projection."""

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
    """The other free columns, with the gain and the extents that (P4) needs."""

    def __init__(self, plain: PlainProblem, norms: Array) -> None:
        self.plain = plain
        self.indices = np.flatnonzero(plain.weights == 0)
        self._scales = np.where(norms > 0, norms, 1.0)[self.indices]
        columns = plain.A[:, self.indices] / self._scales
        stds = np.sqrt(plain.A_var[self.indices]) / self._scales
        self._gain, self._extents = math.inf, np.full(len(stds), math.inf)
        self._flattest: Array | None = None
        if (whitening := _whitening(columns)) is not None:
            self._gain, self._flattest = _greatest_gain(whitening, stds)
            self._extents = np.linalg.norm(whitening, axis=1)
        if plain.nonnegative and len(stds) and (c := _components(columns)).min() > LEAST_MARGIN:
            self._extents = np.minimum(self._extents, 1 / c)
            self._gain = min(self._gain, float((stds / c).max()))
            if len(stds) <= MOST_ENUMERATED:
                self._gain, self._flattest = _greatest_nonnegative_gain(columns, stds)

    def far_points(self) -> Iterator[Array]:
        """Points out along the direction in which the fit has its lowest limit."""
        if self._flattest is None or self._gain == 0:
            return
        x = np.zeros(len(self.plain.weights))
        x[self.indices] = self._flattest / self._scales
        unit = np.linalg.norm(self.plain.y) + math.sqrt(self.plain.y_var) / self._gain
        for distance in unit * np.logspace(0, 8, 9):
            yield from (distance * x, -distance * x)

    def ranges(self, level: float) -> Array | None:
        """Eⱼ/(1 − G√level) in (P4), if the divisor is clearly above 0."""
        margin = 1 - math.sqrt(level) * self._gain
        return self._extents / (margin * self._scales) if margin > LEAST_MARGIN else None


def _whitening(columns: Array) -> Array | None:
    """W in (P5), which makes the columns orthonormal, if they are clearly independent."""
    if not 0 < columns.shape[1] <= len(columns):
        return None
    _, values, right = np.linalg.svd(columns, full_matrices=False)
    return right.T / values if values[-1] > LEAST_MARGIN * values[0] else None


def _greatest_gain(whitening: Array, stds: Array) -> tuple[float, Array]:
    _, gains, directions = np.linalg.svd(stds[:, None] * whitening)
    return float(gains[0]), whitening @ directions[0]


def _greatest_nonnegative_gain(columns: Array, stds: Array) -> tuple[float, Array]:
    """The least gain in (P6), and the x that attains it."""
    columns = np.linalg.qr(columns).R
    greatest, flattest = 0.0, np.zeros(len(stds))
    for chosen in map(np.array, itertools.product((False, True), repeat=len(stds))):
        if (whitening := _whitening(columns[:, chosen])) is not None:
            gain, x = _greatest_gain(whitening, stds[chosen])
            if gain > greatest and (x.min() >= 0 or x.max() <= 0):
                greatest, flattest[:] = gain, 0.0
                flattest[chosen] = np.abs(x)
    return greatest, flattest


def _components(columns: Array) -> Array:
    """c in (P6): each column's component along the nearest point of the columns' convex hull."""
    m, count = columns.shape
    shares, _ = optimize.nnls(np.vstack((columns, np.ones(count))), np.eye(1, m + 1, m)[0])
    nearest = columns @ shares
    return nearest @ columns / (np.linalg.norm(nearest) or 1.0)
