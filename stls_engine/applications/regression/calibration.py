"""Regression calibration: each row's true values are replaced by their best linear guess.

If Z = X + noise, with covariances Σ and D, that is X̂ = Z − ZΣ⁻¹D. What remains, X − X̂, is
uncorrelated with X̂, so a plain regression on X̂ finds the true effects (Carroll, Ruppert, Stefanski
and Crainiceanu, Measurement Error in Nonlinear Models, chapter 4). A missing cell is one whose
noise is infinite.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stls_engine.applications.regression.covariance import (
    ColumnCovariance,
    estimate_covariance,
    local_correction,
    unit_rows,
)
from stls_engine.applications.regression.table import StandardTable, observed_mean
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

# Accuracy: the least share of the variance in any direction that counts as signal.
LEAST_RELIABILITY = 0.02
MOST_LOST = 0.7  # Accuracy: of the signal's variance in any direction, to the local correction
EM_ROUNDS = 8  # Speed: each leaves about the missing share of the error before it
EM_WORK = 2e8  # Speed: rows are sampled so that one product with Σ costs no more
MOST_STEPS = 40  # Speed: of conjugate gradients
BLOCK = 500_000  # Limit: entries that are guessed at a time


@dataclass(frozen=True, eq=False)
class Calibration:
    measured: Array
    Z: Array  # complete, and as if all rows had the mean noise
    covariance: ColumnCovariance | None  # None if nothing is noisy or missing
    stated_var: Array  # the mean noise, by column
    is_uneven: bool = False  # whether the noise differs between rows
    share: float = 1.0  # of that noise which the data allow
    support: Array | None = None  # of a first fit, around which Σ is refined
    margin: float = 0.0  # see `local_correction`

    @cached_property
    def noise_var(self) -> Array:
        """D: as stated, but no more than the other columns leave unexplained."""
        if self.covariance is None:
            return self.stated_var
        most = (1 - LEAST_RELIABILITY) * self.covariance.conditional_variances
        return np.minimum(self.share * self.stated_var, most)

    @cached_property
    def _consistent(self) -> ColumnCovariance:
        """Σ, raised wherever sampling has left it below D."""
        found = self.covariance
        assert found is not None
        least = self.noise_var / found.scale**2 / (1 - LEAST_RELIABILITY)
        values = np.maximum(found.values, np.einsum("j,jk,jk->k", least, found.V, found.V))
        found = replace(found, values=values, rest=max(found.rest, least.mean()))
        if not self.is_uneven:
            return found
        # A nearly exact row needs Σ − D definite. Power iteration finds its worst direction.
        roots, vector = np.sqrt(self.noise_var), np.cos(np.arange(len(least)))
        for _ in range(50):
            vector = roots * found.solve(roots * vector / (np.linalg.norm(vector) or 1))
        gain = max(1.0, np.linalg.norm(vector) / (1 - 2 * LEAST_RELIABILITY))
        return replace(found, values=gain * found.values, rest=gain * found.rest)

    @cached_property
    def _refinement(self) -> tuple[Array, Array]:
        """U and C, such that Σ⁻¹ loses UᵀCU to the local correction (Woodbury's identity)."""
        assert self.covariance is not None
        assert self.support is not None
        block, lost = local_correction(self.covariance, self.Z, self.support, self.margin)
        U = self._consistent.solve(unit_rows(block, self.Z.shape[1]))
        signal = np.linalg.inv(U[:, block]) - np.diag(self.noise_var[block])
        values, vectors = np.linalg.eigh(signal)
        roots = np.sqrt(values.clip(1e-12))
        changes, axes = np.linalg.eigh((vectors / roots).T @ lost @ (vectors / roots))
        axes = (vectors * roots) @ axes
        lost = (axes * changes.clip(-MOST_LOST, 1 / (1 - MOST_LOST))) @ axes.T
        return U, np.linalg.solve(np.eye(len(block)) + lost @ U[:, block], lost)

    def _solve(self, rows: Array) -> Array:
        solved = self._consistent.solve(rows)
        # Uneven rows were brought to the mean noise through the unrefined Σ, and must return by it.
        if self.support is not None and len(self.support) and not self.is_uneven:
            U, C = self._refinement
            solved -= (rows @ U.T) @ C @ U
        return solved

    def with_share(self, share: float) -> Self:
        return replace(self, share=share)

    @cached_property
    def X(self) -> Array:
        if not self.noise_var.any():
            return self.Z
        X = self._solve(self.Z)
        X *= -self.noise_var
        X += self.Z
        return X

    @property
    def is_complete_and_even(self) -> bool:
        return self.Z is self.measured

    def mixtures(self, chosen: Array) -> Array:
        """W, such that ZW holds these columns of X̂."""
        units = unit_rows(chosen, self.Z.shape[1])
        return (units - self.attenuation(units)).T

    def attenuation(self, beta: Array) -> Array:
        """Σ⁻¹Dβ, so that X̂β = Z(β − Σ⁻¹Dβ)."""
        return self._solve(self.noise_var * beta) if self.noise_var.any() else 0 * beta

    def correction(self, beta: Array) -> Array:
        """What calibration takes from each row's Zβ."""
        (used,) = beta.nonzero()
        return np.nan_to_num(self.measured[:, used] - self.X[:, used]) @ beta[used]

    def hidden_variances(self, table: StandardTable, beta: Array) -> Array:
        """The variance of (X − X̂)β in each row, or in all if they are alike."""
        if self.covariance is None:
            return np.zeros(1)
        D = self.noise_var
        usual = max(float(beta @ (D * (beta - self.attenuation(beta)))), 0.0)
        # Rows differ from the usual by what each cell hides, taking the cells one at a time.
        (used,) = beta.nonzero()
        own = self._consistent.conditional_variances[used] - D[used]
        noise = table.Z_var[:, used] * np.nan_to_num(D / self.stated_var)[used]
        cells = np.where(np.isnan(table.Z[:, used]), own, own * noise / (own + noise))
        rows, alike = cells @ beta[used] ** 2, own * D[used] / (own + D[used]) @ beta[used] ** 2
        rows *= usual / alike if alike else 1.0
        return rows if np.ptp(rows) > 1e-12 else rows[:1]

    def for_single_rows(self, table: StandardTable, b: Array) -> Array:
        """Turns a predictor for the means of replicates into one for a single row."""
        if self.covariance is None or table.Z is table.rows:
            return b
        more = np.maximum(table.row_var - self.stated_var, 0)
        return _weights(self._consistent, self._consistent.times(b[None]), more[None])[0]


def calibrate(table: StandardTable, rng: np.random.Generator, monitor: Monitor) -> Calibration:
    """With as much of the stated noise as the typical noisy column has room for."""
    Z, noise_var = table.Z, observed_mean(table.Z_var, table.Z)
    if np.isnan(Z).any():
        covariance = _covariance_with_gaps(table, noise_var, rng, monitor)
    elif noise_var.any():
        covariance = estimate_covariance(Z, len(Z) - table.intercept, noise_var)
    else:
        return Calibration(Z, Z, None, noise_var)
    noisy = noise_var > 0
    room = covariance.conditional_variances[noisy] / noise_var[noisy]
    share = min(1.0, float(np.median(room))) if noisy.any() else 1.0
    return completed(
        Calibration(Z, Z, covariance, noise_var, len(table.Z_var) > 1, share), table, monitor
    )


def completed(calibration: Calibration, table: StandardTable, monitor: Monitor) -> Calibration:
    """With its gaps filled, and its rows brought to the mean noise."""
    if not calibration.is_uneven and not np.isnan(table.Z).any():
        return calibration
    stated = calibration.stated_var
    more = (table.Z_var - stated) * np.nan_to_num(calibration.noise_var / stated)
    return replace(calibration, Z=best_guesses(calibration._consistent, table.Z, more, monitor))


def _covariance_with_gaps(
    table: StandardTable, noise_var: Array, rng: np.random.Generator, monitor: Monitor
) -> ColumnCovariance:
    """By stochastic EM: draws the missing cells from the covariance so far, and estimates again."""
    m, n = table.Z.shape
    Z = table.Z[:: max(1, min(int(m * n * min(m, n) / EM_WORK), m // (50 * n)))]
    is_missing, freedom = np.isnan(Z), len(Z) - table.intercept
    # Means would pass for cells without noise. A first guess from them is still the better start.
    covariance = estimate_covariance(np.nan_to_num(Z), freedom, noise_var)
    for _ in range(EM_ROUNDS if Z.size * min(Z.shape) < 5 * EM_WORK else 2):
        if monitor.stop_reason():
            break
        drawn = covariance.draw(rng, len(Z))
        drawn += best_guesses(covariance, Z - drawn, np.zeros((1, n)), monitor)
        covariance = estimate_covariance(np.where(is_missing, drawn, Z), freedom, noise_var)
    return covariance


def best_guesses(covariance: ColumnCovariance, Z: Array, more: Array, monitor: Monitor) -> Array:
    """Of rows with covariance Σ, from these rows, which have gaps and `more` noise variance."""
    guesses, more = np.nan_to_num(Z), np.broadcast_to(more, Z.shape)
    rows = np.flatnonzero(np.isnan(Z).any(axis=1) | more.any(axis=1))
    for block in np.array_split(rows, 1 + len(rows) * Z.shape[1] // BLOCK):
        if len(block) and not monitor.stop_reason():
            w = _weights(covariance, Z[block], more[block])
            seen = guesses[block] - more[block] * w
            guesses[block] = np.where(np.isnan(Z[block]), covariance.times(w), seen)
    return guesses


def _weights(covariance: ColumnCovariance, Z: Array, more: Array) -> Array:
    """Solves (Σ + diag(more))w = z on each row's observed cells, by conjugate gradients."""

    def dots(P: Array, Q: Array) -> Array:
        return np.einsum("ij,ij->i", P, Q)[:, None]

    is_seen, r, w = ~np.isnan(Z), np.nan_to_num(Z), np.zeros(Z.shape)
    direction = covariance.solve(r) * is_seen
    size = dots(r, direction)
    for _ in range(MOST_STEPS):
        product = (covariance.times(direction) + more * direction) * is_seen
        curvature = dots(direction, product)
        step = np.where(curvature > 0, size / curvature, 0.0)
        w += step * direction
        r -= step * product
        z = covariance.solve(r) * is_seen
        size, previous = dots(r, z), size
        # The size is the squared error in units of the guess's own standard deviation.
        if size.mean() < 1e-4:
            break
        direction = z + np.where(previous > 0, size / previous, 0.0) * direction
    return w
