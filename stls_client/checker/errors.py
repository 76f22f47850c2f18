"""The error models, in real numbers. The fit at x is rᵀM(x)⁻¹r, for the residual r.

A complex residual is its real parts, then its imaginary parts. A complex x has its two parts side
by side.
"""

from typing import Any

import numpy as np

from stls_client.checker.balls import Array, Ball, distance_from_identity, is_semidefinite
from stls_client.errors import StlsError


class CertificateError(StlsError, ValueError):
    """The certificate is damaged, or does not prove this result for this problem."""


class Entries:
    """Independent errors, with the variances of [A y]: M(x) is diagonal."""

    def __init__(self, variances: Ball, parts: int, phases: int) -> None:
        rows = variances.rearranged(lambda array: np.tile(array, (parts, 1)))
        self._of_A = rows[:, :-1].T.rearranged(lambda array: np.repeat(array, phases, axis=0))
        self._of_y, self._most = rows[:, -1], Ball(self._of_A.upper)
        self.numbers = 0  # that a step holds besides θ

    def quadratic(self, theta: Ball, _: Array) -> tuple[Ball, Any, Array]:
        """q, h and d, with θᵀM(x)θ ≤ q + Σ hⱼxⱼ + dⱼxⱼ² for every x."""
        squares = theta * theta
        return self._of_y @ squares, 0.0, (self._most @ squares).upper

    def fit(self, x: Array, residual: Ball) -> Ball:
        variances = self._of_y + self._of_A.T @ (Ball(x) * x)
        whitener = Ball(variances.mid**-0.5)
        error = variances * whitener * whitener - 1.0
        return _fit(whitener * residual, float(np.maximum(error.upper, -error.lower).max()))


class Atoms:
    """Coefficients ε that cost εᵀWε move [A y] along atoms: M(x) = J(x)W⁻¹J(x)ᵀ."""

    def __init__(
        self, nonzeros: list[Any], shape: tuple[int, int], root: Ball, excess: float
    ) -> None:
        """W⁻¹ is root·rootᵀ times 1 ± excess; a diagonal root is given as a vector."""
        self._atom, self._row, self._column, self._value = nonzeros
        self._rows, self._columns = shape
        self._root, self._excess = root, excess
        self.numbers = 2 * (self._columns - 1)

    def quadratic(self, theta: Ball, numbers: Array) -> tuple[Ball, Any, Array]:
        centre, d = numbers.reshape(2, -1)
        d, factor = d + 1e-100, Ball(1.0) + self._excess
        images = self._whitened(theta[self._row], self._column, self._columns)
        B, u = images[:, :-1], images @ np.append(centre, -1.0)
        # θᵀM(x)θ ≤ factor·‖u + B(x − centre)‖², and diag(d) must lie above factor·BᵀB.
        scales = np.abs(d) ** -0.5
        scaled = B * scales
        if not is_semidefinite(Ball(np.diag(d)) * scales * scales - scaled.T @ scaled * factor):
            raise CertificateError("a step understates how the errors in A depend on x")
        slopes, moved = B.T @ u * factor * 2.0, Ball(d) * centre
        return u @ u * factor + (moved - slopes) @ centre, slopes - moved * 2.0, d

    def fit(self, x: Array, residual: Ball) -> Ball:
        J = self._whitened(Ball(np.append(x, -1.0)[self._column]), self._row, self._rows).T
        whitener = Ball(np.linalg.inv(np.linalg.qr(J.mid.T, mode="r")).T)
        J = whitener @ J
        error = distance_from_identity(J @ J.T)
        return _fit(whitener @ residual, 2 * (error + self._excess))

    def _whitened(self, factors: Ball, places: Any, count: int) -> Ball:
        """rootᵀ times the matrix, atoms × places, in which the nonzeros times `factors` add up."""
        terms, index = factors * self._value, self._atom * count + places
        mid, rad, size = (
            np.bincount(index, part, len(self._root.mid) * count).reshape(-1, count)
            for part in (terms.mid, terms.rad, np.abs(terms.mid))
        )
        sums = Ball.rounded(mid, rad, size, int(np.bincount(index).max()))
        return sums * self._root[:, None] if self._root.mid.ndim == 1 else self._root.T @ sums


def _fit(whitened: Ball, error: float) -> Ball:
    """If the whitened M is within `error` of I, its inverse is within twice that."""
    if not error < 0.25:
        raise CertificateError("the errors' covariance at x is too ill-conditioned to check")
    return whitened @ whitened * Ball(1.0, 2 * error)
