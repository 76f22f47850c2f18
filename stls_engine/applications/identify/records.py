"""The series as the estimator sees them: centred, scaled, and with guesses in the gaps."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from stls_engine.applications.identify.background import Background
from stls_engine.applications.identify.problem import IdentifyProblem
from stls_engine.spec.arrays import Array


@dataclass(frozen=True, eq=False)
class Records:
    """Series 0 is the output. A term is a series at a lag, and they are ordered so."""

    measured: Array  # a row per series, with NaN
    means: Array
    scales: Array
    ages: Array
    lags: list[Array]
    intercept: bool
    _backgrounds: dict[int, Background] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: IdentifyProblem) -> Self:
        inputs = () if problem.inputs is None else problem.inputs.T
        measured = np.array([problem.output, *inputs])
        means, scales = np.zeros(len(measured), measured.dtype), np.ones(len(measured))
        for number, series in enumerate(measured):
            known = series[~np.isnan(series)]
            if problem.intercept:  # about a sample, so that a constant series becomes exactly 0
                means[number] = known[0] + np.mean(known - known[0])
            spread = np.sqrt(np.mean(np.abs(known - means[number]) ** 2))
            scales[number] = spread or abs(means[number]) or 1.0
            series -= means[number]
            series /= scales[number]
        return cls(measured, means, scales, problem.ages(), problem.lags(), problem.intercept)

    def liveliest(self, length: int) -> Self:
        """The stretch of this length in which the measured output varies most."""
        usable = self.kept & ~np.isnan(self.measured[0])
        output = np.where(usable, self.measured[0], 0)
        sums = map(np.cumsum, (usable, output, np.abs(output) ** 2))
        count, total, squares = (running[length:] - running[:-length] for running in sums)
        variation = squares - np.abs(total) ** 2 / np.maximum(count, 1)
        start = int(np.argmax(np.where(count >= count.max() / 2, variation, -1))) + 1
        measured = self.measured[:, start : start + length].copy()
        measured[np.isnan(measured).all(axis=1)] = 0
        ages = np.minimum(self.ages[start : start + length], np.arange(length))
        return replace(self, measured=measured, ages=ages, _backgrounds={})

    def without_gaps(self) -> Self:
        """With the guesses taken as measured, but for outputs that no lag needs."""
        if not any(map(len, self.gaps)):
            return self
        output = self.filled[0] if self.reaches[0] else self.measured[0]
        return replace(self, measured=np.array([output, *self.filled[1:]]), _backgrounds={})

    def background(self, number: int) -> Background:
        if number not in self._backgrounds:
            self._backgrounds[number] = Background.of(self.measured[number], self.ages)
        return self._backgrounds[number]

    @property
    def length(self) -> int:
        return self.measured.shape[1]

    @property
    def is_complex(self) -> bool:
        return self.measured.dtype.kind == "c"

    @cached_property
    def term_series(self) -> Array:
        return np.repeat(np.arange(len(self.lags)), [len(lags) for lags in self.lags])

    @cached_property
    def term_lags(self) -> Array:
        return np.concatenate(self.lags)

    @cached_property
    def term_units(self) -> Array:
        """What takes a coefficient to the data's units."""
        return self.scales[0] / self.scales[self.term_series]

    @cached_property
    def noise_units(self) -> Array:
        """The same for the standard deviations of the equation, the output and each input."""
        return np.append(self.scales[0], self.scales)

    @cached_property
    def reaches(self) -> list[int]:
        return [int(lags.max(initial=0)) for lags in self.lags]

    @cached_property
    def complete(self) -> Array:
        """Marks the times that have all their lags in their own experiment."""
        return self.ages >= max(self.reaches)

    @cached_property
    def kept(self) -> Array:
        """Marks the times with an equation. A missing output that no lag needs takes its own."""
        return self.complete if self.reaches[0] else self.complete & ~np.isnan(self.measured[0])

    @cached_property
    def equations(self) -> int:
        return int(np.count_nonzero(self.complete & ~np.isnan(self.measured[0])))

    @cached_property
    def gaps(self) -> list[Array]:
        """For each series, the missing times that an equation may need."""
        gaps = [np.flatnonzero(np.isnan(series)) for series in self.measured]
        return gaps if self.reaches[0] else [gaps[0][:0], *gaps[1:]]

    @cached_property
    def filled(self) -> list[Array]:
        return [
            self.background(number).filled if np.isnan(series).any() else series
            for number, series in enumerate(self.measured)
        ]

    def filters(self, x: Array) -> list[Array]:
        """For each series, the taps through which it enters the residual."""
        filters = [np.zeros(reach + 1, x.dtype) for reach in self.reaches]
        filters[0][0], start = 1, 0
        for taps, lags in zip(filters, self.lags, strict=True):
            taps[lags] = -x[start : start + len(lags)]
            start += len(lags)
        return filters

    def lags_among(self, terms: Array) -> list[tuple[int, Array]]:
        """Ascending terms, as the series that have any, each with its lags."""
        series, lags = self.term_series[terms], self.term_lags[terms]
        return [(number, lags[series == number]) for number in dict.fromkeys(series.tolist())]
