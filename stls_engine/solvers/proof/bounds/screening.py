"""Safe screening of the first box by (P9), in a few operations for each entry of AᵀA."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from stls_engine.model.plain import PlainProblem
from stls_engine.numerics.compiled import kernel
from stls_engine.solvers.proof.bounds.envelope import greatest_variance
from stls_engine.solvers.proof.bounds.relaxation import GramData
from stls_engine.spec.arrays import Array

STEPS = np.array([0.25, 0.5, 0.8, 1.3, 2.5, 8.0])  # speed: τ‖v‖/‖r‖, one for each line (P11)
BLOCK_ENTRIES = 400_000  # speed: entries of AᵀA between two looks at the monitor
LARGEST_SUPPORT = 500  # speed: columns whose correlations v leaves alone
SIGNS = np.array([[1.0], [-1.0]])  # sound: ς in (P11), for p and then q
ROUNDING = 1e-9  # sound: the relative error allowed in (P11)


class ScreenDirections(NamedTuple):
    """Vectors v in the range of A, one for each column of a block."""

    moves: Array  # Aᵀv
    own_moves: Array  # its entry for the column itself
    squares: Array  # at least ‖v‖²
    sizes: Array  # ‖v‖ if nothing cancelled
    along_y: Array
    along_r: Array


class Screen:
    """Lines ‖r‖ ≥ offset + slope·z − dual_norm·t, a few for each variable (P11)."""

    def __init__(self, plain: PlainProblem, data: GramData) -> None:
        self._plain, self._data = plain, data
        self._offsets, self._slopes, self._dual_norms = np.zeros((3, len(STEPS), 2, len(data.gram)))

    def draw(self, x: Array) -> Iterator[None]:
        """Draws the lines around the point x, a block of columns at a time."""
        n = len(x)
        support = np.argsort(-np.abs(x))[: min(np.count_nonzero(x), LARGEST_SUPPORT)]
        rows = self._data.gram[support]
        inverse = _rough_inverse(rows[:, support])
        r = self._plain.residual(x)
        correlations = self._plain.A.T @ r
        size = max(BLOCK_ENTRIES // n, 1)
        for start in range(0, n if r.any() else 0, size):
            block = np.arange(start, min(start + size, n))
            v = self._directions(block, support, rows, inverse, correlations)
            self._draw_block(block, v, r, correlations)
            yield

    def apply(self, lower: Array, upper: Array, level: float) -> None:
        """Lowers a box's upper ends, by (P12) and (P11) in turn, while they fall by 1%."""
        plain, budget, caps = self._plain, upper[-1], upper[:-1].reshape(2, -1)
        a = max(level - plain.lambda_ * lower[-1], 0.0)
        starts = self._offsets - self._dual_norms * budget
        limits = np.full(starts.shape, np.inf)
        before, rises = np.inf, self._slopes > 0
        while (total := caps.sum()) < 0.99 * before:
            variance = greatest_variance(plain.y_var, plain.A_var, plain.weights, lower, upper)
            before, radius = total, math.sqrt(a * variance)
            np.divide(radius - starts, self._slopes, out=limits, where=rises)
            np.minimum(np.maximum(limits.min(axis=0), 0.0), caps, out=caps)

    def _directions(
        self, block: Array, support: Array, rows: Array, inverse: Array, correlations: Array
    ) -> ScreenDirections:
        """For each column, the v that moves its correlation and no other one on the support."""
        gram, y_correlations, norms = self._data.gram, self._data.correlations, self._data.norms
        matches = block[:, None] == support
        outside = ~matches.any(axis=1)
        mix = np.where(outside[:, None], -rows[:, block].T, matches) @ inverse
        moves = mix @ rows + outside[:, None] * gram[block]
        own_moves = moves[np.arange(len(block)), block]
        squares = outside * own_moves + np.einsum("ij,ij->i", mix, moves[:, support])
        sizes = outside * norms[block] + np.abs(mix) @ norms[support]
        return ScreenDirections(
            moves=moves,
            own_moves=own_moves,
            squares=np.abs(squares) + ROUNDING * sizes**2,
            sizes=sizes,
            along_y=outside * y_correlations[block] + mix @ y_correlations[support],
            along_r=outside * correlations[block] + mix @ correlations[support],
        )

    def _draw_block(self, block: Array, v: ScreenDirections, r: Array, correlations: Array) -> None:
        """The lines of θ = r − step·v, for each step and sign."""
        weights, norms = self._plain.weights, self._data.norms[: len(correlations)]
        r_norm = np.linalg.norm(r)
        steps = STEPS[:, None, None] * SIGNS * r_norm / np.sqrt(np.where(v.sizes > 0, v.squares, 1))
        size = r_norm + np.abs(steps) * v.sizes
        error = ROUNDING * size
        norm = np.sqrt(r_norm**2 - 2 * steps * v.along_r + steps**2 * v.squares + error * size)
        flat_steps = steps.reshape(-1, len(block))
        largest = _largest_correlations(correlations, v.moves, 1 / weights, block[0], flat_steps)
        dual_norms = largest.reshape(steps.shape) + error * (norms / weights).max()
        offsets = r @ self._plain.y - steps * v.along_y - error * self._data.y_norm
        own = SIGNS * (correlations[block] - steps * v.own_moves) + error * norms[block]
        self._offsets[..., block] = offsets / norm
        self._slopes[..., block] = (dual_norms * weights[block] - own) / norm
        self._dual_norms[..., block] = dual_norms / norm


def _rough_inverse(gram: Array) -> Array:
    """With a ridge, for dependent columns. Any v is valid."""
    identity = np.eye(len(gram))
    if not gram.size:
        return identity
    _, inverse, failed = lapack.dposv(gram + 1e-8 * gram.diagonal().max() * identity, identity)
    return 0 * identity if failed else inverse


@kernel
def _largest_correlations(c: Array, moves: Array, scales: Array, first: int, steps: Array) -> Array:
    """The largest scaled |c − step·moves[j]| over the columns other than j's own."""
    largest = np.empty(steps.shape)
    values = np.empty(len(c))
    for j in range(len(moves)):
        for k in range(len(steps)):
            step = steps[k, j]
            for i in range(len(c)):
                values[i] = abs(c[i] - step * moves[j, i]) * scales[i]
            values[first + j] = 0.0
            # Floats above 0 sort as their bits do, and a maximum of integers vectorises.
            bits, most = values.view(np.int64), 0
            for i in range(len(c)):
                most = max(most, bits[i])
            bits[0] = most
            largest[k, j] = values[0]
    return largest
