"""The covariance of the measured columns, estimated well even with fewer rows than columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stls_engine.spec.arrays import Array

# Accuracy: a factor's eigenvalue lies this far above the Marchenko–Pastur edge of the rest.
EDGE = 1.25
USUAL_CORRELATION = 0.3  # Accuracy: of two columns, if they have one
ODDS_INSIDE = 0.3  # Accuracy: that two columns of the support have one
LEAST_UNIQUENESS = 1e-6  # Accuracy: of a column's variance


@dataclass(frozen=True, eq=False)
class ColumnCovariance:
    """Σ = S(V·diag(values)·Vᵀ + rest·(I − VVᵀ))S, with S = diag(scale)."""

    scale: Array
    V: Array
    values: Array
    rest: float
    # How much of the sample's spread of eigenvalues it keeps, and so of the sample's noise.
    fidelity: float

    def times(self, rows: Array) -> Array:
        return self._power(rows * self.scale, 1) * self.scale

    def solve(self, rows: Array) -> Array:
        return self._power(rows / self.scale, -1) / self.scale

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self._power(rng.standard_normal((count, len(self.scale))), 0.5) * self.scale

    @cached_property
    def conditional_variances(self) -> Array:
        """Of each column, given the others."""
        gains = 1 / self.values - 1 / self.rest
        return self.scale**2 / (1 / self.rest + np.einsum("jk,jk,k->j", self.V, self.V, gains))

    def _power(self, rows: Array, power: float) -> Array:
        """Overwrites `rows`."""
        along = rows @ self.V
        along *= self.values**power - self.rest**power
        rows *= self.rest**power
        rows += along @ self.V.T
        return rows


def principal_axes(Z: Array, freedom: int) -> tuple[Array, Array]:
    """The eigenvalues of ZᵀZ/freedom that are not rounding, largest first, and their vectors."""
    is_wide = len(Z) < Z.shape[1]
    values, vectors = np.linalg.eigh(Z @ Z.T if is_wide else Z.T @ Z)
    order = np.flatnonzero(values > 1e-12 * values[-1])[::-1]
    values, vectors = values[order], vectors[:, order]
    return values / freedom, Z.T @ (vectors / np.sqrt(values)) if is_wide else vectors


def uniquenesses(Z: Array, freedom: int) -> tuple[Array, int]:
    """Each column's variance apart from the factors that many share, and their number."""
    (values, V), n, count = principal_axes(Z, freedom), Z.shape[1], 0
    while count < min(len(values) - 1, n // 3, freedom // 3):
        level = values[count:].sum() / ((freedom - count) * (n - count))
        if values[count] <= EDGE * level * (freedom**0.5 + n**0.5) ** 2:
            break
        count += 1
    total = np.einsum("ij,ij->j", Z, Z) / freedom
    own = (
        (total - V[:, :count] ** 2 @ values[:count]) * freedom * n / (freedom - count) / (n - count)
    )
    return np.maximum(own, LEAST_UNIQUENESS * np.maximum(total, LEAST_UNIQUENESS)), count


def estimate_covariance(Z: Array, freedom: int, noise_var: Array) -> ColumnCovariance:
    """Scales the columns to unit uniqueness, then shrinks the eigenvalues."""
    own, factors = uniquenesses(Z, freedom)
    if (noisy := noise_var > 0).sum() > 3:
        # Columns often share their ratio of signal to noise, and pooling it steadies the
        # correction. This is the James–Stein estimator on its logarithm, whose variance is known.
        ratios, spread = np.log(own[noisy] / noise_var[noisy]), 2 / (freedom - factors)
        kept = max(1 - spread / max(ratios.var(ddof=1), 1e-300), 0.0)
        own[noisy] *= np.exp((1 - kept) * (ratios.mean() - ratios + spread / 2))
    values, V = principal_axes(Z / np.sqrt(own), freedom)
    shrunk, rest = _shrunk(values, len(own), freedom, factors)
    missed = np.ones(len(own) - len(values))
    spreads = (
        np.r_[shrunk[factors:], rest * missed].std(),
        np.r_[values[factors:], 0 * missed].std(),
    )
    fidelity = min(spreads[0] / spreads[1], 1.0) if spreads[1] > 1e-9 else 1.0
    return ColumnCovariance(np.sqrt(own), V, shrunk, rest, fidelity)


def _shrunk(values: Array, n: int, freedom: int, factors: int) -> tuple[Array, float]:
    """The variances along the sample's eigenvectors, and along the directions that it missed.

    By the quadratic-inverse shrinkage of Ledoit and Wolf (2022).
    """
    is_singular = len(values) < min(n, freedom)  # columns or rows depend on one another
    ratio, inverse = n / freedom, 1 / values
    if is_singular and n <= freedom:
        ratio = len(values) / freedom
    width = min(ratio, 1 / ratio) ** 0.7 / n**0.35
    apart = inverse[:, None] - inverse
    weights = inverse[:, None] / (apart**2 + (width * inverse[:, None]) ** 2)
    shift, density = (
        (weights * apart).mean(axis=0),
        width * (weights * inverse[:, None]).mean(axis=0),
    )
    square = shift**2 + density**2
    if ratio <= 1:
        shrunk = values / ((1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * shift + ratio**2 * square)
        rest = LEAST_UNIQUENESS * shrunk.min() if is_singular else shrunk.min()
    else:
        shrunk = values / square
        rest = min(1 / ((ratio - 1) * inverse.mean()), shrunk.min())
    # A bulk that is spread no more than sampling explains should come out flat, and the kernel
    # leaves ripples. So its spread is held to that of the linear shrinkage (Ledoit and Wolf, 2004).
    rank, bulk = len(values) if is_singular and n <= freedom else n, slice(factors, None)
    level = values[bulk].sum() / (rank - factors)
    seen = (values[bulk] ** 2).sum() / (rank - factors) / level**2 - 1
    true = max(seen - (rank - factors) / (freedom - factors), 0.0)
    every = np.r_[shrunk[bulk], np.full(rank - len(values), rest)]
    flattened = min(
        1.0, 1.2 * true / np.sqrt(max(seen, 1e-12)) / max(every.std() / every.mean(), 1e-12)
    )
    shrunk, rest = shrunk**flattened, rest**flattened
    shrunk[:factors] = values[:factors]  # The formula needs neighbours, which factors lack.
    # Calibration uses the inverse, so that must be right on average: tr(Σ⁻¹·ZᵀZ) = n·freedom.
    gain = (values / shrunk)[factors:].sum() * freedom / (freedom - factors) / (rank - factors)
    shrunk[factors:] *= gain
    return shrunk, float(rest * gain)


def unit_rows(columns: Array, n: int) -> Array:
    rows = np.zeros((len(columns), n))
    rows[np.arange(len(columns)), columns] = 1
    return rows


def local_correction(
    covariance: ColumnCovariance, Z: Array, support: Array, margin: float
) -> tuple[Array, Array]:
    """Some columns, and what to add to their block of Σ.

    Shrinking eigenvalues erases a few strong correlations among many weak ones. Those that touch
    the support bias its effects, so each is put back by the probability that it is real, less
    `margin` standard errors.
    """
    m, n = Z.shape
    block = np.unique(np.r_[support, support - 1, support + 1].clip(0, n - 1))
    lost = Z[:, block].T @ Z[:, block] / m - covariance.times(unit_rows(block, n))[:, block]
    own = np.sqrt(covariance.conditional_variances)
    squared_t = m * (lost / np.outer(own[block], own[block])) ** 2
    # A real correlation is normal a priori.
    gain = m * USUAL_CORRELATION**2
    kept = gain / (1 + gain)
    odds = np.exp(np.minimum(kept * squared_t / 2, 50)) / np.sqrt(1 + gain)
    is_inside = np.isin(block, support)
    odds *= np.where(np.outer(is_inside, is_inside), ODDS_INSIDE, 1 / n)
    shares = kept * odds / (1 + odds)
    # So may neighbours in the table, such as lags. All such pairs together show how far they do.
    V, scale = covariance.V, covariance.scale
    modelled = (
        np.einsum("jk,jk,k->j", V[1:], V[:-1], covariance.values - covariance.rest)
        * scale[1:]
        * scale[:-1]
    )
    beside = (np.einsum("ij,ij->j", Z[:, 1:], Z[:, :-1]) / m - modelled) / (own[1:] * own[:-1])
    if n > 1:
        is_beside = abs(block[:, None] - block) == 1
        shares[is_beside] = np.maximum(shares[is_beside], 1 - 1 / max(m * np.mean(beside**2), 1))
    np.fill_diagonal(shares, 0)
    shares *= np.maximum(1 - margin / np.sqrt(squared_t + 1e-300), 0)
    return block, shares * lost
