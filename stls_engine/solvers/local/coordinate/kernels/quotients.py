"""The function that the kernels minimise: Σ ‖r‖²/s over snapshots, with s = s₀ + Σ A_var·x².

It is held through c = Aᵀr and the Gram matrix G = AᵀA, so a step never reads A (the covariance
updates of Friedman, Hastie and Tibshirani, 2010).
"""

from typing import NamedTuple

import numpy as np

from stls_engine.numerics.subroutines import lean_subroutine
from stls_engine.spec.arrays import Array


class Gram(NamedTuple):
    """G as `matrix`; or, if that is empty, as BᵀB − means·meansᵀ for a B in compressed columns."""

    matrix: Array  # with spare rows and columns
    diagonal: Array
    starts: Array
    rows: Array
    values: Array
    means: Array  # real and imaginary parts side by side
    height: int  # of B


class Quotients(NamedTuple):
    """The arrays change in place. The first two, and `image`, have a row per snapshot."""

    x: Array
    c: Array
    squares: Array  # ‖r‖²
    variances: Array  # s
    A_var: Array
    image: Array  # with B: [Bd, meansᵀd] for the steps d that c has yet to follow


@lean_subroutine
def push(gram: Gram, c: Array, image: Array, snapshot: int, j: int, step: float) -> None:
    """Lowers c by step·G[j]. With B, that is left pending until `settle`."""
    if gram.height == 0:
        for i in range(c.shape[1]):
            c[snapshot, i] -= step * gram.matrix[j, i]
    else:
        for entry in range(np.uint64(gram.starts[j]), np.uint64(gram.starts[j + 1])):
            image[snapshot, gram.rows[entry]] += step * gram.values[entry]
        image[snapshot, gram.height] += step * gram.means[j, 0]
        image[snapshot, gram.height + 1] += step * gram.means[j, 1]


@lean_subroutine
def pending(gram: Gram, image: Array, snapshot: int, j: int) -> float:
    """What c[snapshot, j] has yet to fall by. Only for B."""
    total = -gram.means[j, 0] * image[snapshot, gram.height]
    total -= gram.means[j, 1] * image[snapshot, gram.height + 1]
    for entry in range(np.uint64(gram.starts[j]), np.uint64(gram.starts[j + 1])):
        total += gram.values[entry] * image[snapshot, gram.rows[entry]]
    return total


@lean_subroutine
def settle(gram: Gram, c: Array, image: Array) -> None:
    if gram.height:
        for snapshot in range(len(c)):
            for j in range(c.shape[1]):
                c[snapshot, j] -= pending(gram, image, snapshot, j)
            for i in range(gram.height + 2):
                image[snapshot, i] = 0.0


@lean_subroutine
def curvature(diagonal: float, c: float, spread: float, squares: float, precision: float) -> float:
    """The Gauss–Newton curvature along one unknown, 2‖a + E‖²/s. `spread` is its A_var·x."""
    share = spread * precision
    apart = diagonal + share * share * squares
    return max(2 * max(apart + 2 * c * share, 1e-4 * apart) * precision, 1e-300)


@lean_subroutine
def write_downhill(state: Quotients, downhill: Array) -> None:
    """The negative gradient."""
    x, c, squares, variances, A_var, _ = state
    for snapshot in range(len(x)):
        fit, scale = squares[snapshot] / variances[snapshot], 2 / variances[snapshot]
        for j in range(x.shape[1]):
            downhill[snapshot, j] = scale * (c[snapshot, j] + fit * A_var[j] * x[snapshot, j])
