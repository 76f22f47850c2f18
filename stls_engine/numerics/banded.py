"""The covariance of `stationary.py` for a short filter, by a banded Cholesky factor.

A band is stored with band[t, j] = M[t + j, t]. Rows that are left out hold the identity.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from stls_engine.numerics.compiled import kernel
from stls_engine.numerics.fourier import back_filtered, filtered
from stls_engine.numerics.szego import Gaps, Sensitivity
from stls_engine.spec.arrays import Array

# Accuracy: stands in for an infinite variance, relative to a row's. The factor loses as many
# digits, and each refinement of a solve gains as many.
VAST = 1e7
MOST_REFINEMENTS = 12


class BandedCovariance:
    """Raises `LinAlgError` unless M is positive definite."""

    is_accurate = True

    def __init__(self, autocovariance: Array, kept: Array, gaps: Sequence[Gaps] = ()) -> None:
        self._kept, self._gaps = kept, gaps
        variance = autocovariance[0].real
        band = np.empty((len(kept), len(autocovariance)), autocovariance.dtype)
        band[:] = autocovariance
        band[:, 0] = variance * (1 + 4e-16 * len(autocovariance))  # definite despite rounding
        self._variances = []
        for gap in gaps:
            vast = VAST * variance / np.vdot(gap.taps, gap.taps).real if gap.taps.any() else 1.0
            self._variances.append(np.where(np.isinf(gap.variances), vast, gap.variances))
            _add_gaps(band, gap.taps, gap.times, self._variances[-1])
        _leave_out(band, kept)
        is_complex = band.dtype.kind == "c"
        factorise = lapack.zpbtrf if is_complex else lapack.dpbtrf
        self._solve = lapack.zpbtrs if is_complex else lapack.dpbtrs
        self._solve_lower = lapack.ztbtrs if is_complex else lapack.dtbtrs
        self._factor, failure = factorise(band.T, lower=1, overwrite_ab=1)
        if failure:
            raise np.linalg.LinAlgError("the covariance is not positive definite")

    def solve(self, r: Array) -> tuple[Array, list[Array]]:
        """M⁻¹r, and the most likely errors in each of the gaps."""
        errors = [np.zeros(len(gap.times), r.dtype) for gap in self._gaps]
        for passes_left in reversed(range(MOST_REFINEMENTS)):
            v = self._solve(self._factor, r, lower=1)[0]
            rest, cost = r, 0.0
            for gap, variances, total in zip(self._gaps, self._variances, errors, strict=True):
                pull = back_filtered(v, gap.taps)[gap.times]
                is_free = np.isinf(gap.variances)
                total[:] = np.where(is_free, total, 0) + variances * pull
                if passes_left and is_free.any():
                    # A free sample costs nothing to move, so the next pass starts from there.
                    moves = np.zeros_like(r)
                    moves[gap.times] = is_free * variances * pull
                    rest = rest - filtered(moves, gap.taps) * self._kept
                    cost += np.vdot(pull, moves[gap.times]).real
            if cost <= 1e-12 * abs(np.vdot(r, v)):
                break
            r = rest
        return v, errors

    def whiten(self, rows: Array) -> Array:
        """The factor's inverse times each of these series, which it overwrites."""
        return self._solve_lower(self._factor, rows.T, uplo="L", overwrite_b=1)[0].T

    def log_determinant(self) -> float:
        """Less log κ for each infinite κ."""
        total = 2 * np.log(self._factor[0].real).sum()
        for gap, variances in zip(self._gaps, self._variances, strict=True):
            total -= np.log(variances[np.isinf(gap.variances)]).sum()
        return float(total)

    def sensitivity(self) -> Sensitivity:
        inverse = inverse_band(self._factor.T)
        inverse[:, 0] *= self._kept
        pulls, precisions = [], []
        for gap, variances in zip(self._gaps, self._variances, strict=True):
            products = _gap_products(inverse, gap.taps, gap.times)
            pulls.append(variances @ products)
            precisions.append((products @ gap.taps.conj()).real)
        return Sensitivity(inverse.sum(axis=0), pulls, precisions)


@kernel
def _add_gaps(band: Array, taps: Array, times: Array, variances: Array) -> None:
    for gap in range(len(times)):
        for k in range(min(len(taps), len(band) - times[gap])):
            weight = variances[gap] * np.conj(taps[k])
            for j in range(len(taps) - k):
                band[times[gap] + k, j] += weight * taps[k + j]


@kernel
def _leave_out(band: Array, kept: Array) -> None:
    for t in range(len(band)):
        if not kept[t]:
            for j in range(band.shape[1]):
                band[t, j] = 0
                if j <= t:
                    band[t - j, j] = 0
            band[t, 0] = 1


@kernel
def inverse_band(factor: Array) -> Array:
    """The band of M⁻¹ from that of M's lower Cholesky factor (Takahashi's recursion)."""
    size, width = factor.shape
    inverse = np.zeros_like(factor)
    for t in range(size - 1, -1, -1):
        reach, scale = min(width, size - t), 1 / factor[t, 0].real
        for k in range(1, reach):
            entry = factor[t, k]
            total = inverse[t + k, 0] * entry
            for j in range(1, reach - k):
                inverse[t, k + j] += inverse[t + k, j] * entry
                total += np.conj(inverse[t + k, j]) * factor[t, k + j]
            inverse[t, k] += total
        diagonal = scale
        for k in range(1, reach):
            inverse[t, k] *= -scale
            diagonal -= (np.conj(inverse[t, k]) * factor[t, k]).real
        inverse[t, 0] = diagonal * scale
    return inverse


@kernel
def _gap_products(inverse: Array, taps: Array, times: Array) -> Array:
    """For each gap, M⁻¹ times the filter placed there, in the rows that the filter covers."""
    products = np.zeros((len(times), len(taps)), inverse.dtype)
    for gap in range(len(times)):
        reach = min(len(taps), len(inverse) - times[gap])
        for k in range(reach):
            row = times[gap] + k
            products[gap, k] += inverse[row, 0] * taps[k]
            for j in range(1, reach - k):
                products[gap, k + j] += inverse[row, j] * taps[k]
                products[gap, k] += np.conj(inverse[row, j]) * taps[k + j]
    return products
