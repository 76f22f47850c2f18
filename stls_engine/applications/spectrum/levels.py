"""Each band's power above the noise floor, and how far noise alone moves it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from stls_engine.applications.spectrum.area import Area
from stls_engine.applications.spectrum.checks import UNKNOWNS_PER_SOURCE
from stls_engine.applications.spectrum.problem import SpectrumProblem
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

# A share of a measured power that may be the rounding of single precision.
ROUNDING = 1e-7
_QUIET_CHANCE = 1e-3  # a band that noise explains this often counts towards the floor
_FLOOR_ROUNDS = 4  # a limit
_ENOUGH_SAMPLES = 30  # from which each receiver's noise is estimated on its own


@dataclass(frozen=True, eq=False)
class Levels:
    """Matrices have a row per receiver and a column per band, in multiples of `unit`."""

    excess: Array
    symmetric_excess: Array  # the same for weak signals, but without the skew of their noise
    noise_std: Array
    floor: Array
    freedom: float  # of the noise estimate: 0 if the data show nothing of the noise
    unit: float

    def log_chances(self, area: Area) -> Array:
        """For each band, the log probability that noise looks as much like a source."""
        gains, _ = area.scan_gains
        weights = (self.noise_std.min() / self.noise_std) ** 2
        matches = (gains.T @ (weights * self.symmetric_excess)).clip(0) ** 2
        matches /= gains.T**2 @ weights
        drops = matches.max(axis=0) / self.noise_std.min() ** 2
        return log_chance(drops, self.freedom or math.inf, len(gains))


def log_chance(drop: Array | float, freedom: float, receivers: int) -> Array:
    """The log probability that a source fitted to noise lowers the squared residuals by `drop`.

    They are in units of a noise variance that has `freedom` degrees of freedom. Near any one place,
    the source is three linear unknowns; there are about as many distinct places as receivers, and
    half of them would need a negative power.
    """
    if math.isinf(freedom):
        tail = special.chdtrc(UNKNOWNS_PER_SOURCE, drop)
    else:
        tail = special.fdtrc(UNKNOWNS_PER_SOURCE, freedom, drop / UNKNOWNS_PER_SOURCE)
    return np.log(np.clip(tail * receivers / 2, 1e-300, 1))


def measure(problem: SpectrumProblem, area: Area, monitor: Monitor) -> Levels:
    unit = float(np.abs(problem.psd).max())
    unit = unit if unit > 1e-200 else 1.0
    psd, columns = problem.psd / unit, problem.band_columns()
    means = np.column_stack([psd[:, band].mean(axis=1) for band in columns])
    widths = np.array([len(band) for band in columns])
    steps = np.hstack([np.diff(psd[:, band]) for band in columns]) / np.sqrt(2)

    def levels(floor: Array, quiet_bands: float) -> Levels:
        excess = means - floor[:, None]
        symmetric = _without_skew(means, floor[:, None]) if psd.min() >= 0 else excess
        if problem.noise_std is None:
            std, freedom = _noise(steps, symmetric * np.sqrt(widths), floor, quiet_bands)
        else:
            std, freedom = np.resize(problem.noise_std, len(psd)) / unit, math.inf
        std = np.minimum(std, 1e50)[:, None] * np.sqrt((1 + 1 / quiet_bands) / widths)
        rounding = ROUNDING * np.maximum(floor[:, None], ROUNDING * np.abs(means).max(axis=0))
        return Levels(
            excess, symmetric, np.maximum(std, rounding.clip(1e-30)), floor, freedom, unit
        )

    if problem.noise_floor is not None:
        return levels(np.minimum(np.resize(problem.noise_floor, len(psd)) / unit, 1e50), math.inf)
    if len(columns) == 1:
        return levels(np.zeros(len(psd)), math.inf)
    quiet = _quietest_quarter(means)
    for _ in range(_FLOOR_ROUNDS):
        found = levels(np.average(means[:, quiet], axis=1, weights=widths[quiet]), len(quiet))
        if monitor.stop_reason():
            break
        still_quiet = np.flatnonzero(found.log_chances(area) > math.log(_QUIET_CHANCE))
        if not len(still_quiet) or np.array_equal(still_quiet, quiet):
            break
        quiet = still_quiet
    return found


def _without_skew(means: Array, floor: Array) -> Array:
    """The cube root of an averaged periodogram is nearly Gaussian (Wilson and Hilferty)."""
    if floor.min() < 1e-50:
        return means - floor
    return 3 * floor * (np.cbrt(means / floor) - 1)


def _quietest_quarter(means: Array) -> Array:
    typical = np.abs(means).mean(axis=1, keepdims=True).clip(1e-300)
    return np.sort(np.argsort((means / typical).sum(axis=0))[: math.ceil(means.shape[1] / 4)])


def _noise(steps: Array, excess: Array, floor: Array, quiet_bands: float) -> tuple[Array, float]:
    """The noise in one column at each receiver, and the degrees of freedom of that estimate.

    Two things show it: the steps between neighbouring columns of a band, and bands that lie below
    the floor. The steps understate it where a window correlates neighbours, so the larger counts.
    """
    shape = floor / floor.max() if floor.min() > 0 else np.ones(len(floor))
    if steps.shape[1] >= _ENOUGH_SAMPLES and (own := _clipped_rms(steps)).all():
        shape = own
    from_steps = _clipped_rms((steps / shape[:, None]).reshape(1, -1))[0] if steps.size else 0.0
    below = (excess / shape[:, None])[excess < 0]
    from_below = math.sqrt(np.mean(below**2) / (1 - 1 / max(quiet_bands, 2))) if below.size else 0
    # Successive steps share a column, which costs them a third of their degrees of freedom.
    return shape * max(from_steps, from_below), max(steps.size * 2 / 3, below.size)


def _clipped_rms(values: Array) -> Array:
    """Of each row, without the outliers that strong signals cause."""
    sizes = np.abs(values)
    kept = sizes <= 6 * np.median(sizes, axis=1, keepdims=True)  # four standard deviations
    return np.sqrt((kept * sizes**2).sum(axis=1) / kept.sum(axis=1))
