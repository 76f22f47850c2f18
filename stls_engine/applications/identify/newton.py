"""Minimises a misfit over some terms, the offset and the noise's free factors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stls_engine.applications.identify.curvature import gauss_newton, solve_definite, with_secants
from stls_engine.applications.identify.misfit import FIRST_INPUT, OUTPUT, Misfit, SeriesModel
from stls_engine.applications.identify.records import Records
from stls_engine.monitor import Monitor, StoppedError
from stls_engine.spec.arrays import Array

# Accuracy: the least variance, relative to a series'. A gap's own must not swamp it in M.
LEAST_VARIANCE, LEAST_BESIDE_GAPS = 1e-20, 1e-11
# Accuracy: with an exact output a fit can run away. A scaled term this large is on its way.
RUNAWAY = 1e15
LONG_SERIES = 20_000  # speed: above this, secants update the curvature for a few steps


def measure(
    records: Records, model: SeriesModel, is_likelihood: bool, monitor: Monitor
) -> Misfit | None:
    """None where the model has no finite misfit."""
    check_monitor(monitor)
    if not np.abs(model.x).max() < RUNAWAY**2:  # further on, its squares overflow
        return None
    try:
        misfit = Misfit(records, model, is_likelihood, lambda: monitor.stop_reason() is not None)
    except np.linalg.LinAlgError:
        return None
    check_monitor(monitor)  # its solve may have been cut short
    return misfit if np.isfinite(misfit.value) else None


def check_monitor(monitor: Monitor) -> None:
    if reason := monitor.stop_reason():
        raise StoppedError(reason)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """As real numbers: the terms and the offset, and then the logarithm of each noise factor.

    The variances are `fixed` plus each factor times its row of `directions`.
    """

    records: Records
    terms: Array
    fixed: Array
    directions: Array
    is_likelihood: bool

    @cached_property
    def parts(self) -> int:
        return 2 if self.records.is_complex else 1

    @cached_property
    def linear(self) -> int:
        """How many come before the noise factors."""
        return self.parts * (len(self.terms) + self.records.intercept)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        records = self.records
        least = LEAST_BESIDE_GAPS if any(map(len, records.gaps)) else LEAST_VARIANCE
        low, high = np.full((2, self.linear + len(self.directions)), [[-np.inf], [np.inf]])
        low[self.linear :], high[self.linear :] = np.log(least), 10.0
        for place, row in enumerate(self.directions, self.linear):
            if np.count_nonzero(row) == 1 and (level := int(row.argmax())) >= FIRST_INPUT:
                high[place] = np.log(records.background(level - OUTPUT).most_noise)
        return np.minimum(low, high), high

    def pack(self, model: SeriesModel) -> Array:
        linear = np.append(model.x[self.terms], model.offset).view(float)[: self.linear]
        factors = self.directions @ model.variances / (self.directions**2).sum(axis=1)
        return np.clip(np.append(linear, np.log(factors + 1e-300)), *self.bounds)

    def unpack(self, point: Array) -> SeriesModel:
        linear = point[: self.linear].view(self.records.measured.dtype)
        x = np.zeros(len(self.records.term_lags), linear.dtype)
        x[self.terms] = linear[: len(self.terms)]
        variances = self.fixed + np.exp(point[self.linear :]) @ self.directions
        return SeriesModel(x, linear[-1] if self.records.intercept else 0.0, variances)

    def measure(self, point: Array, monitor: Monitor) -> Misfit | None:
        return measure(self.records, self.unpack(point), self.is_likelihood, monitor)

    def shares(self, misfit: Misfit) -> Array:
        return (self.directions > 0) * misfit.model.variances

    def noise_gradient(self, misfit: Misfit) -> Array:
        return np.array(
            [
                sum(
                    row[level] * misfit.variance_slope(level)
                    for level in np.flatnonzero(row).tolist()
                )
                for row in self.shares(misfit)
            ]
        )

    def gradient(self, misfit: Misfit) -> Array:
        linear = misfit.gradient(self.terms).view(float)[: self.linear]
        return np.append(linear, self.noise_gradient(misfit))

    def curvature(self, misfit: Misfit) -> Array:
        gram = gauss_newton(misfit, self.terms, self.shares(misfit))
        factors = np.arange(len(self.terms) + 1, len(gram))
        columns = np.append(np.arange(self.linear) // self.parts, factors)
        gram = gram[np.ix_(columns, columns)]
        if self.parts == 2:
            phases = np.append(np.tile([1, 1j], self.linear // 2), np.ones(len(factors)))
            gram = phases.conj()[:, None] * gram * phases
        return 2 * gram.real

    def moved(self, point: Array, step: Array) -> Array:
        # For a variance that stands alone, this curve leads from Newton's step to the minimum.
        factors = -np.log1p(-np.minimum(step[self.linear :], 0.95))
        return np.clip(point + np.append(step[: self.linear], factors), *self.bounds)


@dataclass(eq=False)
class Minimum:
    unknowns: Unknowns
    misfit: Misfit
    curvature: Array  # Gauss–Newton's, from a point nearby
    is_settled: bool = False


def minimise(
    unknowns: Unknowns,
    start: SeriesModel,
    monitor: Monitor,
    *,
    enough: float,
    most_steps: int,
    to_beat: float = np.inf,
    curvature: Array | None = None,
    on_step: Callable[[Misfit], None] = lambda misfit: None,
) -> Minimum | None:
    """Stops when a step promises less than `enough`, in units of one equation's misfit.

    It gives up once `to_beat` is out of reach. None if the start has no finite misfit.
    """
    point = unknowns.pack(start)
    if (misfit := unknowns.measure(point, monitor)) is None:
        return None
    records, (low, high) = unknowns.records, unknowns.bounds
    secants: list[tuple[Array, Array]] = []
    gradient, age = unknowns.gradient(misfit), 0.0
    for count in range(most_steps):
        on_step(misfit)
        if curvature is None or age >= (4 if records.length > LONG_SERIES else 1):
            curvature, age = unknowns.curvature(misfit), 0
            check_monitor(monitor)
        is_free = ~(((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0)))
        step = np.zeros(len(point))
        matrix = with_secants(curvature, secants)[np.ix_(is_free, is_free)]
        step[is_free] = -solve_definite(matrix, gradient[is_free])
        promise = float(-gradient @ step / 2)
        unit = 1.0 if unknowns.is_likelihood else max(misfit.squares / records.equations, 1e-300)
        if promise <= enough * unit:
            return Minimum(unknowns, misfit, curvature, True)
        if count and misfit.value - 6 * promise - 2 > to_beat:
            break
        monitor.iterations += 1
        misfit.make_room()
        for length in 0.3 ** np.arange(12):
            trial = None  # its series take room
            ahead = unknowns.moved(point, length * step)
            trial = unknowns.measure(ahead, monitor)
            if trial is not None and trial.value < misfit.value - 1e-4 * length * promise:
                break
            if length * promise < enough * unit or promise < 1e-7 * unit:
                return Minimum(unknowns, misfit, curvature, _is_rounding(misfit, promise / unit))
        else:
            if secants or age:
                secants, age = [], np.inf
                continue
            return Minimum(unknowns, misfit, curvature, _is_rounding(misfit, promise / unit))
        assert trial is not None
        misfit, earlier, gradient = trial, gradient, unknowns.gradient(trial)
        # Secants mend what Gauss–Newton leaves out, but only those taken nearby.
        is_near = promise < max(20, 1e-3 * records.equations) * unit
        secants = [*secants[-4:], (ahead - point, gradient - earlier)] if is_near else []
        point, age = ahead, age + 1 if is_near and length == 1 else np.inf
    on_step(misfit)
    assert curvature is not None
    return Minimum(unknowns, misfit, curvature)


def _is_rounding(misfit: Misfit, promise: float) -> bool:
    """Whether a step that failed was a hundredth of a standard error, or the fit is exact."""
    return promise < 1e-4 or bool(np.abs(misfit.residual).max() < 1e-8)
