"""How badly one model explains the series, with derivatives.

The residual r = Σ hₛ∗zₛ − c sums each series through its filter. Its covariance M sums the
equation's noise, and each series' noise through that filter. There are two measures:

- The fit rᴴM⁻¹r, in which every true sample is an unknown of its own.
- The likelihood of the output given the measured inputs, as rᴴM⁻¹r + log det M. Here an input is
  replaced by its expected value given its measurements, and its noise by what is then left of it.
  Only this one can compare kinds of noise, and it stays unbiased when they mix.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from stls_engine.applications.identify.records import Records
from stls_engine.numerics.banded import BandedCovariance
from stls_engine.numerics.fourier import (
    autocorrelation,
    back_filtered,
    convolve,
    correlations,
    filtered,
    smoothed,
    two_sided,
)
from stls_engine.numerics.stationary import SpectralCovariance
from stls_engine.numerics.szego import Gaps, Sensitivity
from stls_engine.spec.arrays import Array

# Speed: a band is factorised if it is this narrow or this little work, and fits in memory.
NARROW_BAND, BAND_WORK, BAND_ENTRIES = 48, 2e7, 1.2e7
EQUATION, OUTPUT, FIRST_INPUT = 0, 1, 2  # places among the variances


@dataclass(frozen=True, eq=False)
class SeriesModel:
    x: Array  # a coefficient per term
    offset: complex
    variances: Array  # of the equation, the output and each input


@dataclass(frozen=True, eq=False)
class Channel:
    """One series in the residual."""

    values: Array
    taps: Array
    noise: Array  # the autocovariance of its errors
    gap_variances: Array


class Misfit:
    """Raises `LinAlgError` where M is singular."""

    def __init__(
        self,
        records: Records,
        model: SeriesModel,
        is_likelihood: bool,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.records, self.model, self.is_likelihood = records, model, is_likelihood
        self.channels = [self._channel(*pair) for pair in enumerate(records.filters(model.x))]
        self._gaps = {
            number: Gaps(channel.taps, records.gaps[number], channel.gap_variances)
            for number, channel in enumerate(self.channels)
            if len(records.gaps[number]) and (is_likelihood or channel.taps.any())
        }
        self.autocovariance = self._autocovariance()
        self.covariance = self._factorised(should_stop)
        self.residual = residual_of(records, model, [channel.values for channel in self.channels])
        self.residual *= records.kept
        self.v, gap_errors = self.covariance.solve(self.residual)
        self._gap_errors = dict(zip(self._gaps, gap_errors, strict=True))
        self.squares = max(float(np.vdot(self.residual, self.v).real) - self._free_share(), 0.0)
        self.value = self.squares + (self.covariance.log_determinant() if is_likelihood else 0)

    def _free_share(self) -> float:
        """What the free gaps add to rᴴv. It would be 0 but for rounding and an unfinished solve."""
        share = 0.0
        for number, gaps in self._gaps.items():
            errors = self._gap_errors[number] * np.isinf(gaps.variances)
            share += np.vdot(errors, self._pulls[number][gaps.times]).real
        return float(share)

    def _channel(self, number: int, taps: Array) -> Channel:
        records, variance = self.records, self.model.variances[OUTPUT + number]
        values, noise, gaps = records.filled[number], np.array([variance]), records.gaps[number]
        gap_variances = np.full(len(gaps), np.inf)
        if self.is_likelihood and (len(gaps) or (number and variance)):
            background = records.background(number)
            guessed = background.gap_variances
            if number == 0:  # a missing output is ruled by its own equation, if it has one
                gap_variances = np.where(records.kept[gaps], np.inf, guessed)
            else:
                shrink = min(variance, background.most_noise)
                gap_variances = (guessed - shrink) ** 2 / guessed + 1e-300
                if variance:
                    values = values - shrink * background.surprise
                    noise = -variance * shrink * background.precision
                    noise[0] += variance
        return Channel(values, taps, noise, gap_variances)

    def _autocovariance(self) -> Array:
        parts = [_through(c.taps, c.noise) for c in self.channels if c.noise[0]]
        width = max([1, *map(len, parts), *(len(gaps.taps) for gaps in self._gaps.values())])
        total = np.zeros(width, self.model.x.dtype)
        total[0] = self.model.variances[EQUATION]
        for part in parts:
            total[: len(part)] += part
        if not 0 < total[0].real < np.inf:
            raise np.linalg.LinAlgError("no noise reaches the residual")
        return total

    def _factorised(self, should_stop: Callable[[], bool]) -> BandedCovariance | SpectralCovariance:
        parts = self.autocovariance, self.records.kept, list(self._gaps.values())
        length, width = self.records.length, len(self.autocovariance)
        # Gaps slow the FFT's solves down, and its log det M is rough for gaps close together.
        work = BAND_WORK * (10 if self._gaps else 1)
        if (width <= NARROW_BAND or length * width**2 <= work) and length * width <= BAND_ENTRIES:
            return BandedCovariance(*parts)
        return SpectralCovariance(*parts, should_stop)

    @cached_property
    def _pulls(self) -> dict[int, Array]:
        """Hᴴv for each series that may be wrong."""
        return {
            number: back_filtered(self.v, channel.taps)
            for number, channel in enumerate(self.channels)
            if channel.noise[0] or number in self._gaps
        }

    @cached_property
    def corrected(self) -> list[Array]:
        """The most likely true series."""
        series = [channel.values for channel in self.channels]
        for number, pull in self._pulls.items():
            series[number] = series[number] - smoothed(pull, self.channels[number].noise)
        for number, errors in self._gap_errors.items():
            series[number][self.records.gaps[number]] -= errors
        return series

    def make_room(self) -> None:
        """Forgets the long series that can be computed again."""
        for name in ("_pulls", "corrected"):
            vars(self).pop(name, None)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return self.covariance.sensitivity()

    def _spread_taps(self, taps: Array, noise: Array) -> Array:
        """Half the gradient of log det M in these taps, through errors of this autocovariance."""
        sums = self._sensitivity.diagonal_sums
        coloured = convolve(taps, two_sided(noise))
        return convolve(two_sided(sums), coloured)[len(sums) + len(noise) - 2 :][: len(taps)]

    def gradient(self, terms: Array) -> Array:
        """In these terms and then the offset; if complex, ∂/∂Re + i·∂/∂Im."""
        halves = []
        for number, lags in self.records.lags_among(terms):
            half, channel = (
                correlations(self.v, self.corrected[number], lags),
                self.channels[number],
            )
            if self.is_likelihood and channel.noise[0]:
                half = half + self._spread_taps(channel.taps, channel.noise)[lags]
            if self.is_likelihood and number in self._gaps:
                half = half + self._sensitivity.gap_pulls[list(self._gaps).index(number)][lags]
            halves.append(half)
        return -2 * np.concatenate([*halves, [self.v.sum()]])

    def _slopes(self, number: int) -> tuple[Array, Array | None]:
        """How a series' errors' autocovariance, and its values, change with its variance."""
        if number == 0:
            return np.ones(1), None
        variance, background = (
            self.model.variances[OUTPUT + number],
            self.records.background(number),
        )
        shrinks = variance <= background.most_noise * (1 + 1e-9)
        slope = -(2 * variance if shrinks else background.most_noise) * background.precision
        slope[0] += 1
        return slope, -background.surprise if shrinks else None

    def variance_slope(self, level: int) -> float:
        """The likelihood's derivative in one of the variances, which must be above 0."""
        if level == EQUATION:
            return float((self._sensitivity.diagonal_sums[0] - np.vdot(self.v, self.v)).real)
        number = level - OUTPUT
        (noise, values), pull = self._slopes(number), self._pulls[number]
        taps = self.channels[number].taps
        slope = complex(np.vdot(taps, self._spread_taps(taps, noise)))
        slope -= complex(np.vdot(pull, smoothed(pull, noise)))
        if values is not None:
            slope += 2 * complex(np.vdot(pull, values))
            if number in self._gaps:
                guessed = self.records.background(number).gap_variances
                precisions = self._sensitivity.gap_precisions[list(self._gaps).index(number)]
                per_gap = precisions - np.abs(pull[self.records.gaps[number]]) ** 2
                slope += per_gap @ (2 * self.model.variances[level] / guessed - 2)
        return float(slope.real)

    def variance_effects(self, level: int) -> tuple[Array, Array | None]:
        """∂M·v and ∂r, per unit of one of the variances."""
        if level == EQUATION:
            return self.v, None
        number = level - OUTPUT
        (noise, values), taps = self._slopes(number), self.channels[number].taps
        moved = filtered(smoothed(self._pulls[number], noise), taps)
        return moved, None if values is None else filtered(values, taps)


def residual_of(records: Records, model: SeriesModel, series: Iterable[Array]) -> Array:
    """At every time, whether it has an equation or not."""
    return reduce(np.add, map(filtered, series, records.filters(model.x))) - model.offset


def _through(taps: Array, noise: Array) -> Array:
    """The autocovariance of noise after a filter."""
    own = autocorrelation(taps)
    if len(noise) == 1:
        return noise[0] * own
    return convolve(two_sided(own), two_sided(noise))[len(own) + len(noise) - 2 :]
