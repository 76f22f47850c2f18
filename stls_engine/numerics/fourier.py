"""Convolutions and correlations of series, directly or by FFT, whichever is quicker."""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from scipy import fft
from scipy.linalg import blas

from stls_engine.spec.arrays import Array

BLOCK = 8192  # speed: samples that are worked on at a time
DIRECT_WORK = 200_000  # speed: up to this many products, numpy's own loop is quickest
FEW_LAGS = 40  # speed: up to this many, a pass over the series for each beats the FFT


@dataclass(frozen=True)
class Circle:
    """The discrete Fourier transform of one length, along the last axis."""

    size: int
    is_complex: bool

    @classmethod
    def holding(cls, length: int, *arrays: Array) -> Self:
        """A quick one of at least this length, complex if any of the arrays is."""
        is_complex = any(array.dtype.kind == "c" for array in arrays)
        return cls(fft.next_fast_len(length, real=True), is_complex)

    def forward(self, values: Array) -> Array:
        return (fft.fft if self.is_complex else fft.rfft)(values, self.size)

    def backward(self, spectrum: Array) -> Array:
        return (fft.ifft if self.is_complex else fft.irfft)(spectrum, self.size)

    def times(self, spectrum: Array, values: Array) -> Array:
        """The product with the circulant matrix of these eigenvalues."""
        transformed = self.forward(values)
        transformed *= spectrum
        return self.backward(transformed)

    def power(self, autocovariance: Array) -> Array:
        """The spectrum of a series with this autocovariance at lags 0, 1, 2 and so on."""
        return 2 * self.forward(autocovariance).real - autocovariance[0].real

    def positive_power(self, autocovariance: Array) -> Array:
        """The same, raised where rounding could have taken it to 0."""
        power = self.power(autocovariance)
        return np.maximum(power, 1e-14 * power.max())


def runs_of(marked: Array) -> Array:
    """A row [start, stop) for each stretch of marked times."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def two_sided(autocovariance: Array) -> Array:
    return np.concatenate([autocovariance[:0:-1].conj(), autocovariance])


def convolve(series: Array, taps: Array) -> Array:
    """The full convolution."""
    if len(series) * len(taps) <= DIRECT_WORK:
        return np.convolve(series, taps)
    length = len(series) + len(taps) - 1
    lags = np.flatnonzero(taps)
    total = np.zeros(length, np.result_type(series, taps))
    if len(lags) <= FEW_LAGS:
        add = blas.zaxpy if total.dtype.kind == "c" else blas.daxpy
        series = np.ascontiguousarray(series, total.dtype)
        for start in range(0, len(series), BLOCK):
            for lag in lags.tolist():
                add(series[start : start + BLOCK], total, a=taps[lag], offy=start + lag)
        return total
    circle, step = _blocks(series, taps, len(taps) - 1)
    response = circle.forward(taps)
    for start in range(0, len(series), step):
        part = total[start : start + circle.size]
        part += circle.times(response, series[start : start + step])[: len(part)]
    return total


def _blocks(series: Array, other: Array, reach: int) -> tuple[Circle, int]:
    """A transform that stays in the cache, and how many samples each use of it covers."""
    circle = Circle.holding(min(max(BLOCK, 6 * reach), len(series) + reach), series, other)
    return circle, circle.size - reach


def filtered(series: Array, taps: Array) -> Array:
    """Σ taps[k]·series[t − k]."""
    return convolve(series, taps)[: len(series)]


def back_filtered(series: Array, taps: Array) -> Array:
    """The adjoint of `filtered`: Σ conj(taps[k])·series[t + k]."""
    return convolve(series, taps[::-1].conj())[len(taps) - 1 :]


def smoothed(series: Array, autocovariance: Array) -> Array:
    """The product with the Hermitian Toeplitz matrix whose first column starts so."""
    if len(autocovariance) == 1:
        return autocovariance[0].real * series
    return convolve(series, two_sided(autocovariance))[len(autocovariance) - 1 :][: len(series)]


def autocorrelation(taps: Array) -> Array:
    """Σ taps[j + k]·conj(taps[j]), for k from 0."""
    return back_filtered(taps, taps)


def correlations(series: Array, earlier: Array, lags: Array) -> Array:
    """Σ series[t]·conj(earlier[t − k]) for each lag k."""
    length = len(series)
    if len(lags) <= FEW_LAGS:
        return np.array([np.vdot(earlier[: length - k], series[k:]) for k in lags])
    reach = int(lags.max())
    circle, step = _blocks(series, earlier, reach)
    earlier = np.concatenate([np.zeros(reach), earlier])
    spectra = (
        circle.forward(series[start : start + step])
        * circle.forward(earlier[start : start + circle.size]).conj()
        for start in range(0, length, step)
    )
    return circle.backward(reduce(np.add, spectra))[lags - reach]


def lagged_products(first: Array, second: Array, lags: tuple[Array, Array], within: Array) -> Array:
    """Σ conj(first[t − j])·second[t − k] over the times t `within`, for j and k in `lags`.

    No such time is earlier than the largest lag. A step down a diagonal shifts their runs by one
    sample, so only the first row and column need a pass over the series.
    """
    runs = runs_of(within)
    down, across = (np.arange(side.max() + 1) for side in lags)
    row = correlations(first * within, second, across).conj()
    column = np.conj(row) if first is second else correlations(second * within, first, down)
    ends = runs.T.reshape(-1, 1) - 1
    signs = np.repeat([1.0, -1.0], len(runs))
    left, right = first[ends - down[:-1]].conj().T * signs, second[ends - across[:-1]]
    products = np.empty((len(lags[0]), len(lags[1])), row.dtype)
    places = {int(lag): place for place, lag in enumerate(lags[0])}
    for j in range(len(down)):
        if j:
            row[1:] = row[:-1] + left[j - 1] @ right
            row[0] = column[j]
        if j in places:
            products[places[j]] = row[lags[1]]
    return products
