"""Midpoint–radius arithmetic: every result encloses the exact one (Rump, 1999).

It assumes IEEE doubles, and matrix products that are sums of products in any order.
An overflow gives infinity or NaN, which passes no check.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

EPS = 2.0**-52  # twice the unit roundoff
TINY = 1e-140  # more than underflow can lose


class Ball:
    __array_ufunc__ = None  # so that `array + ball` comes here

    def __init__(self, mid: Any, rad: Any = 0.0) -> None:
        self.mid, self.rad = np.asarray(mid, float), np.asarray(rad, float)

    @staticmethod
    def of(value: Any) -> "Ball":
        return value if isinstance(value, Ball) else Ball(value)

    @staticmethod
    def rounded(mid: Any, rad: Any = 0.0, size: Any = None, terms: int = 1) -> "Ball":
        """For a sum of `terms` products whose magnitudes add up to `size`; or one operation.

        The sum errs by less than terms·EPS·size. The last factor covers the rounding of the radius.
        """
        size = np.abs(mid) if size is None else size
        return Ball(mid, (rad + terms * EPS * size + TINY) * (1 + (terms + 8) * EPS))

    @property
    def lower(self) -> Array:
        return np.nextafter(self.mid - self.rad, -np.inf)

    @property
    def upper(self) -> Array:
        return np.nextafter(self.mid + self.rad, np.inf)

    @property
    def T(self) -> "Ball":
        return self.rearranged(np.transpose)

    def rearranged(self, move: Any) -> "Ball":
        """`move` may only select, repeat and reorder entries."""
        return Ball(move(self.mid), move(np.broadcast_to(self.rad, self.mid.shape)))

    def __getitem__(self, index: Any) -> "Ball":
        return self.rearranged(lambda array: array[index])

    def __neg__(self) -> "Ball":
        return Ball(-self.mid, self.rad)

    def __add__(self, other: Any) -> "Ball":
        other = Ball.of(other)
        return Ball.rounded(self.mid + other.mid, self.rad + other.rad)

    def __sub__(self, other: Any) -> "Ball":
        return self + -Ball.of(other)

    def __mul__(self, other: Any) -> "Ball":
        other = Ball.of(other)
        rad = np.abs(self.mid) * other.rad + self.rad * (np.abs(other.mid) + other.rad)
        return Ball.rounded(self.mid * other.mid, rad)

    def __matmul__(self, other: Any) -> "Ball":
        other, size = Ball.of(other), np.abs(self.mid)
        terms = self.mid.shape[-1]
        rad = size @ (other.rad + terms * EPS * np.abs(other.mid) + TINY)
        if self.rad.any():
            rad += np.broadcast_to(self.rad, size.shape) @ (np.abs(other.mid) + other.rad)
        return Ball.rounded(self.mid @ other.mid, rad, 0.0, terms)

    def sum(self) -> "Ball":
        """Along the last axis, as is `norm`."""
        return self @ np.ones(self.mid.shape[-1])

    def norm(self) -> "Ball":
        squares = (self * self).sum()
        high, low = np.sqrt(squares.upper), np.sqrt(np.maximum(squares.lower, 0.0))
        return Ball.rounded(high, high - low)

    def row_sums(self) -> Array:
        """At least those of the magnitudes. The greatest bounds a symmetric matrix's 2-norm."""
        return Ball(np.maximum(self.upper, -self.lower)).sum().upper


def distance_from_identity(matrix: Ball) -> float:
    """At least |vᵀ(matrix − I)v| for every unit vector v."""
    difference = matrix - np.eye(len(matrix.mid))
    return float(np.max([difference.row_sums(), difference.T.row_sums()]))


def is_semidefinite(matrix: Ball, margin: float = 1e-7) -> bool:
    """True only if it is: LLᵀ is, and what is left has a dominant diagonal (Gershgorin)."""
    shifts = margin + 2 * Ball(0 * matrix.mid, matrix.rad).row_sums()
    try:
        root = np.linalg.cholesky(matrix.mid - np.diag(shifts))
    except np.linalg.LinAlgError:
        return False
    return bool(((matrix - np.diag(shifts) - Ball(root) @ root.T).row_sums() <= shifts).all())
