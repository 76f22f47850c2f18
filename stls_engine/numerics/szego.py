"""log det M for the covariance of a long stationary series with gaps, from its spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stls_engine.numerics.fourier import Circle, runs_of
from stls_engine.spec.arrays import Array

FREQUENCIES_PER_LAG = 32  # accuracy: of the integrals over the spectrum


@dataclass(frozen=True, eq=False)
class Gaps:
    """Errors at single times, which reach the rows from there on through a filter."""

    taps: Array
    times: Array
    variances: Array  # infinite for a sample that may take any value


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """What the derivatives of log det M need of Z = M⁻¹."""

    diagonal_sums: Array  # Σ Z[t + j, t] for j from 0
    gap_pulls: list[Array]  # for each `Gaps`: Σ κ·Z·h over its gaps, by lag
    gap_precisions: list[Array]  # for each `Gaps`: hᴴZh at each gap


class SzegoLimit:
    """Szegő's strong limit, with each gap taken as far from the others.

    The logarithm of each infinite κ is left out.
    """

    def __init__(self, autocovariance: Array, kept: Array, gaps: Sequence[Gaps]) -> None:
        self._gaps, self._width = gaps, len(autocovariance)
        longest = max([self._width, 32, *(len(gap.taps) for gap in gaps)])
        self._circle = circle = Circle.holding(FREQUENCIES_PER_LAG * longest, autocovariance)
        self._power = circle.positive_power(autocovariance)
        self._responses = [circle.forward(gap.taps) for gap in gaps]
        self.gap_precisions = [
            float(circle.backward(np.abs(H) ** 2 / self._power)[0].real) for H in self._responses
        ]
        self._rows = np.count_nonzero(kept)
        self._cepstrum = circle.backward(np.log(self._power))
        # The term of cepstral lag k counts once for each row with no partner k rows earlier.
        lags = np.minimum(np.arange(circle.size), np.arange(circle.size, 0, -1))
        starts, stops = runs_of(kept).T
        breaks = np.sort(starts[1:] - stops[:-1])
        shorter = np.searchsorted(breaks, lags)
        lone = lags * (1 + len(breaks) - shorter) + np.append(0, np.cumsum(breaks))[shorter]
        self._lone_rows = self._rows * -np.expm1(-lone / self._rows) if len(breaks) else lone
        self._lone_rows = np.minimum(self._lone_rows, self._rows)

    def log_determinant(self) -> float:
        total = self._rows * self._cepstrum[0].real
        total += self._lone_rows @ np.abs(self._cepstrum) ** 2 / 2
        for gap, precision in zip(self._gaps, self.gap_precisions, strict=True):
            finite = gap.variances[np.isfinite(gap.variances)]
            total += np.log(precision + 1 / gap.variances).sum() + np.log(finite).sum()
        return float(total)

    def sensitivity(self) -> Sensitivity:
        circle, power = self._circle, self._power
        per_log_power = self._rows + circle.forward(self._lone_rows * self._cepstrum).real
        pulls, precisions = [], []
        for gap, H, own in zip(self._gaps, self._responses, self.gap_precisions, strict=True):
            weight = np.sum(1 / (own + 1 / gap.variances))
            per_log_power -= weight * np.abs(H) ** 2 / power
            pulls.append(weight * circle.backward(H / power)[: len(gap.taps)])
            precisions.append(own / (1 + own * gap.variances))
        sums = circle.backward(per_log_power / power)[: self._width]
        return Sensitivity(sums, pulls, precisions)
