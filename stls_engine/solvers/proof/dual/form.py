"""The problem in real numbers: the unknowns in blocks, each with one norm in the penalty."""

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError, Remedy

MOST_NUMBERS = 2**25  # speed: in one array of the real form


def check_numbers(count: float, field: str, what: str) -> None:
    if count > MOST_NUMBERS:
        raise not_covered(field, f"{what} this large ({count:,.0f} numbers, of {MOST_NUMBERS:,})")


def not_covered(field: str, what: str) -> ProblemError:
    message = f"solver branch_and_bound does not cover {what}; use descent"
    return ProblemError(field, message, code="not-covered", remedy=Remedy("solver", "descent"))


class RealForm:
    """Points are blocks × coordinates, and short blocks are padded with coordinates fixed at 0.

    A residual is its m×L real parts, then its imaginary parts. One last block is no part of x:
    it holds what is left of μ.
    """

    def __init__(self, model: Model) -> None:
        fit, groups = model.fit, model.penalty.groups
        self.lambda_, self.mu = model.lambda_, model.mu
        self.nonnegative = model.penalty.nonnegative
        self.is_complex = fit.Y.dtype.kind == "c"
        self.phases = np.array([1, 1j] if self.is_complex and not self.nonnegative else [1.0])
        (self.m, self.snapshots), self.n = fit.Y.shape, len(groups)
        self.y = self.stacked(fit.Y.ravel())
        per_column = self.snapshots * len(self.phases)
        sizes = np.bincount(groups)
        self.shape = len(sizes) + 1, int(sizes.max()) * per_column
        self.size = self.shape[0] * self.shape[1]
        check_numbers(self.size * len(self.y), "A", "a problem beyond plain noise")
        check_numbers(4 * self.size * self.shape[1], "penalty.groups", "groups or snapshots")
        order, rank = np.argsort(groups, kind="stable"), np.empty(self.n, int)
        rank[order] = np.arange(self.n) - (np.cumsum(sizes) - sizes)[groups[order]]
        first = groups * self.shape[1] + rank * per_column
        # The coordinate of each column, snapshot and phase.
        self.places = (first[:, None] + np.arange(per_column)).reshape(self.n, self.snapshots, -1)
        self.is_used = np.zeros(self.shape, bool)
        self.is_used.flat[self.places.ravel()] = True
        is_penalised = self.lambda_ > 0 or self.mu < np.inf
        self.weights = np.append(model.penalty.weights * is_penalised, 1.0)
        self.columns = np.zeros((self.size, len(self.y)))  # a row for each coordinate
        for snapshot in range(self.snapshots):
            for k, phase in enumerate(self.phases):
                spread = np.zeros((self.m, self.snapshots, self.n), fit.Y.dtype)
                spread[:, snapshot] = phase * fit.A
                self.columns[self.places[:, snapshot, k]] = self.stacked(
                    spread.reshape(-1, self.n)
                ).T
        self.constants = None  # the residuals that an intercept absorbs, orthonormal
        if fit.means is not None:
            ones = np.tile(np.eye(self.snapshots), self.m) / np.sqrt(self.m)
            self.constants = np.kron(np.eye(1 + self.is_complex), ones)

    def stacked(self, Z: Array) -> Array:
        return np.concatenate((Z.real, Z.imag)) if self.is_complex else Z

    def to_blocks(self, x: Array) -> Array:
        blocks = np.zeros(self.shape)
        blocks.flat[self.places.ravel()] = (x.reshape(-1, 1) * self.phases.conj()).real.ravel()
        return blocks

    def from_blocks(self, blocks: Array) -> Array:
        return Model.as_x(blocks.ravel()[self.places] @ self.phases)

    def budget(self, level: float) -> float:
        """b in (P2), without its margin."""
        return level / self.lambda_ if self.lambda_ else self.mu if self.mu < np.inf else 0.0
