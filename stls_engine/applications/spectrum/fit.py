"""Sources in one band, and how well they explain its powers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stls_engine.applications.refinement import hold_at_bounds, inverse_diagonal
from stls_engine.applications.spectrum.area import Area
from stls_engine.applications.spectrum.checks import UNKNOWNS_PER_SOURCE
from stls_engine.applications.spectrum.levels import ROUNDING
from stls_engine.spec.arrays import Array

_MOST_STARTS = 3  # for one source more or fewer; trades speed against local minima
_RIVAL_PEAK = 0.3  # of the best place's score, from which another is tried too; the same


@dataclass(frozen=True, eq=False)
class Band:
    """A received power p is uncertain by noise_std + gain_std·p."""

    area: Area
    excess: Array
    noise_std: Array
    gain_std: float

    def std(self, power: Array) -> Array:
        return self.noise_std + self.gain_std * np.maximum(power, 0)

    def stabilised(self, power: Array) -> Array:
        """∫ dp / std(p): linear in the noise, logarithmic above it, with errors of unit size."""
        ratio = power / self.noise_std
        return np.log1p(self.gain_std * np.maximum(ratio, 0)) / self.gain_std + np.minimum(ratio, 0)

    @cached_property
    def target(self) -> Array:
        return self.stabilised(self.excess)

    @cached_property
    def exact_cost(self) -> float:
        rounding = 10 * ROUNDING * self.excess / self.std(self.excess)
        return float(rounding @ rounding)

    def fit(self, positions: Array, log_powers: Array) -> "BandFit":
        return BandFit(self, positions.clip(*self.area.bounds), log_powers)

    def empty_fit(self) -> "BandFit":
        return self.fit(np.empty((0, 2)), np.empty(0))


class BandFit:
    """The parameters are every x, every y, then every log power, which keeps powers positive."""

    def __init__(self, band: Band, positions: Array, log_powers: Array) -> None:
        self.band, self.positions, self.log_powers = band, positions, log_powers
        self.order = len(log_powers)
        self.freedom = len(band.excess) - UNKNOWNS_PER_SOURCE * self.order
        self.shares = np.exp(np.minimum(band.area.log_gains(positions) + log_powers, 200))
        self.received = self.shares.sum(axis=1)
        self._residual = band.target - band.stabilised(self.received)
        self.cost = float(self._residual @ self._residual)
        self.is_exact = self.cost <= band.exact_cost

    @cached_property
    def _tangents(self) -> Array:
        """The derivatives of the received powers."""
        by_position = self.band.area.log_gain_gradients(self.positions) * self.shares
        return np.hstack([*by_position, self.shares])

    @cached_property
    def jacobian(self) -> Array:
        return self._tangents / self.band.std(self.received)[:, None]

    @property
    def variance(self) -> float:
        """Of one residual. The band's error sizes count as one more, in case none is left."""
        return 0.0 if self.is_exact and self.freedom else (self.cost + 1) / (self.freedom + 1)

    def position_stds(self) -> Array:
        leeway = inverse_diagonal(self.jacobian.T @ self.jacobian).reshape(-1, self.order)[:2]
        return np.minimum(np.sqrt(self.variance * leeway.sum(axis=0)), self.band.area.size)

    def normal_equations(self) -> tuple[Array, Array]:
        H, g = self.jacobian.T @ self.jacobian, self.jacobian.T @ self._residual
        low, high = self.band.area.bounds
        hold_at_bounds(H, g, (self.positions <= low).T.ravel(), (self.positions >= high).T.ravel())
        return H, g

    def moved(self, step: Array) -> "BandFit":
        steps = step.reshape(UNKNOWNS_PER_SOURCE, -1)
        positions = self.band.area.shifted(self.positions, steps[:2].T)
        return self.band.fit(positions, self.log_powers + steps[2].clip(-5, 5))

    def grown(self) -> list["BandFit"]:
        return self.with_new_source() + self._with_split_source()

    def shrunk(self) -> list["BandFit"]:
        fits = [
            self.band.fit(np.delete(self.positions, k, axis=0), np.delete(self.log_powers, k))
            for k in range(self.order)
        ]
        return sorted(fits, key=lambda fit: fit.cost)[:_MOST_STARTS]

    def with_new_source(self) -> list["BandFit"]:
        """At the places that best explain the residual, if the other sources may adjust."""
        band = self.band
        std = band.std(np.maximum(band.excess, self.received))[:, None]
        gains, log_peaks = band.area.scan_gains
        columns, residual = gains / std, (band.excess - self.received) / std[:, 0]
        plain_sizes = np.einsum("ij,ij->j", columns, columns)
        if self.order:
            basis, _ = np.linalg.qr(self._tangents / std)
            columns = columns - basis @ (basis.T @ columns)
        sizes = np.einsum("ij,ij->j", columns, columns) + 1e-9 * plain_sizes
        matches = residual @ columns
        places = _best_peaks(matches / np.sqrt(sizes))
        # No source delivers more than was measured; one that the data deny starts faint.
        ceilings = (np.abs(band.excess)[:, None] + 3 * std) / gains[:, places].clip(1e-200)
        ceilings = ceilings.min(axis=0)
        powers = np.clip((matches / sizes)[places], 1e-3 * ceilings, 0.5 * ceilings)
        return [
            band.fit(np.vstack([self.positions, place]), np.append(self.log_powers, log_power))
            for place, log_power in zip(
                band.area.scan[places], np.log(powers) - log_peaks[places], strict=True
            )
        ]

    def _with_split_source(self) -> list["BandFit"]:
        """The best of: a source halved, with the halves moved apart along one of four lines."""
        angles = np.pi * np.arange(4) / 4
        reach = 0.3 * self.band.area.size / np.sqrt(len(self.received))
        fits = []
        for k in range(self.order):
            log_powers = np.append(self.log_powers, self.log_powers[k])
            log_powers[[k, -1]] -= np.log(2)
            for shift in reach * np.column_stack([np.cos(angles), np.sin(angles)]):
                positions = np.vstack([self.positions, self.positions[k] + shift])
                positions[k] -= shift
                fits.append(self.band.fit(positions, log_powers))
        return sorted(fits, key=lambda fit: fit.cost)[:1]


def _best_peaks(scores: Array) -> Array:
    """The indices of the highest local maxima of a flattened square array."""
    side = int(np.sqrt(len(scores)))
    padded = np.full((side + 2, side + 2), -np.inf)
    padded[1:-1, 1:-1] = scores.reshape(side, side)
    rows = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    around = np.maximum(np.maximum(rows[:, :-2], rows[:, 2:]), rows[:, 1:-1])
    peaks = np.flatnonzero(scores >= around.ravel())
    peaks = peaks[np.argsort(-scores[peaks])[:_MOST_STARTS]]
    return peaks[scores[peaks] >= min(_RIVAL_PEAK * scores.max(), scores.max())]
