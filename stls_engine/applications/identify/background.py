"""An autoregression of one series by itself.

It guesses the missing samples, and shows how much of an input can be measurement noise.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from stls_engine.numerics.banded import inverse_band
from stls_engine.numerics.fourier import Circle, autocorrelation, back_filtered, filtered
from stls_engine.spec.arrays import Array

HIGHEST_ORDER = 12
MOST_WINDOWS = 50_000  # speed
WINDOWS_PER_LAG = 15
# White noise cannot exceed the lowest point of the spectrum. This keeps a little signal there.
NOISE_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Background:
    """S is the series' covariance under the autoregression."""

    filled: Array  # with the conditional mean in each gap
    gap_variances: Array
    surprise: Array  # S⁻¹ times the centred series
    precision: Array  # the first column of S⁻¹, away from the ends
    most_noise: float

    @classmethod
    def of(cls, series: Array, ages: Array) -> Self:
        is_missing = np.isnan(series)
        mean = series[~is_missing].mean()
        centred = np.where(is_missing, 0, series - mean)
        taps = _whitening_filter(centred, is_missing, ages)
        rows = ages >= len(taps) - 1

        def surprise() -> Array:
            return back_filtered(rows * filtered(centred, taps), taps)

        variances = np.zeros(0)
        if len(gaps := np.flatnonzero(is_missing)):
            spread = max(np.mean(np.abs(centred[~is_missing]) ** 2), 1e-12)
            factor = _gap_factor(taps, rows, gaps, spread)
            centred[gaps] = -linalg.cho_solve_banded((factor, True), surprise()[gaps])
            variances = np.minimum(inverse_band(np.ascontiguousarray(factor.T))[:, 0].real, spread)
        precision = autocorrelation(taps)
        peak = Circle.holding(512, taps).power(precision).max()
        filled = np.where(is_missing, centred + mean, series) if len(gaps) else series
        return cls(filled, variances, surprise(), precision, NOISE_SHARE / peak)


def _whitening_filter(centred: Array, is_missing: Array, ages: Array) -> Array:
    """Of the order that the BIC prefers, and scaled to innovations of variance 1."""
    times = np.arange(len(centred))
    history = np.minimum(ages, times - np.maximum.accumulate(np.where(is_missing, times, -1)) - 1)
    order = HIGHEST_ORDER
    while order and np.count_nonzero(history >= order) < WINDOWS_PER_LAG * order:
        order -= 1
    ends = np.flatnonzero(history >= order)
    if len(ends) > MOST_WINDOWS:
        ends = np.sort(np.random.default_rng(0).choice(ends, MOST_WINDOWS, replace=False))
    windows = centred[ends[:, None] - np.roll(np.arange(order + 1), -1)]  # lag 0 comes last
    gram = windows.conj().T @ windows / len(ends)
    gram += 1e-12 * max(gram[-1, -1].real, 1) * np.eye(order + 1)
    upper = linalg.cholesky(gram)
    variances = np.cumsum(np.abs(upper[::-1, -1]) ** 2)[::-1]
    best = int(np.argmin(len(ends) * np.log(variances) + np.log(len(ends)) * np.arange(order + 1)))
    weights = linalg.solve_triangular(upper[:best, :best], upper[:best, -1])
    return np.append(1, -weights) / np.sqrt(variances[best])


def _gap_factor(taps: Array, rows: Array, gaps: Array, spread: float) -> Array:
    """The banded Cholesky factor of S⁻¹ among the missing samples."""
    order = len(taps) - 1
    counts = np.append(rows, np.zeros(order))
    padded = np.append(taps, np.zeros(order + 1))
    band = np.zeros((order + 1, len(gaps)), taps.dtype)
    for apart in range(min(order + 1, len(gaps))):
        later = gaps[apart:]
        distance = np.minimum(later - gaps[: len(later)], order + 1)
        for lag in range(order + 1):
            band[apart, : len(later)] += (
                counts[later + lag] * taps[lag].conjugate() * padded[lag + distance]
            )
    # An experiment's first samples have no equation of their own.
    band[0] = band[0].real * (1 + 1e-13) + ~rows[gaps] / spread
    return linalg.cholesky_banded(band, lower=True)
