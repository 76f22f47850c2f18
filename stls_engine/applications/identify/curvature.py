"""The Gauss–Newton matrix of a misfit: half its curvature, and never indefinite."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg

from stls_engine.applications.identify.misfit import Misfit
from stls_engine.numerics.banded import BandedCovariance
from stls_engine.numerics.fourier import Circle, correlations, lagged_products, smoothed
from stls_engine.spec.arrays import Array

# Speed: within these, the lagged series are written out as columns.
MOST_ENTRIES, MOST_WORK = 4e6, 1e8


def gauss_newton(misfit: Misfit, terms: Array, shares: Array | None = None) -> Array:
    """Hermitian, over the terms, the offset and the logarithms of the noise's free factors.

    Each row of `shares` holds the variances that one factor multiplies.
    """
    records = misfit.records
    rows: list[Any] = [np.ones(records.length, misfit.v.dtype)]
    own_parts = []
    for variances in () if shares is None else shares:
        levels = np.flatnonzero(variances).tolist()
        effects = [(variances[level], *misfit.variance_effects(level)) for level in levels]
        spread = sum(variance / 2 * moved for variance, moved, _ in effects)
        shifts = [variance * shift for variance, _, shift in effects if shift is not None]
        rows.append(spread - sum(shifts) if shifts else spread)
        own_parts.append(spread if shifts else None)
    size = len(terms) + len(rows)
    factors = np.arange(len(terms) + 1, size)
    own = factors.copy()
    for factor, spread in enumerate(own_parts):
        if spread is not None:
            own[factor] = len(terms) + len(rows)
            rows.append(spread)
    extras = [row * records.kept for row in rows]
    del rows, own_parts
    count = len(terms) + len(extras)
    entries = count * records.length
    covariance = misfit.covariance
    is_small = entries <= MOST_ENTRIES and entries * count <= MOST_WORK
    if is_small and isinstance(covariance, BandedCovariance):
        white = covariance.whiten(_columns(misfit, terms, extras))
        gram = white.conj() @ white.T
    else:
        gram = _from_correlations(misfit, terms, extras)
    # A variance's information is half ‖∂M·v‖² in M's metric; the other quarter is added here.
    gram[np.ix_(factors, factors)] += gram[np.ix_(own, own)]
    return gram[:size, :size]


def _columns(misfit: Misfit, terms: Array, extras: list[Array]) -> Array:
    records = misfit.records
    columns = np.zeros((len(terms) + len(extras), records.length), misfit.v.dtype)
    pairs = zip(records.term_series[terms].tolist(), records.term_lags[terms].tolist(), strict=True)
    for column, (number, lag) in zip(columns, pairs, strict=False):
        column[lag:] = misfit.corrected[number][: records.length - lag]
    columns[len(terms) :] = extras
    columns *= records.kept
    return columns


def stationary_whitener(misfit: Misfit) -> tuple[Callable[[Array], Array], float]:
    """M^(−1/2) for a series without ends or gaps, and its gain for a constant."""
    autocovariance = misfit.autocovariance
    if not autocovariance[1:].any():
        scale = autocovariance[0].real ** -0.5
        return lambda series: scale * series, scale
    circle = Circle.holding(max(16 * len(autocovariance), 4096), autocovariance)
    taps = circle.backward(circle.positive_power(autocovariance) ** -0.5)[: circle.size // 2]
    tail = np.cumsum(np.abs(taps[::-1]) ** 2)[::-1]
    taps = taps[: np.count_nonzero(tail > 1e-6 * autocovariance[0].real ** -1)]
    return lambda series: smoothed(series, taps), 2 * taps.real.sum() - taps[0].real


def _from_correlations(misfit: Misfit, terms: Array, extras: list[Array]) -> Array:
    """Whitens each series once, as if it had no ends and no gaps."""
    records = misfit.records
    whiten, constant_gain = stationary_whitener(misfit)
    groups = [(whiten(misfit.corrected[n]), lags) for n, lags in records.lags_among(terms)]
    extras[0] *= constant_gain
    for extra in extras[1:]:
        np.multiply(whiten(extra), records.kept, out=extra)
    share = records.equations / np.count_nonzero(records.complete)
    gram = np.zeros((len(terms) + len(extras),) * 2, misfit.v.dtype)
    edges = np.cumsum([0, *(len(lags) for _, lags in groups)])
    for i, (first, down) in enumerate(groups):
        rows = gram[edges[i] : edges[i + 1]]
        for j, (second, across) in enumerate(groups[i:], i):
            products = lagged_products(first, second, (down, across), records.complete)
            rows[:, edges[j] : edges[j + 1]] = share * products
        for j, extra in enumerate(extras, len(terms)):
            rows[:, j] = correlations(extra, first, down)
    gram[len(terms) :, len(terms) :] = [[np.vdot(p, q) for q in extras] for p in extras]
    if share < 1:  # The two kinds of block then count different rows, and must not contradict.
        gram[: len(terms), len(terms) :] *= 0.9
    return np.triu(gram) + np.triu(gram, 1).conj().T


def definite_factor(matrix: Array, ridge: float = 1e-13) -> tuple[Array, Array]:
    """The lower Cholesky factor of the matrix scaled to a unit diagonal, and those scales.

    It adds the least ridge, from this one up, that makes the matrix definite.
    """
    sizes = np.sqrt(np.abs(np.nan_to_num(matrix.diagonal())))
    sizes[sizes == 0] = 1
    scaled = np.clip(np.nan_to_num((matrix / sizes / sizes[:, None]).copy().view(float)), -1, 1)
    scaled = scaled.view(matrix.dtype)
    while True:
        try:
            return np.linalg.cholesky(scaled + ridge * np.eye(len(scaled))), sizes
        except np.linalg.LinAlgError:
            ridge *= 100


def solve_definite(matrix: Array, B: Array, ridge: float = 1e-13) -> Array:
    lower, sizes = definite_factor(matrix, ridge)
    sizes = sizes.reshape(-1, *[1] * (B.ndim - 1))
    return linalg.cho_solve((lower, True), B / sizes, check_finite=False) / sizes


def with_secants(curvature: Array, secants: list[tuple[Array, Array]]) -> Array:
    """BFGS with Powell's damping, for pairs of a step and the gradient's change along it."""
    for step, change in secants:
        image = curvature @ step
        modelled, seen = np.vdot(step, image).real, np.vdot(step, change).real
        if not modelled > 0:
            continue
        if seen < 0.2 * modelled:
            weight = 0.8 * modelled / (modelled - seen)
            change, seen = weight * change + (1 - weight) * image, 0.2 * modelled
        curvature = curvature + np.outer(change, change.conj() / seen)
        curvature -= np.outer(image, image.conj() / modelled)
    return curvature
